"""A from-to table of travel times: a square of places, or a list with From, To and a time."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

from rulega_ros.formats import numbers
from rulega_ros.formats.mistakes import Mistakes
from rulega_ros.formats.sheets import cells
from rulega_ros.formats.sheets.headings import fitting, unit_of
from rulega_ros.formats.text import quote, refusal
from rulega_ros.formats.workbooks.grid import Row, Sheet, Unreadable

_TITLE = re.compile(r"(?i)travel|from\W{0,3}to")
_HEADER_ROWS = 20

_Leg = tuple[int, str, str, str]
"""A line, two places, and the time as typed."""


def travel_sheet(sheets: Sequence[Sheet]) -> Sheet | None:
    """The sheet of a workbook whose title says so."""
    return next((each for each in sheets if _TITLE.search(each.title) and _legs(each)), None)


def read_travel(sheets: Sequence[Sheet], name: str) -> dict[str, dict[str, int]]:
    sheet = travel_sheet(sheets) or next(filter(_legs, sheets), None)
    if sheet is None or not (found := _legs(sheet)):
        wanted = "the same places along the top and down the side, or the columns From, To and Time"
        raise refusal(name, f"no from-to table: it needs {wanted}")
    (unit, legs), mistakes = found, Mistakes(sheet.place_prefix)
    if unit and (unit == "m" or not cells.unit_seconds(unit)):
        raise refusal(name, f"travel is a time, in ms, s, min or h, and not in {quote(unit)}")
    mark = numbers.decimal_mark_of((leg[3] for leg in legs), "." if sheet.separator == "," else "")
    travel: dict[str, dict[str, int]] = {}
    for line, origin, place, text in legs:
        try:
            if isinstance(text, Unreadable):
                raise ValueError("has no value")
            if place in travel.get(origin, ()):
                raise ValueError("is a second time for the same trip")
            if not cells.is_blank(text) and (origin != place or text.lower() != "x"):
                travel.setdefault(str(origin), {})[str(place)] = cells.time(text, unit, mark)
        except ValueError as error:
            mistakes.report(line, f"from {quote(origin)} to {quote(place)}: {quote(text)} {error}")
    mistakes.finish()
    return travel


def _legs(sheet: Sheet) -> tuple[str, list[_Leg]] | None:
    """With the unit that the header gives."""
    for index, header in enumerate(sheet.rows[:_HEADER_ROWS]):
        rows, ends = sheet.rows[index + 1 :], [fitting(header.cells, end) for end in ("from", "to")]
        filled = [column for column, title in enumerate(header.cells) if title]
        if all(ends) and len(filled) == 3:
            [time] = set(filled) - {ends[0][0], ends[1][0]}
            legs = [(r.line, r.at(ends[0][0]), r.at(ends[1][0]), r.at(time)) for r in rows]
            return unit_of(header.at(time)), legs
        side = min((n for row in rows for n, cell in enumerate(row.cells) if cell), default=0)
        tops = {header.at(column) for column in filled if column > side}
        if rows and 2 * len(tops & {row.at(side) for row in rows}) >= len(tops) > 1:
            above = (cell for row in sheet.rows[:index] for cell in row.cells)
            units = map(unit_of, (sheet.title, *above, header.at(side)))
            return next(filter(None, units), ""), list(_square(header, rows, side))
    return None


def _square(header: Row, rows: list[Row], side: int) -> Iterator[_Leg]:
    for row in rows:
        for column in range(side + 1, len(row.cells)):
            yield row.line, row.at(side), header.at(column), row.at(column)
