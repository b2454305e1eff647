"""A plan in cell time, in the forms that dispatch and the reports look things up in."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace

from rulega_ros.dispatch.work import Attempt
from rulega_ros.model.cell import Cell
from rulega_ros.model.objective import task_ends
from rulega_ros.model.plan import Assignment, Move, Plan, ToolChange
from rulega_ros.model.problem import Problem
from rulega_ros.model.progress import shifted

_NO_PLAN = Plan(operations=())
_NO_WORK = Problem(cell=Cell(robots={}), tasks=())
_UNKNOWN_MS = 2**62


class Timetable:
    """``zero_ms`` is the plan's time 0. Making one needs nothing of the cell's state."""

    def __init__(
        self, problem: Problem = _NO_WORK, plan: Plan = _NO_PLAN, zero_ms: int = 0
    ) -> None:
        self.problem, self.plan, self.zero_ms = problem, plan, zero_ms
        self.queue = {each.key: each for each in shifted(plan.operations, zero_ms)}
        """What has not been sent out yet, in order."""
        self.tool_changes = [
            replace(each, start_ms=each.start_ms + zero_ms, end_ms=each.end_ms + zero_ms)
            for each in plan.tool_changes
        ]
        self.moves = [
            replace(each, start_ms=each.start_ms + zero_ms, end_ms=each.end_ms + zero_ms)
            for each in plan.moves
        ]
        self.by_task: dict[str, list[Assignment]] = {}
        for assignment in reversed(self.queue.values()):
            self.by_task.setdefault(assignment.task, []).append(assignment)
        ends = task_ends((*problem.started.values(), *plan.operations))
        self.finishes = {name: end + zero_ms for name, end in ends.items()}
        self.releases = {t.id: zero_ms + t.release_ms for t in problem.tasks if t.release_ms > 0}
        """Tasks that must not begin until then. It may be later than their own release."""
        self.any_timed = not all(each.robots for each in plan.operations)
        self.lower_bound_ms = zero_ms + plan.lower_bound_ms
        self.loads = Counter(robot for each in plan.operations for robot in each.robots)
        """How many of the queue each robot has."""
        self._under_way: dict[int, tuple[Attempt, int]] = {}
        self._slip_ms = 0

    def follow(self, attempt: Attempt, planned_end_ms: int) -> None:
        self._under_way[attempt.command_id] = attempt, planned_end_ms

    def sent(self, attempt: Attempt) -> None:
        """Its operation, if it is one, has left the queue."""
        if not attempt.is_setup:
            self.loads.subtract(attempt.robots)
            self.follow(attempt, attempt.planned_end_ms)
            return
        robot, place = attempt.robots[0], attempt.places.to_place
        setup: Move | ToolChange | None
        if attempt.new_tool:
            if setup := next((each for each in self.tool_changes if each.robot == robot), None):
                self.tool_changes.remove(setup)
        else:
            going = (m for m in self.moves if (m.robot, m.destination) == (robot, place))
            if setup := next(going, None):
                self.moves.remove(setup)
        self.follow(attempt, setup.end_ms if setup else -_UNKNOWN_MS)

    def notice_ends(self, now: int, still_open: dict[int, Attempt]) -> None:
        for number in self._under_way.keys() - still_open.keys():
            self._slip_ms = max(self._slip_ms, now - self._under_way.pop(number)[1])

    def slip_ms(self, now: int) -> int:
        """The most by which anything is behind the plan.

        Work keeps its order and its length, so what is known by now delays nothing by more.
        """
        waiting: list[Assignment | Move | ToolChange] = [*self.moves, *self.tool_changes]
        return max(
            self._slip_ms,
            now - min((each.start_ms for each in (*waiting, *self.queue.values())), default=now),
            *(attempt.expected_end(now) - end for attempt, end in self._under_way.values()),
        )
