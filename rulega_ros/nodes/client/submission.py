"""A task file, read and ready to be sent to a scheduler. It needs no ROS."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import PurePath

from rulega_ros import formats
from rulega_ros.formats.sheets.choices import Choices
from rulega_ros.formats.text import decode
from rulega_ros.model.cell import Cell
from rulega_ros.model.limits import ANY_SIZE
from rulega_ros.model.task import Task, numbered
from rulega_ros.model.values import require_text


@dataclass(frozen=True, slots=True)
class Submission:
    """One request of the verb ``submit``: a task, and how many copies of it are wanted."""

    name: str
    """The file's."""
    task: Task
    text: str
    """A YAML file goes as it was written, so that a refusal names its lines. Else empty."""
    count: int = 1
    read_for: Callable[[Cell], Task] | None = None
    """For any other file: reads it against a cell, and so names the rows that the cell refuses."""

    @property
    def ids(self) -> list[str]:
        """Several copies are numbered: ``gearbox-1``, ``gearbox-2``."""
        return numbered(self.task.id, self.count)


def read_submission(
    data: bytes, name: str, task_id: str = "", count: int = 1, choices: Choices | None = None
) -> Submission:
    """A ``task_id`` takes the place of the file's own."""
    require_text(task_id, "the task id")
    is_yaml = PurePath(name).suffix.lower() in (".yaml", ".yml", ".json")
    text = decode(data, name) if is_yaml else ""
    read = partial(
        formats.read_task, text or data, name, limits=ANY_SIZE, choices=choices or Choices()
    )
    task = read()
    task = replace(task, id=task_id or task.id)
    return Submission(name, task, text, count, None if is_yaml else read)
