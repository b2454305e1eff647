"""Times as an operator types them. Whatever is wrong comes as an InputError."""

from __future__ import annotations

import re
import time
from collections.abc import Callable
from datetime import datetime

from rulega_ros.formats.numbers import milliseconds, time_of_day
from rulega_ros.model.breaks import DAY_MS
from rulega_ros.model.calendar import last_time_of_day, next_time_of_day
from rulega_ros.model.errors import InputError

_CLOCK = re.compile(r"\s*\d{1,2}:\d\d\s*")
_CLOCK_WITH_SECONDS = re.compile(r"\s*(\d{1,2}):[0-5]\d:[0-5]\d\s*")
_DAYS = re.compile(r"\s*(\d{1,5}(?:\.\d+)?) ?(d|days?|w|weeks?)\s*")
_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_SECONDS = re.compile(r"-?\d{1,12}(?:\.\d+)?")


def is_clock(text: str) -> bool:
    return bool(_CLOCK.fullmatch(text))


def looks_like_time_of_day(text: str) -> bool:
    """Whether a length, written ``h:mm:ss``, could have been meant as a time on the clock."""
    found = _CLOCK_WITH_SECONDS.fullmatch(text)
    return found is not None and 1 <= int(found[1]) <= 24


def read_clock(text: str, what: str) -> int:
    """Milliseconds after midnight."""
    return _read(time_of_day, text, what) % DAY_MS


def read_length(text: str, what: str) -> int:
    """Milliseconds, from ``90``, ``20min``, ``1:30:00`` or ``7d``."""
    if days := _DAYS.fullmatch(text):
        return round(float(days[1]) * DAY_MS * (7 if days[2][0] == "w" else 1))
    if (length := _read(milliseconds, text, what, "; a length is such as 90s, 20min or 2h")) < 0:
        raise InputError(f"{what} {text[:60]!r} is negative")
    return length


def read_stretch(since: str, until: str, prefix: str = "") -> tuple[int, int]:
    """The ends of a stretch of history, in milliseconds on the cell's clock, or 0 if not given.

    An end below 0 is that long before now. ``prefix`` goes before "since" and "until" in an error.
    """
    now_ms = time.time_ns() // 1_000_000
    since_ms = _read_moment(since, f"{prefix}since", now_ms)
    until_ms = _read_moment(until, f"{prefix}until", now_ms)
    if is_clock(since) and is_clock(until) and until_ms < since_ms:
        # These are the hours of a shift that is still going on.
        until_ms = next_time_of_day(read_clock(until, "until"), since_ms, grace_ms=0)
    return since_ms, until_ms


def _read_moment(text: str, what: str, now_ms: int) -> int:
    """A bare number is seconds on the cell's clock, as in JSON. One with a unit is so long ago."""
    text = text.strip()
    if not text or _SECONDS.fullmatch(text):
        return round(float(text or 0) * 1000)
    if is_clock(text):
        return last_time_of_day(read_clock(text, what), now_ms)
    try:
        if _DATE.match(text):
            return max(
                1, round(datetime.fromisoformat(text.replace("Z", "+00:00")).timestamp() * 1000)
            )
        return -max(1, read_length(text, what))
    except (ValueError, OverflowError):
        forms = (
            "8h or 7d (ago), 06:00, 2026-03-01, 2026-03-01T06:00, or seconds on the cell's clock"
        )
        raise InputError(f"{what} {text[:60]!r} is not a time; write {forms}") from None


def _read(convert: Callable[[str], int], text: str, what: str, advice: str = "") -> int:
    try:
        return convert(text)
    except ValueError as error:
        raise InputError(f"{what} {text[:60]!r} {error}{advice}") from None
