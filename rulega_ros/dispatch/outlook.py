"""The open work as a planning problem, less whatever cannot be planned now."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from rulega_ros.dispatch import residue
from rulega_ros.dispatch.obstacles import NO_RETREAT, Obstacles, Retreat, Scope
from rulega_ros.dispatch.state import CellState
from rulega_ros.dispatch.work import OpenTask
from rulega_ros.model.cell import Cell, Robot
from rulega_ros.model.plan import Assignment
from rulega_ros.model.problem import Problem
from rulega_ros.model.snapshot import Presence
from rulega_ros.model.task import Key, Operation, Task


class Outlook:
    """``problem`` has what can be planned; ``blocked`` says, by task and operation, what cannot."""

    def __init__(self, state: CellState, retreats: Mapping[str, Retreat]) -> None:
        self._state, self._retreats = state, retreats
        self._now = state.clock.now
        # Where some task has no plan, an estimate must not be what stands in its way.
        self._learning = None if retreats else state.learning
        self._robot_ready: dict[str, int] = {}
        self._robot_places: dict[str, str] = {}
        self.returning: dict[str, int] = {}
        """Robots that are out of service, each with the time at which it comes back."""
        self.deferred: set[str] = set()
        """Tasks that do not begin until such a robot is back."""
        self._present = Cell(robots=self._present_robots(), travel_ms=state.cell.travel_ms)
        self._obstacles = Obstacles(state, self._present, retreats)
        self.blocked = self._obstacles.blocked
        self.lacks_nothing = self._obstacles.lacks_nothing and not self.returning
        self.favour = state.ageing.favour(state.tasks.values(), self.blocked, self._now)
        self.urgencies: dict[str, object] = {
            name: (work.task.priority, work.task.due_ms) for name, work in state.tasks.items()
        }
        """When one of these changes, its task needs another place in the order."""
        if self.favour:
            self.urgencies[self.favour.task] = self.urgencies[self.favour.task], self.favour
        self.problem = self._problem()

    def _present_robots(self) -> dict[str, Robot]:
        state, present = self._state, {}
        busy = state.busy_robots()
        for name, known in state.robots.items():
            attempt, back_ms = busy.get(name), known.back_at(self._now)
            is_counted_on = known.presence == Presence.AVAILABLE or back_ms is not None
            if not is_counted_on or (attempt and attempt.doubt):
                continue
            tool, place = known.tool, known.place
            if attempt:
                tool, place = attempt.new_tool or tool, attempt.places.to_place or place
                self._robot_ready[name] = attempt.expected_end(self._now) - self._now
            if back_ms is not None:
                self.returning[name] = back_ms
                self._robot_ready[name] = max(self._robot_ready.get(name, 0), back_ms - self._now)
            if state.travels(name):
                self._robot_places[name] = place
            present[name] = replace(state.cell.robots[name], tool=tool)
            if self._learning and state.travels(name):
                present[name] = replace(present[name], travel_ms=self._learning.travel(name))
        return present

    def _problem(self) -> Problem:
        now, tasks = self._now, []
        started: dict[Key, Assignment] = {}
        tied: dict[Key, str] = {}
        for name, work in self._state.tasks.items():
            operations, ties = self._plannable(work), work.ties()
            if len(operations) == len(work.done):
                continue
            for done in work.done.values():
                # An operator may have given the part to another robot than the one that began.
                robots = (ties[done.id],) if done.id in ties else done.robots
                times = (done.start_ms - now, done.end_ms - now)
                started[name, done.id] = Assignment(name, done.id, *times, robots)
            for key, attempt in work.attempts.items():
                if not attempt.doubt:
                    times = (attempt.start_ms - now, attempt.expected_end(now) - now)
                    started[name, key] = Assignment(name, key, *times, attempt.robots)
            for operation in operations if ties else ():
                if operation.id in ties and not work.has_begun(operation.id):
                    tied[name, operation.id] = ties[operation.id]
            due = work.due_ms
            tasks.append(
                Task(
                    id=name,
                    operations=operations,
                    priority=self.favour.priority_of(work) if self.favour else work.task.priority,
                    release_ms=self._release_ms(work) - now,
                    due_ms=None if due is None else due - now,
                    holds={} if name in self._obstacles.stuck else work.task.holds,
                    spans=tuple(residue.spans_left(work, operations)) if work.task.spans else (),
                )
            )
        units = {resource: max(0, count) for resource, count in self._obstacles.units.items()}
        return Problem(
            cell=replace(self._present, resources=units),
            tasks=tuple(tasks),
            started=started,
            holding=frozenset(t.id for t in tasks if t.holds and self._state.tasks[t.id].granted),
            robot_ready_ms=self._robot_ready,
            robot_places=self._robot_places,
            tied=tied,
            clock_ms=self._state.time_of_day() if self._state.has_breaks else None,
        )

    def _plannable(self, work: OpenTask) -> tuple[Operation, ...]:
        blocked = self.blocked.get(work.task.id, {})
        operations = self._learning.operations(work) if self._learning else work.task.operations
        if not (
            blocked or work.ending or work.setbacks or work.bonds or self._obstacles.kept_robots
        ):
            return operations
        is_bare = self._retreats.get(work.task.id, NO_RETREAT).scope >= Scope.BARE
        plannable = []
        for operation in operations:
            begun = work.has_begun(operation.id)
            if operation.id in blocked or (work.ending and not begun):
                continue
            if not begun and operation.robots:
                operation = self._confined(work, operation, is_bare=is_bare)
            if work.bonds:
                operation = residue.settled(self._state, work, operation, tight=is_bare)
            plannable.append(operation)
        return tuple(plannable)

    def _confined(self, work: OpenTask, operation: Operation, *, is_bare: bool) -> Operation:
        """Keep it off robots that are stuck with a part, and a retry off those that it went wrong
        on, the latest first, while others remain.
        """
        setback = work.setbacks.get(operation.id)
        avoid = setback.avoid if setback and not is_bare and operation.id not in work.ties() else []
        if not (avoid or self._obstacles.kept_robots):
            return operation
        able = list(self._obstacles.able(work, operation))
        for name in reversed(avoid):
            if name in able and len(able) > operation.robots:
                able.remove(name)
        times = {name: operation.duration_on((name,)) for name in able}
        return replace(operation, duration_ms=times) if times else operation

    def _release_ms(self, work: OpenTask) -> int:
        """A task that would tie something up does not begin before the robots that it needs."""
        release_ms, task = work.release_ms, work.task
        if self.returning and (task.holds or task.spans) and not (work.done or work.attempts):
            for operation in task.operations:
                able = self._present.able_robots(operation)
                times = sorted(self.returning.get(name, 0) for name in able)[: operation.robots]
                if times and times[-1] > release_ms:
                    release_ms = times[-1]
                    self.deferred.add(task.id)
        return release_ms
