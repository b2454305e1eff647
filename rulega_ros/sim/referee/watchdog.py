"""Sees that no task stands still for long without an alarm, or a true word of what it waits for."""

from __future__ import annotations

import re
from collections import defaultdict
from itertools import pairwise

from rulega_ros.dispatch.dispatcher import Output
from rulega_ros.dispatch.protocol import Command, RobotState, Status
from rulega_ros.model.breaks import DAY_MS
from rulega_ros.model.snapshot import TaskReport, TaskState
from rulega_ros.model.times import show_ms
from rulega_ros.sim.referee.restrictions import Restrictions
from rulega_ros.sim.world import World

PATIENCE_MS = 12_000
"""The cell may stand still for this long, once its last command would have been overlong."""
_LOOK_MS = 2000
_RECENT_MS = 10_000
"""News of a robot can be this old, since a status may be so late."""
_BREAK_AHEAD_MS = 30_000
_ABSENT = re.compile(
    r"(\w+) (?:\((?:out of service|has a fault|silent|has not reported yet)\)|to come back)"
)
_BEHIND_OTHERS = re.compile(
    r"kept by|has the part of|busy with a command in doubt|cannot be planned"
)
LACK = re.compile(r"waits for (room for )?(\d+) (?:of|in) (\w+) \((?:it has )?(\d+)")
_SHORT_OF_UNITS = re.compile(r"\(\d+ in service")


class Watchdog:
    """It goes by what the scheduler last announced, and by how the cell really stands."""

    def __init__(self, world: World, restrictions: Restrictions) -> None:
        self.waits_judged = 0
        self._world, self._restrictions = world, restrictions
        self._reports: dict[str, TaskReport] = {}
        self._busy_until_ms = 0
        self._unfit_ms: dict[str, float] = defaultdict(lambda: -_RECENT_MS)
        """When each robot was last out of service, or could have seemed so."""
        world.agenda.after(_LOOK_MS, self._look)

    def note_command(self, command: Command) -> None:
        settings = self._world.settings
        # A learned time is at most about twice the stated one, since the noise is no more.
        expected_ms = command.duration_ms * (2 if settings.learn_durations else 1)
        self.note_change(round(settings.overrun_factor * expected_ms) + settings.grace_ms)

    def note_change(self, lasting_ms: int = 0) -> None:
        """Something has happened that gives the scheduler its time anew."""
        self._busy_until_ms = max(self._busy_until_ms, self._world.agenda.now + lasting_ms)

    def note_status(self, status: Status, *, is_held_up: bool) -> None:
        if is_held_up or status.state != RobotState.AVAILABLE:
            self._unfit_ms[status.robot] = self._world.agenda.now

    def hear(self, output: Output) -> None:
        for attempt in output.timed:
            self.note_change(attempt.duration_ms)
        for report in output.tasks:
            if report.state != TaskState.REFUSED:
                last = self._reports.get(report.task_id)
                if not last or (last.state, last.reason) != (report.state, report.reason):
                    self.note_change()
                self._reports[report.task_id] = report

    def _look(self) -> None:
        world, now = self._world, self._world.agenda.now
        world.agenda.after(_LOOK_MS, self._look)
        for name, robot in world.robots.items():
            if robot.is_silent or self._restrictions.may_be_out(name, now):
                self._unfit_ms[name] = now
        still_ms = now - max(self._busy_until_ms, world.host.working_since)
        if not world.host.is_working or still_ms < PATIENCE_MS:
            return
        for name in world.referee.products:
            report = self._reports.get(name)
            if report is None and name in world.referee.refills:
                continue
            self.waits_judged += 1
            if report is None or not self._is_true(report):
                said = f"{report.state.name} ({report.reason})" if report else "nothing"
                text = f"has stood still for {show_ms(still_ms)} with no alarm, and is said to be"
                world.referee.object_to(name, f"{text} {said}")

    def _is_true(self, report: TaskReport) -> bool:
        reason, restrictions = report.reason, self._restrictions
        if (
            report.state == TaskState.NEEDS_OPERATOR
            or "which this scheduler has no record of" in reason
        ):
            return True
        if report.state != TaskState.WAITING:
            return False
        if restrictions.standstills:
            return any(word in reason for word in restrictions.standstills)
        if "its release" in reason:
            return self._is_unreleased(report.task_id)
        return self._is_held_up(reason)

    def _is_unreleased(self, task_id: str) -> bool:
        product = self._world.referee.products[task_id]
        return self._world.agenda.now < product.accepted_ms + product.task.release_ms + _RECENT_MS

    def _is_held_up(self, reason: str) -> bool:
        """Whether what the reason names is really in the way."""
        restrictions = self._restrictions
        if lack := LACK.search(reason):
            return self._is_lacking(lack[3], int(lack[2]), of_room=bool(lack[1]), reason=reason)
        if absent := _ABSENT.findall(reason):
            return all(map(self._is_unfit, absent))
        if _BEHIND_OTHERS.search(reason):
            is_short = restrictions.short_of_units > 0
            is_short |= any(LACK.search(each.reason) for each in self._open_reports())
            return is_short or self._has_alarm() or any(map(self._is_unfit, self._world.robots))
        if _SHORT_OF_UNITS.search(reason):
            return restrictions.short_of_units > 0
        # It waits for its turn, which only a break or a release can put off so long.
        has_break = any(map(self._has_break, self._world.robots))
        return has_break or any(map(self._is_unreleased, self._world.referee.products))

    def _is_lacking(self, stock: str, units: int, *, of_room: bool, reason: str) -> bool:
        """A stock that is refilled, or kept up by a product, can lack only amid other trouble."""
        cell, level = self._world.cell, self._world.referee.stock.levels[stock]
        capacity, reports = cell.stock[stock].capacity, self._open_reports()
        is_troubled = self._has_alarm() or any(map(self._is_unfit, self._world.robots))
        is_troubled |= self._restrictions.short_of_units > 0 or any(
            map(self._has_break, cell.robots)
        )
        is_troubled |= any((lack := LACK.search(e.reason)) and lack[3] != stock for e in reports)
        if is_troubled:
            return True
        if of_room:
            tasks = (each.task for each in self._world.referee.products.values())
            forms = (form for task in tasks for op in task.operations for form in op.in_every_way())
            givers = sum(stock in form.gives for form in forms)
            return level + units > (capacity or 0) or len(reports) > 1 or givers > 1
        keepers = [each.task for each in cell.products.values() if stock in each.keeps]
        given = max(
            (op.gives.get(stock, 0) for task in keepers for op in task.operations), default=0
        )
        is_made = given and (capacity is None or level + given <= capacity)
        is_fed = cell.stock[stock].refill or (is_made and level < units)
        return not is_fed and (level < units or "other work" in reason)

    def _open_reports(self) -> list[TaskReport]:
        return list(filter(None, map(self._reports.get, self._world.referee.products)))

    def _has_alarm(self) -> bool:
        return any(each.state == TaskState.NEEDS_OPERATOR for each in self._open_reports())

    def _is_unfit(self, robot: str) -> bool:
        last_ms = max(
            self._unfit_ms[robot], self._restrictions.outages_end_ms.get(robot, -_RECENT_MS)
        )
        return self._world.agenda.now - last_ms < _RECENT_MS

    def _has_break(self, robot: str) -> bool:
        world = self._world
        if world.agenda.now < self._restrictions.outages_end_ms.get(robot, 0):
            return True
        today = world.referee.floor.time_of_day() or 0
        own = world.cell.robots[robot]
        rests = [*own.breaks, *((each.start_ms, each.end_ms) for each in own.time_off)]
        rests += ((one.end_ms, other.start_ms) for one, other in pairwise(own.shifts))
        return any(
            (end - today) % DAY_MS <= (end - start) % DAY_MS + _BREAK_AHEAD_MS
            for start, end in rests
        )
