"""Start what may start. The plan gives the order; only reported facts give the go-ahead.

The planned order is one in which all work can finish. An operation that goes ahead of its turn
leaves every robot and unit that the work before it wants, so that stays true: nothing can lock.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping

from rulega_ros.dispatch.claims import Claim
from rulega_ros.dispatch.holds import deadlocked
from rulega_ros.dispatch.protocol import Places
from rulega_ros.dispatch.residue import margins
from rulega_ros.dispatch.state import CellState
from rulega_ros.dispatch.timetable import Timetable
from rulega_ros.dispatch.work import Attempt, OpenTask, Share
from rulega_ros.model.breaks import DAY_MS, latest_fit, next_fit
from rulega_ros.model.plan import Assignment
from rulega_ros.model.snapshot import Presence
from rulega_ros.model.times import to_ms


class Launch:
    """One pass over the planned operations, in order."""

    def __init__(self, state: CellState, timetable: Timetable) -> None:
        self.state = state
        self.timetable, self.queue = timetable, timetable.queue
        busy = state.busy_robots()
        present = [n for n, robot in state.robots.items() if robot.presence == Presence.AVAILABLE]
        self.free_robots = {name for name in present if name not in busy}
        self.idle_robots = {name for name in present if name not in busy or busy[name].is_setup}
        """Those that a span may take. They may still be on their way, or changing a tool."""
        self.started: list[Attempt] = []
        self.wakes: list[int] = []
        self.unsure = ""
        """An operation that would open a window, and waits for the plan's times to be renewed."""
        self._in_spans = state.reserved_robots()

    def run(self) -> None:
        self._follow_order(any_timed=self.timetable.any_timed)
        is_still = not (self.started or self.wakes or self.unsure)
        if is_still and all(attempt.doubt for attempt in self.state.attempts.values()):
            self._break_tie()
        for attempt in self.started:
            if not attempt.is_setup:
                del self.queue[attempt.task, attempt.operation]

    def _follow_order(self, *, any_timed: bool) -> None:
        """Work may overtake only where it leaves room for everything that it passes."""
        free = {name for name in self.free_robots if self.timetable.loads[name]}
        wanted: set[str] = set()
        reserved: Counter[str] = Counter()
        reserving: set[str] = set()
        for assignment in self.queue.values():
            if not (free or any_timed):
                break
            work = self.state.tasks[assignment.task]
            claim = Claim(self.state, work, assignment, self.queue)
            at_hand = [name for name in assignment.robots if name in free]
            free.difference_update(at_hand)
            prepared = [name for name in at_hand if self.prepare(name, claim)]
            if work.task.id in reserving:
                reserving.remove(work.task.id)
                reserved.subtract(work.task.holds)
            if (
                len(prepared) == len(assignment.robots)
                and wanted.isdisjoint(claim.robots)
                and self.may_start(claim, reserved)
            ):
                self.start(claim)
                continue
            wanted.update(claim.robots)
            for resource, units in claim.units.items():
                reserved[resource] += units
            if work.task.holds and not work.granted:
                reserving.add(work.task.id)
                reserved.update(work.task.holds)

    def _break_tie(self) -> None:
        """Operations of no length can be listed in an order that fits in time but not in turn.

        Where spans could lock, only those planned for one instant may change places.
        """
        has_spans = any(work.task.spans for work in self.state.tasks.values())
        first = next(iter(self.queue.values()), None)
        for assignment in self.queue.values():
            if has_spans and first and assignment.start_ms > first.start_ms:
                return
            claim = Claim(self.state, self.state.tasks[assignment.task], assignment, self.queue)
            if self.free_robots.issuperset(assignment.robots) and self.may_start(claim, {}):
                prepared = [self.prepare(name, claim) for name in assignment.robots]
                if all(prepared):
                    self.start(claim)
                return

    def may_start(self, claim: Claim, reserved: Mapping[str, int]) -> bool:
        work = claim.work
        ready_at = work.ready_at(claim.operation)
        if ready_at is None:
            return False
        ready_at = max(ready_at, self.timetable.releases.get(work.task.id, ready_at))
        if ready_at > self.state.clock.now:
            self.wakes.append(ready_at)
            return False
        return (
            self._has_units(claim, reserved)
            and self._has_robots(claim)
            and self._avoids_breaks(claim.assignment.robots, claim.expected_ms)
            and self._closer_can_follow(claim)
        )

    def _has_units(self, claim: Claim, reserved: Mapping[str, int]) -> bool:
        work, needs = claim.work, claim.units
        if takes_hold := bool(work.task.holds) and not work.granted:
            needs = Counter(needs) + Counter(work.task.holds)
        for resource, units in needs.items():
            free = self.state.free_units(resource) + claim.handed_units(resource)
            if units and units + reserved.get(resource, 0) > free:
                return False
        return not takes_hold or self._keeps_all_finishable(work)

    def _has_robots(self, claim: Claim) -> bool:
        """A robot in a span does only that span's work, and is in one span at a time."""
        task = claim.work.task
        for robot in claim.assignment.robots:
            if keeper := self._in_spans.get(robot):
                owner, index = keeper
                if owner != task.id or claim.operation.id not in task.spans[index].one_robot:
                    return False
        handed = [(task.id, index) for index in claim.hands_over]
        return all(
            robot in self.idle_robots and self._in_spans.get(robot) in (None, *handed)
            for robot in claim.span_robots
        )

    def _avoids_breaks(self, robots: tuple[str, ...], duration_ms: int) -> bool:
        state = self.state
        for name in robots:
            breaks = state.cell.robots[name].breaks
            clock = state.time_of_day() if breaks else None
            if clock is None:
                continue
            # The clocks may go forward while the work runs, which brings its break nearer.
            leap_ms = ((state.time_of_day(duration_ms) or 0) - clock - duration_ms) % DAY_MS
            length_ms = duration_ms + (leap_ms if leap_ms < DAY_MS // 2 else 0)
            if wait := next_fit(breaks, clock, length_ms):
                self.wakes.append(state.clock.now + wait)
                return False
        return True

    def _closer_can_follow(self, claim: Claim) -> bool:
        """A plan keeps every window with its margin, so one made this instant says when to open."""
        state, bonds, planned = self.state, claim.work.bonds, claim.assignment
        if bonds is None or planned.id not in bonds.closers_of:
            return True
        if self._has_time_to_spare(claim, bonds.closers_of[planned.id]):
            return True
        early = planned.start_ms - state.clock.now
        if state.planned_ms != state.clock.now and early <= state.tolerance_ms:
            self.unsure = f"{planned.task}/{planned.id}"
            return False
        if early > 0:
            self.wakes.append(planned.start_ms)
        return early <= 0

    def _has_time_to_spare(self, claim: Claim, closers: list[str]) -> bool:
        """Whether its windows keep their margins, however far behind the plan the cell now is.

        A break can make a small delay long, so with breaks only a new plan can tell.
        """
        state, work, now = self.state, claim.work, self.state.clock.now
        head = next(iter(self.queue.values()))
        if state.has_breaks or state.drift or now > head.start_ms + state.tolerance_ms:
            return False
        slip, opener = self.timetable.slip_ms(now), claim.operation.id
        return all(
            (work.task.id, name) in self.queue
            and self.queue[work.task.id, name].start_ms + slip + margins(state, work)[opener, name]
            <= now + claim.expected_ms + work.operations[name].within[opener]
            for name in closers
        )

    def _keeps_all_finishable(self, work: OpenTask) -> bool:
        holders = [each for each in self.state.tasks.values() if each.granted]
        units = self.state.in_service
        return deadlocked([*holders, work], units) <= deadlocked(holders, units)

    def prepare(self, robot: str, claim: Claim) -> bool:
        """Whether the robot is in place with the right tool. If not, it sets about that."""
        cell, known = self.state.cell, self.state.robots[robot]
        place, tool = claim.places.from_place, claim.operation.tool
        if place and place != known.place and self.state.travels(robot):
            duration, tool = cell.travel_time(robot, known.place, place) or 0, ""
        elif tool and tool != known.tool:
            duration, place = cell.robots[robot].tool_change_ms, ""
        else:
            return True
        learning = self.state.learning
        expected = learning.way_ms(robot, known.place, place) if learning and place else duration
        if self._avoids_breaks((robot,), expected):
            attempt = self._attempt(claim, (robot,), duration, expected)
            attempt.new_tool, attempt.is_move = tool, bool(place)
            attempt.places = Places(to_place=place)
            self._open(attempt)
        return False

    def start(self, claim: Claim) -> None:
        state, work, assignment = self.state, claim.work, claim.assignment
        attempt = self._attempt(claim, assignment.robots, claim.duration_ms, claim.expected_ms)
        for _, closer, end_ms in work.open_windows():
            if closer == assignment.id:
                attempt.expires_ms = min(attempt.expires_ms, end_ms)
        attempt.granted, attempt.places = claim.take(), claim.places
        attempt.planned_end_ms = assignment.end_ms
        self._open(attempt)
        self.idle_robots.difference_update(assignment.robots)
        if claim.is_instant:
            # Ending it here lets a whole chain of milestones pass in one go.
            state.close_attempt(attempt)
            state.record_done(Assignment(*assignment.key, attempt.start_ms, attempt.start_ms))
        if work.task.spans:
            self._in_spans = state.reserved_robots()

    def _attempt(
        self, claim: Claim, robots: tuple[str, ...], duration_ms: int, expected_ms: int
    ) -> Attempt:
        state, now = self.state, self.state.clock.now
        state.last_id += 1
        patience = to_ms(state.settings.command_expiry)
        for name in robots:
            breaks = state.cell.robots[name].breaks
            if breaks and (clock := state.time_of_day()) is not None:
                patience = min(patience, latest_fit(breaks, clock, expected_ms))
        return Attempt(
            command_id=state.last_id,
            task=claim.work.task.id,
            operation=claim.operation.id,
            shares=[Share(robot=name, boot_id=state.robots[name].boot_id or "") for name in robots],
            start_ms=now,
            duration_ms=duration_ms,
            expires_ms=now + patience,
            ros_offset=state.clock.offset,
            learned_ms=expected_ms,
            planned_end_ms=now + expected_ms,
        )

    def _open(self, attempt: Attempt) -> None:
        self.state.add_attempt(attempt)
        self.state.save_attempt(attempt)
        for name in attempt.robots if attempt.places.to_place else ():
            self.state.robots[name].place = ""
            self.state.save_robot(self.state.robots[name])
        self.free_robots.difference_update(attempt.robots)
        self.started.append(attempt)
