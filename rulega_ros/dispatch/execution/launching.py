"""Start what may start. The plan gives the order; only reported facts give the go-ahead.

The planned order is one in which all work can finish. An operation that goes ahead of its turn
leaves every robot and unit that the work before it wants, so that stays true: nothing can lock.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from typing import Any

from rulega_ros.dispatch.execution.claims import Claim
from rulega_ros.dispatch.execution.margins import WindowMargins
from rulega_ros.dispatch.execution.supervision import succeed
from rulega_ros.dispatch.live_cell import LiveCell
from rulega_ros.dispatch.protocol import Places
from rulega_ros.dispatch.protocol.open_command import (
    Attempt,
    MoveSetup,
    OpenCommand,
    Participant,
    Setup,
    TimedAttempt,
    ToolSetup,
)
from rulega_ros.dispatch.replanning.staleness import Staleness
from rulega_ros.dispatch.replanning.timetable import Timetable
from rulega_ros.dispatch.work.deadlock import deadlocked
from rulega_ros.dispatch.work.task import OpenTask
from rulega_ros.model.breaks import DAY_MS, latest_fit, next_fit
from rulega_ros.model.snapshot import Presence
from rulega_ros.model.task import Key
from rulega_ros.model.times import to_ms


class Launch:
    """One pass over the planned operations, in order."""

    def __init__(
        self, live: LiveCell, timetable: Timetable, staleness: Staleness, margins: WindowMargins
    ) -> None:
        self.live, self.timetable, self.queue = live, timetable, timetable.queue
        self._staleness, self._margins = staleness, margins
        busy = live.commands.busy_robots()
        present = [n for n, robot in live.robots.items() if robot.presence == Presence.AVAILABLE]
        self.free_robots = {name for name in present if name not in busy}
        self.idle_robots = {n for n in present if n not in busy or isinstance(busy[n], Setup)}
        """Those that a span may take. They may still be on their way, or changing a tool."""
        self.started: list[OpenCommand] = []
        self.wakes: list[int] = []
        self.unsure = ""
        """An operation that would open a window, and waits for the plan's times to be renewed."""
        self._in_spans = live.tasks.reserved_robots()

    def run(self) -> None:
        self._follow_order()
        is_still = not (self.started or self.wakes or self.unsure)
        if is_still and self.live.commands.are_all_in_doubt:
            self._break_tie()

    def _follow_order(self) -> None:
        """Work may overtake only where it leaves room for everything that it passes."""
        free = {name for name in self.free_robots if self.timetable.loads[name]}
        wanted: set[str] = set()
        reserved: Counter[str] = Counter()
        reserving: set[str] = set()
        timed, has_more_done = self._ready_timed(), False
        for key, assignment in self.queue.items():
            if not (free or timed or has_more_done):
                break
            timed.discard(key)
            claim = Claim(self.live, assignment, self.queue)
            work = claim.work
            at_hand = [name for name in assignment.robots if name in free]
            free.difference_update(at_hand)
            prepared = [name for name in at_hand if self.prepare(name, claim)]
            if work.id in reserving:
                reserving.remove(work.id)
                reserved.subtract(work.task.holds)
            if (
                len(prepared) == len(assignment.robots)
                and wanted.isdisjoint(claim.robots)
                and self.may_start(claim, reserved)
            ):
                self.start(claim)
                has_more_done |= claim.is_instant
                continue
            wanted.update(claim.robots)
            for resource, units in claim.units.items():
                reserved[resource] += units
            if work.task.holds and not work.granted:
                reserving.add(work.id)
                reserved.update(work.task.holds)

    def _ready_timed(self) -> set[Key]:
        """The operations without a robot whose predecessors are done."""
        tasks, ready = self.live.tasks.open, set()
        for key in self.timetable.timed:
            work = tasks[key[0]]
            if work.done.keys() >= work.operations[key[1]].after.keys():
                ready.add(key)
        return ready

    def _break_tie(self) -> None:
        """Operations of no length can be listed in an order that fits in time but not in turn.

        Where spans could lock, only those planned for one instant may change places.
        """
        tasks = self.live.tasks
        has_spans = tasks.routed and any(work.task.spans for work in tasks.open.values())
        first = next(iter(self.queue.values()), None)
        for assignment in self.queue.values():
            if has_spans and first and assignment.start_ms > first.start_ms:
                return
            claim = Claim(self.live, assignment, self.queue)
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
        ready_at = max(ready_at, self.timetable.releases.get(work.id, ready_at))
        if ready_at > self.live.clock.now:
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
            free = self.live.units[resource].free + claim.handed_units(resource)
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
        clock = self.live.clock
        for name in robots:
            breaks = self.live.cell.robots[name].breaks
            today = clock.time_of_day() if breaks else None
            if today is None:
                continue
            # The clocks may go forward while the work runs, which brings its break nearer.
            leap_ms = ((clock.time_of_day(duration_ms) or 0) - today - duration_ms) % DAY_MS
            length_ms = duration_ms + (leap_ms if leap_ms < DAY_MS // 2 else 0)
            if wait_ms := next_fit(breaks, today, length_ms):
                self.wakes.append(clock.now + wait_ms)
                return False
        return True

    def _closer_can_follow(self, claim: Claim) -> bool:
        """A plan keeps every window with its margin, so one made this instant says when to open."""
        routing, planned, now = claim.work.routing, claim.assignment, self.live.clock.now
        if routing is None or planned.id not in routing.closers_of:
            return True
        closers = routing.closers_of[planned.id]
        if any((planned.task, name) not in self.queue for name in closers):
            self._staleness.run_low()  # It ends the planned section of a long chain of windows.
            return False
        if self._has_time_to_spare(claim, closers):
            return True
        early_ms = planned.start_ms - now
        if self.timetable.zero_ms != now and early_ms <= self.live.settings.tolerance_ms:
            self.unsure = f"{planned.task}/{planned.id}"
            return False
        if early_ms > 0:
            self.wakes.append(planned.start_ms)
        return early_ms <= 0

    def _has_time_to_spare(self, claim: Claim, closers: list[str]) -> bool:
        """Whether its windows keep their margins, however far behind the plan the cell now is.

        A break can make a small delay long, so with breaks only a new plan can tell.
        """
        live, work, opener = self.live, claim.work, claim.operation.id
        now, head = live.clock.now, next(iter(self.queue.values()))
        is_behind = now > head.start_ms + live.settings.tolerance_ms
        if live.equipment.has_breaks or self._staleness.drift or is_behind:
            return False
        opens_ms, slip_ms = now + claim.expected_ms, self.timetable.slip_ms(now)
        return all(
            self.queue[work.id, name].start_ms + slip_ms + self._margins.of(work, opener, name)
            <= opens_ms + work.operations[name].within[opener]
            for name in closers
        )

    def _keeps_all_finishable(self, work: OpenTask) -> bool:
        holders, units = self.live.tasks.holders(), self.live.units.usable()
        return deadlocked([*holders, work], units) <= deadlocked(holders, units)

    def prepare(self, robot: str, claim: Claim) -> bool:
        """Whether the robot is in place with the right tool. If not, it sets about that."""
        live, known = self.live, self.live.robots[robot]
        place, tool = claim.setup_of(robot)
        if place and place != known.place and live.equipment.travels(robot):
            stated_ms = expected_ms = live.cell.travel_time(robot, known.place, place) or 0
            if live.learning:
                expected_ms = live.learning.way_ms(robot, known.place, place)
            if self._avoids_breaks((robot,), expected_ms):
                fields = self._fields(claim, (robot,), stated_ms, expected_ms)
                self._open(MoveSetup(**fields, places=Places(to_place=place), origin=known.place))
            return False
        if tool and tool != known.tool:
            stated_ms = live.cell.robots[robot].tool_change_ms
            if self._avoids_breaks((robot,), stated_ms):
                fields = self._fields(claim, (robot,), stated_ms, stated_ms)
                self._open(ToolSetup(**fields, tool=tool))
            return False
        return True

    def start(self, claim: Claim) -> None:
        work, robots = claim.work, claim.assignment.robots
        fields = self._fields(claim, robots, claim.duration_ms, claim.expected_ms)
        for _, closer, end_ms in work.open_windows():
            if closer == claim.operation.id:
                fields["expires_ms"] = min(fields["expires_ms"], end_ms)
        kind = Attempt if robots else TimedAttempt
        attempt = kind(**fields, places=claim.places, granted=claim.take())
        self._open(attempt)
        self.idle_robots.difference_update(robots)
        if claim.is_instant:
            # Ending it here lets a whole chain of milestones pass in one go.
            succeed(self.live, attempt, attempt.start_ms)
        if work.task.spans:
            self._in_spans = self.live.tasks.reserved_robots()

    def _fields(
        self, claim: Claim, robots: tuple[str, ...], duration_ms: int, expected_ms: int
    ) -> dict[str, Any]:
        """What every kind of command has. It expires before it could run into a break."""
        live, patience_ms = self.live, to_ms(self.live.settings.command_expiry)
        for name in robots:
            breaks = live.cell.robots[name].breaks
            if breaks and (today := live.clock.time_of_day()) is not None:
                patience_ms = min(patience_ms, latest_fit(breaks, today, expected_ms))
        return {
            "context": live,
            "command_id": live.commands.next_id(),
            "task": claim.work.id,
            "operation": claim.operation.id,
            "participants": [
                Participant(robot=name, boot_id=live.robots[name].link.boot_id or "")
                for name in robots
            ],
            "start_ms": live.clock.now,
            "duration_ms": duration_ms,
            "expected_ms": expected_ms,
            "expires_ms": live.clock.now + patience_ms,
            "ros_offset": live.clock.offset,
        }

    def _open(self, command: OpenCommand) -> None:
        self.live.commands.add(command)
        self.free_robots.difference_update(command.robots)
        self.started.append(command)
