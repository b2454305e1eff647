"""Dates and times of day in the local time zone, as instants: milliseconds since the epoch.

A day on which the clocks change has 23 or 25 hours, so days are counted on the calendar here, and
never by adding 24 hours. A time that the clocks skip falls as much later as they jump: 02:30
becomes 03:30. A time that they show twice is the first of the two, unless that one has passed.
"""

from __future__ import annotations

import re
from datetime import date, datetime, timedelta, timezone

from rulega_ros.model.breaks import DAY_MS, clock_of, show_clock

GRACE_MS = 60_000
"""A time of day still means today for this long: whoever types 14:00 at 14:00:20 means now."""

_CLOCK = re.compile(r"(\d{1,2}):([0-5]\d)(?::([0-5]\d)(?:[.,](\d{1,9}))?)?", re.ASCII)
_DATED = re.compile(
    r"(\d{4})-(\d\d)-(\d\d)(?:(?:T| +)([\d:.,]+) ?(Z|[-+]\d\d(?::?[0-5]\d)?)?)?",
    re.ASCII | re.IGNORECASE,
)
_YEARS = range(1971, 3000)
_FORMS = "write 14:00, 2027-01-04 06:00 or 2027-01-04T06:00+01:00"
_NEAR_DAYS = {-1: "yesterday", 0: "today", 1: "tomorrow"}


def instant_of(text: str, now_ms: int) -> int:
    """The instant that ``HH:MM``, or an ISO date and time, means at ``now_ms``.

    ``HH:MM`` is its next occurrence. A date and time without an offset is local. Raises ValueError
    with words that can follow the quoted text, such as "is not a time of day".
    """
    text = text.strip()
    if dated := _DATED.fullmatch(text):
        return _dated_instant(dated)
    return next_time_of_day(read_clock(text), now_ms)


def read_clock(text: str) -> int:
    """Milliseconds after midnight, from ``HH:MM`` or ``HH:MM:SS``. Raises ValueError."""
    found = _CLOCK.fullmatch(text.strip())
    if not found:
        raise ValueError(f"is not a time of day, or a date and time; {_FORMS}")
    hours, minutes, seconds, fraction = found.groups("0")
    clock_ms = 1000 * (3600 * int(hours) + 60 * int(minutes) + int(seconds))
    clock_ms += int(fraction.ljust(3, "0")[:3])
    if clock_ms > DAY_MS:
        raise ValueError("is not a time of day; the latest is 24:00")
    return clock_ms


def has_date(text: str) -> bool:
    """Whether the text names its day, and so means the same instant whenever it is read."""
    return bool(_DATED.fullmatch(text.strip()))


def next_time_of_day(clock_ms: int, now_ms: int, grace_ms: int = GRACE_MS) -> int:
    """The next instant at which the clock shows ``clock_ms`` after midnight.

    One that passed no more than ``grace_ms`` ago still counts.
    """
    return min(each for each in _around(clock_ms, now_ms) if each >= now_ms - grace_ms)


def last_time_of_day(clock_ms: int, now_ms: int) -> int:
    """The latest instant, up to ``now_ms``, at which the clock showed ``clock_ms``."""
    return max(each for each in _around(clock_ms, now_ms) if each <= now_ms)


def time_of_day_at(instant_ms: int) -> int:
    """What the clock shows at this instant, in milliseconds after midnight."""
    return clock_of(_local(instant_ms).time()) + instant_ms % 1000


def date_at(instant_ms: int) -> date:
    """The local date at this instant."""
    return _local(instant_ms).date()


def instant_on(day: date, clock_ms: int) -> int:
    """The first instant of that day at which the clock shows ``clock_ms`` after midnight."""
    return _occurrences(day, clock_ms)[0]


def show_instant(instant_ms: int, now_ms: int) -> str:
    """An instant for people: ``14:00 today``, ``14:00:30 tomorrow`` or ``2027-01-04 06:00``."""
    day, clock = date_at(instant_ms), show_clock(time_of_day_at(instant_ms))
    near = _NEAR_DAYS.get((day - date_at(now_ms)).days)
    return f"{clock} {near}" if near else f"{day.isoformat()} {clock}"


def _local(instant_ms: int) -> datetime:
    return datetime.fromtimestamp(instant_ms // 1000)


def _around(clock_ms: int, now_ms: int) -> list[int]:
    today = date_at(now_ms)
    days = (today + timedelta(days=count) for count in range(-2, 3))
    return [each for day in days for each in _occurrences(day, clock_ms % DAY_MS)]


def _occurrences(day: date, clock_ms: int) -> list[int]:
    shown = datetime(day.year, day.month, day.day) + timedelta(milliseconds=clock_ms)
    first, second = (round(shown.replace(fold=fold).timestamp() * 1000) for fold in (0, 1))
    # For a skipped time the second reading lies before the jump, when the time had not yet come.
    return [first, second] if second > first else [first]


def _dated_instant(found: re.Match[str]) -> int:
    year, month, day_of_month, clock, offset = found.groups()
    try:
        day = date(int(year), int(month), int(day_of_month))
    except ValueError:
        raise ValueError("has a date that does not exist; the order is year-month-day") from None
    if day.year not in _YEARS:
        raise ValueError(f"has a year outside {_YEARS[0]} to {_YEARS[-1]}")
    if not clock:
        raise ValueError(f"has no time of day; write it as {day.isoformat()} 14:00")
    if not offset:
        return instant_on(day, read_clock(clock))
    midnight = datetime(day.year, day.month, day.day, tzinfo=timezone.utc)
    return round(midnight.timestamp()) * 1000 + read_clock(clock) - _offset_ms(offset)


def _offset_ms(offset: str) -> int:
    digits = offset[1:].replace(":", "").ljust(4, "0")
    if int(digits[:2]) > 23:
        raise ValueError("has an offset of a day or more")
    return (-60_000 if offset[0] == "-" else 60_000) * (60 * int(digits[:2]) + int(digits[2:]))
