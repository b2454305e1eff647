"""Files to and from the model. Whatever is wrong with a file comes as one InputError.

What was assumed or skipped in a file that could be read is logged as a warning. Each reader is
imported when first needed, so that a process that reads only YAML stays small.
"""

from __future__ import annotations

import gc
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from os import PathLike
from os.path import isfile
from pathlib import PurePath

from rulega_ros.formats.sheets.choices import Choices
from rulega_ros.formats.text import decode, is_sheet, notes_kept, read_bytes, refusal
from rulega_ros.model.cell import Cell
from rulega_ros.model.errors import InputError, Mistake
from rulega_ros.model.limits import DEFAULT_LIMITS, Limits
from rulega_ros.model.plan import Plan
from rulega_ros.model.scenario import Scenario
from rulega_ros.model.task import Task

FilePath = str | PathLike[str]

_INSTANCE_SUFFIXES = (".sm", ".mm", ".rcp", ".fjs", ".jss", ".jsp")
_LINE_SUFFIXES = (".in2", ".alb")
_GUESSED = Choices()


def load_cell(path: FilePath, limits: Limits = DEFAULT_LIMITS) -> Cell:
    """Read a cell file."""
    from rulega_ros.formats.yaml.cell_file import read_cell

    return read_cell(decode(read_bytes(path), str(path)), str(path), limits)


def load_task(
    path: FilePath,
    cell: Cell | None = None,
    limits: Limits = DEFAULT_LIMITS,
    *,
    sheet: str | None = None,
    unit: str | None = None,
    columns: Mapping[str, str | Sequence[str]] | None = None,
    pairs: str | None = None,
    week: int | None = None,
) -> Task:
    """Read a task from YAML, JSON or a sheet. With a cell, also check that it can do the task.

    The keywords say what is what in a sheet: ``columns`` has the header for each role.
    """
    choices = Choices.of(sheet, unit, columns, pairs, week)
    return read_task(read_bytes(path), str(path), cell, limits, choices)


@contextmanager
def _collector_paused() -> Iterator[None]:
    """A large file makes many objects and no cycles; looking for them takes a third longer."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def read_task(
    data: bytes | str,
    name: str,
    cell: Cell | None = None,
    limits: Limits = DEFAULT_LIMITS,
    choices: Choices = _GUESSED,
) -> Task:
    """Read a task file's content. The suffix of ``name`` gives the format; YAML if it has none."""
    return read_with_cell(data, name, cell, limits, choices)[1]


@_collector_paused()
def read_with_cell(
    data: bytes | str,
    name: str,
    cell: Cell | None = None,
    limits: Limits = DEFAULT_LIMITS,
    choices: Choices = _GUESSED,
) -> tuple[Cell | None, Task]:
    """Also what the file brings of a cell: an instance's or a routing's machines, or travel."""
    if is_instance(name) or PurePath(name).suffix.lower() in _LINE_SUFFIXES:
        from rulega_ros.formats.instances import read_instance

        return read_instance(decode(data, name), name, limits, cell)
    if is_sheet(name):
        from rulega_ros.formats.sheets.task import SheetReading

        return SheetReading(data, name, choices).read(cell, limits)
    from rulega_ros.formats.yaml.task_file import read_task_text

    return None, read_task_text(decode(data, name), name, cell, limits)


@_collector_paused()
def read_order(text: str, task_id: str, cell: Cell, limits: Limits = DEFAULT_LIMITS) -> Task:
    """Read YAML or JSON that was sent to a cell. A ``task_id`` replaces the text's own."""
    from rulega_ros.formats.yaml.task_file import read_task_text

    return read_task_text(decode(text, "text"), "text", cell, limits, task_id)


def load_scenario(path: FilePath, cell: Cell | None = None) -> Scenario:
    """Read a scenario file. With a cell, also check that its robots are the cell's."""
    from rulega_ros.formats.yaml.scenario_file import read_scenario

    return read_scenario(decode(read_bytes(path), str(path)), str(path), cell)


def load_instance(
    path: FilePath,
    *,
    sheet: str | None = None,
    unit: str | None = None,
    columns: Mapping[str, str | Sequence[str]] | None = None,
    week: int | None = None,
) -> tuple[Cell, Task]:
    """Read a file that brings its own cell: a routing, or a benchmark instance such as ``.sm``."""
    choices = Choices.of(sheet, unit, columns, week=week)
    cell, task = read_with_cell(read_bytes(path), str(path), choices=choices)
    if cell is None or not (cell.robots or is_instance(path)):
        kinds = "a routing, and files whose names end .sm, .mm, .rcp, .fjs or .jss"
        raise refusal(str(path), f"this file does not describe a cell; only {kinds} do")
    return cell, task


def load_plan(path: FilePath) -> Plan:
    """Read a plan that was saved with ``--json`` or ``--csv``."""
    from rulega_ros.formats import plan_file

    data, name = read_bytes(path), str(path)
    if is_sheet(name):
        return plan_file.read_plan_table(data, name)
    return plan_file.read_plan_text(decode(data, name), name)


def placed_in(path: FilePath, mistakes: Sequence[Mistake]) -> list[Mistake]:
    """Mistakes that were found after this file was read; for YAML, each with its line."""
    from rulega_ros.formats.yaml.reader import line_of
    from rulega_ros.formats.yaml.tree import parse

    name = str(path)
    if mistakes and not is_sheet(name) and not is_instance(name) and isfile(name):
        with notes_kept(), suppress(InputError, IndexError):  # The file may have changed since.
            root = parse(decode(read_bytes(path), name), name)
            return [replace(m, place=f"{name}:{line_of(root, m.path)}") for m in mistakes]
    return [replace(mistake, place=name) for mistake in mistakes]


def task_to_text(task: Task) -> str:
    """A task file that reads back as the same task."""
    from rulega_ros.formats.yaml.writer import write_task

    return write_task(task)


def cell_to_text(cell: Cell) -> str:
    """A cell file that reads back as the same cell."""
    from rulega_ros.formats.yaml.writer import write_cell

    return write_cell(cell)


def is_instance(path: FilePath) -> bool:
    """Whether this is the name of a benchmark instance, which brings its own cell."""
    return PurePath(path).suffix.lower() in _INSTANCE_SUFFIXES
