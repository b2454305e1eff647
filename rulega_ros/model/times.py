"""Seconds outside, integer milliseconds inside."""

from __future__ import annotations

import math

_LARGEST_SECONDS = 1e15


def to_ms(seconds: float) -> int:
    """Round to the millisecond. Raises ValueError for what is not a usable number."""
    if abs(seconds) > _LARGEST_SECONDS or math.isnan(seconds):
        raise ValueError(f"{seconds} is not a finite number of seconds")
    return round(seconds * 1000)


def show_ms(milliseconds: int) -> str:
    """A time for a message: ``2.5 s``."""
    return f"{milliseconds / 1000:.3f}".rstrip("0").rstrip(".") + " s"


def show_length(milliseconds: int) -> str:
    """As someone would have typed it: ``2 h``, ``30 min``, ``100 s``."""
    for unit, size in (("h", 3_600_000), ("min", 60_000)):
        if milliseconds and not milliseconds % size:
            return f"{milliseconds // size} {unit}"
    return show_ms(milliseconds)
