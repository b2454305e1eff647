"""The scheduling literature's file formats."""

from __future__ import annotations

from dataclasses import replace
from pathlib import PurePath

from rulega_ros.formats.instances.packaged import read_packaged
from rulega_ros.formats.instances.plain import read_job_shop, read_line_balancing
from rulega_ros.formats.text import refusal
from rulega_ros.model.cell import Cell
from rulega_ros.model.errors import InputError
from rulega_ros.model.limits import Limits
from rulega_ros.model.task import Task
from rulega_ros.model.validation import cell_mistakes, task_mistakes

_MAX_NUMBERS = 500_000


def read_instance(
    text: str, name: str, limits: Limits, other_cell: Cell | None
) -> tuple[Cell | None, Task]:
    """The file's cell, if any, and its task, which ``other_cell`` must fit if given."""
    if len(text.split(maxsplit=_MAX_NUMBERS)) > _MAX_NUMBERS:
        raise refusal(name, f"the file is too large; the limit is {_MAX_NUMBERS:,} values")
    suffix, cell = PurePath(name).suffix.lower(), None
    if suffix in (".in2", ".alb"):
        operations = read_line_balancing(text, name)
    else:
        reader = read_job_shop if suffix in (".jss", ".jsp") else read_packaged
        cell, operations = reader(text, name, limits)
    task = Task(id=PurePath(name).stem, operations=tuple(operations))
    mistakes = cell_mistakes(cell, limits) if cell else []
    if mistakes := mistakes + task_mistakes(task, other_cell or cell, limits):
        raise InputError(replace(mistake, place=name) for mistake in mistakes)
    return cell, task
