"""Times as an operator types them. Whatever is wrong comes as an InputError."""

from __future__ import annotations

import re
from collections.abc import Callable
from datetime import datetime, timedelta

from rulega_ros.formats.numbers import milliseconds, time_of_day
from rulega_ros.model.breaks import DAY_MS
from rulega_ros.model.errors import InputError

_CLOCK = re.compile(r"\s*\d{1,2}:\d\d\s*")
_DAYS = re.compile(r"\s*(\d{1,5}(?:\.\d+)?) ?(d|days?|w|weeks?)\s*")
_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_SECONDS = re.compile(r"-?\d{1,12}(?:\.\d+)?")


def is_clock(text: str) -> bool:
    return bool(_CLOCK.fullmatch(text))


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


def check_due(text: str, what: str) -> None:
    """A due time is a length from now, a time of day or ``none``. Empty leaves it as it is."""
    if text.strip().lower() not in ("", "none"):
        (read_clock if is_clock(text) else read_length)(text, what)


def read_moment(text: str, what: str) -> int:
    """Milliseconds on the cell's clock; or below 0, before now. Empty is 0.

    A bare number is seconds on that clock, as JSON gives them. One with a unit is so long ago.
    """
    text = text.strip()
    if not text or _SECONDS.fullmatch(text):
        return round(float(text or 0) * 1000)
    if is_clock(text):
        now = datetime.now()
        then = now.replace(hour=0, minute=0, second=0, microsecond=0)
        then += timedelta(milliseconds=read_clock(text, what))
        return round((then - timedelta(days=then > now)).timestamp() * 1000)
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
