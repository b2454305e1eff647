"""Files to and from the model. Whatever is wrong with a file comes as one InputError.

What was assumed or skipped in a file that could be read is logged as a warning. Each reader is
imported when first needed, so that a process that reads only YAML stays small.
"""

from __future__ import annotations

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import PurePath

from rulega_ros.formats.text import decode, read_bytes
from rulega_ros.model.cell import Cell
from rulega_ros.model.limits import DEFAULT_LIMITS, Limits
from rulega_ros.model.plan import Plan
from rulega_ros.model.scenario import Scenario
from rulega_ros.model.task import Task

FilePath = str | PathLike[str]

_INSTANCE_SUFFIXES = (".sm", ".rcp", ".fjs")
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods")


def load_cell(path: FilePath, limits: Limits = DEFAULT_LIMITS) -> Cell:
    """Read a cell file."""
    from rulega_ros.formats.cell_file import read_cell

    return read_cell(decode(read_bytes(path), str(path)), str(path), limits)


def load_task(path: FilePath, cell: Cell | None = None, limits: Limits = DEFAULT_LIMITS) -> Task:
    """Read a task from YAML, JSON, CSV or xlsx. With a cell, also check that it can do the task."""
    return read_task(read_bytes(path), str(path), cell, limits)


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


@_collector_paused()
def read_task(
    data: bytes | str, name: str, cell: Cell | None = None, limits: Limits = DEFAULT_LIMITS
) -> Task:
    """Read a task file's content. The suffix of ``name`` gives the format; YAML if it has none."""
    if is_instance(name):
        from rulega_ros.formats.instances import read_instance

        return read_instance(decode(data, name), name, limits, cell)[1]
    if _is_table(name):
        from rulega_ros.formats.task_table import read_task_table

        return read_task_table(data, name, cell, limits)
    from rulega_ros.formats.task_file import read_task_text

    return read_task_text(decode(data, name), name, cell, limits)


def load_scenario(path: FilePath, cell: Cell | None = None) -> Scenario:
    """Read a scenario file. With a cell, also check that its robots are the cell's."""
    from rulega_ros.formats.scenario_file import read_scenario

    return read_scenario(decode(read_bytes(path), str(path)), str(path), cell)


def load_instance(path: FilePath) -> tuple[Cell, Task]:
    """Read a PSPLIB ``.sm``, Patterson ``.rcp`` or FJSPLIB ``.fjs`` file, with its own cell."""
    from rulega_ros.formats.instances import read_instance

    return read_instance(decode(read_bytes(path), str(path)), str(path), DEFAULT_LIMITS)


def load_plan(path: FilePath) -> Plan:
    """Read a plan that was saved with ``--json`` or ``--csv``."""
    from rulega_ros.formats import plan_file

    data, name = read_bytes(path), str(path)
    if _is_table(name):
        return plan_file.read_plan_table(data, name)
    return plan_file.read_plan_text(decode(data, name), name)


def task_to_text(task: Task) -> str:
    """A task file that reads back as the same task."""
    from rulega_ros.formats.task_writer import write_task

    return write_task(task)


def is_instance(path: FilePath) -> bool:
    """Whether this is the name of a benchmark instance, which brings its own cell."""
    return PurePath(path).suffix.lower() in _INSTANCE_SUFFIXES


def _is_table(name: str) -> bool:
    # Notepad adds .txt to whatever name it is given.
    is_yaml = name.lower().endswith((".yaml.txt", ".yml.txt", ".json.txt"))
    return PurePath(name).suffix.lower() in _TABLE_SUFFIXES and not is_yaml
