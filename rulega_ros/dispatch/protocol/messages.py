"""What the scheduler and the controllers say to each other, free of ROS.

The enums' values are those of the constants in the messages. Times are on the cell's ROS clock.
"""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

Grant = tuple[tuple[str, tuple[int, ...]], ...]
"""For each resource, which of its units."""


class RobotState(IntEnum):
    AVAILABLE = 1
    UNAVAILABLE = 2
    FAULT = 3


class CommandState(IntEnum):
    NONE = 0
    ACCEPTED = 1
    RUNNING = 2
    SUCCEEDED = 3
    FAILED = 4
    CANCELED = 5
    STOPPED = 6


class CommandKind(IntEnum):
    EXECUTE = 1
    CHANGE_TOOL = 2
    CANCEL = 3
    MOVE = 4


OPEN_STATES = frozenset({CommandState.ACCEPTED, CommandState.RUNNING})
CLEAR_STATES = frozenset({CommandState.SUCCEEDED, CommandState.FAILED, CommandState.CANCELED})
"""Ended, with the robot out of the operation's resources."""


ATTEND_CHANGE = "tool_change"
"""The operation id, and the payload's key, in the command for who changes a machine's tool."""

HIGHEST_FOREIGN_ID = 2**64 - 2**40
"""An id above this, unless it is one that was sent, would leave no room for those to come."""


class Places(NamedTuple):
    """Where a command begins and ends. One that it lacks is empty."""

    from_place: str = ""
    to_place: str = ""


def with_keys(payload: str, keys: Mapping[str, object]) -> str:
    """With any ``keys`` to add, ``payload`` must be a JSON map, or empty."""
    return json.dumps({**(json.loads(payload or "{}") or {}), **keys}) if keys else payload


def with_places(payload: str, places: Places) -> str:
    given = {key: name for key, name in zip(("from", "to"), places, strict=True) if name}
    return with_keys(payload, {"places": given})


def places_in_payload(payload: str) -> Places:
    try:
        given = json.loads(payload)["places"]
        names = given.get("from"), given.get("to")
    except (ValueError, LookupError, TypeError, AttributeError):
        return Places()
    return Places(*(name if isinstance(name, str) else "" for name in names))


def progress_of(command_state: int) -> int:
    """Rises as a command goes on, which puts reordered statuses back in order."""
    if command_state in CLEAR_STATES:
        return 4
    return 3 if command_state == CommandState.STOPPED else command_state


@dataclass(frozen=True, kw_only=True, slots=True)
class Status:
    """Mirrors ``RobotStatus.msg``. The states are plain numbers, since a peer may send any."""

    robot: str
    boot_id: str
    state: int
    command_id: int = 0
    command_state: int = CommandState.NONE
    tool: str = ""
    remaining_ms: int = 0
    detail: str = ""


@dataclass(frozen=True, kw_only=True, slots=True)
class Command:
    """Mirrors ``DispatchCommand.msg``."""

    command_id: int
    kind: CommandKind
    robot: str
    boot_id: str
    task_id: str = ""
    operation_id: str = ""
    skill: str = ""
    tool: str = ""
    start_ms: int = 0
    expires_ms: int = 0
    duration_ms: int = 0
    partners: tuple[str, ...] = ()
    granted: Grant = ()
    payload: str = ""
