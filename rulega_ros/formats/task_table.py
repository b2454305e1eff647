"""Tasks from spreadsheets: one operation a row, named after the file."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import PurePath
from typing import TypeVar, cast

from rulega_ros.formats import numbers, table_cells
from rulega_ros.formats.columns import heading
from rulega_ros.formats.lookalikes import note_lookalike_tools
from rulega_ros.formats.reader import Reader, truth
from rulega_ros.formats.sheets import Row, Unreadable, read_sheets
from rulega_ros.formats.table_layout import Table, find_header, lay_out
from rulega_ros.formats.table_rows import operation_rows, row_unit
from rulega_ros.formats.text import quote
from rulega_ros.model.cell import Cell
from rulega_ros.model.limits import Limits
from rulega_ros.model.task import Operation, Task
from rulega_ros.model.validation import task_mistakes

_Value = TypeVar("_Value")
_SHEET_ERROR = re.compile(r"#(?:N/A|[A-Z/0]+[!?]|#+)")


def read_task_table(data: bytes | str, name: str, cell: Cell | None, limits: Limits) -> Task:
    sheet, header_index = find_header(read_sheets(data, name), name)
    reader = Reader(sheet.place_prefix)
    table = lay_out(sheet, header_index, reader)
    rows = operation_rows(table, reader)
    if len(rows) > limits.max_operations:
        message = f"{len(rows)} operations; the limit is {limits.max_operations}"
        reader.report(rows[limits.max_operations].line, message)
        reader.finish()
    task = Task(id=PurePath(name).stem, operations=_Rows(table, rows, reader).operations())
    for mistake in task_mistakes(task, cell, limits):
        index = next((step for step in mistake.path if isinstance(step, int)), None)
        row = table.header if index is None else rows[index]
        reader.report(row.line, mistake.message, mistake.path)
    reader.finish()
    note_lookalike_tools(task, cell, name)
    return task


class _Rows:
    def __init__(self, table: Table, rows: list[Row], reader: Reader) -> None:
        self._table, self._rows, self._reader = table, rows, reader
        self._ids = [self._required(row, "id", str, f"#{row.line}") for row in rows]
        in_seconds = numbers.UNITS.get(table.unit or "s") == 1 and "unit" not in table.columns
        self._links = table_cells.Links(self._ids, bare_waits=in_seconds)

    def operations(self) -> tuple[Operation, ...]:
        after = [self._linked(row, "after") for row in self._rows]
        by_id = dict(zip(self._ids, after, strict=True))
        for name, row in zip(self._ids, self._rows, strict=True):
            for successor, wait in self._linked(row, "before").items():
                if successor in by_id:
                    by_id[successor][name] = max(wait, by_id[successor].get(name, 0))
                else:
                    self._reader.report(row.line, f"unknown successor {quote(successor)}")
        if respelt := list(self._links.respelt.items()):
            pairs = ", ".join(f"{quote(typed)} for {quote(name)}" for typed, name in respelt[:5])
            self._table.note(self._table.header.line, f"predecessors are taken loosely: {pairs}")
        return tuple(map(self._operation, self._rows, self._ids, after))

    def _operation(self, row: Row, name: str, after: dict[str, int]) -> Operation:
        def duration(text: str) -> int | dict[str, int]:
            return table_cells.duration(text, row_unit(self._table, row), self._table.decimal_mark)

        duration_ms = self._required(row, "duration", duration, cast("int | dict[str, int]", 0))
        operation = Operation(
            id=name,
            duration_ms=duration_ms,
            after=after,
            skill=self._optional(row, "skill", str, ""),
            tool=self._optional(row, "tool", str, ""),
            uses=self._optional(row, "uses", table_cells.resources, {}),
            repeatable=self._optional(row, "repeatable", truth, False),
            payload=self._optional(row, "payload", str, ""),
        )
        if not self._table.cell(row, "robots"):
            return operation
        return self._required(row, "robots", lambda text: self._staffed(operation, text), operation)

    def _staffed(self, operation: Operation, text: str) -> Operation:
        """A number says how many robots; a name, or ``left or right``, says which may do it."""
        if text.lower() in ("any", "either"):
            return operation
        if table_cells.is_blank(text):
            raise ValueError("is ambiguous: write 0 for no robot, or leave it empty for any one")
        if not text[0].isalpha():
            if heading(self._table.cell(self._table.header, "robots")).singular:
                raise ValueError("is ambiguous: call the column 'Robots' for a number of robots")
            return replace(operation, robots=numbers.whole_number(text))
        if re.search(r"[,;+&/\n]| and |^both$", text, re.IGNORECASE):
            raise ValueError("is ambiguous: write 2 for two robots together, or 'left or right'")
        if not isinstance(operation.duration_ms, int):
            raise ValueError("names a robot, and so does the duration; keep one of them")
        times = dict.fromkeys(text.split(" or "), operation.duration_ms)
        return replace(operation, duration_ms=times)

    def _linked(self, row: Row, meaning: str) -> dict[str, int]:
        found: dict[str, int] = {}
        for column in self._table.columns.get(meaning, ()):
            if row.at(column):
                named: dict[str, int] = self._convert(row, column, self._links.read, {})
                found |= named
        return found

    def _required(
        self, row: Row, meaning: str, convert: Callable[[str], _Value], default: _Value
    ) -> _Value:
        if self._table.cell(row, meaning):
            return self._convert(row, self._table.columns[meaning][0], convert, default)
        name = self._table.cell(row, "id")
        self._reader.report(row.line, f"{quote(name) if name else 'this row'} has no {meaning}")
        return default

    def _optional(
        self, row: Row, meaning: str, convert: Callable[[str], _Value], default: _Value
    ) -> _Value:
        if table_cells.is_blank(self._table.cell(row, meaning)):
            return default
        return self._convert(row, self._table.columns[meaning][0], convert, default)

    def _convert(
        self, row: Row, column: int, convert: Callable[[str], _Value], default: _Value
    ) -> _Value:
        text = row.at(column)
        if isinstance(text, Unreadable):
            cause = f"the cell is {text}"
        elif _SHEET_ERROR.fullmatch(text):
            cause = f"the cell has the spreadsheet's error {text[:20]}"
        else:
            try:
                return convert(text)
            except ValueError as error:
                cause = f"{quote(text)} {error}"
        self._reader.report(row.line, f"column {self._table.title(column)}: {cause}")
        return default
