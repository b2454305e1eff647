"""Finds the keys that describe the process: ways, crews, changeovers, stock, batches and shifts."""

from __future__ import annotations

from collections.abc import Iterable

from rulega_ros.model.cell import Cell
from rulega_ros.model.task import Task


def has_process_keys(cell: Cell) -> bool:
    return bool(cell.stock) or any(
        robot.is_changed_empty or robot.batch > 1 or robot.shifts or robot.time_off
        for robot in cell.robots.values()
    )


def needs_process_keys(task: Task) -> bool:
    return any(op.ways or op.crew or op.takes or op.gives or op.resumable for op in task.operations)


def uses_process_keys(cell: Cell, tasks: Iterable[Task]) -> bool:
    return has_process_keys(cell) or any(map(needs_process_keys, tasks))
