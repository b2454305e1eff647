"""How times and other people's text are written in a terminal."""

from __future__ import annotations

import time

from rulega_ros.model.calendar import date_at, show_instant


def printable(text: str) -> str:
    """A controller's words must not be able to move the cursor."""
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)


def span(milliseconds: int) -> str:
    """A length of time, to the second: ``4 s``, ``3 min 05 s``, ``2 h 10 min``."""
    minutes, seconds = divmod(round(milliseconds / 1000), 60)
    if minutes >= 60:
        return f"{minutes // 60} h {minutes % 60:02} min"
    return f"{minutes} min {seconds:02} s" if minutes else f"{seconds} s"


def is_simulated(milliseconds: float) -> bool:
    """For a time whose clock is not known: no system clock has shown one so low since 2001."""
    return milliseconds < 10**12


def moment(milliseconds: int, *, simulated: bool) -> str:
    """The time of day, or on a simulated clock the time since it started."""
    if not simulated:
        return time.strftime("%H:%M:%S", time.localtime(milliseconds / 1000))
    minutes, seconds = divmod(milliseconds // 1000, 60)
    front = f"{minutes // 60}:{minutes % 60:02}" if minutes >= 60 else minutes
    return f"{front}:{seconds:02}"


def moment_with_day(milliseconds: int, now_ms: int, *, simulated: bool) -> str:
    """As ``moment``, with its day if that is not today."""
    if simulated or date_at(milliseconds) == date_at(now_ms):
        return moment(milliseconds, simulated=simulated)
    return show_instant(milliseconds, now_ms)


def countdown(milliseconds: int) -> str:
    return f"in {span(milliseconds)}" if milliseconds > 500 else "any moment"
