"""The part of accepting a task that grows with its size, and needs none of the cell's state."""

from __future__ import annotations

from typing import NamedTuple

from rulega_ros.dispatch import records
from rulega_ros.dispatch.bonds import as_dispatched
from rulega_ros.model.cell import Cell
from rulega_ros.model.errors import NoPlanError
from rulega_ros.model.limits import Limits
from rulega_ros.model.problem import Problem
from rulega_ros.model.task import Operation, Task
from rulega_ros.model.validation import task_mistakes
from rulega_ros.planner.decoding.repair import repair

_MOST_MISTAKES = 20


class Vetted(NamedTuple):
    task: Task
    objection: str = ""
    """Why the task is not valid in the cell. The rest is filled in only if it is."""
    digest: str = ""
    record: str = ""
    in_order: tuple[Operation, ...] = ()


def vet(task: Task, cell: Cell, limits: Limits) -> Vetted:
    if mistakes := task_mistakes(task, cell, limits):
        left_out = len(mistakes) - _MOST_MISTAKES
        more = f"\nand {left_out} more" if left_out > 0 else ""
        return Vetted(task, "\n".join(map(str, mistakes[:_MOST_MISTAKES])) + more)
    if task.uses_floor_keys and (objection := _floor_objection(task, cell)):
        return Vetted(task, objection)
    return Vetted(task, "", records.digest_of(task), records.text_of(task), tuple(task.in_order()))


def _floor_objection(task: Task, cell: Cell) -> str:
    try:
        repair(Problem(cell=cell, tasks=(as_dispatched(task),)))
    except NoPlanError as error:
        return str(error)
    return ""
