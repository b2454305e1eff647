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
