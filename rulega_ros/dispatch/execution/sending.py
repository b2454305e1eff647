"""Turns open commands into messages, which are sent again until their robots answer."""

from __future__ import annotations

import json
from collections.abc import Iterable
from typing import Any

from rulega_ros.dispatch.live_cell import LiveCell
from rulega_ros.dispatch.protocol import (
    ATTEND_CHANGE,
    Command,
    CommandKind,
    Grant,
    with_keys,
    with_places,
)
from rulega_ros.dispatch.protocol.open_command import (
    Attempt,
    Member,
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


def payload_of(live: LiveCell, attempt: Attempt, member: Member) -> str:
    """The operation's own payload, with the keys that the scheduler adds."""
    work = live.tasks[member.task]
    operation, keys = work.in_way(member.operation, member.way), dict[str, Any]()
    if results := work.results.quoted_by(operation.id):
        keys["results"] = results
    if order := live.orders.open.get(work.origin.order):
        keys["order"] = {"id": order.id, "piece": work.origin.piece, "data": order.terms.data}
    payload = with_keys(operation.payload, keys)
    has_places = attempt.places.to_place and any(operation.places)
    return with_places(payload, attempt.places) if has_places else payload


def _message(live: LiveCell, command: OpenCommand, participant: Participant) -> Command:
    content: dict[str, Any]
    if isinstance(command, Attempt):
        kind, content = CommandKind.EXECUTE, _work_order(live, command, participant.robot)
    elif not isinstance(command, ToolSetup):
        kind, content = CommandKind.MOVE, {"payload": with_places("", command.places)}
    elif participant.robot == command.robot:
        kind, content = CommandKind.CHANGE_TOOL, {"tool": command.tool}
    else:
        kind, content = CommandKind.EXECUTE, _attendance(live, command)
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


def _attendance(live: LiveCell, change: ToolSetup) -> dict[str, Any]:
    """For who changes a machine's tool. Told to change a tool, it would mount that on itself."""
    return {
        "task_id": change.task,
        "operation_id": ATTEND_CHANGE,
        "skill": live.cell.robots[change.robot].changed_by,
        "payload": with_keys("", {ATTEND_CHANGE: {"robot": change.robot, "tool": change.tool}}),
    }


def _work_order(live: LiveCell, attempt: Attempt, robot: str) -> dict[str, Any]:
    """The fields that say what an operation is, and which units it may enter."""
    first = attempt.members[0]
    operation = live.tasks[first.task].in_way(first.operation, first.way)
    payload, seat = payload_of(live, attempt, first), attempt.robots.index(robot)
    if attempt.is_batch:
        parts = ((each, payload_of(live, attempt, each)) for each in attempt.members)
        batch = [
            {"task": each.task, "operation": each.operation, "payload": json.loads(own or "null")}
            for each, own in parts
        ]
        payload = with_keys(payload, {"batch": batch})
    return {
        "task_id": first.task,
        "operation_id": first.operation,
        "skill": operation.crew[seat] if operation.crew else operation.skill,
        "tool": "" if seat and operation.crew else operation.tool,
        "payload": payload,
        "granted": units_of(live, attempt.members),
    }


def units_of(live: LiveCell, members: Iterable[Member]) -> Grant:
    """For each member: those that its task holds, then those of its spans, then its own."""
    units: dict[str, tuple[int, ...]] = {}
    for member in members:
        work = live.tasks[member.task]
        around = work.routing.inside.get(member.operation, ()) if work.routing else ()
        spans = (work.tracking.spans[n] for n in around if n in work.tracking.spans)
        held = [each for span in spans for each in span.granted]
        for resource, used in (*work.granted, *held, *member.granted):
            known = units.get(resource, ())
            units[resource] = known + tuple(each for each in used if each not in known)
    return tuple(units.items())
