"""Looks for signs that a table has been misunderstood, before any row is blamed."""

from __future__ import annotations

from collections import Counter
from contextlib import suppress

from rulega_ros.formats.sheets import cells
from rulega_ros.formats.sheets.headings import heading, is_of_time, is_of_wait, misspelling_of
from rulega_ros.formats.sheets.layout import other_durations
from rulega_ros.formats.sheets.routing import jobs_of
from rulega_ros.formats.sheets.table import SAMPLE_ROWS, Table
from rulega_ros.formats.text import quote
from rulega_ros.formats.workbooks.grid import MOST_COLUMNS, Row

_MOST_IDS = 3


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
        cause = f"column {table.title(column)}: {faults[0][1]}; most of its cells have this mistake"
        raise table.question(cause, *other_durations(table), line=faults[0][0])
    subject = table.title(table.columns["id"][0]) if "id" in table.columns else "the rows' names"
    counts = Counter(ids)
    if len(ids) - len(counts) > max(1, len(ids) // 3) and "step" not in table.columns:
        cause = f"the ids in {subject} are repeated, as {quote(counts.most_common()[0][0])} is"
        jobs = [column for column in table.unread() if column not in _unique(table)]
        answers = [table.answer(job=column) for column in jobs[:2] if table.is_open("job")]
        raise table.question(cause, *answers, *(table.answer(id=n) for n in _unique(table)))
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
        raise table.question(cause, *(table.answer(id=column) for column in _unique(table)))


def _unique(table: Table) -> list[int]:
    """The first few unread columns that could name the rows."""
    count = len(table.values(table.columns["duration"][0]))
    texts = {column: table.values(column) for column in table.unread()}
    return [n for n, each in texts.items() if len(set(each)) == len(each) >= count][:_MOST_IDS]


def review_unread(table: Table, is_ordered: bool) -> None:
    """A column that is left out by mistake would give a wrong plan that looks right."""
    read = {column for columns in table.columns.values() for column in columns}
    width = max((len(row.cells) for row in table.rows), default=0)
    if table.sheet.separator:  # Cells beyond the header are reported with their rows.
        width = min(width, len(table.header.cells))
    ignored = []
    for column in set(range(min(width, MOST_COLUMNS))) - read - {*table.having("remark")}:
        if filled := [row for row in table.rows if not cells.is_blank(row.at(column))]:
            meaning = table.headings[column].meaning if column < len(table.headings) else ""
            _raise_doubt(table, column, meaning)
            if not meaning:
                _ask_if_links(table, column, filled[:SAMPLE_ROWS])
            ignored.append(column)
    if ignored:
        table.note(f"columns not read: {', '.join(map(table.title, sorted(ignored)))}")
    if set(table.having("quantity")).intersection(ignored):
        how = "if its time is for one piece, add --column quantity=HEADER"
        cause = "each row is one operation, and its duration is not multiplied by its quantity"
        table.note(f"{cause}; {how}")
    if len(table.rows) > 1 and not is_ordered:
        table.note("no Predecessors column, so the rows may run in any order")


def _raise_doubt(table: Table, column: int, meaning: str) -> None:
    title, texts, roles = table.header.at(column), table.values(column), list[str]()
    is_routing, are_amounts = "job" in table.columns, cells.are_amounts(texts)
    machines = {text for each in table.columns.get("machine", ()) for text in table.values(each)}
    has_size = any(text.strip("0.,: ") for text in texts)
    if is_of_wait(title) and has_size:
        cause = (
            "may hold waiting times; a wait after one predecessor is written as in 'glue + 30 s'"
        )
        roles = ["wait", "setup"]
    elif is_routing and is_of_time(title) and are_amounts and has_size:
        cause, roles = "also holds times", ["setup", "wait"]
    elif is_routing and meaning == "quantity" and are_amounts and set(texts) != {"1"}:
        cause, roles = "has quantities, and the durations may be for one piece", ["quantity"]
    elif meaning:
        return
    elif not (machines.isdisjoint(texts) or are_amounts):
        cause = "names machines too; write a choice as 'M1 or M2' in the machine's column"
    elif (meant := misspelling_of(title)) and table.is_open(role := heading(meant).meaning):
        cause, roles = f"is unknown (did you mean {meant!r}?)", [role]
    elif is_routing and table.is_open("machine") and _is_shared_by_jobs(table, column):
        cause, roles = "may name the machines", ["machine"]
    else:
        return
    answers = (table.answer(**{role: column}) for role in (*roles, "ignore"))
    raise table.question(f"the column {table.title(column)} {cause}", *answers)


def _is_shared_by_jobs(table: Table, column: int) -> bool:
    """Whether its values change within a job, and come again."""
    jobs, texts = jobs_of(table), table.values(column)
    pairs = {(jobs[row.line], row.at(column)) for row in table.rows if row.at(column)}
    is_robots = table.headings[table.columns["duration"][0]].robot or "robots" in table.columns
    return len(set(jobs.values())) < len(pairs) and len(set(texts)) < len(texts) and not is_robots


def _ask_if_links(table: Table, column: int, filled: list[Row]) -> None:
    """Where ids are numbers, so are stations and weights. But some operation has no predecessor."""
    if table.header.at(column) and not table.is_open("predecessors"):
        return
    named = [row for row in filled if row.at(column) != "0"]
    has_gaps = any(cells.is_blank(row.at(column)) for row in table.rows)
    if not named or not (has_gaps or table.rows[0].at(column) == "0"):
        return
    others = [] if "job" in table.columns else [n for n in _unique(table) if n != column]
    for ids in (None, *others):
        own = {r.line: table.cell(r, "id") if ids is None else r.at(ids) for r in table.rows}
        links = table.links(filter(None, own.values()))
        if all(links.mentioned(row.at(column)) - {own[row.line]} for row in named):
            also = {} if ids is None else {"id": ids}
            raise table.question(
                f"the column {table.title(column)} names other operations",
                table.answer(**also, predecessors=column),
                table.answer(**also, successors=column),
                table.answer(ignore=column),
            )
