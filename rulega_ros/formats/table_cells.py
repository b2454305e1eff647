"""What people type into one cell. Each function raises ValueError with what is wrong."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from functools import lru_cache

from rulega_ros.formats import numbers
from rulega_ros.formats.sheets import Stored

_BLANKS = frozenset(("", "-", "--", "---", "–", "—", "/", "none", "n/a", "na", "nan", "null", "[]"))
_LINK = re.compile(r"(.+?) ?(FS|SS|FF|SF)? ?(?:([+:-]) ?(\d[\d.]* ?[a-zA-Z]*))?")
_COUNTED = re.compile(r"(.+?)(?: ?[:=*×] ?| x ?| ?[(\[])(-?[\d.]+)[)\]]?")
_LONGEST_LINK = 300


def is_blank(text: str) -> bool:
    return text.lower() in _BLANKS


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
    if ":" in unit and len(parts) == 1 and text[-1:].isdigit() and text != "0":
        raise ValueError(f"is not written as {unit}, as the header says")
    mark = "." if isinstance(text, Stored) else decimal_mark
    return numbers.milliseconds(text, numbers.UNITS.get(unit, 1.0), mark)


def duration(text: str, unit: str, decimal_mark: str) -> int | dict[str, int]:
    """One time, or ``left: 6; right: 7,5``."""
    if not re.match(r"\{? ?[^\W\d][^:=]*[:=]", text):
        return time(text, unit, decimal_mark)
    times = {}
    for piece in filter(str.strip, re.split(r"[;\n]|,(?!\d)", text.strip("{}"))):
        robot, *value = map(str.strip, re.split("[:=]", piece, maxsplit=1))
        if not value or robot in times:
            raise ValueError("must give each robot one time, as in 'left: 6; right: 7.5'")
        times[robot] = time(value[0], unit, decimal_mark)
    return times


def resources(text: str) -> dict[str, int]:
    """``centre_zone, fixture: 2``."""
    found = {}
    for piece in filter(None, map(str.strip, re.split(r"[,;\n]", _unwrapped(text)))):
        counted = _COUNTED.fullmatch(piece[:_LONGEST_LINK])
        name = counted[1].strip() if counted else piece
        if name in found:
            raise ValueError(f"names {name[:60]!r} twice")
        found[name] = numbers.whole_number(counted[2]) if counted else 1
    return found


class Links:
    """Reads lists of operations. An id that is there always wins over any way to split it."""

    def __init__(self, ids: Iterable[str], *, bare_waits: bool) -> None:
        self._ids = set(ids)
        self._bare_waits = bare_waits
        self._alike: dict[str, str | None] = {}
        for each in self._ids:
            key = _loosely(each)
            self._alike[key] = None if key in self._alike else each
        self.respelt: dict[str, str] = {}
        """What was taken for an id that it does not equal."""

    def find(self, text: str) -> str | None:
        return text if text in self._ids else self._alike.get(_loosely(text))

    def read(self, text: str) -> dict[str, int]:
        """Each id, with the milliseconds of its wait. An unknown one is returned as it is."""
        if text not in self._ids:
            pieces = dict.fromkeys(map(str.strip, text.split(",")), 0)
            if self._ids.issuperset(pieces) and not self.find(text):
                return pieces
        found: dict[str, int] = {}
        for typed, wait in self._split(text, (r"[;\n|]", ",")):
            name = self.find(typed) or typed
            if name != typed:
                self.respelt[typed] = name
            found[name] = max(wait, found.get(name, 0))
        return found

    def _split(self, text: str, separators: tuple[str, ...]) -> Iterator[tuple[str, int]]:
        if text not in self._ids and (is_blank(text) or (text == "0" and not self.find(text))):
            return
        if not self.find(text):
            text = _unwrapped(text)
        if self.find(text):
            yield text, 0
        elif not separators:
            yield from self._piece(text)
        elif separators[0] == "," and re.search(r"[+:] ?\d+,\d", text):
            raise ValueError("is ambiguous: write a wait as 2.5, or put a space after the comma")
        else:
            for piece in re.split(separators[0], text):
                yield from self._split(piece.strip(), separators[1:])

    def _piece(self, text: str) -> list[tuple[str, int]]:
        typed = dict.fromkeys(re.split(r"[\s/&+]+", text))
        words = [word for word in typed if word not in ("", "and")]
        is_list = bool(words) and all(map(self.find, words))
        link = _LINK.fullmatch(text) if len(text) <= _LONGEST_LINK else None
        if not link or not self.find(link[1]) or (link[3] == "-" and not link[2]):
            return [(word, 0) for word in (words if is_list else [text])]
        name, kind, sign, wait = link.groups()
        if kind not in (None, "FS") or sign == "-":
            raise ValueError("overlaps two operations; only finish-to-start links are planned")
        if is_list and wait:
            raise ValueError(f"is ambiguous: write '{name}, {wait}' or, for a wait, '{text} s'")
        if wait and wait[-1].isdigit() and not self._bare_waits:
            raise ValueError(f"needs a unit for its wait, as in '{text} s'")
        return [(name, numbers.milliseconds(wait or "0"))]


def _unwrapped(text: str) -> str:
    is_wrapped = text[:1] + text[-1:] in ("[]", "{}", "''", '""') and text[0] not in text[1:-1]
    return text[1:-1].strip() if is_wrapped else text


def _loosely(name: str) -> str:
    """Spreadsheets capitalise words, drop the zero of 010, and export 10 as 10.0."""
    if name[:1].isdigit() and (whole := re.fullmatch(r"([0-9]+)(?:\.0+)?", name)):
        return whole[1].lstrip("0") or "0"
    return " ".join(name.casefold().split())
