"""Tasks from spreadsheets: one operation a row, named after the file."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from pathlib import PurePath

from rulega_ros.formats.lookalikes import note_lookalike_tools
from rulega_ros.formats.mistakes import Mistakes
from rulega_ros.formats.sheets import cells, doubts, routing, time_units
from rulega_ros.formats.sheets.choices import Choices
from rulega_ros.formats.sheets.header import find_table
from rulega_ros.formats.sheets.ids import find_ids
from rulega_ros.formats.sheets.layout import lay_out
from rulega_ros.formats.sheets.operations import Operations
from rulega_ros.formats.sheets.outline import find_summaries
from rulega_ros.formats.sheets.pairs import find_pairs
from rulega_ros.formats.sheets.questions import Question, with_advice
from rulega_ros.formats.sheets.routing_columns import find_routing
from rulega_ros.formats.sheets.rows import operation_rows
from rulega_ros.formats.sheets.table import Table
from rulega_ros.formats.sheets.travel import read_travel, travel_sheet
from rulega_ros.formats.text import note, quote, refusal
from rulega_ros.formats.workbooks.grid import Row, Sheet
from rulega_ros.formats.workbooks.opening import read_sheets
from rulega_ros.model.cell import Cell, Robot
from rulega_ros.model.limits import Limits
from rulega_ros.model.task import Operation, Task
from rulega_ros.model.times import show_length
from rulega_ros.model.validation import cell_mistakes, task_mistakes
from rulega_ros.model.words import counted


class SheetReading:
    """``sheets`` and ``table`` say how far it got, even if ``read`` fails."""

    def __init__(self, data: bytes | str, name: str, choices: Choices) -> None:
        self._data, self._name, self._choices = data, name, choices
        self.sheets: Sequence[Sheet] = ()
        self.table: Table | None = None

    def read(self, cell: Cell | None, limits: Limits) -> tuple[Cell | None, Task]:
        """Also what the file brings of a cell: the machines that it names, and its travel."""
        self.sheets = list(read_sheets(self._data, self._name))
        try:
            return self._read(self._choices, cell, limits)
        except Question as question:
            table = self.table
            error = with_advice(question, lambda choices: self._read(choices, cell, limits))
            self.table = table
            raise error from None

    def _read(
        self, choices: Choices, cell: Cell | None, limits: Limits
    ) -> tuple[Cell | None, Task]:
        of_travel = travel_sheet(self.sheets)
        robots, travel = cell.robots if cell else {}, self._travel(of_travel, cell)
        others = [each for each in self.sheets if each is not of_travel]
        table = self.table = find_table(others or self.sheets, self._name, choices, robots)
        tables = [travel, *(cell.travel_of(name) for name in (None, *robots) if cell)]
        places = {place for each in tables for origin in each for place in (origin, *each[origin])}
        lay_out(table, places, cell.stock if cell else ())
        find_routing(table, robots)
        if "job" not in table.columns:
            find_ids(table)
        mistakes = Mistakes(table.sheet.place_prefix)
        task, rows = self._task(table, mistakes, limits)
        own = _own_cell(table, task, travel)
        if own and (faults := cell_mistakes(own, limits)):
            raise refusal(self._name, faults[0].message)
        for mistake in task_mistakes(task, cell, limits):
            index = next((step for step in mistake.path if isinstance(step, int)), None)
            row = table.header if index is None else rows[str(mistake.path[0])][index]
            mistakes.report(row.line, mistake.message, mistake.path)
        mistakes.finish()
        note_lookalike_tools(task, cell, self._name)
        note(self._name, _understood(table, task, rows["operations"]), logging.INFO)
        return own, task

    def _travel(self, sheet: Sheet | None, cell: Cell | None) -> dict[str, dict[str, int]]:
        if sheet and cell and not cell.has_travel:
            advice = f"to use it, put 'travel: {PurePath(self._name).name}' in the cell file"
            note(self._name, f"the sheet {quote(sheet.title)} is not read; {advice}")
        return read_travel([sheet], self._name) if sheet and not cell else {}

    def _task(
        self, table: Table, mistakes: Mistakes, limits: Limits
    ) -> tuple[Task, dict[str, list[Row]]]:
        """With the row of each operation and span."""
        summaries = {} if "job" in table.columns else find_summaries(table)
        rows = operation_rows(table, summaries, mistakes)
        if len(rows) > limits.max_operations:
            message = f"{len(rows)} operations; the limit is {limits.max_operations}"
            mistakes.report(rows[limits.max_operations].line, message)
            mistakes.finish()
        doubts.check_guesses(table, rows)
        reader = Operations(table, rows, summaries, mistakes)
        pairs = find_pairs(table, self.sheets, reader.links, self._name)
        doubts.review_unread(
            table, bool(pairs or table.columns.keys() & {"predecessors", "successors", "job"})
        )
        operations, spans = reader.read(pairs), reader.spans()
        if "job" in table.columns:
            mistakes.finish()
            steps = routing.chained(table, rows, operations, reader.waits)
            rows, operations = [row for row, _ in steps], [each for _, each in steps]
        name = PurePath(self._name).stem
        task = Task(id=name, operations=tuple(operations), spans=tuple(span for _, span in spans))
        return task, {"operations": rows, "spans": [row for row, _ in spans]}


def _understood(table: Table, task: Task, rows: list[Row]) -> str:
    def quickest(operation: Operation) -> int:
        times = (way.duration_ms for way in operation.in_every_way())
        return min(each if isinstance(each, int) else min(each.values()) for each in times)

    job_of = routing.jobs_of(table) if "job" in table.columns else {}
    jobs = len({job_of.get(row.line) for row in rows})
    names = {cells.unit_seconds(unit): name for unit, name in time_units.NAMES.items()}
    unit = f"the times are in {names.get(cells.unit_seconds(table.unit), table.unit)}"
    others = (n for role in ("setup", "wait") for n in table.columns.get(role, ()))
    timed = [*table.columns["duration"], *(n for n in others if not table.stated_unit(n))]
    texts = [text for column in timed for text in table.values(column)]
    is_bare = any(cells.lacks_unit(text) and ":" not in text for text in texts)
    if "unit" in table.columns or not (table.unit or is_bare):
        unit = "each time has its own unit"
    elif not table.unit:
        unit = "no unit is stated, so the times are taken as seconds (--unit names another)"
    work = show_length(sum(map(quickest, task.operations)))
    size = f"{counted(jobs, 'job')} with {counted(len(task.operations), 'operation')}"
    return f"read as {size}, and {work} of work in all; {unit}"


def _own_cell(table: Table, task: Task, travel: dict[str, dict[str, int]]) -> Cell | None:
    names: dict[str, None] = {}
    ways = [way for each in task.operations for way in each.in_every_way()]
    if "machine" in table.columns or table.headings[table.columns["duration"][0]].robot:
        timed = (way.duration_ms for way in ways)
        names = {name: None for times in timed if not isinstance(times, int) for name in times}
    skills = frozenset(way.skill for way in ways if way.skill)
    # A machine that the travel table names stands there.
    places = {*travel, *(place for row in travel.values() for place in row)}
    robots = {
        n: Robot(skills=skills, at=n if n in places else "", dedicated=n in places) for n in names
    }
    return Cell(robots=robots, travel_ms=travel) if robots or travel else None
