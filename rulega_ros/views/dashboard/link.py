"""What the dashboard and the commands need of a running cell, without naming ROS."""

from __future__ import annotations

from contextvars import ContextVar
from dataclasses import dataclass
from typing import Literal, NamedTuple, Protocol

from rulega_ros.model.snapshot import Snapshot

RESOLUTIONS = ("done", "again", "abandon", "back", "late")
MOVED = "moved:"
"""With a robot or a place after it, one more resolution: that is where the part now is."""
MAX_COPIES = 10_000
ASKER = ContextVar("asker", default="")
"""Whose requests a link passes on in this context, for the history."""

ClockKind = Literal["system", "simulated", "stopped"]


class NoAnswer(Exception):
    """The scheduler could not be reached. The text says whether the request was sent."""


class Reply(NamedTuple):
    success: bool
    message: str


@dataclass(frozen=True, kw_only=True, slots=True)
class Reading:
    """What is known of the cell at this moment."""

    snapshot: Snapshot | None = None
    """The last one heard. It is the same object until there is news."""
    connected: bool = False
    now_ms: int = 0
    clock: ClockKind = "system"
    replanned_ms: int | None = None
    """When the last re-plan was seen to happen."""


class CellLink(Protocol):
    """Requests block until they are answered, and raise ``NoAnswer`` or ``InputError``."""

    namespace: str

    def read(self) -> Reading: ...

    def submit_file(self, data: bytes, name: str, task_id: str, count: int) -> Reply: ...

    def cancel(self, task_id: str, keep: bool = False) -> Reply: ...

    def resolve(
        self, task_id: str, operation_id: str, resolution: str, keep: bool = False
    ) -> Reply: ...

    def pause(self) -> Reply: ...

    def resume(self) -> Reply: ...
