"""What cannot be planned now, and why.

All the rest can finish without anything that blocked work keeps, and blocked tasks begin nothing
that they cannot end. So a cell that could finish before a fault still can after it.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

from rulega_ros.dispatch.live_cell import LiveCell
from rulega_ros.dispatch.replanning import remaining_task
from rulega_ros.dispatch.replanning.relaxation import NOT_RELAXED, Relaxation, Scope
from rulega_ros.dispatch.replanning.sections import Sections
from rulega_ros.dispatch.work.deadlock import deadlocked
from rulega_ros.dispatch.work.routing import closers
from rulega_ros.dispatch.work.task import OpenTask
from rulega_ros.model.cell import Cell
from rulega_ros.model.snapshot import Presence
from rulega_ros.model.task import Operation

Reasons = dict[str, str]
"""By operation: why it is blocked. Causes come before what they hold up."""

_ABSENCES = {
    Presence.UNHEARD: "not heard yet",
    Presence.AVAILABLE: "held by a command in doubt",
    Presence.UNAVAILABLE: "out of service",
    Presence.FAULT: "in fault",
    Presence.SILENT: "silent",
}


class Blocking:
    """``present`` has the robots that can be counted on. ``units`` are what blocked work leaves."""

    def __init__(
        self,
        live: LiveCell,
        present: Cell,
        relaxations: Mapping[str, Relaxation],
        sections: Sections,
        earlier: Blocking | None = None,
    ) -> None:
        """What an ``earlier`` one found for tasks in the backlog is kept, if it still holds."""
        self._live, self._present, self._relaxations = live, present, relaxations
        self._sections = sections
        self.units = live.units.usable()
        self._keepers: dict[str, list[str]] = {}
        self.stuck: set[str] = set()
        """Tasks that keep what they hold for as long as we can see."""
        self._stuck_spans: set[tuple[str, int]] = set()
        self.kept_robots: dict[str, tuple[str, int]] = {}
        """The robots of those spans, each with its task and span."""
        self._able_by_kind: dict[object, tuple[str, ...]] = {}
        self._active: dict[str, Reasons] = {}
        self._settle()
        self.condition: tuple[object, ...] = (
            *(live.cell, [robot.presence for robot in live.robots.values()], list(present.robots)),
            *(self.units, live.units.usable(), self._keepers, self.kept_robots),
        )
        """All that bears on a task that has not begun."""
        is_as_before = earlier and earlier.condition == self.condition
        self._by_shape: dict[object, Reasons] = (
            earlier._by_shape if earlier and is_as_before else {}
        )

    @property
    def is_whole(self) -> bool:
        """Whether every robot and unit of the cell is there for the plan."""
        return (
            len(self._present.robots) == len(self._live.robots)
            and self.units == self._live.cell.resources
            and not self._stuck_spans
        )

    def reasons(self, work: OpenTask) -> Reasons:
        """Empty for a task that has begun since, as that was not blocked."""
        if work.is_active:
            return self._active.get(work.id, {})
        if work.id in self._relaxations or self._sections.is_cut(work):
            return self._blocked_in(work)
        if (reasons := self._by_shape.get(work.outline.shape)) is None:
            if len(self._by_shape) > len(self._live.tasks.open):
                self._by_shape.clear()
            reasons = self._by_shape[work.outline.shape] = self._blocked_in(work)
        return reasons

    def able(self, work: OpenTask, operation: Operation) -> tuple[str, ...]:
        """The robots that are there for this operation."""
        stated = operation.duration_ms
        if not isinstance(stated, int):
            able = self._present.able_robots(operation)
        else:
            length = stated if self._live.equipment.has_breaks else 0
            kind = operation.skill, operation.tool, operation.places, length
            if kind not in self._able_by_kind:
                self._able_by_kind[kind] = self._present.able_robots(operation)
            able = self._able_by_kind[kind]
        if not self.kept_robots:
            return able
        return tuple(name for name in able if not self._is_kept(name, work, operation))

    def _keep(self, wanted: Mapping[str, int], keeper: str) -> None:
        for resource, units in wanted.items():
            self.units[resource] -= units
            self._keepers.setdefault(resource, []).append(keeper)

    def _settle(self) -> None:
        """A blocked task keeps its fixture, which may block others: repeat until that settles.

        Only an active task keeps anything, so the others can be judged afterwards, one by one.
        """
        tasks = self._live.tasks
        active = tasks.active_in_order()
        for command in self._live.commands.open.values():
            if command.doubt:
                self._keep({name: len(units) for name, units in command.granted}, command.label)
        while True:
            self._active = {work.id: self._blocked_in(work) for work in active}
            if self._keep_spans(active):
                continue
            holders = [work for work in active if work.granted and work.id not in self.stuck]
            stuck = {work.id for work in holders if self._active[work.id]}
            stuck = stuck or deadlocked(holders, self.units)
            if not stuck:
                return
            self.stuck |= stuck
            for name in sorted(stuck):
                self._keep(tasks[name].task.holds, f"task {name}")

    def _keep_spans(self, active: list[OpenTask]) -> bool:
        """Whether more spans have turned out to have no end in sight."""
        known = len(self._stuck_spans)
        for work in active:
            blocked = self._active[work.id]
            for index, held in work.tracking.spans.items() if blocked or work.ending else ():
                span = work.task.spans[index]
                if (work.id, index) not in self._stuck_spans and any(
                    each in blocked or (work.ending and not work.has_begun(each))
                    for each in closers(span)
                ):
                    self._stuck_spans.add((work.id, index))
                    self._keep(span.holds, f"task {work.id}")
                    if held.robot and span.is_exclusive:
                        self.kept_robots[held.robot] = work.id, index
        return len(self._stuck_spans) > known

    def _blocked_in(self, work: OpenTask) -> Reasons:
        blocked = {
            name: f"{name} is in doubt: {attempt.doubt}"
            for name, attempt in work.attempts.items()
            if attempt.doubt
        }
        blocked |= work.missed_windows()
        scope, why = self._relaxations.get(work.id, NOT_RELAXED)
        is_plain = not (blocked or scope or work.tracking.origins or work.retries)
        if is_plain and not self._live.equipment.has_breaks and self.is_whole:
            return {}  # It was vetted against this very cell.
        to_hold = {} if work.granted else work.task.holds
        needed, pending = work.tracking.needed_robots(), list(self._sections.pending(work))
        owed = remaining_task.owed(work) if scope == Scope.OWED else ()
        for operation in pending:
            name = operation.id
            if blocked and (cause := next((p for p in operation.after if p in blocked), None)):
                blocked.setdefault(name, f"{name} waits for {cause}")
            elif reason := self._obstacle(work, operation, to_hold, needed.get(name, [])):
                blocked.setdefault(name, reason)
            elif scope >= Scope.OWED and name not in owed:
                blocked.setdefault(name, f"{name} cannot be planned as the cell stands: {why}")
        while blocked and (more := remaining_task.held_back(work, pending, blocked)):
            blocked |= more
            for operation in pending:
                if cause := next((p for p in operation.after if p in blocked), None):
                    blocked.setdefault(operation.id, f"{operation.id} waits for {cause}")
        if blocked and to_hold:
            # Starting would tie up what it holds, with no end in sight.
            reason = f"its task does not begin until {next(iter(blocked))} can be done"
            for operation in pending:
                blocked.setdefault(operation.id, reason)
        return blocked

    def _obstacle(
        self, work: OpenTask, operation: Operation, to_hold: Mapping[str, int], needed: list[str]
    ) -> str:
        retries, cell = work.retries.get(operation.id), self._live.cell
        if retries and retries.given_up:
            return retries.given_up
        if work.routing:
            if operation.is_carry and len(set(work.tracking.places(operation.id, cell))) == 1:
                operation = replace(operation, robots=0, uses={})
            for index in work.routing.opens.get(operation.id, ()):
                if (holds := work.task.spans[index].holds) and index not in work.tracking.spans:
                    to_hold = Counter(to_hold) + Counter(holds)
        away = [name for name in needed if name not in self._present.robots]
        tie = work.tracking.ties().get(operation.id) if needed and operation.robots else None
        if tie and self._is_kept(tie, work, operation):
            away.append(tie)
        if away:
            return f"{operation.id} waits for {self._absentee(away[0])}"
        if operation.robots and len(at_hand := self.able(work, operation)) < operation.robots:
            able = cell.able_robots(operation)
            whom = (self._absentee(name) for name in able if name not in at_hand)
            joint = " and " if len(able) == operation.robots else " or "
            return f"{operation.id} waits for {joint.join(whom)}"
        for resource in (*operation.uses, *to_hold):
            units = operation.uses.get(resource, 0) + to_hold.get(resource, 0)
            # With every unit there it has a plan, though perhaps only as a dropped carry.
            is_short = self.units[resource] < cell.resources[resource]
            if units and is_short and units > self.units[resource]:
                keepers = self._keepers.get(resource)
                kept = f", kept by {', '.join(keepers[:5])}" if keepers else ""
                in_service = self._live.units[resource].usable
                return f"{operation.id} waits for {resource} ({in_service} in service{kept})"
        return ""

    def _absentee(self, name: str) -> str:
        if name in self._present.robots:
            return f"{name} (has the part of {self.kept_robots[name][0]})"
        return f"{name} ({_ABSENCES[self._live.robots[name].presence]})"

    def _is_kept(self, robot: str, work: OpenTask, operation: Operation) -> bool:
        if robot not in self.kept_robots:
            return False
        owner, index = self.kept_robots[robot]
        return owner != work.id or operation.id not in work.task.spans[index].one_robot
