"""A plan in cell time, in the forms that dispatch and the reports look things up in."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Container, Iterable, Mapping
from dataclasses import replace
from operator import attrgetter
from typing import TypeVar

from rulega_ros.dispatch.protocol.open_command import Attempt, MoveSetup, OpenCommand, ToolSetup
from rulega_ros.dispatch.replanning.placeholders import is_placeholder, stands_by
from rulega_ros.model.cell import Cell
from rulega_ros.model.objective import task_ends
from rulega_ros.model.plan import Assignment, Move, Plan, Refill, ToolChange
from rulega_ros.model.problem import Problem
from rulega_ros.model.progress import shifted
from rulega_ros.model.task import Key

_NO_PLAN = Plan(operations=())
_NO_WORK = Problem(cell=Cell(robots={}), tasks=())
_LONG_AGO_MS = -(2**62)
_Chore = TypeVar("_Chore", Refill, ToolChange)


class Timetable:
    """``zero_ms`` is the plan's time 0. Making one needs nothing of the cell's state."""

    def __init__(
        self, problem: Problem = _NO_WORK, plan: Plan = _NO_PLAN, zero_ms: int = 0
    ) -> None:
        self.problem, self.plan, self.zero_ms = problem, plan, zero_ms
        self.queue: dict[Key, Assignment] = {}
        """The steps that have not been sent out yet, in order: operations, chores, placeholders."""
        self._by_task: dict[str, dict[str, Assignment]] = {}
        self._placeholders: dict[Key, Mapping[str, int]] = {}
        for each in shifted(plan.operations, zero_ms):
            self.queue[each.task, each.id] = each
            if is_placeholder(each.id):
                task = next(task for task in problem.tasks if task.id == each.task)
                self._placeholders[each.key] = next(
                    o.uses for o in task.operations if o.id == each.id
                )
            else:
                self._by_task.setdefault(each.task, {})[each.id] = each
        self.tool_changes = [_later(each, zero_ms) for each in plan.tool_changes]
        self.refills = [_later(each, zero_ms) for each in plan.refills]
        self.chores: dict[Key, Refill | ToolChange] = {}
        """The refills and tool changes that are steps of their own. Their keys have no task."""
        self._queue_chores()
        self.batches = _batches_in(self.queue.values(), problem.cell)
        """For each operation that shares its batch, all of that batch."""
        self.moves = [
            Move(m.robot, m.origin, m.destination, m.start_ms + zero_ms, m.end_ms + zero_ms)
            for m in plan.moves
        ]
        ends = task_ends((*problem.started.values(), *plan.operations))
        self.finishes = {name: end + zero_ms for name, end in ends.items()}
        self.releases = {t.id: zero_ms + t.release_ms for t in problem.tasks if t.release_ms > 0}
        """Tasks that must not begin until then. It may be later than their own release."""
        self.timed = {k for k, e in self.queue.items() if not (e.robots or k in self._placeholders)}
        """The operations and refills of the queue that need no robot."""
        self.lower_bound_ms = zero_ms + plan.lower_bound_ms
        self.loads = Counter(robot for each in self.queue.values() for robot in each.robots)
        """How many of the queue each robot has."""
        self._expected_ends: dict[int, int] = {}
        self._under_way: dict[int, tuple[OpenCommand, int]] = {}
        """By id: each open command, with the end that the rest of the plan counts on."""
        self._slip_ms = 0

    def is_operation(self, key: Key) -> bool:
        """Whether a step of the queue is neither a chore nor a placeholder."""
        return bool(key[0]) and key not in self._placeholders

    def uses_of(self, key: Key) -> Mapping[str, int]:
        """The resources of a chore or a placeholder."""
        if isinstance(chore := self.chores.get(key), Refill):
            refill = self.problem.cell.stock[chore.stock].refill
            return refill.uses if refill else {}
        return self._placeholders.get(key, {})

    def strike_standbys(self, task_id: str, inspection: str) -> None:
        """It has found what the plan has assumed."""
        for key in [
            k for k in self._placeholders if k[0] == task_id and stands_by(k[1], inspection)
        ]:
            del self._placeholders[key]
            self._strike(key)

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

    def sent(self, command: OpenCommand, refills: str = "") -> Assignment | None:
        """Strike a command from the plan. For an operation, returns how that was planned."""
        if isinstance(command, ToolSetup | MoveSetup):
            self._expected_ends[command.command_id] = command.start_ms + command.expected_ms
            self._under_way[command.command_id] = command, self._strike_setup(command)
            return None
        if refill := next((each for each in self.refills if each.stock == refills), None):
            self.refills.remove(refill)
            self._strike_chore(refill)
            self.follow(command, refill.end_ms)
        planned = None
        for task_id, name, *_ in command.members if isinstance(command, Attempt) else ():
            if planned := self._strike((task_id, name)):
                del self._by_task[task_id][name]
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

    def _queue_chores(self) -> None:
        robots = self.problem.cell.robots
        changes = [each for each in self.tool_changes if robots[each.robot].is_changed_empty]
        steps, chores = [], list[Refill | ToolChange]([*self.refills, *changes])
        for number, chore in enumerate(chores):
            who = (
                chore.robots
                if isinstance(chore, Refill)
                else (chore.robot, *filter(None, [chore.by]))
            )
            steps.append(Assignment("", str(number), chore.start_ms, chore.end_ms, who))
            self.chores[steps[-1].key] = chore
        if steps:
            in_order = sorted([*steps, *self.queue.values()], key=attrgetter("start_ms", "end_ms"))
            self.queue = {each.key: each for each in in_order}

    def _strike(self, key: Key) -> Assignment | None:
        if planned := self.queue.pop(key, None):
            self.loads.subtract(planned.robots)
            self.timed.discard(key)
        return planned

    def _strike_chore(self, chore: Refill | ToolChange) -> None:
        for key in [key for key, each in self.chores.items() if each is chore]:
            del self.chores[key]
            self._strike(key)

    def _strike_setup(self, setup: ToolSetup | MoveSetup) -> int:
        """Returns its planned end. One that the plan lacks puts the plan behind without limit."""
        if isinstance(setup, ToolSetup):
            own = (each for each in self.tool_changes if each.robot == setup.robot)
            if change := next((each for each in own if each.tool == setup.tool), None):
                self.tool_changes.remove(change)
                self._strike_chore(change)
            return change.end_ms if change else _LONG_AGO_MS
        way = setup.robot, setup.places.to_place
        move = next((each for each in self.moves if (each.robot, each.destination) == way), None)
        if move:
            self.moves.remove(move)
        return move.end_ms if move else _LONG_AGO_MS


def _later(chore: _Chore, by_ms: int) -> _Chore:
    return replace(chore, start_ms=chore.start_ms + by_ms, end_ms=chore.end_ms + by_ms)


def _batches_in(queue: Iterable[Assignment], cell: Cell) -> dict[Key, list[Assignment]]:
    ovens = {(name,) for name, robot in cell.robots.items() if robot.batch > 1}
    batches: dict[object, list[Assignment]] = {}
    for each in queue if ovens else ():
        if each.robots in ovens and each.end_ms > each.start_ms and not is_placeholder(each.id):
            batches.setdefault((each.robots, each.start_ms, each.end_ms), []).append(each)
    return {each.key: batch for batch in batches.values() if batch[1:] for each in batch}
