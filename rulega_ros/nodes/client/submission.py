"""A task file, read and ready to be sent to a scheduler. It needs no ROS."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import PurePath

from rulega_ros import formats
from rulega_ros.formats.sheets.choices import Choices
from rulega_ros.formats.text import decode
from rulega_ros.model.errors import InputError
from rulega_ros.model.limits import Limits
from rulega_ros.model.task import Task, numbered
from rulega_ros.views.dashboard.link import MAX_COPIES

# The limits are the scheduler's to apply, since its parameters may have raised them. These are
# only what a message can carry.
_ANY_SIZE = Limits(
    max_operations=2**31 - 1,
    max_robots=2**31 - 1,
    max_payload_bytes=2**31 - 1,
    max_name_length=2**31 - 1,
    max_seconds=1e12,
    max_units=2**31 - 1,
    max_priority=2**31 - 1,
)


@dataclass(frozen=True, slots=True)
class Submission:
    """One request to ``order_task``."""

    name: str
    """The file's."""
    task: Task
    text: str
    """A YAML file goes as it was written, so that a refusal names its lines. Else empty."""


def read_submissions(
    data: bytes, name: str, task_id: str = "", count: int = 1, choices: Choices | None = None
) -> list[Submission]:
    """``count`` copies of a file's task. Several are numbered: ``gearbox-1``, ``gearbox-2``."""
    if not 1 <= count <= MAX_COPIES:
        raise InputError(f"the number of copies is {count}; it must be from 1 to {MAX_COPIES}")
    require_text(task_id, "the task id")
    is_yaml = PurePath(name).suffix.lower() in (".yaml", ".yml", ".json")
    text = decode(data, name) if is_yaml else ""
    task = formats.read_task(text or data, name, limits=_ANY_SIZE, choices=choices or Choices())
    ids = numbered(task_id or task.id, count)
    return [Submission(name, replace(task, id=each), text) for each in ids]


def require_text(value: str, what: str) -> None:
    """ROS cuts a string short at a NUL, and cannot send what is not Unicode."""
    if any(each == "\0" or "\ud800" <= each <= "\udfff" for each in value):
        raise InputError(f"{what} is not plain text: {value!a}")
