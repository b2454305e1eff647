"""Numbers and times as people type them. Each function raises ValueError with what is wrong."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterable

from rulega_ros.model.times import to_ms

_UNIT_NAMES = {
    0.001: "ms msec msecs millis millisecond milliseconds",
    1.0: "s sec secs second seconds sek sekunden secondes segundos",
    60.0: "m min mins minute minutes minuten minutos",
    3600.0: "h hr hrs hour hours stunden heures horas",
}
UNITS = {name: seconds for seconds, names in _UNIT_NAMES.items() for name in names.split()}
DAYS, WEEKS = ("d", "day", "days"), ("wk", "wks", "week", "weeks")
"""They are no ``UNITS``, since only a calendar could say how long they are."""

_PLAIN = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([., '’_])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")
_WITH_UNIT = re.compile(r"(.*\d) ?([a-zA-Z]+)\.?")
_CLOCK = re.compile(r"(\d+):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?")
_LONGEST = 64


def number(text: str, decimal_mark: str = ".") -> float:
    """``decimal_mark`` is the file's, or empty if unknown. It settles ``1,234`` and ``1.234``."""
    if len(text) > _LONGEST:
        raise ValueError("is too long for a number")
    if decimal_mark != "." or not _PLAIN.fullmatch(text):
        text = _plain(_tidy(text), decimal_mark)
    value = float(text)
    if not math.isfinite(value):
        raise ValueError("is not finite")
    return value


def whole_number(text: str) -> int:
    value = number(text)
    if not value.is_integer():
        raise ValueError("is not a whole number")
    return int(value)


def milliseconds(text: str, unit: float = 1.0, decimal_mark: str = ".") -> int:
    """A number of ``unit`` seconds, a number with its own unit, or ``h:mm:ss``."""
    if not _PLAIN.fullmatch(text) and len(text) <= _LONGEST:
        text = _tidy(text)
        if clock := _CLOCK.fullmatch(text):
            return _clock(*clock.groups())
        if typed := _WITH_UNIT.fullmatch(text):
            if typed[2].lower() not in UNITS:
                raise ValueError("has an unknown unit; use ms, s, min or h")
            text, unit = typed[1], UNITS[typed[2].lower()]
    seconds = number(text, decimal_mark) * unit
    if -0.001 < seconds < 0:
        raise ValueError("is negative")  # Rounding would hide it.
    try:
        return to_ms(seconds)
    except ValueError:
        raise ValueError("is far too large") from None


def time_of_day(text: str) -> int:
    """Milliseconds after midnight, from ``7:30``, ``07:30:15`` or ``24:00``."""
    found = re.fullmatch(r"([0-9]{1,2}):([0-5][0-9])(?::([0-5][0-9]))?", _tidy(text[:_LONGEST]))
    seconds = int(found[1]) * 3600 + int(found[2]) * 60 + int(found[3] or 0) if found else math.inf
    if seconds > 24 * 3600:
        raise ValueError("is not a time of day; write it as 07:30 or 14:00")
    return 1000 * int(seconds)


def decimal_mark_of(texts: Iterable[str], otherwise: str) -> str:
    """The decimal mark that a column's unmistakable numbers use; empty if they disagree."""
    marks = set()
    for text in texts:
        for digits in re.findall(r"[\d.,]*[.,]\d+", text[:_LONGEST]):
            mark = digits.rstrip("0123456789")[-1]
            if digits.count(mark) == 1 and not _EITHER_WAY.fullmatch(digits):
                marks.add(mark)
    return otherwise if not marks else marks.pop() if len(marks) == 1 else ""


def _tidy(text: str) -> str:
    return unicodedata.normalize("NFKC", text).replace("\u2212", "-").strip()


def _plain(text: str, decimal_mark: str) -> str:
    if found := _EITHER_WAY.fullmatch(text):
        if found[1] != decimal_mark:
            whole, fraction = text.replace(found[1], ""), text + "0"
            raise ValueError(
                f"is ambiguous: {found[1]!r} may mark thousands or decimals; "
                f"write {whole} or {fraction}"
            )
    elif found := _GROUPED.fullmatch(text):
        text = text.replace(found[1], "")
    text = text.replace(",", ".")
    if text.lower().lstrip("+-.") in ("inf", "infinity", "nan"):
        raise ValueError("is not finite")
    if not _PLAIN.fullmatch(text):
        raise ValueError("is not a number")
    return text


def _clock(hours: str, minutes: str, seconds: str | None) -> int:
    if seconds is None:
        raise ValueError("is ambiguous: h:mm or mm:ss; write h:mm:ss, or a number of seconds")
    return to_ms(int(hours) * 3600 + int(minutes) * 60 + float(seconds.replace(",", ".")))


def fraction(text: str) -> float:
    """A number from 0 to 1, or a percentage."""
    value = number(text[:-1].rstrip()) / 100 if text.endswith("%") else number(text)
    if not 0 <= value <= 1:
        raise ValueError("must be from 0 to 1 (0.2 is 20%)")
    return value
