"""Spreadsheet files as rows of text."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from rulega_ros.formats.text import GARBLED_MARK, check_size, decode, refusal
from rulega_ros.model.errors import InputError

MAX_CELLS = 500_000
MAX_ROWS = 20_000

_SEPARATORS = ",;\t|"
_HEAD = 50_000
_DECLARED_SEPARATOR = re.compile(r'"?sep=(.)"?[,;\t]*(?=\n)', re.IGNORECASE)
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u2060\ufeff\xad\u200e\u200f")) | {0xA0: " "}


class Stored(str):
    """A number that a workbook holds as one, so its point is surely a decimal point."""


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
    """Lines that are ``hidden`` or ``struck through``."""
    damage: InputError | None = None
    """Why the rows cannot be trusted, should this turn out to be the right way to split them."""


def read_sheets(data: bytes | str, name: str) -> Iterator[Sheet]:
    """A workbook's visible sheets; or a text split in each way that it might have been meant.

    Only a header can tell which separator is right: ``a;2,5;b,c`` has as many of each.
    """
    check_size(data, name)
    if isinstance(data, bytes) and data.startswith(b"PK\x03\x04"):
        from rulega_ros.formats.workbook import read_workbook

        yield from read_workbook(data, name)
        return
    if isinstance(data, bytes) and data.startswith(b"\xd0\xcf\x11\xe0"):
        raise refusal(name, "an old .xls workbook, or one with a password; save it as plain .xlsx")
    text = decode(data, name)
    if sum(map(text.count, _SEPARATORS)) > MAX_CELLS:
        raise too_large(name)
    separators = [each for each in _SEPARATORS if each in text[:_HEAD]] or [","]
    if (declared := _DECLARED_SEPARATOR.match(text)) and declared[1] in _SEPARATORS:
        separators, text = [declared[1]], text[declared.end() :]
    for separator in separators:
        yield _split(text, name, separator)


def too_large(name: str) -> InputError:
    limit = f"{MAX_ROWS:,} rows and {MAX_CELLS:,} cells"
    return refusal(name, f"the file is too large; the limit is {limit}")


def tidy(text: str) -> str:
    return (
        text if text.isascii() else text.translate(_INVISIBLE).removeprefix(GARBLED_MARK)
    ).strip()


def _split(text: str, name: str, separator: str) -> Sheet:
    if text.count("\n") > MAX_CELLS:
        raise too_large(name)
    try:
        return Sheet(f"{name}:", list(_rows(text, name, separator, strict=True)), separator)
    except csv.Error:
        pass
    # Text after a closing quote does no harm. A quote left open swallows the rows below it.
    rows: list[Row] = []
    damage = None
    try:
        rows.extend(_rows(text, name, separator, strict=False))
    except csv.Error:
        line = rows[-1].line + 1 if rows else 1
        damage = refusal(f"{name}:{line}", "a cell is too long, or a quote is never closed")
    for row in reversed(rows):
        if any("\n" in cell for cell in row.cells):
            damage = refusal(f"{name}:{row.line}", "a quote opens here and is not properly closed")
    return Sheet(f"{name}:", rows, separator, damage=damage)


def _rows(text: str, name: str, separator: str, *, strict: bool) -> Iterator[Row]:
    reader = csv.reader(
        io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=strict
    )
    line, count = 1, 0
    for record in reader:
        if any(cells := [tidy(cell) for cell in record]):
            yield Row(line, cells)
            if (count := count + 1) > MAX_ROWS:
                raise too_large(name)
        line = reader.line_num + 1
