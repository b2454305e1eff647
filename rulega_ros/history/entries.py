"""What the history keeps for good. Times are milliseconds on the cell's ROS clock.

Entries pass through the journal as lists of their values, so a field may only be added at the end,
with a default.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

OPERATION, MOVE, TOOL_CHANGE = "operation", "move", "tool_change"
SUCCEEDED = "succeeded"
AVAILABLE, BREAK = "available", "break"
SCHEDULER, UNKNOWN = "scheduler", "unknown"


class AttemptEntry(NamedTuple):
    """One command that has ended, or an operation that needed no robot."""

    task: str
    operation: str
    kind: str
    robots: Sequence[str]
    start_ms: int
    end_ms: int
    result: str
    stated_ms: int = 0
    travel_ms: int = 0
    """The part of ``stated_ms`` that a carry's way accounts for."""
    product: str = ""
    """The same for tasks of one kind."""
    origin: str = ""
    destination: str = ""
    tool: str = ""
    disturbed: bool = False
    """A pause, a restart, a doubt or a change in a robot's state fell into it."""
    resolution: str = ""
    detail: str = ""
    command: str = ""


class WaitEntry(NamedTuple):
    """An operation could have run, as far as its own task goes, and had not begun."""

    task: str
    operation: str
    cause: str
    """``robot``, ``break`` or ``resource``, each with a ``name``; or ``pause``, ``operator``,
    ``scheduler`` or ``turn``; or ``unknown``, for the time before a restart."""
    name: str
    start_ms: int
    end_ms: int


class StateEntry(NamedTuple):
    """A robot's state from this time on."""

    robot: str
    state: str
    end_ms: int
    detail: str = ""


class ActEntry(NamedTuple):
    """A request, and its answer."""

    task: str
    verb: str
    asker: str
    success: bool
    message: str
    end_ms: int


class TaskEntry(NamedTuple):
    """A task that has ended."""

    task: str
    state: str
    reason: str
    priority: int
    operations: int
    accepted_ms: int
    release_ms: int
    due_ms: int | None
    end_ms: int


class DowntimeEntry(NamedTuple):
    """A time in which no scheduler watched the cell."""

    cause: str
    """``stopped`` if none was running, or ``stalled`` if one was frozen or held up."""
    start_ms: int
    end_ms: int


Entry = AttemptEntry | WaitEntry | StateEntry | ActEntry | TaskEntry | DowntimeEntry
TABLES: dict[str, Any] = {
    "attempts": AttemptEntry,
    "waits": WaitEntry,
    "states": StateEntry,
    "acts": ActEntry,
    "tasks": TaskEntry,
    "downtime": DowntimeEntry,
}
LIST_NAMES = ("attempts", "setups", "waits", "states", "acts", "tasks", "downtime")
"""As users ask for them. Setups are the attempts that are moves and tool changes."""
TABLE_OF = {kind: name for name, kind in TABLES.items()}


class Batch(NamedTuple):
    """The entries of one commit to the journal. Numbers rise within a dispatcher's ``run``."""

    run: str
    number: int
    entries: Sequence[Entry]
