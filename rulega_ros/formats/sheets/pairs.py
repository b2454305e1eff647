"""Precedences that stand on a sheet of their own, a pair of operations to a row."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import product, takewhile

from rulega_ros.formats.sheets import cells
from rulega_ros.formats.sheets.header import sheet_named
from rulega_ros.formats.sheets.headings import heading
from rulega_ros.formats.sheets.links import Links
from rulega_ros.formats.sheets.questions import Answer
from rulega_ros.formats.sheets.table import Table
from rulega_ros.formats.text import quote, refusal
from rulega_ros.formats.workbooks.grid import Row, Sheet

_BETWEEN = re.compile(r"\s*(?:->|→|=>|[;,<-])\s*|\s+")
_SAYS_SO = re.compile(
    r"(?i)preced|predec|succes|relation|depend|link|\barc|\bedge|vorrang|\bfrom\b"
)

_Pair = tuple[str, str, int]
"""An operation that goes first, one that follows it, and the wait between them."""


def find_pairs(table: Table, sheets: Sequence[Sheet], links: Links, name: str) -> list[_Pair]:
    said = table.choices.pairs
    if said:
        sheets = [sheet_named(sheets, said, name)]
    elif said is not None or table.sheet.separator or table.link_texts() or "job" in table.columns:
        return []
    found = []
    for sheet in sheets:
        start = next((n for n, row in enumerate(sheet.rows) if _pairs(row, links)), None)
        if sheet is not table.sheet and start is not None:
            rows = sheet.rows[start:]
            pairs = [pair for row in rows for pair in _pairs(row, links)]
            is_most = 2 * sum(bool(_pairs(row, links)) for row in rows) > len(rows)
            if said or (is_most and all(one != other for one, other, _ in pairs)):
                found.append((sheet, start))
    if said and not found:
        raise refusal(name, f"no row of the sheet {quote(said)} is a pair of ids, such as 1;2")
    any_order = Answer("the rows may run in any order", replace(table.choices, pairs=""))
    if not found:
        for sheet in (s for s in sheets if s is not table.sheet and _SAYS_SO.search(s.title)):
            if any(sum(map(links.all_known, row.cells)) > 1 for row in sheet.rows):
                cause = "may give the precedences, but its rows are not just pairs of ids"
                raise table.question(f"the sheet {quote(sheet.title)} {cause}", any_order)
        return []
    if len(found) > 1 or not (said or _is_plain(*found[0])):
        titles = " and ".join(quote(sheet.title) for sheet, _ in found)
        answers = (
            Answer(f"{quote(sheet.title)} has them", replace(table.choices, pairs=sheet.title))
            for sheet, _ in found
        )
        raise table.question(f"the precedences may be the pairs on {titles}", *answers, any_order)
    return _read(table, found[0][0], links)


def _pairs(row: Row, links: Links) -> list[_Pair]:
    """Two cells, of which either may be a list; or one such as ``1;2``."""
    filled = [cell for cell in row.cells if cell]
    if len(filled) == 1:
        halves = _BETWEEN.split(filled[0][:300].strip("()"))
        filled = [] if links.find(filled[0]) or len(halves) != 2 else halves
    if len(filled) != 2 or not all(map(links.all_known, filled)):
        return []
    both = product(*(links.read(cell).items() for cell in filled))
    return [(one, other, max(wait, its_wait)) for (one, wait), (other, its_wait) in both]


def _is_plain(sheet: Sheet, start: int) -> bool:
    """Two columns of small numbers may as well be operations and their stations."""
    words = " ".join([sheet.title, *(cell for row in sheet.rows[:start] for cell in row.cells)])
    filled = [cell for cell in sheet.rows[start].cells if cell]
    return bool(_SAYS_SO.search(words)) or not all(cell.isdigit() for cell in filled)


def _read(table: Table, sheet: Sheet, links: Links) -> list[_Pair]:
    def is_heading(row: Row) -> bool:
        """A row that names an operation is none, even if its other id is mistyped."""
        parts = (part for cell in row.cells for part in re.split("[;,→]|[-=]>", cell))
        return not (_pairs(row, links) or any(links.find(part.strip()) for part in parts))

    above = list(takewhile(is_heading, sheet.rows))
    titles = next((row.cells for row in reversed(above) if len(row.cells) > 1), [])
    meanings = [heading(title).meaning for title in titles if title]
    is_reversed = meanings[1:2] == ["predecessors"] or meanings[:1] == ["successors"]
    found = []
    for row in sheet.rows[len(above) :]:
        if not (pairs := _pairs(row, links)) and not _lacks_partner(row, links):
            typed = quote(" ".join(filter(None, row.cells)))
            raise refusal(f"{sheet.place_prefix}{row.line}", f"{typed} is not a pair of known ids")
        found += [(other, one, wait) for one, other, wait in pairs] if is_reversed else pairs
    one, other = map(quote, found[0][:2])
    example = f"{one} before {other}, and so on"
    table.note(f"the sheet {quote(sheet.title)} gives the order of the operations: {example}")
    return found


def _lacks_partner(row: Row, links: Links) -> bool:
    """An operation that has no predecessor, or the -1,-1 that ends a list."""
    filled = [
        cell for cell in row.cells if not cells.is_blank(cell) and (cell != "0" or links.find(cell))
    ]
    is_end = not "".join(filled).replace("-1", "").strip(",; ")
    return is_end or (len(filled) == 1 and bool(links.find(filled[0])))
