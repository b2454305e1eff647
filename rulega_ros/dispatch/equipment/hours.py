"""When robots are at work from now on, by their shifts and breaks."""

from __future__ import annotations

from collections.abc import Iterable
from datetime import date
from functools import lru_cache

from rulega_ros.dispatch.clock import CellClock
from rulega_ros.model.breaks import DAY_MS, Break
from rulega_ros.model.cell import Robot
from rulega_ros.model.periods import Period, split
from rulega_ros.model.shifts import Hours, working_periods

_DAYS_AHEAD = 8
"""More than a week. A robot that has no work time in these is looked at again after them."""
_MOST_DAYS = 4000


class WorkingHours:
    """The time in which all of some robots work. Times are milliseconds from now."""

    def __init__(self, clock: CellClock, robots: Iterable[Robot]) -> None:
        self._clock = clock
        self._robots = [robot for robot in robots if robot.has_hours]
        if self._robots and clock.local_time() is None:
            self._robots = []

    def wait_ms(self, length_ms: int) -> int:
        """How long work of this length must wait, or when to ask again. 0 if it can begin now."""
        if not self._robots:
            return 0
        # The clocks may go forward while the work runs, which brings its break nearer.
        now_ms, then_ms = self._clock.local_time() or 0, self._clock.local_time(length_ms) or 0
        length_ms = max(length_ms, then_ms - now_ms)
        stretches = self._stretches(_DAYS_AHEAD + length_ms // DAY_MS)
        starts = (max(0, start) for start, end in stretches if max(0, start) + length_ms <= end)
        return next(starts, (_DAYS_AHEAD - 1) * DAY_MS)

    def slack_ms(self, length_ms: int, most_ms: int) -> int:
        """How long work that can begin now can be put off, and still end in time."""
        if not self._robots:
            return most_ms
        stretches = self._stretches(_DAYS_AHEAD + length_ms // DAY_MS)
        end_ms = max((end for start, end in stretches if start <= 0), default=0)
        return max(0, min(most_ms, end_ms - length_ms))

    def end_of(self, work_ms: int, start_ms: int = 0) -> int | None:
        """When so much work is done, if it stops for every break. None if the shifts end first."""
        if not (self._robots and work_ms):
            return start_ms + work_ms
        days = _DAYS_AHEAD + (start_ms + work_ms) // DAY_MS
        while days < _MOST_DAYS:
            left_ms = work_ms
            for start, end in self._stretches(days):
                if (left_ms := left_ms - max(0, end - max(start, start_ms))) <= 0:
                    return end + left_ms
            days *= 4
        return None

    def rest_now(self) -> Period | None:
        """The break, or the time between two shifts, that the present is in."""
        if not self._robots:
            return None
        whole = -DAY_MS, _DAYS_AHEAD * DAY_MS
        rests = split([whole], self._stretches(_DAYS_AHEAD + 1))[1]
        return next(((start, end) for start, end in rests if start <= 0 < end), None)

    def _stretches(self, days: int) -> list[Period]:
        today, clock_ms = self._clock.today(), self._clock.time_of_day() or 0
        assert today
        rules = tuple((each.shifts, each.breaks, each.time_off) for each in self._robots)
        return [(start - clock_ms, end - clock_ms) for start, end in _shared(rules, today, days)]


@lru_cache(maxsize=256)
def _shared(
    rules: tuple[tuple[tuple[Hours, ...], tuple[Break, ...], tuple[Hours, ...]], ...],
    today: date,
    days: int,
) -> list[Period]:
    """From today's midnight."""
    around = range(-1, days + 1)
    shared = [(around.start * DAY_MS, around.stop * DAY_MS)]
    for shifts, breaks, time_off in rules:
        rests = [*(Hours(*each) for each in breaks), *time_off]
        shared = split(shared, working_periods(shifts, rests, today, around))[0]
    return shared
