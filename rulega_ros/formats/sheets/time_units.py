"""Settles the unit and the decimal mark of a table's times."""

from __future__ import annotations

import re
from dataclasses import replace

from rulega_ros.formats import numbers
from rulega_ros.formats.numbers import DAYS, WEEKS
from rulega_ros.formats.sheets import cells
from rulega_ros.formats.sheets.headings import unit_in
from rulega_ros.formats.sheets.questions import Answer
from rulega_ros.formats.sheets.table import Table
from rulega_ros.formats.text import quote
from rulega_ros.formats.workbooks.grid import Row, Stored

NAMES = {"ms": "milliseconds", "s": "seconds", "min": "minutes", "h": "hours", "d": "days of 24 h"}
_UNIT_IN_TITLE = re.compile(
    r"(?i)(?:\bin |\bunits?\W+|[(\[])(min|mins|minutes|hours|hrs|ms|milliseconds|days|tmu)\b"
)
_RATE = re.compile(r" \d|\d |\b(?:per|pcs?|pieces|parts|units) ")
_IN_DAYS = re.compile(r"(?i)\d ?e?(?:d|dy|days?)\b")


def find_unit(table: Table) -> None:
    columns, said = table.columns["duration"], table.choices.unit
    column = columns[0]
    below = unit_in(table.rows[0].at(column)) if table.rows else ""
    if below and (said or table.headings[column].unit in ("", below)):
        table.units, *table.rows = table.rows
    units = {unit_in(table.units.at(n)) or table.headings[n].unit for n in columns} - {""}
    if len({cells.unit_seconds(unit) for unit in units}) > 1:
        raise table.question("the columns of times have different units; give them all the same")
    table.unit = min(units, default="")
    typed = (row.at(each) for row in table.rows for each in (*columns, *table.having("setup")))
    table.decimal_mark = numbers.decimal_mark_of(
        (text for text in typed if not isinstance(text, Stored)),
        otherwise="." if table.sheet.separator == "," else "",
    )
    _count_days(table)
    table.unit = said or table.unit
    if table.unit not in ("", "d", *numbers.UNITS, "mm:ss", "h:mm", "h:mm:ss"):
        cause = f"unknown unit {quote(table.unit)} in {table.title(column)}"
        cause += "; the column must have the time for one piece" * bool(_RATE.search(table.unit))
        raise table.question(cause, *_answers(table, table.unit))
    for each in table.having("unit"):
        # Beside a quantity, 'm' is metres.
        is_time = any(unit_in(row.at(each)) not in ("", "m") for row in table.rows)
        if table.headings[each].is_named or (
            not said and (is_time or (each == column + 1 and not table.unit))
        ):
            table.columns["unit"] = [each]
    if not table.unit and "unit" not in table.columns:
        _look_for_unit_beside(table, column)


def _look_for_unit_beside(table: Table, column: int) -> None:
    """In a title, in a remark under the table, or in a column that has nothing but units."""
    around = [row for row in table.sheet.rows if row.line < table.header.line]
    around += (row for row in table.rows if not row.at(column))
    for row in around:
        if found := _UNIT_IN_TITLE.search(" ".join(row.cells)):
            cause = f"this says {found[1]!r}, but {table.title(column)} has no unit"
            raise table.question(cause, *_answers(table, found[1].lower()), line=row.line)
    for each in table.unread() if table.is_open("unit") else ():
        if (units := set(map(unit_in, table.values(each)))) - {"m", "s"} and "" not in units:
            table.columns["unit"] = [each]


def _answers(table: Table, stated: str) -> list[Answer]:
    """None for something like a rate, which no unit would put right."""
    sizes = {cells.unit_seconds("d" if word in DAYS else word) for word in stated.split()}
    alike = [unit for unit in NAMES if cells.unit_seconds(unit) in sizes]
    units = dict.fromkeys([*alike, "s"] if alike else ["s", "min", "h"])
    return [
        Answer(f"the times are in {NAMES[unit]}", replace(table.choices, unit=unit))
        for unit in (["d"] if stated in DAYS else units)
        if not _RATE.search(stated)
    ]


def _count_days(table: Table) -> None:
    """No calendar is kept, so a user must say what days and weeks come to. Weeks become days."""
    said, columns = table.choices, table.columns["duration"]
    texts = [text for column in columns for text in table.values(column)]
    title = table.title(columns[0])
    has_weeks = table.unit in WEEKS or any(map(cells.TIME_IN_WEEKS.search, texts))
    is_bare = any(map(cells.lacks_unit, texts))
    if is_bare and table.unit not in (*DAYS, *WEEKS) and said.unit != "d":
        return  # To name days would change the other rows, so each such cell is a mistake.
    if has_weeks and not (said.week and said.unit == "d") and said.unit in ("", "d"):
        cause = f"{title} has weeks, and the length of a working week is not known"
        weeks = (replace(said, unit="d", week=n) for n in ([said.week] if said.week else [5, 7]))
        raise table.question(cause, *(Answer(f"a week is {w.week} days of 24 h", w) for w in weeks))
    if not said.unit and any(map(_IN_DAYS.search, texts)):
        line = next(r.line for r in table.rows if any(_IN_DAYS.search(r.at(n)) for n in columns))
        cause = f"{title} has days, and the length of a working day is not known"
        raise table.question(cause, *_answers(table, "d"), line=line)
    if said.week:
        table.rows = [_in_days(table, row) for row in table.rows]


def _in_days(table: Table, row: Row) -> Row:
    def days(found: re.Match[str]) -> str:
        count = float(found[1].replace(",", ".")) * table.choices.week
        return f"{count:.10g} days".replace(".", table.decimal_mark or ".")

    texts = list(row.cells)
    for role in ("duration", "setup", "wait", "predecessors", "successors"):
        for column in (each for each in table.columns.get(role, ()) if row.at(each)):
            is_bare = role == "duration" and table.unit in WEEKS and texts[column][-1].isdigit()
            if cells.TIME_IN_WEEKS.search(text := texts[column] + " wks" * is_bare):
                texts[column] = cells.TIME_IN_WEEKS.sub(days, text)
    return Row(row.line, texts)
