"""What the dashboard and the commands need of a running cell, without naming ROS."""

from __future__ import annotations

from collections.abc import Sequence
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Literal, NamedTuple, Protocol

from rulega_ros.model.causes import Cause
from rulega_ros.model.snapshot import Snapshot
from rulega_ros.verbs.declaration import Given, Verb

ASKER = ContextVar("asker", default="")
"""Whose requests a link passes on in this context, for the history."""

ClockKind = Literal["system", "simulated", "stopped"]


class NoAnswer(Exception):
    """The scheduler could not be reached. The text says whether the request was sent."""


class Reply(NamedTuple):
    """What the cell said to a request."""

    success: bool
    message: str
    cause: Cause = Cause.NONE

    @staticmethod
    def of_all(replies: Sequence[Reply]) -> Reply:
        """One reply for several: a yes only if each of them is, with a line for each."""
        message = "\n".join(each.message for each in replies)
        return Reply(all(each.success for each in replies), message)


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

    def operate(self, verb: Verb, given: Given) -> list[Reply]: ...
