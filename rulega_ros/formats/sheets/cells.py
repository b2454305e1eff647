"""What people type into one cell. Each function raises ValueError with what is wrong."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import lru_cache

from rulega_ros.formats import numbers
from rulega_ros.formats.workbooks.grid import Stored
from rulega_ros.model.task import Place, PlaceOf
from rulega_ros.model.times import to_ms

_BLANKS = frozenset(
    ("", "-", "--", "---", "–", "—", "/", "none", "n/a", "na", "nan", "null", "[]", "{}", "set()")
)
_COUNTED = re.compile(r"(.+?)(?: ?[:=*×] ?| x ?| ?[(\[])(-?[\d.]+)[)\]]?")
_LONGEST = 300
_DAY_SECONDS = 86_400.0
_DAYS = dict.fromkeys(("d", "dy", "day", "days"), _DAY_SECONDS)
_AMOUNT = r"(\d+(?:[.,]\d+)?)"
_PIECE = re.compile(rf"{_AMOUNT} ?([a-z]+\.?|''|['\"′″]),? ?")
_PERIOD = re.compile(rf"p(?:{_AMOUNT}d)?(?:t(?:{_AMOUNT}h)?(?:{_AMOUNT}m)?(?:{_AMOUNT}s)?)?")
_NUMERIC = re.compile(r"[.,]?\d[\d.,:]*(?: ?[a-zA-Z]{1,8}\.?\??)?")
TIME_IN_WEEKS = re.compile(r"(\d+(?:[.,]\d+)?) ?e?(?:w|wks?|weeks?)\b", re.IGNORECASE)
_MARKS = {"'": 60.0, "′": 60.0, "''": 1.0, '"': 1.0, "″": 1.0}


def is_blank(text: str) -> bool:
    return text.lower() in _BLANKS


def is_amount(text: str) -> bool:
    """Whether it is a number, perhaps with a unit, or a time such as ``1 h 5 min``."""
    return bool(_NUMERIC.fullmatch(text[:_LONGEST]) or _spelt_out(text[:_LONGEST].lower()))


def lacks_unit(text: str) -> bool:
    """Whether a time ends in a digit, with no unit after it. Zero needs none."""
    return text[-1:].isdigit() and text != "0"


def are_amounts(texts: Sequence[str]) -> bool:
    """Whether most are. A total's label or a row of units may stand among them."""
    return 2 * sum(map(is_amount, texts)) > len(texts)


@lru_cache(maxsize=1024, typed=True)
def time(text: str, unit: str, decimal_mark: str) -> int:
    """Milliseconds. ``unit`` is the column's, and gives way to one that the cell has."""
    parts = text.split(":")
    if unit == "mm:ss" and len(parts) == 3 and parts[0].strip("0"):
        raise ValueError("has hours, but the header says mm:ss")
    if unit == "mm:ss" and len(parts) == 2 and parts[0].isdecimal() and len(parts[0]) < 9:
        return int(parts[0]) * 60_000 + numbers.milliseconds(f"0:00:{parts[1]}")
    if unit == "h:mm" and len(parts) == 2:
        text += ":00"
    if ":" in unit and len(parts) == 1 and lacks_unit(text):
        raise ValueError(f"is not written as {unit}, as the header says")
    mark = "." if isinstance(text, Stored) else decimal_mark
    text = text.removesuffix("?").rstrip()  # A planning tool's mark for an estimate.
    if TIME_IN_WEEKS.search(text[:_LONGEST]):
        raise ValueError("is in weeks; say how many days a week has, as in --unit d --week 5")
    if pieces := _spelt_out(text[:_LONGEST].lower()):
        if unit != "d" and any(seconds == _DAY_SECONDS for _, seconds in pieces):
            raise ValueError("is in days; with --unit d a day counts as 24 h")
        return sum(to_ms(numbers.number(amount, mark) * seconds) for amount, seconds in pieces)
    return numbers.milliseconds(text, unit_seconds(unit) or 1.0, mark)


def unit_seconds(unit: str) -> float:
    """0 for a clock's form, or a unit that is not known."""
    return _DAY_SECONDS if unit == "d" else numbers.UNITS.get(unit or "s", 0)


def _spelt_out(text: str) -> list[tuple[str, float]]:
    """Each amount with its unit's seconds, from ``1 h 5 min``, ``2 emins`` or ``PT90S``."""
    if period := _PERIOD.fullmatch(text):
        pairs = zip(period.groups(), (_DAY_SECONDS, 3600.0, 60.0, 1.0), strict=True)
        return [(amount, seconds) for amount, seconds in pairs if amount]
    units, pieces = numbers.UNITS | _DAYS | _MARKS, _PIECE.findall(text)
    if _PIECE.sub("", text):
        return []
    # An 'e' before the unit means elapsed time, and all time here is.
    found = [(n, units.get(u.rstrip("."), units.get(u.removeprefix("e"), 0))) for n, u in pieces]
    sizes = [seconds for _, seconds in found]
    return found if all(sizes) and sizes == sorted(set(sizes), reverse=True) else []


def duration(text: str, unit: str, decimal_mark: str) -> int | dict[str, int]:
    """One time, or ``left: 6; right: 7,5``."""
    if not re.match(r"\{? ?[^\W\d][^:=]*[:=]", text):
        return time(text, unit, decimal_mark)
    return times_by_name(
        text, unit, decimal_mark, "each robot one time, as in 'left: 6; right: 7.5'"
    )


def times_by_name(text: str, unit: str, decimal_mark: str, wanted: str) -> dict[str, int]:
    times = {}
    for piece in filter(str.strip, re.split(r"[;\n]|,(?!\d)", text.strip("{}"))):
        name, *value = map(str.strip, re.split("[:=]", piece, maxsplit=1))
        if not value or name in times:
            raise ValueError(f"must give {wanted}")
        times[name] = time(value[0], unit, decimal_mark)
    return times


def place(text: str) -> Place:
    """``@turn`` is wherever that operation is done, and so is ``{operation: turn}``."""
    found = re.fullmatch(r"@ ?(.+)|\{ ?operation ?: ?(.+?) ?\}", text[:_LONGEST])
    return PlaceOf(found[1] or found[2]) if found else str(text)


def resources(text: str) -> dict[str, int]:
    """``centre_zone, fixture: 2``."""
    found = {}
    for piece in filter(None, map(str.strip, re.split(r"[,;\n]", unwrapped(text)))):
        counted = _COUNTED.fullmatch(piece[:_LONGEST])
        name = unwrapped(counted[1].strip() if counted else piece)
        if name in found:
            raise ValueError(f"names {name[:60]!r} twice")
        found[name] = numbers.whole_number(counted[2]) if counted else 1
    return found


def unwrapped(text: str) -> str:
    is_wrapped = text[:1] + text[-1:] in ("[]", "{}", "''", '""') and text[0] not in text[1:-1]
    return text[1:-1].strip() if is_wrapped else text
