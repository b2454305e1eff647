"""CSV and its kin."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress

from rulega_ros.formats.text import refusal
from rulega_ros.formats.workbooks.grid import MAX_CELLS, MAX_ROWS, Row, Sheet, tidy, too_large

_SEPARATORS = ",;\t|"
_HEAD = 50_000
_DECLARED_SEPARATOR = re.compile(r'"?sep=(.)"?[,;\t]*(?=\n)', re.IGNORECASE)


def read_delimited(text: str, name: str) -> Iterator[Sheet]:
    """The text split in each way that it might have been meant.

    Only a header can tell which separator is right: ``a;2,5;b,c`` has as many of each.
    """
    if sum(map(text.count, _SEPARATORS)) > MAX_CELLS:
        raise too_large(name)
    separators = [each for each in _SEPARATORS if each in text[:_HEAD]] or [","]
    if (declared := _DECLARED_SEPARATOR.match(text)) and declared[1] in _SEPARATORS:
        separators, text = [declared[1]], text[declared.end() :]
    for separator in separators:
        yield _split(text, name, separator)


def _split(text: str, name: str, separator: str) -> Sheet:
    if text.count("\n") > MAX_CELLS:
        raise too_large(name)
    try:
        rows = list(_rows(text, name, separator, strict=True))
        return Sheet(f"{name}:", _with_indents(rows, text, separator), separator)
    except csv.Error:
        pass
    # Text after a closing quote does no harm. A quote left open swallows the rows below it.
    rows = []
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


def _with_indents(rows: list[Row], text: str, separator: str) -> list[Row]:
    """Spaces before a cell are skipped, so that a quote may follow. They may be an outline's."""
    if f"{separator}  " in text or "\n  " in text:
        lines = text.split("\n")
        for row in rows:
            with suppress(csv.Error):
                typed = next(csv.reader([lines[row.line - 1]], delimiter=separator))
                if [tidy(cell) for cell in typed] == row.cells:
                    row.cells[:] = map(tidy, typed)
    return rows
