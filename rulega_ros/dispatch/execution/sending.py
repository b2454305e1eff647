"""Turns open commands into messages, which are sent again until their robots answer."""

from __future__ import annotations

from typing import Any

from rulega_ros.dispatch.live_cell import LiveCell
from rulega_ros.dispatch.protocol import Command, CommandKind, with_places
from rulega_ros.dispatch.protocol.open_command import (
    MoveSetup,
    OpenCommand,
    Participant,
    TimedAttempt,
    ToolSetup,
)
from rulega_ros.model.snapshot import Presence


def messages_due(live: LiveCell) -> tuple[list[Command], list[int]]:
    """What to send now, for the first time or again, and when to look again."""
    messages: list[Command] = []
    wakes = []
    for command in live.commands.open.values():
        if isinstance(command, TimedAttempt):
            wakes.append(command.start_ms + command.duration_ms)
        elif uninformed := command.uninformed():
            if live.clock.now >= command.resend_ms:
                messages += (_message(live, command, each) for each in uninformed)
                command.count_sending()
            wakes.append(command.resend_ms)
    for robot in live.robots.values():
        if robot.link.written_off and not (
            robot.link.is_hung and robot.reported == Presence.SILENT
        ):
            message, wake_ms = robot.link.cancellation()
            if message:
                messages.append(message)
            if wake_ms is not None:
                wakes.append(wake_ms)
    return messages, wakes


def _message(live: LiveCell, command: OpenCommand, participant: Participant) -> Command:
    content: dict[str, Any]
    if isinstance(command, ToolSetup):
        kind, content = CommandKind.CHANGE_TOOL, {"tool": command.tool}
    elif isinstance(command, MoveSetup):
        kind, content = CommandKind.MOVE, {"payload": with_places("", command.places)}
    else:
        kind, content = CommandKind.EXECUTE, _work_order(live, command)
    return Command(
        command_id=command.command_id,
        kind=CommandKind.CANCEL if command.cancelling else kind,
        robot=participant.robot,
        boot_id=participant.boot_id,
        start_ms=command.start_ms - command.ros_offset,
        expires_ms=command.expires_ms - command.ros_offset,
        duration_ms=command.duration_ms,
        partners=tuple(name for name in command.robots if name != participant.robot),
        **content,
    )


def _work_order(live: LiveCell, attempt: OpenCommand) -> dict[str, Any]:
    """The fields that say what an operation is, and which units it may enter."""
    work = live.tasks[attempt.task]
    operation, open_spans = work.operations[attempt.operation], work.tracking.spans
    around = work.routing.inside.get(operation.id, ()) if work.routing else ()
    held = [each for index in around if index in open_spans for each in open_spans[index].granted]
    units = dict(work.granted)
    for resource, used in (*held, *attempt.granted):
        units[resource] = units.get(resource, ()) + used
    payload = operation.payload
    return {
        "task_id": work.id,
        "operation_id": operation.id,
        "skill": operation.skill,
        "tool": operation.tool,
        "payload": with_places(payload, attempt.places) if attempt.places.to_place else payload,
        "granted": tuple(units.items()),
    }
