"""Sends one command to one robot past the scheduler, for commissioning.

The scheduler sees a command that its journal lacks. It then dispatches nothing until that has
ended clear or an operator has vouched for the robot, even if the cell is resumed meanwhile.
"""

from __future__ import annotations

import time
from collections.abc import Callable, Collection
from dataclasses import replace

from rclpy.node import Node

from rulega_ros.dispatch.protocol import (
    HIGHEST_FOREIGN_ID,
    OPEN_STATES,
    Command,
    CommandKind,
    CommandState,
    RobotState,
    Status,
)
from rulega_ros.model.errors import InputError
from rulega_ros.model.snapshot import ResourceReport
from rulega_ros.msg import DispatchCommand, RobotStatus
from rulega_ros.nodes import conversions, qos
from rulega_ros.nodes.client.connection import CellClient
from rulega_ros.views.dashboard.link import NoAnswer

_ID_GAP = 1000
"""The scheduler's next ids are left alone, or it could take a trial's result for its own."""
_EXPIRY_MS = 3000
_RESEND_SECONDS = 0.1


class TrialClient(CellClient):
    def __init__(self, node: Node, *, timeout: float) -> None:
        super().__init__(node, timeout=timeout, watch=True, brief=True)
        self._heard: dict[str, tuple[Status, float]] = {}
        self._commands = node.create_publisher(DispatchCommand, "dispatch", qos.DISPATCH)
        node.create_subscription(
            RobotStatus, "robot_status", self._hear, qos.ROBOT_STATUS_SUBSCRIBER
        )

    def try_out(
        self, command: Command, chosen: Collection[str], say: Callable[[str], None]
    ) -> tuple[CommandState, str]:
        """Returns the result and its detail. Raises InputError if nothing is sent, or NoAnswer.

        ``chosen`` has the resources whose units the user has named.
        The first KeyboardInterrupt cancels the command.
        """
        command = self._addressed(command)
        snapshot, granted = self.read().snapshot, dict(command.granted)
        assert snapshot
        for each in snapshot.resources:
            if each.name in granted:
                check_units(each, granted[each.name], is_chosen=each.name in chosen)
        say(f"{command.robot} runs {command.operation_id}; Ctrl-C cancels it")
        try:
            return self._follow(command)
        except KeyboardInterrupt:
            say("cancelling; a second Ctrl-C leaves without waiting for the robot")
            return self._follow(replace(command, kind=CommandKind.CANCEL))

    def _hear(self, message: RobotStatus) -> None:
        self._heard[message.robot] = conversions.status_from_message(message), time.monotonic()

    def _addressed(self, command: Command) -> Command:
        name, snapshot = command.robot, self.first_reading().snapshot
        assert snapshot
        if name not in (names := [each.name for each in snapshot.robots]):
            raise InputError(f"the cell has no robot {name!r}; it has {', '.join(names)}")
        # A pause of a moment ago may not be in the plan yet.
        self._wait(lambda: not self._objection(), min(self._timeout, 1))
        if objection := self._objection():
            raise InputError(objection)
        if not self._wait(lambda: name in self._heard, self._timeout):
            raise NoAnswer(f"{name} has sent no status for {self._timeout:g} s")
        self._wait(lambda: self._heard[name][0].state != RobotState.UNAVAILABLE, self._timeout)
        status, _ = self._heard[name]
        if objection := self._objection() or _unfitness(status, command):
            raise InputError(objection)
        ids = [each.command_id for each, _ in list(self._heard.values())]
        last = max([status.command_id, *(each for each in ids if each < HIGHEST_FOREIGN_ID)])
        expires_ms = self.read().now_ms + _EXPIRY_MS
        return replace(
            command, command_id=last + _ID_GAP, boot_id=status.boot_id, expires_ms=expires_ms
        )

    def _objection(self) -> str:
        snapshot = self.read().snapshot
        if not (snapshot and snapshot.paused):
            return "the cell is not paused; run 'rulega pause' first"
        busy = {each.name for each in snapshot.robots if each.operation_id}
        busy |= {
            it.robot for it, _ in list(self._heard.values()) if it.command_state in OPEN_STATES
        }
        return f"wait until the open work of {', '.join(sorted(busy))} has ended" if busy else ""

    def _follow(self, command: Command) -> tuple[CommandState, str]:
        began, name = time.monotonic(), command.robot
        while not self._closed.is_set():
            (status, heard_at), now = self._heard[name], time.monotonic()
            if status.boot_id != command.boot_id:
                raise NoAnswer(
                    f"the controller of {name} has restarted, so the result is unknown and "
                    "the robot may still be moving; make sure that it has stopped and is "
                    "out of every zone before you resume"
                )
            if now - heard_at > self._timeout:
                raise NoAnswer(f"{name} has fallen silent, and may still be moving")
            is_taken = status.command_id == command.command_id
            if is_taken and status.command_state not in OPEN_STATES:
                return CommandState(status.command_state), status.detail
            if not is_taken and now - began > self._timeout + _EXPIRY_MS / 1000:
                raise NoAnswer(f"{name} has not accepted the command, which has now expired")
            if command.kind == CommandKind.CANCEL or not (is_taken or self._objection()):
                self._commands.publish(conversions.command_to_message(command))
            time.sleep(_RESEND_SECONDS)
        raise NoAnswer(f"the connection to the cell has ended, and {name} may still be moving")


def check_units(resource: ResourceReport, units: Collection[int], *, is_chosen: bool) -> None:
    """Raises InputError unless a trial may enter them. The plan does not say which are taken."""
    name, capacity = resource.name, resource.capacity
    if any(unit >= capacity for unit in units):
        raise InputError(f"{name} has no unit {max(units)}; its last is {capacity - 1}")
    kept = f"kept by {', '.join(resource.held_by) or 'other work'}"
    if len(units) > capacity - resource.in_use:
        raise InputError(
            f"{name} is {kept}; let that work end, or resolve it, before you try an operation there"
        )
    if not is_chosen and (resource.in_use or resource.in_service < capacity):
        how = kept if resource.in_use else "out of service"
        raise InputError(f"a unit of {name} is {how}; name a free one with --granted {name}=UNIT")


def _unfitness(status: Status, command: Command) -> str:
    if status.state != RobotState.AVAILABLE:
        return f"{status.robot} is not available{status.detail and ': '}{status.detail}"
    if command.tool and status.tool not in ("", command.tool):
        return f"the operation needs the tool {command.tool}, and {status.robot} has {status.tool}"
    return ""
