"""Finds the table among a file's sheets: its header, and what the user or the words say of each."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import islice, takewhile

from rulega_ros.formats.sheets import cells
from rulega_ros.formats.sheets.choices import Choices
from rulega_ros.formats.sheets.headings import Heading, fitting, heading, robot_in, unit_of
from rulega_ros.formats.sheets.table import Table, one_line
from rulega_ros.formats.text import note, quote, refusal
from rulega_ros.formats.workbooks.grid import MOST_COLUMNS, Row, Sheet

_HEADER_ROWS = 100

_Score = tuple[int, bool, bool, bool, bool, int, int]


def find_table(
    sheets: Sequence[Sheet], name: str, choices: Choices, robots: Collection[str]
) -> Table:
    """Its columns are not settled yet, and it may be no table at all."""
    if choices.sheet and sheets and not sheets[0].separator:
        sheets = [sheet_named(sheets, choices.sheet, name)]
    best = [(*_best_row(sheet, choices, robots), sheet) for sheet in sheets if sheet.rows]
    if not best:
        raise refusal(name, f"the {'sheet' if choices.sheet else 'file'} is empty")
    whole = [each for each in best if each[0][1]]
    if not whole or whole[0][2].separator:
        _, index, sheet = max(best, key=lambda each: _likelihood(*each))
    else:  # A sheet that also has predecessors is likelier than a summary before it.
        _, index, sheet = max(whole, key=lambda each: each[0][:4])
        if others := [quote(other.title) for _, _, other in whole if other is not sheet]:
            message = f"only the sheet {quote(sheet.title)} is read, not {', '.join(others)}"
            note(name, f"{message}; choose another with --sheet")
    if sheet.damage:
        raise sheet.damage
    header = sheet.rows[index]
    rows = [row for row in sheet.rows[index + 1 :] if not _is_furniture(row, header)]
    if alike := _amounts_in(header, rows, choices):
        above = takewhile(lambda row: _has_amounts(row, alike), reversed(sheet.rows[:index]))
        rows = sheet.rows[index - len(list(above)) :]
        header = Row(rows[0].line, [""] * max(len(row.cells) for row in rows))
        message = "this row looks like the rows below it, so it is not a header"
        note(f"{sheet.place_prefix}{header.line}", message)
    return Table(sheet, header, rows, _headings(header, choices, robots), choices)


def _amounts_in(first: Row, rows: list[Row], choices: Choices) -> list[int]:
    """The columns by whose numbers the first row shows that it is no header."""
    if any(title in first.cells for _, title in choices.columns if len(title) > 1):
        return []
    titles = [title for role, title in choices.columns if role.startswith("duration")]
    timed = [column for title in titles if (column := column_named(first, title)) is not None]
    if not timed and rows and first.at(0) and not any(heading(e).meaning for e in first.cells[:9]):
        filled = (
            n for n, cell in enumerate(first.cells[:MOST_COLUMNS]) if not cells.is_blank(cell)
        )
        timed = [column for column in filled if cells.is_amount(rows[0].at(column))]
    return timed if len(first.cells) > 1 and _has_amounts(first, timed) else []


def _has_amounts(row: Row, columns: list[int]) -> bool:
    return all(cells.is_amount(row.at(column)) for column in columns)


def sheet_named(sheets: Sequence[Sheet], title: str, name: str) -> Sheet:
    """By its title, or else by its number."""
    for sheet in (*(s for s in sheets if s.title == title), *sheets):
        if _plainly(sheet.title) == _plainly(title):
            return sheet
    if re.fullmatch("[0-9]{1,4}", title) and 1 <= int(title) <= len(sheets):
        return sheets[int(title) - 1]
    titles = ", ".join(quote(sheet.title) for sheet in islice(sheets, 40))
    raise refusal(name, f"no visible sheet is called {quote(title)}; its sheets are {titles}")


def column_named(header: Row, title: str) -> int | None:
    """By its header, or as ``#3`` or ``C`` if no header is spelt so."""
    if (found := _with_title(header, title)) is not None and (
        len(title) > 1 or title in header.cells
    ):
        return found
    if re.fullmatch("#[1-9][0-9]{0,2}", title) and int(title[1:]) <= MOST_COLUMNS:
        return int(title[1:]) - 1
    return ord(title) - ord("A") if re.fullmatch("[A-Z]", title) else None


def _with_title(header: Row, title: str) -> int | None:
    titles = header.cells[:MOST_COLUMNS]
    if title in titles:
        return titles.index(title)
    return next((n for n, each in enumerate(titles) if _plainly(each) == _plainly(title)), None)


def _plainly(text: str) -> str:
    return one_line(text[:300]).casefold().strip()


def _headings(header: Row, choices: Choices, robots: Collection[str]) -> list[Heading]:
    titles = header.cells[:MOST_COLUMNS]
    taken = {role.partition(":")[0] for role, _ in choices.columns}
    found = [Heading("other") if h.meaning in taken else h for h in map(heading, titles)]
    whose = [robot_in(title, robots) for title in titles] if len(robots) > 1 else []
    is_open = "duration" not in taken and all(
        each.meaning != "duration" or each.rank or robot
        for each, robot in zip(found, whose, strict=False)
    )
    if is_open and len(set(whose) - {""}) == sum(map(bool, whose)) > 1:
        found = [Heading("other") if each.meaning == "duration" else each for each in found]
        for column, robot in enumerate(whose):
            if robot:
                found[column] = Heading("duration", unit=unit_of(titles[column]), robot=robot)
    for typed, title in choices.columns:
        role, _, robot = typed.partition(":")
        if title and (at := column_named(header, title)) is not None:
            found += [Heading()] * (at + 1 - len(found))
            unit = unit_of(header.at(at)) if role == "duration" else ""
            found[at] = Heading(role, unit=unit, is_named=True, robot=robot)
    return [replace(each, meaning="remark") if each.meaning == "ignore" else each for each in found]


def _best_row(sheet: Sheet, choices: Choices, robots: Collection[str]) -> tuple[_Score, int]:
    scores = []
    for index, row in enumerate(sheet.rows[:_HEADER_ROWS]):
        # One letter is likelier a column's own, and an id in some row.
        titles = (title for _, title in choices.columns if len(title) > 1)
        named = sum(_with_title(row, title) is not None for title in titles)
        # A column that is named by its number counts only in a row that has it.
        headings = _headings(row, choices, robots)[: len(row.cells)]
        meanings = {each.meaning for each in headings} - {"", "other"}
        has_ids = bool(meanings & {"id", "remark"})
        is_told = bool(meanings & {"predecessors", "successors", "job", "machine"})
        is_whole = "duration" in meanings and (
            has_ids or is_told or named > 0 or bool(fitting(row.cells[:MOST_COLUMNS], "machine"))
        )
        width = 0 if is_whole else sum(map(bool, row.cells))
        linked = is_whole and "predecessors" in meanings
        heads = _heads_amounts(row, sheet.rows[index + 1 : index + 4])
        scores.append((named, is_whole, is_whole and has_ids, linked, heads, len(meanings), width))
    return max(scores), scores.index(max(scores))


def _heads_amounts(row: Row, below: list[Row]) -> bool:
    """Whether it has only words, and stands over numbers."""
    filled = [column for column, cell in enumerate(row.cells[:MOST_COLUMNS]) if cell]
    if len(filled) < 2 or any(cells.is_amount(row.at(column)) for column in filled):
        return False
    return any(cells.is_amount(each.at(column)) for each in below for column in filled)


def _likelihood(score: _Score, index: int, sheet: Sheet) -> tuple[int, ...]:
    """Where the words cannot tell, the right separator is the one that gives rows of one width."""
    width = len(sheet.rows[index].cells) if sheet.separator else 0
    alike = sum(len(row.cells) == width > 1 for row in sheet.rows[:_HEADER_ROWS])
    return *score[:4], score[5], alike, score[-1], width


def _is_furniture(row: Row, header: Row) -> bool:
    """The header again, as on each page of a report, or a rule under it."""
    return row.cells == header.cells or not "".join(row.cells).strip("-=:_")
