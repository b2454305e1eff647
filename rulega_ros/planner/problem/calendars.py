"""Each robot's working time, as stretches counted from the plan's time 0."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Sequence
from datetime import date
from functools import lru_cache

from rulega_ros.model.breaks import DAY_MS
from rulega_ros.model.cell import Robot
from rulega_ros.model.periods import Period, split
from rulega_ros.model.problem import Problem
from rulega_ros.model.shifts import EVERY_DAY, Hours, working_periods
from rulega_ros.planner.problem.links import NEVER, Links

_Rules = tuple[tuple[Hours, ...], tuple[Hours, ...]]
"""Shifts and breaks."""

_ANY_DAY = date(2001, 1, 1)
_LONG_AGO = (-2, -1)
"""The one stretch of a robot that never works again. With none, it would always work."""


class Calendars:
    """``stretches`` has a row of (start, end) for each robot, which is empty if it always works.

    From ``settled`` on, when all dated hours have passed, they repeat every ``period``. The rows
    reach to ``foresight``, which is far enough beyond that to find any work its time.
    """

    def __init__(self, problem: Problem) -> None:
        rules = [_rules(robot, problem) for robot in problem.cell.robots.values()]
        hours = {each for shifts, breaks in rules for each in (*shifts, *breaks)}
        day, clock = problem.day or _ANY_DAY, problem.clock_ms or 0
        today = clock // DAY_MS
        dated = [
            (each.day - day).days + (each.start_ms + each.length_ms) // DAY_MS + 1
            for each in hours
            if each.day
        ]
        # Today's stretches that are over are left out of the rows, so only tomorrow's can repeat.
        settled = max([today + 1, *dated])
        cycle = 7 if any(h.weekdays != EVERY_DAY for h in hours) else 1
        days = range(today - 1, settled + 3 * cycle + 1)
        self.period = cycle * DAY_MS
        self.settled, self.foresight = settled * DAY_MS - clock, days.stop * DAY_MS - clock
        self._rows = [
            self._from_now(_periods(*own, day, days), clock) if any(own) else [] for own in rules
        ]
        self.stretches = Links.of(self._rows)
        self.exist = bool(self.stretches.item)
        self._longest: dict[frozenset[int], int] = {}

    def _from_now(self, periods: list[Period], clock: int) -> list[Period]:
        row = [(start - clock, end - clock) for start, end in periods if end >= clock]
        if row and row[-1][0] <= self.settled and row[-1][1] == self.foresight:
            row[-1] = row[-1][0], NEVER
        return row or [_LONG_AGO]

    def longest(self, robots: Sequence[int]) -> int:
        """The most work that these robots can do together in one go. Negative if none."""
        resting = frozenset(robot for robot in robots if self._rows[robot])
        if resting not in self._longest:
            shared = [(0, NEVER)]
            for robot in resting:
                shared = split(shared, self._rows[robot])[0]
            self._longest[resting] = max((end - start for start, end in shared), default=-1)
        return self._longest[resting]

    def next_fit(self, robot: int, time: int, length: int) -> int:
        """The first moment from ``time`` on at which the robot has time for this much work."""
        row = self._rows[robot]
        skipped = max(0, time - self.settled) // self.period * self.period
        time -= skipped
        for start, end in row[bisect_left(row, time, key=lambda stretch: stretch[1]) :]:
            if max(start, time) + length <= end:
                return max(start, time) + skipped
        return NEVER if row else time + skipped

    def ends(self, robot: int) -> bool:
        """Whether it has a last shift, after which it never works again."""
        return self.next_fit(robot, self.settled, 1) == NEVER

    def has_hours(self, robot: int) -> bool:
        return bool(self._rows[robot])


def _rules(robot: Robot, problem: Problem) -> _Rules:
    if problem.clock_ms is None or not robot.has_hours:
        return (), ()
    daily = tuple(Hours(start, end) for start, end in robot.breaks)
    if problem.day:
        return robot.shifts, (*daily, *robot.time_off)
    shifts = robot.shifts if all(each.is_daily for each in robot.shifts) else ()
    return shifts, (*daily, *(each for each in robot.time_off if each.is_daily))


_periods = lru_cache(maxsize=128)(working_periods)
