"""A routing's operations: the rows of each job run in order, each on its machine."""

from __future__ import annotations

import re
from dataclasses import replace
from itertools import groupby, product
from typing import Any

from rulega_ros.formats.sheets import cells
from rulega_ros.formats.sheets.table import Table
from rulega_ros.formats.text import quote
from rulega_ros.formats.workbooks.grid import Row
from rulega_ros.model.task import Operation, Way

STEP_NUMBER = re.compile(r"(?:[^\W\d]{0,10} ?)?(\d{1,9})(?:\.0)?")
_LISTS_CHOICES = re.compile(r"(?i)eligib|compatib|alternat|possible|candidate")
_OF_A_WAY = ("skill", "tool", "uses", "takes", "gives", "at", "payload")
_OF_THE_STEP = ("from_place", "to_place", "within")


def filled_down(table: Table, column: int) -> list[str]:
    """A job's name often stands on its first row alone."""
    jobs = [""]
    for row in table.rows:
        jobs.append(row.at(column) or jobs[-1])
    return jobs[1:]


def jobs_of(table: Table) -> dict[int, str]:
    """By line."""
    lines = (row.line for row in table.rows)
    return dict(zip(lines, filled_down(table, table.columns["job"][0]), strict=True))


def names_in(text: str) -> list[str]:
    return [] if cells.is_blank(text) else re.split(r" or | ?[/|] ?", text)


def choices_in(title: str, text: str) -> list[str]:
    """``M1``, or ``M1 or M2``. Under a header that speaks of choices, any list will do."""
    if _LISTS_CHOICES.search(title):
        text = re.sub(r"\s*[,;\n]\s*", "|", cells.unwrapped(text))
    if re.search(r"[,;+&\n]| and ", text):
        raise ValueError("is ambiguous: write 'M1 or M2' where either may do it")
    return names_in(text)


def on_machines(operation: Operation, machines: list[str], operators: list[str]) -> Operation:
    """With operators, each pair of a machine and an operator is a way to do it."""
    if not isinstance(time := operation.duration_ms, int):
        raise ValueError("names a machine, and so does the duration; keep one of them")
    if not (machines and operators):
        names = machines or operators
        return replace(operation, duration_ms=dict.fromkeys(names, time)) if names else operation
    # Machines and people are often both numbered from 1.
    people = [f"operator {name}" if name.isdigit() else name for name in operators]
    pairs = (dict.fromkeys(pair, time) for pair in product(machines, people))
    return _in_ways(operation, [Way(duration_ms=times, robots=2) for times in pairs])


def _in_ways(operation: Operation, ways: list[Way]) -> Operation:
    if len(ways) > 1:
        return replace(operation, duration_ms=0, robots=1, ways=tuple(ways))
    return replace(operation, duration_ms=ways[0].duration_ms or 0, robots=2)


def chained(
    table: Table, rows: list[Row], operations: list[Operation], waits: dict[str, int]
) -> list[tuple[Row, Operation]]:
    """Each step after the one before, and its ``waits``. Rows of one step are its choices.

    Steps that have names in place of numbers run as they are listed.
    """
    jobs, found = jobs_of(table), []
    is_linked = bool(table.link_texts())
    turn = {job: index for index, job in enumerate(dict.fromkeys(jobs.values()))}
    steps = {row.line: table.cell(row, "step") for row in rows}
    are_numbers = 2 * sum(bool(STEP_NUMBER.fullmatch(each)) for each in steps.values()) > len(rows)
    first_lines = {(jobs[line], step): line for line, step in reversed(steps.items())}

    def key(pair: tuple[Row, Operation]) -> tuple[int, int]:
        line = pair[0].line
        if not are_numbers:
            return turn[jobs[line]], first_lines[jobs[line], steps[line]] if steps[line] else line
        if not (number := STEP_NUMBER.fullmatch(steps[line])):
            raise table.question(f"the step {quote(steps[line])} is not a number", line=line)
        return turn[jobs[line]], int(number[1])

    last: dict[int, str] = {}
    for (job, _), step in groupby(sorted(zip(rows, operations, strict=True), key=key), key):
        row, operation = _one_of(table, list(step))
        if job in last and not is_linked:
            operation = replace(operation, after={last[job]: waits[last[job]], **operation.after})
        last[job] = operation.id
        found.append((row, operation))
    return found


def _one_of(table: Table, step: list[tuple[Row, Operation]]) -> tuple[Row, Operation]:
    row, first = step[0]
    if len(step) == 1:
        return row, first
    ways: dict[tuple[str, ...], Way] = {}
    has_own = False
    for other, each in step:
        if _differences(each, first, _OF_THE_STEP):
            cause = "the rows of one step must agree in their from, to and within"
            raise table.question(cause, line=other.line)
        has_own |= bool(own := _differences(each, first, _OF_A_WAY))
        for form in each.in_every_way():
            times = {} if isinstance(form.duration_ms, int) else dict(form.duration_ms)
            is_pair = form.robots == 2 and "operator" in table.columns
            teams = [tuple(times)] if is_pair else [(name,) for name in times]
            if each.id != first.id or not teams or ways.keys() & teams:
                role = "operator" if "machine" in table.columns else "machine"
                unknown = [n for n in table.unread() if not table.headings[n].meaning]
                cause = "its job has this step twice, and the two rows are not a choice of machines"
                answers = (table.answer(**{role: column}) for column in unknown[:3])
                raise table.question(cause, *answers, line=other.line)
            for team in teams:
                ways[team] = Way(duration_ms={n: times[n] for n in team}, robots=len(team), **own)
    if has_own or any(len(team) > 1 for team in ways):
        return row, _in_ways(first, list(ways.values()))
    timed = (each.duration_ms for _, each in step if not isinstance(each.duration_ms, int))
    return row, replace(first, duration_ms={n: time for own in timed for n, time in own.items()})


def _differences(choice: Operation, first: Operation, keys: tuple[str, ...]) -> dict[str, Any]:
    """An empty cell repeats the step's first row."""
    given = {key: getattr(choice, key) for key in keys}
    return {key: value for key, value in given.items() if value and value != getattr(first, key)}
