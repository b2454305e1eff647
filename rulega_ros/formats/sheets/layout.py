"""Settles which column holds what. A guess that fails is one error, with the flags to type."""

from __future__ import annotations

import re
from collections.abc import Collection

from rulega_ros.formats import numbers
from rulega_ros.formats.sheets import cells
from rulega_ros.formats.sheets.grid import MOST_COLUMNS, Stored
from rulega_ros.formats.sheets.header import column_named
from rulega_ros.formats.sheets.headings import fitting, misspelling_of, unit_in
from rulega_ros.formats.sheets.table import Table
from rulega_ros.formats.text import quote, refusal

_SINGLE = (
    *("robots", "skill", "tool", "resources", "repeatable", "payload", "job", "machine", "step"),
    *("at", "from", "to", "within", "one_robot", "span_first", "span_last", "span_holds"),
    "span_shared",
)
_UNIT_IN_TITLE = re.compile(
    r"(?i)(?:\bin |\bunits?\W+|[(\[])(min|mins|minutes|hours|hrs|ms|milliseconds|days|tmu)\b"
)
UNIT_FLAG = "--unit ms|s|min|h|d"


def lay_out(table: Table, places: Collection[str]) -> None:
    """All but the ids. ``places`` are those that travel is known between."""
    for role, title in table.choices.columns:
        if title and column_named(table.header, title) is None:
            raise table.failed_guess(f"no column is called {quote(title)}", table.flag(role))
    if not table.having("duration"):
        raise _no_duration(table)
    for role in ("predecessors", "successors", "level"):
        table.columns |= {role: found} if (found := table.having(role)) else {}
    for role in _SINGLE:
        table.columns |= (
            {role: only_one(table, role, found)} if (found := table.having(role)) else {}
        )
    _find_durations(table)
    _find_unit(table)
    typed = (row.at(column) for row in table.rows for column in table.columns["duration"])
    table.decimal_mark = numbers.decimal_mark_of(
        (text for text in typed if not isinstance(text, Stored)),
        otherwise="." if table.sheet.separator == "," else "",
    )
    for role in ("at", "from", "to") if places else ():
        for column in table.unnamed(fitting(table.header.cells[:MOST_COLUMNS], role)):
            if table.is_open(role) and any(row.at(column) in places for row in table.rows):
                table.columns[role] = [column]


def _no_duration(table: Table) -> Exception:
    titles = [cell for cell in table.header.cells[:MOST_COLUMNS] if cell]
    if len(titles) == 1 and re.fullmatch(r"\d+(\s+[\d.]+)*", titles[0]):
        formats = ".fjs, .jss, .rcp or .IN2"
        cause = f"not a table; if it is a benchmark instance, end its name with {formats}"
        return refusal(f"{table.sheet.place_prefix}{table.header.line}", cause)
    slips = [title for title in titles if misspelling_of(title) == "Duration"]
    hint = f" (is {quote(slips[0])} meant to be 'Duration'?)" if slips else ""
    lacks = [role for role in ("id", "duration", "predecessors") if not table.having(role)]
    missing = "no ID and no Duration" if "id" in lacks else "no Duration"
    cause = f"{missing} column is recognised{hint}"
    flags = [table.flag(role) for role in lacks]
    return table.failed_guess(cause, *flags, *(["--sheet NAME"] if table.sheet.title else []))


def only_one(table: Table, role: str, columns: list[int]) -> list[int]:
    if len(columns) > 1:
        titles = " and ".join(map(table.title, columns[:4]))
        cause = f"the columns {titles} are repeated, or could each be the {role}"
        flags = [table.flag(role, columns[0])]
        if role == "duration":
            flags += ["or, for a robot's own times,", table.flag("duration:ROBOT", columns[1])]
        raise table.failed_guess(cause, *flags)
    return columns


def _surest(table: Table, columns: list[int]) -> list[int]:
    least = min(table.headings[column].rank for column in columns)
    return [column for column in columns if table.headings[column].rank == least]


def _find_durations(table: Table) -> None:
    found = table.having("duration")
    if all(table.headings[column].robot for column in found):
        table.columns["duration"] = found
        whose = (
            f"{table.title(column)} for {quote(table.headings[column].robot)}" for column in found
        )
        if table.unnamed(found):
            table.note(table.header.line, f"each robot has its own times: {', '.join(whose)}")
        return
    [column] = table.columns["duration"] = only_one(table, "duration", _surest(table, found))
    if table.headings[column].is_guess:
        table.note(table.header.line, f"the column {table.title(column)} is taken for the duration")


def _find_unit(table: Table) -> None:
    columns, said = table.columns["duration"], table.choices.unit
    units = {table.headings[column].unit for column in columns} - {""}
    if len({cells.unit_seconds(unit) for unit in units}) > 1:
        raise table.failed_guess(
            "the columns of times have different units; give them one", UNIT_FLAG
        )
    column, table.unit = columns[0], min(units, default="")
    below = unit_in(table.rows[0].at(column)) if table.rows else ""
    if below and (said or table.unit in ("", below)):
        table.unit, table.rows = below, table.rows[1:]
    table.unit = said or table.unit
    if said == "d":
        table.note(table.header.line, "a day counts as 24 h, and no calendar is kept")
    elif table.unit not in ("", *numbers.UNITS, "mm:ss", "h:mm", "h:mm:ss"):
        raise table.failed_guess(
            f"unknown unit {quote(table.unit)} in {table.title(column)}", UNIT_FLAG
        )
    for each in table.having("unit"):
        # Beside a quantity, 'm' is metres.
        is_time = any(unit_in(row.at(each)) not in ("", "m") for row in table.rows)
        if table.headings[each].is_named or (
            not said and (is_time or (each == column + 1 and not table.unit))
        ):
            table.columns["unit"] = [each]
    if not table.unit and "unit" not in table.columns:
        for row in (row for row in table.sheet.rows if row.line < table.header.line):
            if found := _UNIT_IN_TITLE.search(" ".join(row.cells)):
                cause = f"this says {found[1]!r}, but {table.title(column)} has no unit"
                raise table.failed_guess(cause, UNIT_FLAG, line=row.line)
