"""Looks for signs that a table has been misunderstood, before any row is blamed."""

from __future__ import annotations

from collections import Counter
from contextlib import suppress

from rulega_ros.formats.sheets import cells
from rulega_ros.formats.sheets.grid import MOST_COLUMNS, Row
from rulega_ros.formats.sheets.headings import heading, misspelling_of
from rulega_ros.formats.sheets.layout import UNIT_FLAG
from rulega_ros.formats.sheets.links import Links
from rulega_ros.formats.sheets.table import SAMPLE_ROWS, Table
from rulega_ros.formats.text import quote


def check_guesses(table: Table, rows: list[Row]) -> None:
    """Where most rows are wrong in one way, it is the column that is wrong."""
    rows, ids = rows[:SAMPLE_ROWS], [table.cell(row, "id") for row in rows]
    column, faults = table.columns["duration"][0], []
    for row in rows:
        try:
            if not cells.is_blank(row.at(column)):
                cells.duration(row.at(column), table.row_unit(row), table.decimal_mark)
        except ValueError as error:
            faults.append((row.line, f"{quote(row.at(column))} {error}"))
    if len(faults) > max(1, len(rows) // 2):
        cause = f"column {table.title(column)}: {faults[0][1]}, as with most of its cells"
        raise table.failed_guess(cause, table.flag("duration"), UNIT_FLAG, line=faults[0][0])
    subject = table.title(table.columns["id"][0]) if "id" in table.columns else "the rows' names"
    counts = Counter(ids)
    if len(ids) - len(counts) > max(1, len(ids) // 3):
        cause = f"the ids in {subject} are repeated, as {quote(counts.most_common()[0][0])} is"
        flags = table.flag("id"), "or, for a routing,", table.flag("job"), table.flag("machine")
        raise table.failed_guess(cause, *flags)
    if "job" not in table.columns:
        _check_links(table, subject)


def _check_links(table: Table, subject: str) -> None:
    links, unknown = table.links(table.cell(row, "id") for row in table.rows), []
    for text in table.link_texts():
        with suppress(ValueError):
            unknown += [] if any(map(links.find, links.read(text))) else [text]
    if len(unknown) > max(1, len(table.link_texts()) // 2):
        cause = (
            f"most predecessors, such as {quote(unknown[0])}, are not among the ids in {subject}"
        )
        raise table.failed_guess(cause, table.flag("id"), table.flag("predecessors"))


def review_unread(table: Table, is_ordered: bool) -> None:
    """A column that is left out by mistake would give a wrong plan that looks right."""
    read = {column for columns in table.columns.values() for column in columns}
    width = max((len(row.cells) for row in table.rows), default=0)
    if table.sheet.separator:  # Cells beyond the header are reported with their rows.
        width = min(width, len(table.header.cells))
    links = Links(filter(None, (table.cell(row, "id") for row in table.rows)))
    ignored, line = [], table.header.line
    for column in set(range(min(width, MOST_COLUMNS))) - read - {*table.having("remark")}:
        if filled := [row for row in table.rows if not cells.is_blank(row.at(column))]:
            _raise_doubt(table, column, filled[:SAMPLE_ROWS], links)
            ignored.append(column)
    if ignored:
        table.note(line, f"columns not read: {', '.join(map(table.title, sorted(ignored)))}")
    if set(table.having("quantity")).intersection(ignored):
        table.note(line, "a row is one operation: its quantity multiplies nothing")
    if len(table.rows) > 1 and not is_ordered:
        table.note(line, "no Predecessors column, so the rows may run in any order")


def _raise_doubt(table: Table, column: int, filled: list[Row], links: Links) -> None:
    title, ignore = table.header.at(column), table.flag("ignore", column)
    meaning = table.headings[column].meaning if column < len(table.headings) else ""
    subject = f"the column {table.title(column)}"
    if meaning == "wait" and any(row.at(column) != "0" for row in filled):
        cause = f"{subject} is not read: write a wait with its predecessor, as in 'glue + 30 s'"
        raise table.failed_guess(cause, ignore)
    if meaning:
        return
    if (meant := misspelling_of(title)) and table.is_open(role := heading(meant).meaning):
        cause = f"{subject} is unknown (did you mean {meant!r}?)"
        raise table.failed_guess(cause, table.flag(role, column), "or", ignore)
    names_others = all(
        row.at(column) != table.cell(row, "id") and links.all_known(row.at(column))
        for row in filled
    )
    # Where ids are numbers, so are stations and weights. But some operation has no predecessor.
    has_gaps = any(cells.is_blank(row.at(column)) for row in table.rows)
    if names_others and has_gaps and (not title or table.is_open("predecessors")):
        flags = (
            table.flag("predecessors", column),
            "or",
            table.flag("successors", column),
            "or",
            ignore,
        )
        raise table.failed_guess(f"{subject} names other operations", *flags)
