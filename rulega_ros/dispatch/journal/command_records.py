"""The record of an open command."""

from __future__ import annotations

from typing import Any

from rulega_ros.dispatch.journal.fields import given, grant_from, pick
from rulega_ros.dispatch.live_cell import LiveCell
from rulega_ros.dispatch.protocol import Places
from rulega_ros.dispatch.protocol.open_command import (
    Attempt,
    Member,
    MoveSetup,
    OpenCommand,
    Participant,
    Taking,
    TimedAttempt,
    ToolSetup,
)

_COMMAND = (
    *("command_id", "task", "operation", "start_ms", "duration_ms", "expires_ms", "ros_offset"),
    "cancelling",
)
_PARTICIPANT = (
    *("robot", "boot_id", "state", "detail", "left_service", "recovered", "orphaned"),
    "ended_ms",
)


def write_command(live: LiveCell, command_id: str, _item: str) -> Any:
    if (command := live.commands.open.get(int(command_id))) is None:
        return None
    own: dict[str, Any] = {}
    if isinstance(command, Attempt):
        own = pick(command, ("members", "is_batch")) | given(sent_for=command.sent_for)
    return {
        **pick(command, (*_COMMAND, "granted", "places")),
        "new_tool": command.tool if isinstance(command, ToolSetup) else "",
        "is_move": isinstance(command, MoveSetup),
        "shares": [
            pick(each, _PARTICIPANT) | given(finding=each.finding, flaw=each.flaw)
            for each in command.participants
        ],
        **own,
    }


def read_command(live: LiveCell, _owner: str, _item: str, record: Any) -> None:
    fields: dict[str, Any] = {
        **{key: record[key] for key in _COMMAND},
        "context": live,
        "participants": [Participant(**each) for each in record["shares"]],
        "granted": grant_from(record["granted"]),
        "places": Places(*record.get("places", ())),
        "disturbed": True,
    }
    command: OpenCommand
    if record["new_tool"]:
        command = ToolSetup(**fields, tool=record["new_tool"])
    elif record.get("is_move"):
        command = MoveSetup(**fields)
    else:
        alone = [record["task"], record["operation"], None, record["granted"], ()]
        fields["members"] = tuple(
            Member(task, name, way, grant_from(granted), tuple(Taking(*each) for each in taken))
            for task, name, way, granted, taken in record.get("members", [alone])
        )
        fields["is_batch"] = record.get("is_batch", False)
        fields["sent_for"] = tuple(map(tuple, record.get("sent_for", ())))
        command = Attempt(**fields) if record["shares"] else TimedAttempt(**fields)
    live.commands.restore(command)
