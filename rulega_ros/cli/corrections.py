"""``rulega report --correct``: writes a task and a cell with the times that were measured."""

from __future__ import annotations

import sys
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path

from rulega_ros.cli.outputs import check_writable, writing
from rulega_ros.formats import cell_to_text, load_cell, load_task, task_to_text
from rulega_ros.formats.text import refusal
from rulega_ros.history.corrections import (
    LEAST_SAMPLES,
    Row,
    corrected,
    net_of_travel,
    with_real_travel,
)
from rulega_ros.history.entries import MOVE
from rulega_ros.history.store import history_path
from rulega_ros.model.cell import Cell
from rulega_ros.model.errors import InputError
from rulega_ros.model.task import Task, product_kind

_RULE = f"a time changes only after {LEAST_SAMPLES} undisturbed runs"


def check_options(args: Namespace) -> None:
    if args.output and not args.correct:
        raise InputError("-o names the corrected task file, so it needs --correct TASK")
    if args.correct and args.json and not args.output:
        raise InputError("--json and --correct would both print; give -o FILE")
    if bool(args.cell) != bool(args.cell_output):
        raise InputError("to correct the travel, give both --cell FILE and --cell-output FILE")
    targets = [Path(each).resolve() for each in (args.output, args.cell_output) if each]
    if len(set(targets)) < len(targets):
        raise InputError("-o and --cell-output name the same file")
    inputs = [args.correct, args.cell, args.file, args.file and history_path(args.file)]
    check_writable([args.output, args.cell_output], inputs)


class Corrections:
    """Reads the files to correct at once, so that a bad one is refused before a long report."""

    def __init__(self, args: Namespace) -> None:
        self._args = args
        self._task = load_task(args.correct) if args.correct else None
        self._cell = load_cell(args.cell) if args.cell else None

    def write(self, rows: Sequence[Row]) -> None:
        """``rows`` are the report's ``durations``."""
        task, cell = self._task, self._cell
        kind = product_kind(task) if task else None
        if task and not any(row["product"] == kind for row in rows):
            message = "no task with these operations ran undisturbed in that time"
            raise refusal(self._args.correct, message)
        if cell:
            real = with_real_travel(cell, rows)
            _save(self._args.cell_output, cell_to_text(real))
            _say(f"{len(_ways(real) - _ways(cell))} travel time(s) changed; {_RULE}")
            rows = net_of_travel(rows, cell, real)
        if task:
            self._write_task(task, rows)
        if task and not cell and any(row["kind"] == MOVE for row in rows):
            _say(
                "travel times are in the cell file; to correct them too, add --cell and "
                "--cell-output"
            )

    def _write_task(self, task: Task, rows: Sequence[Row]) -> None:
        better = corrected(task, product_kind(task), rows)
        if self._args.output:
            _save(self._args.output, task_to_text(better))
        else:
            print(task_to_text(better), end="")
        changed = sum(a != b for a, b in zip(task.operations, better.operations, strict=True))
        _say(f"{changed} of {len(task.operations)} durations changed; {_RULE}")


def _ways(cell: Cell) -> set[tuple[str, str, str, int]]:
    """Every given travel time, with the robot whose own table has it."""
    tables = {"": cell.travel_ms, **{name: robot.travel_ms for name, robot in cell.robots.items()}}
    return {
        (owner, origin, *way)
        for owner, table in tables.items()
        for origin, row in table.items()
        for way in row.items()
    }


def _save(path: str, text: str) -> None:
    with writing(path):
        Path(path).write_text(text, encoding="utf-8")


def _say(text: str) -> None:
    print(f"note: {text}", file=sys.stderr)
