"""A controller's side of the protocol, with no clock, thread or socket of its own."""

from __future__ import annotations

import json
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field

from rulega_ros.dispatch.protocol.messages import (
    HIGHEST_FOREIGN_ID,
    OPEN_STATES,
    Command,
    CommandKind,
    CommandState,
    RobotState,
    Status,
    progress_of,
)
from rulega_ros.model.findings import Finding, as_detail, read_detail

_TAKEN = OPEN_STATES | {CommandState.SUCCEEDED}


def detail_of(finding: Finding) -> str:
    """The detail for work that is done. Done it stays, even if its finding cannot be sent."""
    try:
        return as_detail(finding)
    except Exception as error:  # The values are the caller's objects, and may raise anything.
        return f"done, but its finding was not sent: {error!s:.300}"


def _kept_finding(result: str, reason: str) -> str:
    """The result with the robot's reason beside it if it is a finding, and else nothing."""
    kept = ""
    with suppress(ValueError):
        if read_detail(result):
            kept, record = result, json.loads(result)
            record.pop("reason", None)
            text = json.dumps(
                {"reason": reason, **record} if reason else record, ensure_ascii=False
            )
            kept = text if read_detail(text) else result
    return kept


@dataclass(slots=True)
class _Partner:
    """The furthest that another robot is known to have got."""

    command_id: int = 0
    command_state: int = CommandState.NONE
    boots: deque[str] = field(default_factory=lambda: deque(maxlen=16))


class ControllerProtocol:
    """Decides which commands to obey, when they begin, and what to report.

    ``begin`` is called when the work must start and ``stop``, at most once, when it must be given
    up. Either way the work ends with ``finish``, which they may call themselves. After any call,
    publish ``status()`` if it has changed.
    """

    def __init__(
        self,
        robot: str,
        boot_id: str,
        begin: Callable[[Command], None],
        stop: Callable[[Command], None],
        tool: str = "",
        state: RobotState = RobotState.AVAILABLE,
    ) -> None:
        self.robot = robot
        self.boot_id = boot_id
        self._tool = tool
        self._is_changing_tool = False
        """A change has begun, and nobody has said since what is mounted."""
        self.state = state
        self.command: Command | None = None
        self.command_state = CommandState.NONE
        self._begin = begin
        self._stop = stop
        self._stopping = False
        self._state_detail = ""
        self._result_detail = ""
        self._partners: dict[str, _Partner] = {}
        self._now_ms = 0

    @property
    def tool(self) -> str:
        """The mounted tool. It is empty after a change that began and did not succeed."""
        return self._tool

    @tool.setter
    def tool(self, tool: str) -> None:
        self._tool, self._is_changing_tool = tool, False

    @property
    def command_id(self) -> int:
        return self.command.command_id if self.command else 0

    @property
    def wake_ms(self) -> int | None:
        """When ``tick`` is next needed."""
        if self.command is None or self.command_state != CommandState.ACCEPTED:
            return None
        early = self._now_ms < self.command.start_ms
        return self.command.start_ms if early else self.command.expires_ms + 1

    def status(self, remaining_ms: int = 0) -> Status:
        return Status(
            robot=self.robot,
            boot_id=self.boot_id,
            state=self.state,
            command_id=self.command_id,
            command_state=self.command_state,
            tool=self.tool,
            remaining_ms=remaining_ms if self.command_state == CommandState.RUNNING else 0,
            detail=self._result_detail or self._state_detail,
        )

    def receive(self, now_ms: int, command: Command) -> None:
        if command.robot != self.robot or command.boot_id != self.boot_id:
            return
        if self.command_state in OPEN_STATES:
            # Echoing a newer id would tell the scheduler that this robot is clear of the open one.
            if command.kind == CommandKind.CANCEL and command.command_id == self.command_id:
                self._give_up("cancelled")
        elif command.command_id > self.command_id:
            self.command, self.command_state = command, CommandState.ACCEPTED
            self._stopping, self._result_detail = False, ""
            if command.kind == CommandKind.CANCEL:
                self._give_up("cancelled")
            elif command.kind not in tuple(CommandKind):
                self._give_up(f"unknown kind of command {command.kind}")
        self.tick(now_ms)

    def hear_partner(self, now_ms: int, status: Status) -> None:
        """Pass on every robot's status: a partner's may come before our own copy of the command."""
        if status.robot == self.robot or status.command_id > max(
            HIGHEST_FOREIGN_ID, self.command_id
        ):
            return
        partner = self._partners.setdefault(status.robot, _Partner())
        if status.boot_id not in partner.boots:
            partner.boots.append(status.boot_id)
            if partner.command_state in OPEN_STATES:
                partner.command_state = CommandState.STOPPED
        heard = (status.command_id, progress_of(status.command_state))
        if heard > (partner.command_id, progress_of(partner.command_state)):
            partner.command_id, partner.command_state = status.command_id, status.command_state
        self.tick(now_ms)

    def tick(self, now_ms: int) -> None:
        self._now_ms = now_ms
        command = self.command
        if command is None or self.command_state not in OPEN_STATES:
            return
        answers = {name: self._answer_of(name) for name in command.partners if name != self.robot}
        for name, answer in answers.items():
            if answer != CommandState.NONE and answer not in _TAKEN:
                self._give_up(f"partner {name} gave up")
                return
        if self.command_state != CommandState.ACCEPTED:
            return
        if self.state != RobotState.AVAILABLE:
            self._give_up("not available")
        elif now_ms > command.expires_ms:
            self._give_up("expired before it began")
        elif now_ms >= command.start_ms and CommandState.NONE not in answers.values():
            self.command_state = CommandState.RUNNING
            self._is_changing_tool = command.kind == CommandKind.CHANGE_TOOL
            self._begin(command)

    def finish(self, command_id: int, result: CommandState, detail: str = "") -> None:
        """End the open command. A result is never changed, so a second call does nothing.

        ``STOPPED`` also puts the robot in ``FAULT``: going back to ``AVAILABLE`` then tells the
        scheduler that it is clear again.
        """
        if result == CommandState.NONE or result in OPEN_STATES:
            raise ValueError(f"{result!r} is not a result")
        if self.command is None or command_id != self.command_id:
            return
        if self.command_state not in OPEN_STATES:
            return
        self.command_state, self._result_detail = result, detail
        if self.command.kind == CommandKind.CHANGE_TOOL and result == CommandState.SUCCEEDED:
            self.tool = self.command.tool
        elif self._is_changing_tool:
            self.tool = ""
        if result == CommandState.STOPPED and self.state == RobotState.AVAILABLE:
            self.state = RobotState.FAULT

    def set_state(self, state: RobotState, detail: str = "") -> None:
        """Work that has begun stays open until ``finish``."""
        if detail or self.state != state == RobotState.AVAILABLE:
            # An old failure would pass for the reason of this change. But a finding stays, since
            # the scheduler may not have heard it yet.
            is_done = self.command_state == CommandState.SUCCEEDED
            self._result_detail = _kept_finding(self._result_detail, detail) if is_done else ""
        self.state, self._state_detail = state, detail
        if state != RobotState.AVAILABLE and self.command_state == CommandState.ACCEPTED:
            self._give_up("not available")

    def _answer_of(self, name: str) -> int:
        partner = self._partners.get(name)
        if partner is None or partner.command_id != self.command_id:
            return CommandState.NONE
        return partner.command_state

    def _give_up(self, why: str) -> None:
        if self.command_state == CommandState.ACCEPTED:
            self.finish(self.command_id, CommandState.CANCELED, why)
        elif self.command is not None and not self._stopping:
            self._stopping = True
            self._stop(self.command)
