"""What cannot be planned now, and why.

All the rest can finish without anything that blocked work keeps, and blocked tasks begin nothing
that they cannot end. So a cell that could finish before a fault still can after it.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Mapping, Sequence

from rulega_ros.dispatch.live_cell import LiveCell
from rulega_ros.dispatch.replanning import remaining_task
from rulega_ros.dispatch.replanning.placeholders import Need, Placeholders, kinds_of
from rulega_ros.dispatch.replanning.relaxation import NOT_RELAXED, Relaxation, Scope
from rulega_ros.dispatch.replanning.sections import Sections
from rulega_ros.dispatch.replanning.shortages import Shortages, words_for
from rulega_ros.dispatch.replanning.staffing import Staffing, is_staffed
from rulega_ros.dispatch.work.deadlock import deadlocked
from rulega_ros.dispatch.work.refills import REFILL
from rulega_ros.dispatch.work.routing import closers
from rulega_ros.dispatch.work.task import OpenTask
from rulega_ros.model.cell import Cell
from rulega_ros.model.crews import Seats
from rulega_ros.model.snapshot import Presence
from rulega_ros.model.task import Operation

Reasons = dict[str, str]
"""By operation: why it is blocked. Causes come before what they hold up."""

_NEVER = "equipment that the cell does not have"
_ABSENCES = {
    Presence.UNHEARD: "has not reported yet",
    Presence.AVAILABLE: "busy with a command in doubt",
    Presence.UNAVAILABLE: "out of service",
    Presence.FAULT: "has a fault",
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
        shortages: Shortages,
        earlier: Blocking | None = None,
    ) -> None:
        """What an ``earlier`` one found for tasks in the backlog is kept, if it still holds."""
        self._live, self._present, self._relaxations = live, present, relaxations
        self._sections, self.shortages = sections, shortages
        is_same_cell = earlier is not None and earlier._present == present
        self._staffing: Staffing = (
            earlier._staffing if earlier and is_same_cell else Staffing(present)
        )
        self._fitting: dict[bytes, bool] = earlier._fitting if earlier and is_same_cell else {}
        known = earlier.placeholders if earlier else None
        self.placeholders: Placeholders = (
            known if known and known.cell is live.cell else Placeholders(live.cell)
        )
        self.units = live.units.usable()
        self._keepers: dict[str, list[str]] = {}
        self.stuck: set[str] = set()
        """Tasks that keep what they hold for as long as we can see."""
        self._stuck_spans: set[tuple[str, int]] = set()
        self.kept_robots: dict[str, tuple[str, int]] = {}
        """The robots of those spans, each with its task and span."""
        self._jams: dict[str, str] = {}
        """Robots whose batch cannot run, each with the task whose part in it is not ready."""
        self.unemptied = _behind_finished_parts(live)
        """By task: the work in an oven that has another task's finished part in it."""
        self._active: dict[str, Reasons] = {}
        self._settle()
        self.condition: tuple[object, ...] = (
            *(live.cell, [robot.presence for robot in live.robots.values()], list(present.robots)),
            *(self.units, live.units.usable(), self._keepers, self.kept_robots),
            [robot.tool for robot in present.robots.values() if robot.changed_by],
            shortages.by_shape,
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
        if work.id in self._relaxations or self._sections.is_cut(work) or self.shortages.of(work):
            return self._blocked_in(work)
        if (reasons := self._by_shape.get(work.outline.shape)) is None:
            if len(self._by_shape) > len(self._live.tasks.open):
                self._by_shape.clear()
            reasons = self._by_shape[work.outline.shape] = self._blocked_in(work)
        return reasons

    def seats(self, work: OpenTask | None, form: Operation) -> Seats:
        """For each robot that one way of an operation needs, those that are there for it."""
        kept = [name for name in self.kept_robots if self._is_kept(name, work, form)]
        return self._staffing.seats(form, kept)

    def open_forms(self, work: OpenTask, operation: Operation) -> list[Operation]:
        """For an operation that is not blocked: those of its ways that are not either."""
        forms = work.forms_of(operation.id).values()
        if len(forms) == 1:
            return list(forms)
        return [form for form in forms if not self._lack_of_means(work, form, {}, is_way=True)]

    def can_refill(self, stock: str) -> bool:
        refill, work = self._live.cell.stock[stock].refill, self._live.tasks.refills.get(stock)
        if refill is None or (work and REFILL in self._active.get(work.id, ())):
            return False
        has_units = all(units <= self.units[name] for name, units in refill.uses.items())
        robots = self._present.robots
        seats = [[n for n in seat if robots[n].batch == 1] for seat in self.seats(None, refill)]
        return has_units and is_staffed(refill, seats)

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
                for name, units in command.granted:
                    self._keep({name: len(units)}, command.label)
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
        known = len(self._stuck_spans) + len(self._jams)
        for work in active:
            held_up: Collection[str] = self._active[work.id]
            if work.ending or work.withheld:
                dropped = work.operations if work.ending else work.withheld
                held_up = {*held_up, *(name for name in dropped if not work.has_begun(name))}
            for index, held in work.tracking.spans.items() if held_up else ():
                span = work.task.spans[index]
                if not any(each in held_up for each in closers(span)):
                    continue
                robot = held.robot if span.is_exclusive else ""
                is_oven = robot and self._live.cell.robots[robot].batch > 1
                if is_oven and any(each in held_up for each in span.one_robot):
                    self._jams.setdefault(robot, work.id)
                if (work.id, index) not in self._stuck_spans:
                    self._stuck_spans.add((work.id, index))
                    self._keep(span.holds, f"task {work.id}")
                    if robot:
                        self.kept_robots.setdefault(robot, (work.id, index))
        return len(self._stuck_spans) + len(self._jams) > known

    def _blocked_in(self, work: OpenTask) -> Reasons:
        blocked = {
            name: f"{name} is in doubt: {attempt.doubt}"
            for name, attempt in work.attempts.items()
            if attempt.doubt
        }
        blocked |= work.missed_windows()
        blocked |= self.unemptied.get(work.id, {})
        for name, lack in self.shortages.of(work).items():
            blocked[name] = words_for(name, lack, self._live.stocks[lack.stock])
        if unanswered := work.results.questions:
            for operation in work.pending():
                for name in unanswered.keys() & operation.after.keys():
                    blocked[operation.id] = f"{operation.id} waits for the outcome of {name}"
        scope, why = self._relaxations.get(work.id, NOT_RELAXED)
        is_plain = not (blocked or scope or work.tracking.origins or work.retries)
        if is_plain and self.is_whole and self._fits_the_hours(work):
            return {}  # It was vetted against this very cell.
        to_hold = {} if work.granted else work.task.holds
        needed, pending = work.tracking.needed_robots(), list(self._sections.pending(work))
        owed = remaining_task.owed(work) if scope == Scope.OWED else ()
        if work.branches and (self._keepers or self.kept_robots):
            blocked = self._without_way_out(work, pending) | blocked
        for operation in pending:
            name = operation.id
            if blocked and (cause := next((p for p in operation.after if p in blocked), None)):
                blocked.setdefault(name, f"{name} waits for {cause}")
            elif reason := self._obstacle(work, operation, to_hold, needed.get(name, [])):
                blocked.setdefault(name, reason)
            elif scope >= Scope.OWED and name not in owed:
                blocked.setdefault(name, f"{name} cannot be planned at present: {why}")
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

    def _without_way_out(self, work: OpenTask, pending: Sequence[Operation]) -> Reasons:
        """Inspections that a part is not to be taken into, since stuck work has their standby."""
        assert work.branches
        names, found = {each.id for each in pending}, dict[str, str]()
        spans = enumerate(work.task.spans)
        firsts = {s.first for n, s in spans if s.keeps_something and n not in work.tracking.spans}
        is_to_hold = bool(work.task.holds) and not work.granted
        kinds = kinds_of([*self._live.tasks.active.values(), work])
        for standby in self.placeholders.standbys_of(work, kinds):
            name = standby.after
            if name in names and (is_to_hold or firsts & names & work.branches.up_to(name)):
                for lack in filter(None, (self._kept(e, standby.held) for e in standby.needs)):
                    found.setdefault(
                        name, f"{name} waits for {lack}, which one of its outcomes may need"
                    )
        return found

    def _kept(self, need: Need, held: Counter[str]) -> str:
        """What stuck work keeps of a standby's need, in words, if too little is left."""
        robots = sorted(name for kind, name in need.means if kind == "robot")
        if all(name in self.kept_robots or name not in self._present.robots for name in robots):
            for name in filter(self.kept_robots.__contains__, robots):
                return self._absentee(name)
        for kind, name in need.means:
            if kind == "resource" and name in self._keepers:
                return self._units_left(name) * (need.units + held[name] > self.units[name])
        return ""

    def _units_left(self, resource: str) -> str:
        keepers = self._keepers.get(resource)
        kept = f", kept by {', '.join(keepers[:5])}" if keepers else ""
        return f"{resource} ({self._live.units[resource].usable} in service{kept})"

    def _fits_the_hours(self, work: OpenTask) -> bool:
        """Whether every way of its operations has robots. A restart may have changed the breaks."""
        if not self._live.equipment.has_breaks or self._sections.is_cut(work):
            return not self._live.equipment.has_breaks
        if (shape := work.outline.shape) not in self._fitting:
            if len(self._fitting) > len(self._live.tasks.open):
                self._fitting.clear()
            forms = (form for name in work.operations for form in work.outline.in_ways(name))
            self._fitting[shape] = all(is_staffed(f, self._staffing.seats(f)) for f in forms)
        return self._fitting[shape]

    def _obstacle(
        self, work: OpenTask, operation: Operation, to_hold: Mapping[str, int], needed: list[str]
    ) -> str:
        retries, cell = work.retries.get(operation.id), self._live.cell
        if retries and retries.given_up:
            return retries.given_up
        if work.routing:
            for index in work.routing.opens.get(operation.id, ()):
                if (holds := work.task.spans[index].holds) and index not in work.tracking.spans:
                    to_hold = Counter(to_hold) + Counter(holds)
        is_dropped = operation.is_carry and len(set(work.tracking.places(operation.id, cell))) == 1
        away = [name for name in needed if name not in self._present.robots]
        tie = work.tracking.ties().get(operation.id) if needed and not is_dropped else None
        if tie and (operation.robots or operation.ways) and self._is_kept(tie, work, operation):
            away.append(tie)
        if away:
            return f"{operation.id} waits for {self._absentee(away[0])}"
        if is_dropped:
            forms = [Operation(id=operation.id, robots=0)]
        else:
            forms = list(work.forms_of(operation.id).values()) if operation.ways else [operation]
        is_way = bool(operation.ways) and not operation.is_carry
        lacks = [self._lack_of_means(work, form, to_hold, is_way=is_way) for form in forms]
        awaited = " or ".join(dict.fromkeys(each for each in lacks if each != _NEVER))
        return f"{operation.id} waits for {awaited or _NEVER}" if all(lacks) else ""

    def _lack_of_means(
        self, work: OpenTask, form: Operation, to_hold: Mapping[str, int], *, is_way: bool
    ) -> str:
        """What an operation waits for in one of its ways. Empty if all is there."""
        cell = self._live.cell
        if not is_staffed(form, seats := self.seats(work, form)):
            return self._absentees(form, seats)
        for resource in (*form.uses, *to_hold):
            units = form.uses.get(resource, 0) + to_hold.get(resource, 0)
            if is_way and units > cell.resources[resource]:
                return _NEVER
            # With every unit there it has a plan, though perhaps only as a dropped carry.
            is_short = self.units[resource] < cell.resources[resource]
            if units and is_short and units > self.units[resource]:
                return self._units_left(resource)
        for name, units in (*form.takes.items(), *form.gives.items()) if is_way else ():
            if (capacity := cell.stock[name].capacity) is not None and units > capacity:
                return _NEVER
        return ""

    def _absentees(self, form: Operation, seats: Seats) -> str:
        whole = Staffing(self._live.cell)
        if not is_staffed(form, able := whole.seats(form)):
            return _NEVER
        short = [n for n, seat in enumerate(seats) if not seat] or range(len(seats))
        names: dict[str, None] = {}
        for name in (each for n in short for each in able[n] if each not in seats[n]):
            is_there = name in self._present.robots and name not in self.kept_robots
            names.update(dict.fromkeys(whole.changers(name) if is_there else [name]))
        joint = " and " if len({each for n in short for each in able[n]}) == len(short) else " or "
        return joint.join(map(self._absentee, names)) or _NEVER

    def _absentee(self, name: str) -> str:
        if name in self._present.robots:
            return f"{name} (has the part of {self._jams.get(name) or self.kept_robots[name][0]})"
        return f"{name} ({_ABSENCES[self._live.robots[name].presence]})"

    def _is_kept(self, robot: str, work: OpenTask | None, operation: Operation) -> bool:
        """Whether a span with no end in sight keeps the robot from this operation."""
        if robot not in self.kept_robots:
            return False
        if work is None or self._jams.get(robot, work.id) != work.id:
            return True
        own = (work.task.spans[n] for n, held in work.tracking.spans.items() if held.robot == robot)
        return not any(span.is_exclusive and operation.id in span.one_robot for span in own)


def _behind_finished_parts(live: LiveCell) -> dict[str, Reasons]:
    """That comes about when an operator settles the parts of one batch in different ways."""
    found: dict[str, Reasons] = {}
    for robot, spans in live.tasks.reserved_robots().items():
        parts = [(live.tasks[n], live.tasks[n].task.spans[index].one_robot) for n, index in spans]
        if len(parts) > 1 and any(work.done.keys() >= set(names) for work, names in parts):
            for work, (name, *_) in parts:
                if not work.has_begun(name):
                    reason = f"{name} waits for {robot} to be emptied of its finished parts"
                    found.setdefault(work.id, {})[name] = reason
    return found
