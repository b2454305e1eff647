"""A routing: the rows of each job run in order, each on its machine."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection
from dataclasses import replace
from itertools import groupby
from unicodedata import normalize

from rulega_ros.formats.sheets import cells
from rulega_ros.formats.sheets.grid import MOST_COLUMNS, Row
from rulega_ros.formats.sheets.headings import fitting
from rulega_ros.formats.sheets.table import Table
from rulega_ros.formats.text import quote, refusal
from rulega_ros.model.task import Operation

_NUMBER = re.compile(r"(?:[^\W\d]{0,10} ?)?(\d{1,9})(?:\.0)?")
_MAY_BE_PLACES = ("resource", "workstation", "station")


def find_routing(table: Table, robots: Collection[str]) -> None:
    """Give the table its job, machine and step columns, if it is plainly a routing."""

    def candidates(role: str) -> list[int]:
        taken = [
            c for each in ("job", "machine", "at", "duration") for c in table.columns.get(each, ())
        ]
        found = table.unnamed(fitting(table.header.cells[:MOST_COLUMNS], role))
        return [c for c in found if c not in taken and _values(table, c) and table.is_open(role)]

    def is_called(column: int, *starts: str) -> bool:
        return table.header.at(column).lower().startswith(starts)

    is_linked = bool(table.link_texts())
    machines = table.columns.get("machine") or candidates("machine")
    for job in candidates("job"):
        jobs, steps = _filled_down(table, job), [c for c in candidates("step") if c != job]
        repeats = len(set(jobs)) < len(jobs)
        restarts = any(len(set(found := _values(table, c))) < len(found) for c in steps)
        is_shop = bool(machines) and not (is_linked and is_called(machines[0], *_MAY_BE_PLACES))
        if (is_shop and is_called(job, "job")) or (
            repeats and (restarts or (is_shop and not is_linked))
        ):
            table.columns["job"] = [job]
            break
    if machines and "machine" not in table.columns:
        named = {name for text in _values(table, machines[0]) for name in _machines(text)}
        is_machine = not is_called(machines[0], *_MAY_BE_PLACES)
        if ("job" in table.columns and (is_machine or not is_linked)) or (
            is_machine and named <= set(robots)
        ):
            table.columns["machine"] = machines[:1]
            if table.columns.get("resources") == machines[:1]:
                del table.columns["resources"]
        elif is_machine:
            flag = table.flag("machine", machines[0])
            table.note(
                table.header.line, f"any robot may do any row; to heed the machines, add {flag}"
            )
    if "job" in table.columns:
        for step in candidates("step"):
            if all(_NUMBER.fullmatch(text) for text in _values(table, step)):
                table.columns["step"] = [step]
                break
        _name_steps(table)
        for column in (*table.columns["job"], *table.columns.get("machine", ())):
            _refuse_near_twins(table, column)


def _refuse_near_twins(table: Table, column: int) -> None:
    """A slip in a name would split a job in two, or add a machine, and shorten the plan."""
    spellings: dict[str, str] = {}
    for row in table.rows:
        text = row.at(column)
        plain = "".join(normalize("NFKC", text).casefold().split()).rstrip(".")
        if (first := spellings.setdefault(plain, text)) != text and plain:
            message = f"{quote(text)} is nearly {quote(first)}; write them alike, or further apart"
            raise refusal(f"{table.sheet.place_prefix}{row.line}", message)


def _values(table: Table, column: int) -> list[str]:
    timed = (row for row in table.rows if table.cell(row, "duration"))
    return [row.at(column) for row in timed if row.at(column)]


def _filled_down(table: Table, column: int) -> list[str]:
    """A job's name often stands on its first row alone."""
    jobs = [""]
    for row in table.rows:
        jobs.append(row.at(column) or jobs[-1])
    return jobs[1:]


def _machines(text: str) -> list[str]:
    return [] if cells.is_blank(text) else re.split(r" or | ?[/|] ?", text)


def jobs_of(table: Table) -> dict[int, str]:
    """By line."""
    lines = (row.line for row in table.rows)
    return dict(zip(lines, _filled_down(table, table.columns["job"][0]), strict=True))


def _name_steps(table: Table) -> None:
    """An id is the job's name and the step's, unless a column has ids that are all different."""
    jobs, taken = jobs_of(table), (*table.columns["job"], *table.columns.get("machine", ()))
    names = [column for column in table.having("id") if column not in taken]
    names = sorted(names, key=lambda column: table.headings[column].rank)[:1]
    table.columns |= (
        {"id": names or table.columns["step"]} if names or "step" in table.columns else {}
    )
    typed = [table.cell(row, "id") for row in table.rows]
    is_own = names and table.headings[names[0]].rank == 0 and len(set(typed)) == len(typed)
    counts: Counter[str] = Counter()
    made = {}
    for row, name in zip(table.rows, typed, strict=True):
        counts[job := jobs[row.line]] += 1
        made[row.line] = name if is_own else f"{job}.{name or counts[job]}"
    # The same work may come twice in a job. Where its steps are numbered, they tell it apart.
    steps = {(made[row.line], table.cell(row, "step") or str(row.line)) for row in table.rows}
    repeated = {name for name, count in Counter(name for name, _ in steps).items() if count > 1}
    for row in table.rows:
        if made[row.line] in repeated:
            made[row.line] += f".{table.cell(row, 'step') or row.line}"
    table.made_ids = made
    order = (
        "as linked" if table.link_texts() else "by step" if "step" in table.columns else "in order"
    )
    table.note(table.header.line, f"read as a routing: the rows of each job run {order}")


def on_machines(operation: Operation, text: str) -> Operation:
    """``M1``, or ``M1 or M2``."""
    if re.search(r"[,;+&\n]| and ", text):
        raise ValueError("is ambiguous: write 'M1 or M2' where either may do it")
    if not isinstance(operation.duration_ms, int):
        raise ValueError("names a machine, and so does the duration; keep one of them")
    names = _machines(text)
    return (
        replace(operation, duration_ms=dict.fromkeys(names, operation.duration_ms))
        if names
        else operation
    )


def chained(
    table: Table, rows: list[Row], operations: list[Operation]
) -> list[tuple[Row, Operation]]:
    """Each step after the one before. Rows with one step's number are its choices of machine."""
    jobs, found = jobs_of(table), []
    is_linked = bool(table.link_texts())
    turn = {job: index for index, job in enumerate(dict.fromkeys(jobs.values()))}

    def key(pair: tuple[Row, Operation]) -> tuple[int, int]:
        row = pair[0]
        if "step" not in table.columns:
            return turn[jobs[row.line]], row.line
        if not (number := _NUMBER.fullmatch(table.cell(row, "step"))):
            cause = f"the step {quote(table.cell(row, 'step'))} is not a number"
            raise table.failed_guess(cause, table.flag("step"), line=row.line)
        return turn[jobs[row.line]], int(number[1])

    last: dict[int, str] = {}
    for (job, _), step in groupby(sorted(zip(rows, operations, strict=True), key=key), key):
        row, operation = _one_of(table, list(step))
        if job in last and not is_linked:
            operation = replace(operation, after={last[job]: 0})
        last[job] = operation.id
        found.append((row, operation))
    return found


def _one_of(table: Table, step: list[tuple[Row, Operation]]) -> tuple[Row, Operation]:
    row, first = step[0]
    times: dict[str, int] = {}
    for other, each in step if len(step) > 1 else ():
        if (
            each.id != first.id
            or isinstance(each.duration_ms, int)
            or times.keys() & each.duration_ms.keys()
        ):
            cause = "its job has this step twice, and not as a choice of machine"
            raise table.failed_guess(cause, table.flag("job"), table.flag("step"), line=other.line)
        times.update(each.duration_ms)
    return row, replace(first, duration_ms=times) if times else first
