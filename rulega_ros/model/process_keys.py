"""Finds the keys that describe the process: ways, crews, changeovers, stock, batches and shifts."""

from __future__ import annotations

from collections.abc import Iterator

from rulega_ros.model.cell import Cell
from rulega_ros.model.errors import Mistake
from rulega_ros.model.task import Task
from rulega_ros.model.values import shown

_OPERATION_KEYS = ("ways", "crew", "takes", "gives", "resumable")


def planning_only_in_cell(cell: Cell) -> Iterator[Mistake]:
    """A mistake for each key of the cell that can be planned, but that no running cell honours."""
    if cell.stock:
        yield _refusal("the cell", "'stock'", ("stock",))
    for name, robot in cell.robots.items():
        used = {
            ("tool_change", "'tool_change' as a table"): robot.tool_changes_ms,
            ("changed_by", "'changed_by'"): robot.changed_by,
            ("batch", "'batch'"): robot.batch > 1,
            ("shifts", "'shifts'"): robot.shifts,
            ("breaks", "'breaks' on certain days or dates"): robot.time_off,
        }
        for (key, words), value in used.items():
            if value:
                yield _refusal(f"robot {shown(name)}", words, ("robots", name, key))


def planning_only_in_task(task: Task) -> Iterator[Mistake]:
    """The same for a task. Each key is named once, where it first stands."""
    first: dict[str, int] = {}
    for index, op in enumerate(task.operations):
        if op.ways or op.crew or op.takes or op.gives or op.resumable:
            first = {key: index for key in _OPERATION_KEYS if getattr(op, key)} | first
        if op.retries is not None:
            first.setdefault("retries", index)
    for key, index in sorted(first.items(), key=lambda each: each[1]):
        subject = f"task {shown(task.id)}, operation {shown(task.operations[index].id)}"
        yield _refusal(subject, repr(key), ("operations", index, key))


def uses_process_keys(cell: Cell, tasks: tuple[Task, ...]) -> bool:
    return any(planning_only_in_cell(cell)) or any(any(planning_only_in_task(t)) for t in tasks)


def _refusal(subject: str, key: str, path: tuple[str | int, ...]) -> Mistake:
    cause = "which only planning supports ('rulega plan' and 'rulega check')"
    return Mistake(f"{subject} has {key}, {cause}; a running or simulated cell does not", path)
