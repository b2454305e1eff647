"""A plan in cell time, in the forms that dispatch and the reports look things up in."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Container

from rulega_ros.dispatch.protocol.open_command import MoveSetup, OpenCommand, ToolSetup
from rulega_ros.model.cell import Cell
from rulega_ros.model.objective import task_ends
from rulega_ros.model.plan import Assignment, Move, Plan, ToolChange
from rulega_ros.model.problem import Problem
from rulega_ros.model.progress import shifted
from rulega_ros.model.task import Key

_NO_PLAN = Plan(operations=())
_NO_WORK = Problem(cell=Cell(robots={}), tasks=())
_LONG_AGO_MS = -(2**62)


class Timetable:
    """``zero_ms`` is the plan's time 0. Making one needs nothing of the cell's state."""

    def __init__(
        self, problem: Problem = _NO_WORK, plan: Plan = _NO_PLAN, zero_ms: int = 0
    ) -> None:
        self.problem, self.plan, self.zero_ms = problem, plan, zero_ms
        self.queue: dict[Key, Assignment] = {}
        """What has not been sent out yet, in order."""
        self._by_task: dict[str, dict[str, Assignment]] = {}
        for each in shifted(plan.operations, zero_ms):
            self.queue[each.task, each.id] = each
            self._by_task.setdefault(each.task, {})[each.id] = each
        self.tool_changes = [
            ToolChange(each.robot, each.tool, each.start_ms + zero_ms, each.end_ms + zero_ms)
            for each in plan.tool_changes
        ]
        self.moves = [
            Move(m.robot, m.origin, m.destination, m.start_ms + zero_ms, m.end_ms + zero_ms)
            for m in plan.moves
        ]
        ends = task_ends((*problem.started.values(), *plan.operations))
        self.finishes = {name: end + zero_ms for name, end in ends.items()}
        self.releases = {t.id: zero_ms + t.release_ms for t in problem.tasks if t.release_ms > 0}
        """Tasks that must not begin until then. It may be later than their own release."""
        self.timed = {each.key for each in plan.operations if not each.robots}
        """Those of the queue that need no robot."""
        self.lower_bound_ms = zero_ms + plan.lower_bound_ms
        self.loads = Counter(robot for each in plan.operations for robot in each.robots)
        """How many of the queue each robot has."""
        self._expected_ends: dict[int, int] = {}
        self._under_way: dict[int, tuple[OpenCommand, int]] = {}
        """By id: each open command, with the end that the rest of the plan counts on."""
        self._slip_ms = 0

    def queued_of(self, task_id: str) -> Collection[Assignment]:
        """The task's part of the queue, in order."""
        return self._by_task.get(task_id, {}).values()

    def end_of(self, command: OpenCommand) -> int:
        """When an open command was to end, as of its sending or of this plan."""
        return self._expected_ends.get(command.command_id, 0)

    def follow(self, command: OpenCommand, end_ms: int) -> None:
        """The command was open already when the plan was adopted."""
        self._expected_ends[command.command_id] = end_ms
        self._under_way[command.command_id] = command, end_ms

    def sent(self, command: OpenCommand) -> Assignment | None:
        """Strike a command from the plan. For an operation, returns how that was planned."""
        if isinstance(command, ToolSetup | MoveSetup):
            self._expected_ends[command.command_id] = command.start_ms + command.expected_ms
            self._under_way[command.command_id] = command, self._strike_setup(command)
            return None
        if planned := self.queue.pop((command.task, command.operation), None):
            del self._by_task[command.task][command.operation]
            self.loads.subtract(planned.robots)
            self.timed.discard(planned.key)
            self.follow(command, planned.end_ms)
        return planned

    def notice_ends(self, now: int, still_open: Container[int]) -> None:
        for number in [number for number in self._under_way if number not in still_open]:
            del self._expected_ends[number]
            self._slip_ms = max(self._slip_ms, now - self._under_way.pop(number)[1])

    def slip_ms(self, now: int) -> int:
        """The most by which anything is behind the plan.

        Work keeps its order and its length, so what is known by now delays nothing by more.
        """
        waiting: list[Assignment | Move | ToolChange] = [*self.moves, *self.tool_changes]
        return max(
            self._slip_ms,
            now - min((each.start_ms for each in (*waiting, *self.queue.values())), default=now),
            *(command.expected_end(now) - end for command, end in self._under_way.values()),
        )

    def _strike_setup(self, setup: ToolSetup | MoveSetup) -> int:
        """Returns its planned end. One that the plan lacks puts the plan behind without limit."""
        if isinstance(setup, ToolSetup):
            change = next((each for each in self.tool_changes if each.robot == setup.robot), None)
            if change:
                self.tool_changes.remove(change)
            return change.end_ms if change else _LONG_AGO_MS
        way = setup.robot, setup.places.to_place
        move = next((each for each in self.moves if (each.robot, each.destination) == way), None)
        if move:
            self.moves.remove(move)
        return move.end_ms if move else _LONG_AGO_MS
