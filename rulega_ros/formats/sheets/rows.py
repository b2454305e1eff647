"""Tells a table's operations from its headings, totals and broken rows."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator
from itertools import pairwise

from rulega_ros.formats.mistakes import Mistakes
from rulega_ros.formats.sheets import cells
from rulega_ros.formats.sheets.table import Table
from rulega_ros.formats.text import quote
from rulega_ros.formats.workbooks.grid import CORRECTED, Row, Unreadable

_TOTAL = re.compile(
    r"(?i)(?:grand |sub[ -]?)?(?:totals?|sum|summe|gesamt|totale|average|takt)\b(.*)"
)
_MOST_NOTES = 10


def operation_rows(table: Table, summaries: Collection[int], mistakes: Mistakes) -> list[Row]:
    """The rows that are operations. Each other but a summary is reported, or named in a note."""
    ids = [table.cell(row, "id") for row in table.rows if table.cell(row, "duration")]
    ids = [each for each in ids if each and not _TOTAL.match(each)]
    shapes = {_shape(each) for each in ids}
    _check_widths(table, set(ids), mistakes)
    footer = _footer(table)
    kept: list[Row] = []
    notes: dict[int, str] = {}
    sums = [0, 0]  # Of all rows so far, and of those since the last total.
    for row in (row for row in table.rows if row.line not in summaries):
        if _is_total(table, row, sums, mistakes):
            notes[row.line] = "this row is skipped, because it is a total"
            sums[1] = 0
        elif text := footer.get(row.line) or _heading(table, row, shapes):
            cause = f"it is a heading or a remark: {quote(text)}"
            notes[row.line] = f"this row is skipped, because {cause}"
        else:
            kept.append(row)
            sums = [each + (table.time(row) or 0) for each in sums]
            if (how := table.sheet.set_aside.get(row.line)) == CORRECTED:
                notes[row.line] = "text that is struck through beside other text is left out"
            elif how:
                advice = "delete it if it no longer applies"
                notes[row.line] = f"this row is {how}, but is read; {advice}"
    lines = list(notes)
    for line in lines[:_MOST_NOTES]:
        table.note(notes[line], line)
    if rest := lines[_MOST_NOTES:]:
        table.note(f"and {len(rest)} more such rows from here on", rest[0])
    return kept


def _is_total(table: Table, row: Row, sums: list[int], mistakes: Mistakes) -> bool:
    name, typed = _typed_id(table, row), table.cell(row, "duration")
    label = next(filter(None, map(_TOTAL.match, [name] if name else row.cells)), None)
    if (name and not label) or not cells.is_blank(table.cell(row, "predecessors")):
        return False
    if (time := table.time(row)) and time in sums:
        return bool(label) or (row is table.rows[-1] and sum(map(bool, row.cells)) == 1)
    if not label or (name and label[1].strip(" :") and row is not table.rows[-1]):
        return False
    if name and typed and not isinstance(typed, Unreadable) and not typed.startswith("="):
        message = f"{quote(name)} is ambiguous: it is not the sum of the rows above"
        mistakes.report(row.line, f"{message}; delete the row, or rename the operation")
    return True


def _heading(table: Table, row: Row, id_shapes: set[str]) -> str:
    """A row's only text, unless it could be an operation that lacks its duration."""
    filled = [cell for cell in row.cells if cell]
    if filled[0].startswith(("# ", "//")) and table.time(row) is None:
        return filled[0]
    if name := _typed_id(table, row):
        is_unlike = _shape(name) != "number" and _shape(name) not in id_shapes and bool(id_shapes)
        is_prose = _shape(name) == "words" or id_shapes == {"number"}
        return name if len(filled) == 1 and is_unlike and is_prose else ""
    is_read = any(row.at(column) for columns in table.columns.values() for column in columns)
    return "" if is_read else filled[0]


def _footer(table: Table) -> dict[int, str]:
    """By line: the text under the last row with a time, from an empty row or a label on."""
    found: dict[int, str] = {}
    roles = ("duration", "predecessors", "successors", "machine")
    timed = [n for n, row in enumerate(table.rows) if any(table.cell(row, e) for e in roles)]
    for above, row in pairwise(table.rows[timed[-1] :] if timed else ()):
        text = next(filter(None, row.cells))
        if found or row.line > above.line + 1 or text.endswith((":", "：")):
            found[row.line] = text
    return found


def _typed_id(table: Table, row: Row) -> str:
    return next(filter(None, map(row.at, table.columns.get("id", ()))), "")


def _shape(name: str) -> str:
    return "words" if " " in name else "number" if name.replace(".", "").isdigit() else "word"


def _check_widths(table: Table, ids: set[str], mistakes: Mistakes) -> None:
    """A separator that should have been in quotes moves every cell after it."""
    separator, width = table.sheet.separator, len(table.header.cells)
    if not separator:
        return
    usual = max(width, min((len(row.cells) for row in table.rows), default=0))
    for row in table.rows:
        is_long = any(row.cells[width:]) and not row.cells[0].startswith("# ")
        if is_long or (len(row.cells) > usual and any(_splits(table, row, ids))):
            message = (
                f"{len(row.cells)} cells, but the header has {width}; "
                f'put "quotes" around a cell that has {separator!r} in it'
            )
            mistakes.report(row.line, message)


def _splits(table: Table, row: Row, ids: set[str]) -> Iterator[bool]:
    column = table.columns["duration"][0]
    yield table.sheet.separator == "," and row.at(column).isdigit() and row.at(column + 1).isdigit()
    yield from (row.at(column + 1) in ids for column in table.columns.get("predecessors", ()))
