"""Finds the table in a sheet, and which column holds what."""

from __future__ import annotations

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass

from rulega_ros.formats import numbers
from rulega_ros.formats.columns import heading, misspelling_of, unit_in
from rulega_ros.formats.reader import Reader
from rulega_ros.formats.sheets import Row, Sheet, Stored
from rulega_ros.formats.table_cells import Links, is_blank
from rulega_ros.formats.text import note, quote, refusal

_HEADER_ROWS, _HEADER_COLUMNS, _SAMPLE_ROWS = 100, 256, 300
_SINGLE = ("robots", "skill", "tool", "uses", "repeatable", "payload")
_TO_IGNORE = "to have it ignored, begin its header with 'Note'"
_UNIT_IN_TITLE = re.compile(
    r"(?i)(?:\bin |\bunits?\W+|[(\[])(min|mins|minutes|hours|hrs|ms|milliseconds|days|tmu)\b"
)


@dataclass
class Table:
    sheet: Sheet
    header: Row
    rows: list[Row]
    columns: dict[str, list[int]]
    """The columns of each meaning that is read."""
    unit: str = ""
    decimal_mark: str = "."

    def cell(self, row: Row, meaning: str) -> str:
        return row.at(self.columns[meaning][0]) if meaning in self.columns else ""

    def title(self, column: int) -> str:
        return quote(self.header.at(column)) if self.header.at(column) else f"number {column + 1}"

    def note(self, line: int, message: str) -> None:
        note(f"{self.sheet.place_prefix}{line}", message)


def find_header(sheets: Iterable[Sheet], name: str) -> tuple[Sheet, int]:
    """The sheet with the table, and its header's index among the rows."""
    best = [(*_best_row(sheet), sheet) for sheet in sheets if sheet.rows]
    if not best:
        raise refusal(name, "the file is empty")
    whole = [each for each in best if each[0][0]]
    if not whole or whole[0][2].separator:
        score, index, sheet = max(best, key=lambda each: each[0])
    else:  # A sheet that also has predecessors is likelier than a summary before it.
        score, index, sheet = max(whole, key=lambda each: each[0][:2])
        if others := [quote(other.title) for _, _, other in whole if other is not sheet]:
            message = f"only the sheet {quote(sheet.title)} is read, not {', '.join(others)}"
            note(name, f"{message}; to plan another, save it as a file of its own")
    if sheet.damage:
        raise sheet.damage
    if not score[0]:
        row = sheet.rows[index]
        raise refusal(f"{sheet.place_prefix}{row.line}", _why_no_header(row))
    return sheet, index


def _best_row(sheet: Sheet) -> tuple[tuple[bool, bool, int, int], int]:
    scores = []
    for row in sheet.rows[:_HEADER_ROWS]:
        meanings = {heading(cell).meaning for cell in row.cells[:_HEADER_COLUMNS]} - {""}
        is_whole = {"id", "duration"} <= meanings or {"remark", "duration"} <= meanings
        width = 0 if is_whole else sum(map(bool, row.cells))
        scores.append((is_whole, is_whole and "after" in meanings, len(meanings), width))
    return max(scores), scores.index(max(scores))


def _why_no_header(row: Row) -> str:
    titles = [cell for cell in row.cells[:_HEADER_COLUMNS] if cell]
    if len(titles) == 1 and re.fullmatch(r"\d+(\s+[\d.]+)+", titles[0]):
        return "not a table; if it is an FJSPLIB or Patterson file, end its name with .fjs or .rcp"
    meanings = {heading(title).meaning for title in titles}
    missing = [name for name in ("ID", "Duration") if name.lower() not in meanings]
    slips = [title for title in titles if misspelling_of(title) in missing]
    hint = f" (is {quote(slips[0])} meant to be 'Duration'?)" if slips else ""
    return (
        f"no {' and no '.join(missing)} column{hint}: the header must be like 'ID, Duration (s), "
        f"Predecessors', and this row has {', '.join(map(quote, titles[:12]))}"
    )


def lay_out(sheet: Sheet, index: int, reader: Reader) -> Table:
    """Whatever is doubtful about the columns goes to the reader, or into a note."""
    header = sheet.rows[index]
    found: dict[str, list[int]] = {}
    for column, title in enumerate(header.cells):
        found.setdefault(heading(title).meaning, []).append(column)
    rows = [row for row in sheet.rows[index + 1 :] if not _is_furniture(row, header)]
    table = Table(sheet, header, rows, {k: found[k] for k in ("after", "before") if k in found})
    table.columns["duration"] = _only(table, found["duration"], reader, by_rank=True)
    for meaning in _SINGLE:
        if meaning in found:
            table.columns[meaning] = _only(table, found[meaning], reader)
    _find_unit(table, found.get("unit", []), sheet.rows[:index], reader)
    table.columns["id"] = [_id_column(table, found.get("id") or found["remark"], reader)]
    typed = (table.cell(row, "duration") for row in table.rows)
    table.decimal_mark = numbers.decimal_mark_of(
        (text for text in typed if not isinstance(text, Stored)),
        otherwise="." if sheet.separator == "," else "",
    )
    _review_unread(table, reader)
    return table


def _is_furniture(row: Row, header: Row) -> bool:
    """The header again, as on each page of a report, or a rule under it."""
    return row.cells == header.cells or not "".join(row.cells).strip("-=:_")


def _only(table: Table, columns: list[int], reader: Reader, *, by_rank: bool = False) -> list[int]:
    if by_rank:
        ranks = [heading(table.header.at(column)).rank for column in columns]
        columns = [c for c, rank in zip(columns, ranks, strict=True) if rank == min(ranks)]
    if len(columns) > 1:
        titles = " and ".join(map(table.title, columns[:4]))
        message = f"the columns {titles} are repeated, or mean the same; keep one"
        reader.report(table.header.line, f"{message}, or begin the other's header with 'Note'")
    return columns[:1]


def _find_unit(table: Table, unit_columns: list[int], above: list[Row], reader: Reader) -> None:
    column, line = table.columns["duration"][0], table.header.line
    found = heading(table.header.at(column))
    table.unit = found.unit
    if found.is_guess:
        table.note(line, f"the column {table.title(column)} is taken for the duration")
    if table.rows and (below := unit_in(table.rows[0].at(column))) and table.unit in ("", below):
        table.unit, table.rows = below, table.rows[1:]
    if table.unit and table.unit not in (*numbers.UNITS, "mm:ss", "h:mm", "h:mm:ss"):
        message = f"unknown unit {quote(table.unit)} in {table.title(column)}; use ms, s, min or h"
        reader.report(line, message)
    for each in unit_columns:
        # Beside a quantity, 'm' is metres.
        is_time = any(unit_in(row.at(each)) not in ("", "m") for row in table.rows)
        if is_time or (each == column + 1 and not table.unit):
            table.columns["unit"] = [each]
    if not table.unit and "unit" not in table.columns:
        for row in above:
            if said := _UNIT_IN_TITLE.search(" ".join(row.cells)):
                message = f"this says {said[1]!r}, but {table.title(column)} has no unit; put one"
                reader.report(row.line, f"{message} in the header, as in 'Duration (min)'")


def _id_column(table: Table, columns: list[int], reader: Reader) -> int:
    """Of 'No.', 'Part' and 'Name', the one that the predecessors refer to."""
    ranks = {column: heading(table.header.at(column)).rank for column in columns}
    if len(columns) == 1 or 0 in ranks.values():
        return _only(table, columns, reader, by_rank=True)[0]
    rows = [row for row in table.rows if table.cell(row, "duration")]
    linking = table.columns.get("after", []) + table.columns.get("before", [])

    def merit(column: int) -> tuple[int, bool, int]:
        ids = [row.at(column) for row in rows if row.at(column)]
        links = Links(ids, bare_waits=True)
        hits = sum(_names_ids(row.at(c), links) for row in rows[:_SAMPLE_ROWS] for c in linking[:8])
        return hits, len(set(ids)) == len(ids) > len(rows) // 2, -ranks[column]

    chosen = max(columns[:8], key=merit)
    table.note(table.header.line, f"the column {table.title(chosen)} is taken for the id")
    return chosen


def _names_ids(text: str, links: Links) -> bool:
    with suppress(ValueError):
        return bool(named := links.read(text)) and all(map(links.find, named))
    return False


def _review_unread(table: Table, reader: Reader) -> None:
    """A column that is left out by mistake would give a wrong plan that looks right."""
    read = {column for columns in table.columns.values() for column in columns}
    width = max((len(row.cells) for row in table.rows), default=0)
    if table.sheet.separator:  # Cells beyond the header are reported with their rows.
        width = min(width, len(table.header.cells))
    links = Links(filter(None, (table.cell(row, "id") for row in table.rows)), bare_waits=True)
    ignored = []
    for column in range(min(width, _HEADER_COLUMNS)):
        if column in read or heading(table.header.at(column)).meaning == "remark":
            continue
        filled = [row for row in table.rows if not is_blank(row.at(column))]
        if filled and (doubt := _doubt(table, column, filled[:_SAMPLE_ROWS], links)):
            message = f"the column {table.title(column)} {doubt}; {_TO_IGNORE}"
            reader.report(table.header.line, message)
        elif filled:
            ignored.append(column)
    if ignored:
        table.note(table.header.line, f"columns not read: {', '.join(map(table.title, ignored))}")
    if any(heading(table.header.at(column)).meaning == "quantity" for column in ignored):
        table.note(table.header.line, "a row is one operation: its quantity multiplies nothing")
    if len(table.rows) > 1 and not {"after", "before"} & set(table.columns):
        table.note(table.header.line, "no Predecessors column, so the rows may run in any order")


def _doubt(table: Table, column: int, filled: list[Row], links: Links) -> str:
    title = table.header.at(column)
    meaning = heading(title).meaning
    if meaning == "wait" and any(row.at(column) != "0" for row in filled):
        return "is not read: write a wait with its predecessor, as in 'glue + 30 s'"
    if meaning:
        return ""
    if (meant := misspelling_of(title)) and heading(meant).meaning not in table.columns:
        return f"is unknown (did you mean {meant!r}?)"
    names_others = all(
        row.at(column) != table.cell(row, "id") and _names_ids(row.at(column), links)
        for row in filled
    )
    # Where ids are numbers, so are stations and weights. But some operation has no predecessor.
    has_gaps = len(filled) < len(table.rows)
    if names_others and has_gaps and not (title and "after" in table.columns):
        return "names other operations: call it 'Predecessors' or 'Successors'"
    return ""
