"""Settles which column holds what. A guess that fails is one error, with the flags to type."""

from __future__ import annotations

import re
from collections.abc import Collection
from contextlib import suppress

from rulega_ros.formats.sheets import cells
from rulega_ros.formats.sheets.header import column_named
from rulega_ros.formats.sheets.headings import fitting, is_of_time, is_per_piece, misspelling_of
from rulega_ros.formats.sheets.questions import Answer
from rulega_ros.formats.sheets.table import SAMPLE_ROWS, Table, one_line
from rulega_ros.formats.sheets.time_units import find_unit
from rulega_ros.formats.spelling import nearest
from rulega_ros.formats.text import quote, refusal
from rulega_ros.formats.workbooks.grid import MOST_COLUMNS

_SINGLE = (
    *("robots", "skill", "tool", "resources", "repeatable", "payload", "job", "machine", "step"),
    *("at", "from", "to", "within", "one_robot", "span_first", "span_last", "span_holds"),
    *("span_shared", "operator", "takes", "gives"),
)
_MOST_GUESSES = 4


def lay_out(table: Table, places: Collection[str], stocks: Collection[str]) -> None:
    """All but the ids and a routing's. ``places`` are those that travel is known between."""
    for role, title in table.choices.columns:
        if title and column_named(table.header, title) is None:
            titles = [one_line(each) for each in table.header.cells[:MOST_COLUMNS]]
            meant = [titles.index(each) for each in [nearest(title, titles)] if each]
            answers = (table.answer(**{role: column}) for column in meant)
            raise table.question(f"no column is called {quote(title)}", *answers)
    if not table.having("duration"):
        raise _no_duration(table)
    for role in ("predecessors", "successors", "level", *_SINGLE):
        if found := table.having(role):
            table.columns[role] = only_one(table, role, found) if role in _SINGLE else found
    _find_durations(table)
    _find_stock(table, stocks)
    _find_amounts(table)
    find_unit(table)
    for role in ("at", "from", "to") if places else ():
        for column in table.fitting(role):
            if table.is_open(role) and any(row.at(column) in places for row in table.rows):
                table.columns[role] = [column]


def other_durations(table: Table) -> list[Answer]:
    """For the columns of numbers, but those that only count the rows. Units make one likelier."""

    def may_be(column: int) -> bool:
        texts = table.values(column)
        counts = len(texts) > 2 and all(t == str(n) for n, t in enumerate(texts, 1))
        is_full = 2 * len(texts) > len(table.rows[:SAMPLE_ROWS])
        is_open = table.headings[column].meaning in ("", "duration", "other")
        return is_open and is_full and cells.are_amounts(texts) and not counts

    found = list(filter(may_be, table.unread()))
    timed = [column for column in found if is_of_time(table.header.at(column))]
    return [table.answer(duration=column) for column in (timed or found)[:_MOST_GUESSES]]


def _no_duration(table: Table) -> Exception:
    titles = [cell for cell in table.header.cells[:MOST_COLUMNS] if cell]
    if len(titles) == 1 and re.fullmatch(r"\d+(\s+[\d.]+)*", titles[0]):
        formats = ".fjs, .jss, .rcp or .IN2"
        cause = f"not a table; if it is a benchmark instance, end its name with {formats}"
        return refusal(table.place(), cause)
    slips = [title for title in titles if misspelling_of(title) == "Duration"]
    hint = f" (is {quote(slips[0])} meant to be 'Duration'?)" if slips else ""
    cause = f"no {'' if table.having('id') else 'ID and no '}Duration column is recognised{hint}"
    first, *others = table.unread() or [0]
    is_corner = not table.header.at(first) or bool(fitting([table.header.at(first)], "job"))
    is_alike = all(
        not table.headings[n].meaning and cells.are_amounts(table.values(n)) for n in others
    )
    if titles and is_corner and is_alike and len(others) > 1:
        return table.question(
            "this is a table of jobs by machines. If each job visits every machine, write one row "
            "for each job and machine, with the columns Job, Machine and Time. If just one machine "
            "does each row, name each column with --column duration:MACHINE=HEADER"
        )
    sheets = "; choose another sheet with --sheet NAME" if table.sheet.title else ""
    return table.question(cause + sheets, *other_durations(table))


def only_one(table: Table, role: str, columns: list[int]) -> list[int]:
    if len(columns) > 1:
        titles = " and ".join(map(table.title, columns[:_MOST_GUESSES]))
        cause = f"the columns {titles} are repeated, or could each be the {role}"
        if role == "duration":
            cause += "; a robot's own times are named with --column duration:ROBOT=HEADER"
        raise table.question(cause, *(table.answer(**{role: n}) for n in columns[:_MOST_GUESSES]))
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
            table.note(f"each robot has its own times: {', '.join(whose)}")
        return
    [column] = table.columns["duration"] = only_one(table, "duration", _surest(table, found))
    if table.headings[column].is_guess:
        table.note(f"the column {table.title(column)} is used as the duration")


def _find_stock(table: Table, stocks: Collection[str]) -> None:
    """A column that names the cell's stock says what a row takes, as a bill of materials does."""
    for column in table.unread() if stocks else ():
        role = "gives" if table.header.at(column).lower() == "gives" else "takes"
        with suppress(ValueError):
            names = {name for text in table.values(column) for name in cells.resources(text)}
            is_own_name = table.headings[column].meaning == "id" and len(table.having("id")) == 1
            if table.is_open(role) and not is_own_name and not names.isdisjoint(stocks):
                table.columns[role] = [column]
                table.note(f"each row {role} the stock in {table.title(column)}")


def _find_amounts(table: Table) -> None:
    """Set-up times, waits and quantities. A user must name those whose meaning is not plain."""
    is_counted = "takes" in table.columns or is_per_piece(
        table.header.at(table.columns["duration"][0])
    )
    for role, is_plain in (("setup", True), ("wait", False), ("quantity", is_counted)):
        columns = table.having(role)
        named = [column for column in columns if table.headings[column].is_named]
        guessed = [n for n in columns if is_plain and any(map(cells.is_amount, table.values(n)))]
        if found := named or guessed:
            table.columns[role] = only_one(table, role, found) if role == "quantity" else found
    for column in table.columns.get("setup", ()):
        table.note(f"each row's time includes its {table.title(column)}")
    if "quantity" in table.columns and "takes" not in table.columns:
        title = table.title(table.columns["quantity"][0])
        table.note(f"each row's duration is multiplied by its {title}")
