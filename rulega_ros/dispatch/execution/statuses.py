"""Passes each robot's status on to the owners of what it tells of."""

from __future__ import annotations

from dataclasses import replace

from rulega_ros.dispatch.equipment.robot import KnownRobot
from rulega_ros.dispatch.live_cell import LiveCell
from rulega_ros.dispatch.protocol import HIGHEST_FOREIGN_ID, CommandState, RobotState, Status
from rulega_ros.dispatch.protocol.open_command import OpenCommand, ToolSetup
from rulega_ros.model.snapshot import Presence
from rulega_ros.model.values import escaped

_LONGEST_TEXT = 500
_PRESENCES = {int(state): Presence(state) for state in RobotState}


def hear(live: LiveCell, status: Status, age_ms: int | None) -> None:
    """``age_ms`` is how long ago the status was sent, if the host can tell."""
    robot = live.robots.get(status.robot)
    if robot is None:
        name = status.robot[:_LONGEST_TEXT]
        live.log.warn_once(("unknown", name), f"ignoring the status of the unknown robot {name!r}")
        return
    if flaw := _flaw(live, status):
        live.log.warn_once(("malformed", robot.name), f"ignoring a status of {robot.name} {flaw}")
        return
    live.commands.note_id(status.command_id)
    if status.boot_id != robot.link.boot_id:
        if not robot.link.change_boot(status.boot_id):
            return
        for command, participant in live.commands.of_robot(robot.name):
            command.hear_boot(participant, status.boot_id)
    if robot.link.take(status):
        _heed(live, robot, status, age_ms)


def _flaw(live: LiveCell, status: Status) -> str:
    if len(status.boot_id) > _LONGEST_TEXT:
        return f"whose boot_id has over {_LONGEST_TEXT} characters"
    highest_id = max(HIGHEST_FOREIGN_ID, live.commands.last_id)
    if status.command_state > CommandState.STOPPED or status.command_id > highest_id:
        return (
            f"with command_id {status.command_id} and command_state "
            f"{status.command_state}, because one of them is out of range"
        )
    return ""


def _tidied(status: Status) -> Status:
    """With a controller's words short, and nothing in them that a terminal would obey."""
    words = status.detail + status.tool
    if len(words) <= _LONGEST_TEXT and words.isprintable():
        return status
    detail, tool = (escaped(text[:_LONGEST_TEXT]) for text in (status.detail, status.tool))
    return replace(status, detail=detail, tool=tool)


def _heed(live: LiveCell, robot: KnownRobot, status: Status, age_ms: int | None) -> None:
    subject: OpenCommand | None = None
    detail, status = status.detail, _tidied(status)
    for command, participant in live.commands.of_robot(robot.name):
        if not participant.orphaned:
            if command.command_id == status.command_id:
                subject = command
                command.hear(participant, status, age_ms, detail)
        elif status.state == RobotState.AVAILABLE and robot.link.is_sure_of_boot(
            participant.boot_id
        ):
            command.clear(participant)
    robot.link.hear_command(status, is_open=subject is not None)
    robot.hear_tool(status.tool, is_commanded=isinstance(subject, ToolSetup))
    if status.state not in _PRESENCES:
        text = f"robot {robot.name} reports state {status.state}, so it gets no work"
        live.log.warn_once(("state", robot.name), f"{text} (AVAILABLE is {RobotState.AVAILABLE:d})")
    is_finding = status.command_state == CommandState.SUCCEEDED and status.detail.startswith("{")
    presence = _PRESENCES.get(status.state, Presence.UNAVAILABLE)
    robot.report(presence, "" if is_finding else status.detail)
