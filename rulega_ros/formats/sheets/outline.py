"""A project plan's summary rows. They are no work, and their links hold for all under them."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import pairwise
from unicodedata import normalize

from rulega_ros.formats.sheets import cells
from rulega_ros.formats.sheets.headings import fitting
from rulega_ros.formats.sheets.table import Table
from rulega_ros.formats.text import quote
from rulega_ros.formats.workbooks.grid import Indented, Row

_NUMBERED = re.compile(r"\w+(\.\d+)*\.?")
_LEVEL = re.compile(r"([0-9]{1,2})(?:[.,]0+)?")
_DEEPEST = 32

Summaries = dict[int, list[Row]]
"""By a summary's line, the rows under it that are work."""


def find_summaries(table: Table) -> Summaries:
    """A column that says so is believed. Levels, indents and ids like 1.2 must fit the times."""
    for column in table.columns.get("level", ()):
        by_parent = cells.is_blank("".join(row.at(column) for row in table.rows[:1]))
        depths = (by_parent and _depths_by_parent(table, column)) or _depths(table, column)
        if depths is None:
            cause = f"the outline in {table.title(column)} must be like 1, 2, 2 or like 1, 1.1, 1.2"
            raise table.question(cause, table.answer(ignore=column))
        return _noted(table, _summaries(table.rows, depths))
    unsure = []
    for column, depths, is_shown in _hints(table) if table.is_open("level") else ():
        found = _summaries(table.rows, depths)
        rows = [row for row in table.rows if row.line in found]
        summed = [row for row in rows if _sums_up(table, row, found)]
        is_told = table.headings[column].meaning or fitting([table.header.at(column)], "level")
        if is_shown or is_told:
            is_outline = 2 * len(summed) > len(rows)
        else:  # Small numbers fit by chance too, and so does a first row that takes no time.
            is_outline = len(summed) == len(rows) > 1 and all(table.time(row) != 0 for row in rows)
        if is_outline:
            table.columns["level"] = [column]
            return _noted(table, found)
        is_shown |= bool(rows) and summed == rows and all(table.time(row) for row in rows)
        if is_shown and rows and all(_outlasts(table, row, found) for row in rows):
            unsure.append((column, rows[0]))
    for column, row in unsure[:1]:
        raise table.question(
            f"{table.title(column)} may show an outline, in which this row is a summary",
            table.answer(level=column),
            table.answer_without("level", "every row is a separate operation"),
            line=row.line,
        )
    return {}


def _hints(table: Table) -> Iterator[tuple[int, list[int], bool]]:
    """Each column with its depths, and whether the cells by themselves look like an outline."""
    free = [*table.columns.get("id", ()), *table.unread()]
    for column in (n for n in free if table.headings[n].meaning in ("", "id", "remark", "other")):
        texts = [row.at(column) for row in table.rows]
        if not cells.are_amounts(table.values(column)):
            yield column, (depths := _indents(texts)), 0 in depths[:1]
        texts = [normalize("NFKC", text[:200]).replace(",", ".") for text in texts]
        if any("." in text for text in texts):
            parents = {text.rstrip(".").removesuffix(".0") for text in texts}
            stems = {text[:-2] for text in texts if text.endswith(".1")}
            is_own = len(set(texts)) == len(texts)
            yield column, _numbered_depths(texts), is_own and not stems.isdisjoint(parents)
            if is_own and any(f"{stem}.2" in parents for stem in stems - parents):
                # The summary's own number may be mistyped.
                yield column, [len(re.findall(r"\.[1-9]\d*\b", text)) for text in texts], True
        if not table.headings[column].meaning:
            yield column, _depths(table, column) or [], False
            yield column, _depths_by_parent(table, column), False


def _outlasts(table: Table, row: Row, summaries: Summaries) -> bool:
    return (table.time(row) or 0) >= max(table.time(each) or 0 for each in summaries[row.line])


def _depths(table: Table, column: int) -> list[int] | None:
    """A row with nothing there is under none."""
    texts = [row.at(column) for row in table.rows]
    levels = [_LEVEL.fullmatch(normalize("NFKC", text[:200])) for text in texts if text]
    repeats = len(set(filter(None, texts))) < len(levels)
    if all(levels) and (repeats or "level" in table.header.at(column).lower()):
        numbers = (int(level[1]) for level in levels if level)
        depths = [next(numbers) if text else -1 for text in texts]
        top = min((depth for depth in depths if depth >= 0), default=0)
        steps = zip(table.rows, pairwise(depths), strict=False)
        lacks_one = any(
            own < 0 and top < following and table.cell(row, "duration")
            for row, (own, following) in steps
        )
        return None if lacks_one else depths
    if any(isinstance(text, Indented) for text in texts):
        return _indents(texts)
    is_numbered = all(_NUMBERED.fullmatch(text[:200]) for text in texts if text)
    is_spoilt = repeats and 2 * sum(map(bool, levels)) > len(levels)
    return _numbered_depths(texts) if is_numbered and not is_spoilt else None


def _depths_by_parent(table: Table, column: int) -> list[int]:
    """Nothing, unless each filled cell names a row that it stands under."""
    above: list[str] = []
    depths = []
    for row in table.rows:
        parent = row.at(column)
        if parent not in above and parent != "0" and not cells.is_blank(parent):
            return []
        depths.append(above.index(parent) + 1 if parent and parent in above else 0)
        above = [*above[: min(depths[-1], _DEEPEST)], table.cell(row, "id")]
    return depths


def _indents(texts: list[str]) -> list[int]:
    return [text.depth if isinstance(text, Indented) else 0 for text in texts]


def _numbered_depths(texts: list[str]) -> list[int]:
    """How many rows above each is under: 1.2 is under 1, and under 1.0."""
    above: list[str] = []
    depths = []
    for text in texts:
        while above and not text.startswith(above[-1]):
            above.pop()
        depths.append(len(above) if text else -1)
        above += [text.rstrip(".").removesuffix(".0") + "."] if text else []
    return depths


def _summaries(rows: list[Row], depths: list[int]) -> Summaries:
    found: Summaries = {}
    above: list[tuple[int, int]] = []
    for row, depth, following in zip(rows, depths, [*depths[1:], -1], strict=False):
        while above and above[-1][0] >= depth:
            above.pop()
        if 0 <= depth < following and len(above) < _DEEPEST:
            above.append((depth, row.line))
        else:
            for _, line in above:
                found.setdefault(line, []).append(row)
    return found


def _sums_up(table: Table, row: Row, summaries: Summaries) -> bool:
    """Whether it has no time of its own, or that of its rows in turn, side by side or as linked."""
    if not (own := table.time(row)):
        return own == 0 or cells.is_blank(table.cell(row, "duration"))
    times = {table.cell(each, "id"): table.time(each) or 0 for each in summaries[row.line]}
    links, ends = table.links(times), dict(times)
    for each in summaries[row.line]:
        try:
            before = links.read(table.cell(each, "predecessors"))
        except ValueError:
            continue
        waits = (ends[name] + wait for name, wait in before.items() if name in ends)
        ends[table.cell(each, "id")] += max(waits, default=0)
    return len(times) > 1 and own in (sum(times.values()), max(ends.values()))


def _ask_if_awaited(table: Table, rows: list[Row], summaries: Summaries) -> None:
    """A part cannot wait for the whole, so a row that its parts name is likely no summary."""
    for row in rows:
        name = table.cell(row, "id")
        for part in summaries[row.line]:
            if name and table.cell(part, "predecessors") == name:
                raise table.question(
                    f"this row has {quote(name)} as a predecessor, but the outline makes "
                    "it a part of that row",
                    table.answer_without("level", "every row is a separate operation"),
                    line=part.line,
                )


def _noted(table: Table, summaries: Summaries) -> Summaries:
    if rows := [row for row in table.rows if row.line in summaries]:
        _ask_if_awaited(table, rows, summaries)
        names = ", ".join(quote(table.cell(row, "id")) for row in rows[:5])
        summary = f"{len(rows)} summary row(s), such as {names}, are not operations"
        table.note(f"read as an outline: {summary}")
    return summaries
