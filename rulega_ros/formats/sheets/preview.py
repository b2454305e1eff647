"""How a sheet was read, for a user to look at and change before anything is sent."""

from __future__ import annotations

from typing import Any

from rulega_ros.formats.sheets.choices import ROLES, Choices
from rulega_ros.formats.sheets.header import column_named
from rulega_ros.formats.sheets.questions import Advice, Answer, Setback
from rulega_ros.formats.sheets.table import Table, one_line
from rulega_ros.formats.sheets.task import SheetReading
from rulega_ros.formats.text import notes_kept
from rulega_ros.formats.yaml.writer import write_task
from rulega_ros.model.cell import Cell
from rulega_ros.model.errors import InputError
from rulega_ros.model.limits import ANY_SIZE
from rulega_ros.model.task import Operation
from rulega_ros.model.times import show_ms

_MOST_COLUMNS, _MOST_OPERATIONS = 60, 8


def preview(data: bytes, name: str, choices: Choices, cell: Cell) -> dict[str, Any]:
    """As JSON's types. ``text`` is the task as a task file; empty if there are ``errors``."""
    reading = SheetReading(data, name, choices)
    found: dict[str, object] = {"text": "", "count": 0}
    answers: list[Answer] = []
    with notes_kept() as notes:
        try:
            task = reading.read(cell, ANY_SIZE)[1]
        except InputError as error:
            # The lines with no place are advice for the command line.
            found["errors"] = [str(each) for each in error.mistakes if each.place]
            answers = [each.answer for each in error.mistakes if isinstance(each, Advice)]
            answers += (a for e in error.mistakes if isinstance(e, Setback) for a in e.answers)
        else:
            shown = [_operation(each) for each in task.operations[:_MOST_OPERATIONS]]
            found = {"text": write_task(task), "count": len(task.operations), "operations": shown}
            found["understood"] = notes.pop()
    table = reading.table
    return {
        **{"errors": [], "operations": [], "understood": "", "notes": notes, **found},
        "answers": [_answer(each, table) for each in answers] if table else [],
        "sheets": [sheet.title for sheet in reading.sheets if sheet.title],
        "sheet": table.sheet.title if table else choices.sheet,
        "unit": table.unit if table else "",
        "roles": [*ROLES[:2], *(f"duration:{robot}" for robot in cell.robots), *ROLES[2:]],
        "columns": _columns(table) if table else [],
    }


def _answer(answer: Answer, table: Table) -> dict[str, object]:
    """A column has its number too, by which the page replaces what was said of it."""
    said, columns = answer.choices, []
    for role, title in said.columns:
        column = column_named(table.header, title) if title else None
        columns.append(
            {"role": role, "title": title, "number": column if column is None else column + 1}
        )
    choices = {
        "sheet": said.sheet,
        "unit": said.unit,
        "week": said.week or None,
        "pairs": said.pairs,
    }
    return {"condition": answer.condition, "choices": {**choices, "columns": columns}}


def _columns(table: Table) -> list[dict[str, object]]:
    roles = {column: role for role, found in reversed(table.columns.items()) for column in found}
    roles |= {column: role for role in ("id", "step") for column in table.columns.get(role, ())}
    # What the user has said stands, even if the reading did not get as far as that column.
    named = ((n, each.meaning) for n, each in enumerate(table.headings) if each.is_named)
    roles |= {column: role for column, role in named if role != "remark"}
    roles |= {n: f"duration:{each.robot}" for n, each in enumerate(table.headings) if each.robot}
    return [
        {
            "number": column + 1,
            "header": one_line(title)[:100],
            "role": roles.get(column, ""),
            "sample": next((row.at(column)[:40] for row in table.rows if row.at(column)), ""),
        }
        for column, title in enumerate(table.header.cells[:_MOST_COLUMNS])
        if title or any(row.at(column) for row in table.rows)
    ]


def _operation(operation: Operation) -> dict[str, str]:
    times = operation.duration_ms
    each = {"": times} if isinstance(times, int) else times
    duration = ", ".join(f"{robot} {show_ms(time)}".strip() for robot, time in each.items())
    return {"id": operation.id, "duration": duration, "after": ", ".join(operation.after)[:200]}
