"""When a robot works: in its shifts, and not in its breaks."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date

from rulega_ros.model.breaks import DAY_MS
from rulega_ros.model.periods import Period, split

EVERY_DAY = frozenset(range(7))


@dataclass(frozen=True, slots=True)
class Hours:
    """A stretch of local time that begins on certain days of each week, or on one date.

    Its times are milliseconds after the midnight of such a day. An end that is no later than the
    start is on the next day. On a date it may be any number of days later.
    """

    start_ms: int
    end_ms: int
    weekdays: frozenset[int] = EVERY_DAY
    """Monday is 0."""
    day: date | None = None

    @property
    def length_ms(self) -> int:
        return self.end_ms - self.start_ms + (DAY_MS if self.end_ms <= self.start_ms else 0)

    @property
    def is_daily(self) -> bool:
        return self.day is None and self.weekdays == EVERY_DAY


def working_periods(
    shifts: Sequence[Hours], breaks: Sequence[Hours], day: date, days: range
) -> list[Period]:
    """The working time on these days, which count from ``day``, as do the milliseconds."""
    whole = days.start * DAY_MS, days.stop * DAY_MS
    inside = split([whole], _occurrences(shifts, day, days))[0] if shifts else [whole]
    return split(_joined(inside), _occurrences(breaks, day, days))[1]


def _occurrences(hours: Iterable[Hours], day: date, days: range) -> list[Period]:
    periods: list[Period] = []
    for each in hours:
        if each.day:
            numbers = [(each.day - day).days]
        else:
            around = range(days.start - 1, days.stop)
            numbers = [n for n in around if (day.weekday() + n) % 7 in each.weekdays]
        starts = (number * DAY_MS + each.start_ms for number in numbers)
        periods += ((start, start + each.length_ms) for start in starts)
    return sorted(periods)


def _joined(periods: Iterable[Period]) -> list[Period]:
    """Work may run from one shift into the next, where they meet."""
    joined: list[Period] = []
    for start, end in periods:
        joined.append((joined.pop()[0] if joined and joined[-1][1] == start else start, end))
    return joined
