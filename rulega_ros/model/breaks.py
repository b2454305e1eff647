"""The times of each day at which a robot does not work."""

from __future__ import annotations

import datetime
from collections.abc import Iterable, Sequence

DAY_MS = 86_400_000

Break = tuple[int, int]
"""Its start and end, in milliseconds after midnight. One that ends earlier runs over midnight."""


def working_hours(breaks: Iterable[Break]) -> list[tuple[int, int]]:
    """The stretches between breaks, by start. The last may end after midnight, past ``DAY_MS``."""
    rests = sorted((start, end if end > start else end + DAY_MS) for start, end in breaks)
    hours = []
    resting_until = max((end - DAY_MS for _, end in rests), default=0)
    following = [start for start, _ in rests[1:]] + [start + DAY_MS for start, _ in rests[:1]]
    for (_, end), next_start in zip(rests, following, strict=True):
        resting_until = max(resting_until, end)
        if resting_until < next_start:
            hours.append((resting_until, next_start))
    return sorted((start % DAY_MS, start % DAY_MS + end - start) for start, end in hours)


def longest_stretch(breaks: Sequence[Break]) -> int:
    """The most work that fits between two of these breaks."""
    return max((end - start for start, end in working_hours(breaks)), default=-1)


def clock_of(time: datetime.time) -> int:
    """Milliseconds after midnight."""
    return 1000 * (3600 * time.hour + 60 * time.minute + time.second) + time.microsecond // 1000


def time_at(clock_ms: int) -> datetime.time:
    """The time of day that is this long after midnight."""
    return (datetime.datetime.min + datetime.timedelta(milliseconds=clock_ms % DAY_MS)).time()


def show_clock(clock_ms: int) -> str:
    """A time of day for a message: ``12:30``."""
    minutes, seconds = divmod(clock_ms % DAY_MS // 1000, 60)
    return f"{minutes // 60:02}:{minutes % 60:02}" + (f":{seconds:02}" if seconds else "")
