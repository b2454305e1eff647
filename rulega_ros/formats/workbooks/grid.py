"""A sheet as rows of text, whatever file it came from."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from rulega_ros.formats.text import GARBLED_MARK, refusal
from rulega_ros.model.errors import InputError

MAX_CELLS = 500_000
MAX_ROWS = 20_000
MOST_COLUMNS = 256
"""Those to the right of them are not looked at."""
HIDDEN, STRUCK, CORRECTED = "hidden", "struck through", "corrected"

Run = tuple[str, bool]
"""A piece of a cell's text, and whether it is struck through."""

_MAX_AREA = 5_000_000
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u2060\ufeff\xad\u200e\u200f")) | {0xA0: " "}


class Stored(str):
    """A number that a workbook holds as one, so its point is surely a decimal point."""


class Indented(str):
    """Text that stood to the right, as the rows of an outline do."""

    depth = 0


class Unreadable(str):
    """Stands for a cell that has no usable value, and says what the cell is instead."""


class Row(NamedTuple):
    line: int
    cells: list[str]

    def at(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


@dataclass(frozen=True)
class Sheet:
    """The rows that are not empty."""

    place_prefix: str
    rows: list[Row]
    separator: str = ""
    """Empty for a sheet of a workbook."""
    title: str = ""
    set_aside: dict[int, str] = field(default_factory=dict)
    """Lines that are ``HIDDEN``, ``STRUCK`` or ``CORRECTED``."""
    damage: InputError | None = None
    """Why the rows cannot be trusted, should this turn out to be the right way to split them."""


def too_large(name: str) -> InputError:
    limit = f"{MAX_ROWS:,} rows and {MAX_CELLS:,} cells"
    return refusal(name, f"the file is too large; the limit is {limit}")


def tidy(text: str, indent: int = 0) -> str:
    """``indent`` is what the cell's format adds to its leading spaces."""
    text = text if text.isascii() else text.translate(_INVISIBLE).removeprefix(GARBLED_MARK)
    bare = text.strip()
    if bare and (indent or text[0] == " "):
        indented = Indented(bare)
        indented.depth = 4 * indent + len(text) - len(text.lstrip(" "))
        return indented
    return bare


class Grid:
    """A workbook's sheet as it is filled. ``area`` is shared by all sheets of the workbook."""

    def __init__(self, name: str, title: str, area: Area) -> None:
        self._name, self._title, self._area = name, title, area
        self._lines: dict[int, list[str]] = {}
        self._merged: list[tuple[int, int, int]] = []
        self.set_aside: dict[int, str] = {}

    def put(self, line: int, column: int, text: str) -> None:
        """Both count from 1."""
        if text:
            cells = self._lines.setdefault(line, [])
            if len(self._lines) > MAX_ROWS:
                raise too_large(self._name)
            self._area.grow(1 + len(text) // 8 + max(0, column - len(cells)))
            cells += [""] * (column - len(cells))
            cells[column - 1] = text

    def put_runs(self, line: int, column: int, runs: Sequence[Run], indent: int = 0) -> None:
        """Text that is struck through beside other text has been corrected, and is left out."""
        kept = tidy("".join(text for text, is_struck in runs if not is_struck), indent)
        if struck := "".join(text for text, is_struck in runs if is_struck).strip():
            self.set_aside[line] = CORRECTED if kept else STRUCK
        self.put(line, column, kept or tidy(struck))

    def merge(self, column: int, first: int, last: int) -> None:
        self._merged.append((column, first, last))

    def sheet(self) -> Sheet:
        for column, first, last in self._merged:  # A merged cell speaks for each of its rows.
            text = Row(first, self._lines.get(first, [])).at(column - 1)
            self._area.grow(max(0, last - first))
            for line in range(first + 1, last + 1):
                if line in self._lines:
                    self.put(line, column, text)
        rows = [Row(*each) for each in sorted(self._lines.items())]
        prefix = f"{self._name}[{self._title}]:"
        return Sheet(prefix, rows, title=self._title, set_aside=self.set_aside)


class Area:
    """Counts the cells that are kept, the empty ones between others included."""

    def __init__(self, name: str) -> None:
        self._name, self._cells = name, 0

    def grow(self, cells: int) -> None:
        self._cells += cells
        if self._cells > _MAX_AREA:
            raise too_large(self._name)
