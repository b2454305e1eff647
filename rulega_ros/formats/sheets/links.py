"""A cell that names other operations."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping

from rulega_ros.formats.sheets import cells

_LINK = re.compile(
    r"(.+?)(?:[ \[(-]?(FS|FC|FD|EA|SS|FF|SF|CC|DD|AA|EE))? ?"
    r"(?:([+:=>-]) ?(-?(?:\d[\d.]*[ a-zA-Z\d]*\??|P[\dTDHMS.-]+)))?(?(2)[\])]?)"
)
_FINISH_TO_START = ("FS", "FC", "FD", "EA")
"""As planning tools write it in English, Spanish, French and German."""
_RANGE = re.compile(r"(.+?)(?: ?(?:[-–—]|\.\.\.?|…) ?| to | through )(.+)")
_LONGEST_LINK = 300


class Links:
    """Reads lists of operations. An id that is there always wins over any way to split it."""

    def __init__(
        self, ids: Iterable[str], unit: str = "s", aliases: Mapping[str, str] | None = None
    ) -> None:
        """``unit`` is the durations'. ``aliases`` are what may be typed for an id."""
        self._ids = {name: row for row, name in enumerate(dict.fromkeys(ids))}
        self._unit, self._aliases = unit, aliases or {}
        self._alike: dict[str, str | None] = {}
        for each in self._ids:
            key = _loosely(each)
            self._alike[key] = None if key in self._alike else each
        self.ranges: list[str] = []
        self.respelt: dict[str, str] = {}
        """What was taken for an id that it does not equal."""

    def find(self, text: str) -> str | None:
        if text in self._aliases or _loosely(text) in self._aliases:
            return self._aliases.get(text) or self._aliases[_loosely(text)]
        return text if text in self._ids else self._alike.get(_loosely(text))

    def all_known(self, text: str) -> bool:
        try:
            return bool(named := self.read(text)) and all(name in self._ids for name in named)
        except ValueError:
            return False

    def mentioned(self, text: str) -> set[str]:
        """The ids in a cell, also where the rest of it cannot be read."""
        if self.all_known(text):
            return set(self.read(text))
        link = _LINK.fullmatch(re.split("[,;]", text[:_LONGEST_LINK])[0])
        first = self.find(link[1]) if link and (link[2] or link[3] == "+") else None
        return {first} if first else set()

    def read(self, text: str) -> dict[str, int]:
        """Each id, with the milliseconds of its wait. An unknown one is returned as it is."""
        if text not in self._ids and not self._aliases:
            pieces = dict.fromkeys(map(str.strip, text.split(",")), 0)
            if pieces.keys() <= self._ids.keys() and not self.find(text):
                return pieces
        found: dict[str, int] = {}
        for typed, wait in self._split(text, ("[;\n|；，、]", ",")):
            name = self.find(typed) or typed
            if name != typed and not self._aliases:
                self.respelt[typed] = name
            found[name] = max(wait, found.get(name, 0))
        return found

    def _split(self, text: str, separators: tuple[str, ...]) -> Iterator[tuple[str, int]]:
        if text not in self._ids and (
            cells.is_blank(text) or (text == "0" and not self.find(text))
        ):
            return
        if not self.find(text):
            text = cells.unwrapped(text)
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
            return [(word, 0) for word in (words if is_list else self._range(text) or [text])]
        name, kind, sign, wait = link.groups()
        if kind not in (None, *_FINISH_TO_START) or sign == "-" or "-" in (wait or ""):
            raise ValueError("overlaps two operations; only finish-to-start links are planned")
        if is_list and wait:
            raise ValueError(f"is ambiguous: write '{name}, {wait}' or, for a wait, '{text} s'")
        if wait and wait[-1].isdigit() and cells.unit_seconds(self._unit) != 1:
            raise ValueError(f"needs a unit for its wait, as in '{text} s'")
        return [(name, cells.time(wait or "0", "d" if self._unit == "d" else "s", "."))]

    def _range(self, text: str) -> list[str]:
        """The rows from one id down to another."""
        ends = _RANGE.fullmatch(text[:_LONGEST_LINK])
        first, last = (
            (self._ids.get(self.find(end) or "") for end in ends.groups()) if ends else (0, 0)
        )
        if first is None or last is None or first >= last:
            return []
        self.ranges.append(text)
        return list(self._ids)[first : last + 1]


def _loosely(name: str) -> str:
    """Spreadsheets capitalise words, drop the zero of 010, and export 10 as 10.0."""
    if name[:1].isdigit() and (whole := re.fullmatch(r"([0-9]+)(?:\.0+)?", name)):
        return whole[1].lstrip("0") or "0"
    return " ".join(name.casefold().split())
