"""The open work as a planning problem, less whatever cannot be planned now, with the reasons."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from rulega_ros.dispatch.holds import deadlocked
from rulega_ros.dispatch.state import CellState
from rulega_ros.dispatch.work import OpenTask
from rulega_ros.model.cell import Cell, Robot
from rulega_ros.model.plan import Assignment
from rulega_ros.model.problem import Problem
from rulega_ros.model.snapshot import Presence
from rulega_ros.model.task import Key, Operation, Task
from rulega_ros.model.times import to_ms

_ABSENCES = {
    Presence.UNHEARD: "not heard yet",
    Presence.AVAILABLE: "held by a command in doubt",
    Presence.UNAVAILABLE: "out of service",
    Presence.FAULT: "in fault",
    Presence.SILENT: "silent",
}


class Outlook:
    """``problem`` has what can be planned; ``blocked`` says, by task and operation, what cannot."""

    def __init__(self, state: CellState) -> None:
        self._state = state
        self._now = state.clock.now
        self._robot_ready: dict[str, int] = {}
        self._present = Cell(robots=self._present_robots())
        self._units = dict(state.in_service)
        self._keepers: dict[str, list[str]] = {}
        self._stuck: set[str] = set()
        """Tasks that keep what they hold for as long as we can see."""
        self._able_by_skill: dict[str, tuple[str, ...]] = {}
        self.blocked: dict[str, dict[str, str]] = {}
        self._find_blocked()
        self.problem = self._problem()

    def _present_robots(self) -> dict[str, Robot]:
        state, present = self._state, {}
        busy = state.busy_robots()
        for name, known in state.robots.items():
            attempt = busy.get(name)
            if known.presence != Presence.AVAILABLE or (attempt and attempt.doubt):
                continue
            tool = known.tool
            if attempt:
                tool = attempt.new_tool or tool
                self._robot_ready[name] = attempt.expected_end(self._now) - self._now
            present[name] = replace(state.cell.robots[name], tool=tool)
        return present

    def _keep(self, wanted: Mapping[str, int], keeper: str) -> None:
        for resource, units in wanted.items():
            self._units[resource] -= units
            self._keepers.setdefault(resource, []).append(keeper)

    def _find_blocked(self) -> None:
        """A blocked task keeps its fixture, which may block others: repeat until that settles."""
        tasks = self._state.tasks
        for attempt in self._state.attempts.values():
            if attempt.doubt:
                self._keep({name: len(units) for name, units in attempt.granted}, attempt.label)
        while True:
            blocked = ((name, self._blocked_in(work)) for name, work in tasks.items())
            self.blocked = {name: reasons for name, reasons in blocked if reasons}
            holders = [w for name, w in tasks.items() if w.granted and name not in self._stuck]
            stuck = {work.task.id for work in holders if work.task.id in self.blocked}
            stuck = stuck or deadlocked(holders, self._units)
            if not stuck:
                return
            self._stuck |= stuck
            for name in sorted(stuck):
                self._keep(tasks[name].task.holds, f"task {name}")

    def _blocked_in(self, work: OpenTask) -> dict[str, str]:
        """Causes come before what they hold up."""
        blocked = {
            name: f"{name} is in doubt: {attempt.doubt}"
            for name, attempt in work.attempts.items()
            if attempt.doubt
        }
        to_hold = {} if work.granted else work.task.holds
        for operation in work.pending():
            if blocked and (cause := next((p for p in operation.after if p in blocked), None)):
                blocked[operation.id] = f"{operation.id} waits for {cause}"
            elif reason := self._obstacle(work, operation, to_hold):
                blocked[operation.id] = reason
        if blocked and to_hold:
            # Starting would tie up what it holds, with no end in sight.
            first = next(iter(blocked))
            for operation in work.pending():
                blocked.setdefault(
                    operation.id, f"its task does not begin until {first} can be done"
                )
        return blocked

    def _obstacle(self, work: OpenTask, operation: Operation, to_hold: Mapping[str, int]) -> str:
        setback = work.setbacks.get(operation.id)
        if setback and setback.given_up:
            return setback.given_up
        if operation.robots and len(self._able(operation)) < operation.robots:
            able = self._state.cell.able_robots(operation)
            away = [name for name in able if name not in self._present.robots]
            whom = (f"{n} ({_ABSENCES[self._state.robots[n].presence]})" for n in away)
            joint = " and " if len(able) == operation.robots else " or "
            return f"{operation.id} waits for {joint.join(whom)}"
        for resource in (*operation.uses, *to_hold):
            units = operation.uses.get(resource, 0) + to_hold.get(resource, 0)
            if units and units > self._units[resource]:
                keepers = self._keepers.get(resource)
                kept = f", kept by {', '.join(keepers[:5])}" if keepers else ""
                in_service = self._state.in_service[resource]
                return f"{operation.id} waits for {resource} ({in_service} in service{kept})"
        return ""

    def _able(self, operation: Operation) -> tuple[str, ...]:
        if not isinstance(operation.duration_ms, int):
            return self._present.able_robots(operation)
        if operation.skill not in self._able_by_skill:
            self._able_by_skill[operation.skill] = self._present.able_robots(operation)
        return self._able_by_skill[operation.skill]

    def _problem(self) -> Problem:
        now, tasks = self._now, []
        started: dict[Key, Assignment] = {}
        priorities = self._raised_priorities()
        for name, work in self._state.tasks.items():
            operations = self._plannable(work)
            if len(operations) == len(work.done):
                continue
            for done in work.done.values():
                times = (done.start_ms - now, done.end_ms - now)
                started[name, done.id] = Assignment(name, done.id, *times, done.robots)
            for key, attempt in work.attempts.items():
                if not attempt.doubt:
                    times = (attempt.start_ms - now, attempt.expected_end(now) - now)
                    started[name, key] = Assignment(name, key, *times, attempt.robots)
            due = work.due_ms
            tasks.append(
                Task(
                    id=name,
                    operations=operations,
                    priority=priorities.get(name, work.task.priority),
                    release_ms=work.release_ms - now,
                    due_ms=None if due is None else due - now,
                    holds={} if name in self._stuck else work.task.holds,
                )
            )
        units = {resource: max(0, count) for resource, count in self._units.items()}
        return Problem(
            cell=replace(self._present, resources=units),
            tasks=tuple(tasks),
            started=started,
            holding=frozenset(t.id for t in tasks if t.holds and self._state.tasks[t.id].granted),
            robot_ready_ms=self._robot_ready,
        )

    def _plannable(self, work: OpenTask) -> tuple[Operation, ...]:
        blocked = self.blocked.get(work.task.id, {})
        if not (blocked or work.ending or work.setbacks):
            return work.task.operations
        plannable = []
        for operation in work.task.operations:
            begun = operation.id in work.done or operation.id in work.attempts
            if operation.id not in blocked and (begun or not work.ending):
                plannable.append(operation if begun else self._elsewhere(work, operation))
        return tuple(plannable)

    def _elsewhere(self, work: OpenTask, operation: Operation) -> Operation:
        """Keep a retry off the robots it went wrong on, the latest first, while others remain."""
        setback = work.setbacks.get(operation.id)
        if setback is None or not operation.robots:
            return operation
        able = list(self._able(operation))
        for name in reversed(setback.avoid):
            if name in able and len(able) > operation.robots:
                able.remove(name)
        return replace(
            operation, duration_ms={name: operation.duration_on((name,)) for name in able}
        )

    def _raised_priorities(self) -> dict[str, int]:
        """Old tasks go above all others, and the oldest generation of them above the rest.

        In an overloaded cell every task gets old, and one rank for all would starve some again.
        """
        age, tasks = to_ms(self._state.settings.max_task_age), self._state.tasks
        ages = {name: (self._now - w.release_ms) // age for name, w in tasks.items()} if age else {}
        old = {name: generation for name, generation in ages.items() if generation > 0}
        if not old:
            return {}
        top = max(work.task.priority for work in tasks.values())
        oldest = max((old[name] for name in old if name not in self.blocked), default=0)
        return {name: top + 1 + (generation >= oldest) for name, generation in old.items()}
