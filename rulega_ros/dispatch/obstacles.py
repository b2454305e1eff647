"""What cannot be planned now, and why.

All the rest can finish without anything that blocked work keeps, and blocked tasks begin nothing
that they cannot end. So a cell that could finish before a fault still can after it.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from enum import IntEnum
from typing import NamedTuple

from rulega_ros.dispatch import residue
from rulega_ros.dispatch.bonds import closers
from rulega_ros.dispatch.hitches import missed_windows, needed_robots
from rulega_ros.dispatch.holds import deadlocked
from rulega_ros.dispatch.state import CellState
from rulega_ros.dispatch.work import OpenTask
from rulega_ros.model.cell import Cell
from rulega_ros.model.snapshot import Presence
from rulega_ros.model.task import Operation

_ABSENCES = {
    Presence.UNHEARD: "not heard yet",
    Presence.AVAILABLE: "held by a command in doubt",
    Presence.UNAVAILABLE: "out of service",
    Presence.FAULT: "in fault",
    Presence.SILENT: "silent",
}


class Scope(IntEnum):
    """How much is asked of the planner for a task. Each step is tried when the last has no plan."""

    ALL = 0
    BARE = 1
    """With no margin on its windows, and no robot that a retry keeps off."""
    OWED = 2
    """Only what closes its open spans and windows."""
    NOTHING = 3


class Retreat(NamedTuple):
    scope: Scope = Scope.ALL
    cause: str = ""


NO_RETREAT = Retreat()


class Obstacles:
    """``blocked`` is by task and operation. ``units`` are those that blocked work leaves."""

    def __init__(self, state: CellState, present: Cell, retreats: Mapping[str, Retreat]) -> None:
        self._state, self._present, self._retreats = state, present, retreats
        self.units = dict(state.in_service)
        self._keepers: dict[str, list[str]] = {}
        self.stuck: set[str] = set()
        """Tasks that keep what they hold for as long as we can see."""
        self._stuck_spans: set[tuple[str, int]] = set()
        self.kept_robots: dict[str, tuple[str, int]] = {}
        """The robots of those spans, each with its task and span."""
        self._able_by_kind: dict[object, tuple[str, ...]] = {}
        self.blocked: dict[str, dict[str, str]] = {}
        self._find_blocked()

    @property
    def lacks_nothing(self) -> bool:
        """Whether the whole cell is there, and no work waits for anything outside the plan."""
        return not self.blocked and self._is_whole()

    def _is_whole(self) -> bool:
        state = self._state
        return (
            len(self._present.robots) == len(state.robots)
            and self.units == state.cell.resources
            and not self._stuck_spans
        )

    def _keep(self, wanted: Mapping[str, int], keeper: str) -> None:
        for resource, units in wanted.items():
            self.units[resource] -= units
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
            if self._keep_spans():
                continue
            holders = [w for name, w in tasks.items() if w.granted and name not in self.stuck]
            stuck = {work.task.id for work in holders if work.task.id in self.blocked}
            stuck = stuck or deadlocked(holders, self.units)
            if not stuck:
                return
            self.stuck |= stuck
            for name in sorted(stuck):
                self._keep(tasks[name].task.holds, f"task {name}")

    def _keep_spans(self) -> bool:
        """Whether more spans have turned out to have no end in sight."""
        known = len(self._stuck_spans)
        for name, work in self._state.tasks.items():
            blocked = self.blocked.get(name, {})
            for index, held in work.custody.spans.items() if blocked or work.ending else ():
                span = work.task.spans[index]
                if (name, index) not in self._stuck_spans and any(
                    each in blocked or (work.ending and not work.has_begun(each))
                    for each in closers(span)
                ):
                    self._stuck_spans.add((name, index))
                    self._keep(span.holds, f"task {name}")
                    if held.robot and span.is_exclusive:
                        self.kept_robots[held.robot] = name, index
        return len(self._stuck_spans) > known

    def _blocked_in(self, work: OpenTask) -> dict[str, str]:
        """Causes come before what they hold up."""
        blocked = {
            name: f"{name} is in doubt: {attempt.doubt}"
            for name, attempt in work.attempts.items()
            if attempt.doubt
        }
        blocked |= missed_windows(work)
        to_hold = {} if work.granted else work.task.holds
        needed, (scope, why) = needed_robots(work), self._retreats.get(work.task.id, NO_RETREAT)
        owed = residue.owed(work) if scope == Scope.OWED else ()
        is_plain = not (blocked or scope or work.bonds or work.setbacks)
        if is_plain and not self._state.has_breaks and self._is_whole():
            return {}  # It was vetted against this very cell.
        for operation in work.pending():
            name = operation.id
            if blocked and (cause := next((p for p in operation.after if p in blocked), None)):
                blocked.setdefault(name, f"{name} waits for {cause}")
            elif reason := self._obstacle(work, operation, to_hold, needed.get(name, [])):
                blocked.setdefault(name, reason)
            elif scope >= Scope.OWED and name not in owed:
                blocked.setdefault(name, f"{name} cannot be planned as the cell stands: {why}")
        while blocked and (more := residue.held_back(work, blocked)):
            blocked |= more
            for operation in work.pending():
                if cause := next((p for p in operation.after if p in blocked), None):
                    blocked.setdefault(operation.id, f"{operation.id} waits for {cause}")
        if blocked and to_hold:
            # Starting would tie up what it holds, with no end in sight.
            first = next(iter(blocked))
            for operation in work.pending():
                blocked.setdefault(
                    operation.id, f"its task does not begin until {first} can be done"
                )
        return blocked

    def _obstacle(
        self, work: OpenTask, operation: Operation, to_hold: Mapping[str, int], needed: list[str]
    ) -> str:
        setback = work.setbacks.get(operation.id)
        if setback and setback.given_up:
            return setback.given_up
        if work.bonds:
            begin, end = work.places(operation.id, self._state.cell)
            if operation.is_carry and begin == end:
                operation = replace(operation, robots=0, uses={})
            for index in work.bonds.opens.get(operation.id, ()):
                if (holds := work.task.spans[index].holds) and index not in work.custody.spans:
                    to_hold = Counter(to_hold) + Counter(holds)
        away = [name for name in needed if name not in self._present.robots]
        if tie := needed and operation.robots and work.ties().get(operation.id):
            away += [tie] * (not away and self._is_kept(tie, work, operation))
        if away:
            return f"{operation.id} waits for {self._absentee(away[0])}"
        if operation.robots and len(at_hand := self.able(work, operation)) < operation.robots:
            able = self._state.cell.able_robots(operation)
            whom = (self._absentee(name) for name in able if name not in at_hand)
            joint = " and " if len(able) == operation.robots else " or "
            return f"{operation.id} waits for {joint.join(whom)}"
        for resource in (*operation.uses, *to_hold):
            units = operation.uses.get(resource, 0) + to_hold.get(resource, 0)
            # With every unit there it has a plan, though perhaps only as a dropped carry.
            is_short = self.units[resource] < self._state.cell.resources[resource]
            if units and is_short and units > self.units[resource]:
                keepers = self._keepers.get(resource)
                kept = f", kept by {', '.join(keepers[:5])}" if keepers else ""
                in_service = self._state.in_service[resource]
                return f"{operation.id} waits for {resource} ({in_service} in service{kept})"
        return ""

    def _absentee(self, name: str) -> str:
        if name in self._present.robots:
            return f"{name} (has the part of {self.kept_robots[name][0]})"
        return f"{name} ({_ABSENCES[self._state.robots[name].presence]})"

    def _is_kept(self, robot: str, work: OpenTask, operation: Operation) -> bool:
        if robot not in self.kept_robots:
            return False
        owner, index = self.kept_robots[robot]
        return owner != work.task.id or operation.id not in work.task.spans[index].one_robot

    def able(self, work: OpenTask, operation: Operation) -> tuple[str, ...]:
        stated = operation.duration_ms
        if not isinstance(stated, int):
            able = self._present.able_robots(operation)
        else:
            length = stated if self._state.has_breaks else 0
            kind = operation.skill, operation.tool, operation.places, length
            if kind not in self._able_by_kind:
                self._able_by_kind[kind] = self._present.able_robots(operation)
            able = self._able_by_kind[kind]
        if not self.kept_robots:
            return able
        return tuple(name for name in able if not self._is_kept(name, work, operation))
