"""One robot of the adapter: its commands become calls, and their endings become results."""

from __future__ import annotations

import time
import uuid
from collections.abc import Callable
from dataclasses import asdict, replace
from functools import partial
from typing import Any

from rclpy.node import Node

from rulega_ros.dispatch.protocol import Command, CommandKind
from rulega_ros.formats.yaml.controllers_file import RobotSteps, Step
from rulega_ros.formats.yaml.templates import template_values
from rulega_ros.msg import DispatchCommand, RobotStatus
from rulega_ros.nodes import conversions
from rulega_ros.nodes.adapter.ledger import Ledger
from rulega_ros.nodes.adapter.servers import Call, Ending, Server, Unbuildable
from rulega_ros.nodes.controller import Controller

_RECOVERY_WAIT = 2.0
"""Seconds for an absent server of ``recover``: it may have restarted with the one that failed."""
_NEVER_MS = 2**31 * 1000 - 1000


class AdaptedRobot(Controller):
    """It is AVAILABLE only with all its servers there, none of them at work, and nothing in doubt.

    The ledger has each call before it is sent, and keeps it until the robot is known to be clear.
    """

    def __init__(
        self,
        node: Node,
        robot: str,
        steps: RobotSteps,
        server_of: Callable[[Step], Server],
        ledger: Ledger,
    ) -> None:
        super().__init__(node, robot, available=False)
        self.steps = steps
        self.command: Command | None = None
        """The one that is being worked on, or is in doubt."""
        self.doubt = self.doubt_ticket = ""
        self.is_paused = False
        self._ledger = ledger
        self._server_of = {id(step): server_of(step) for step in steps.all()}
        self._servers = list({id(each): each for each in self._server_of.values()}.values())
        self._call: Call | None = None
        self._setback = ""
        """Why the command's own step failed, while its ``recover`` runs."""
        self._recovery: tuple[Step, int, float] | None = None
        self._is_leftover = False
        self._standing: tuple[int, str] | None = None
        self._own_boot = self._kept_boot = ""
        self._resuming: Command | None = None
        self._take_over()
        self.review()

    @property
    def is_starting(self) -> bool:
        return self._resuming is not None

    @property
    def awaits_scheduler(self) -> bool:
        """Whether the doubt ends once the scheduler calls the command settled.

        An operation is settled only by an operator. A restart is enough to settle any other.
        """
        if not (self.doubt and self.command):
            return False
        return self.command.kind == CommandKind.EXECUTE or not self._is_leftover

    def begin(self, command: DispatchCommand) -> None:
        if self._resuming:
            return
        work = conversions.command_from_message(command)
        self.command, self._setback = replace(work, boot_id=self._kept_boot or work.boot_id), ""
        if step := self._step_for(work):
            if refusal := self._send(step, self._step_ended):
                self._conclude(RobotStatus.FAILED, refusal)
        elif command.kind == DispatchCommand.MOVE:
            self._conclude(RobotStatus.SUCCEEDED)
        else:
            skill = f"the skill {work.skill!r}" if work.skill else "operations with no skill"
            what = skill if work.kind == CommandKind.EXECUTE else "change_tool"
            self._conclude(RobotStatus.FAILED, f"the controllers file has nothing for {what}")

    def begin_move(self, command: DispatchCommand) -> None:
        self.begin(command)

    def finish(self, command: DispatchCommand, result: int, detail: str = "") -> None:
        """The base class also comes here, with STOPPED, after an exception."""
        if result == RobotStatus.STOPPED and not self.doubt:
            self._raise_doubt(detail)
        super().finish(command, result, detail)

    def stop(self, command: DispatchCommand) -> None:
        """A ``recover`` goes on: it is what makes the robot clear."""
        if self._call and not self._setback:
            self._call.is_cancelled = True
            self._server_of[id(self._call.step)].cancel(self._call)

    def pause(self, paused: bool) -> None:
        self.is_paused = paused
        self._note()
        self.review()

    def clear(self) -> None:
        """Somebody has vouched that the robot is clear of every resource."""
        self.command, self.doubt, self.doubt_ticket = None, "", ""
        self._is_leftover = False
        self._note()
        self.review()

    def review(self) -> None:
        self._recover_when_due()
        standing = self._current_standing()
        if standing != self._standing:
            self._standing = standing
            self.set_state(standing[0], conversions.sendable(standing[1]))

    def _current_standing(self) -> tuple[int, str]:
        if self._resuming:
            return RobotStatus.AVAILABLE, ""
        if absence := next((each.absence for each in self._servers if each.absence), ""):
            return RobotStatus.UNAVAILABLE, absence
        is_waiting = self._is_leftover and self._call
        if is_waiting or (not self._call and any(s.is_moving(self.robot) for s in self._servers)):
            return RobotStatus.UNAVAILABLE, "earlier work may still be moving the robot"
        if self.doubt:
            return RobotStatus.FAULT, self.doubt
        if self.is_paused:
            return RobotStatus.UNAVAILABLE, "paused at its station"
        return RobotStatus.AVAILABLE, ""

    def _step_for(self, command: Command) -> Step | None:
        if command.kind == CommandKind.EXECUTE:
            return self.steps.for_skill(command.skill)
        return (
            self.steps.change_tool if command.kind == CommandKind.CHANGE_TOOL else self.steps.move
        )

    def _new_call(self, step: Step, on_end: Callable[[Ending, str], None]) -> Call:
        command = self.command
        assert command
        values = template_values(
            task=command.task_id,
            operation=command.operation_id,
            skill=command.skill,
            tool=command.tool,
            duration_ms=command.duration_ms,
            payload=command.payload,
            granted={name: list(units) for name, units in command.granted},
        )
        return Call(robot=self.robot, step=step, values=values, on_end=on_end)

    def _send(self, step: Step, on_end: Callable[[Ending, str], None]) -> str:
        """Returns why nothing was sent, or nothing."""
        server = self._server_of[id(step)]
        if server.absence:
            return server.absence
        try:
            self._call = self._new_call(step, on_end)
            send = server.prepare(self._call)
            self._ledger.write(self._entry())
        except (ValueError, OSError) as error:
            self._call = None
            return f"nothing was sent: {error}"
        send()
        return ""

    def _step_ended(self, ending: Ending, detail: str) -> None:
        assert self._call
        recover, was_cancelled = self._call.step.recover, self._call.is_cancelled
        clear = RobotStatus.CANCELED if was_cancelled else RobotStatus.FAILED
        if ending != Ending.STOPPED:
            self._conclude(RobotStatus.SUCCEEDED if ending == Ending.SUCCEEDED else clear, detail)
        elif recover is None:
            self._conclude(RobotStatus.STOPPED, detail)
        else:
            self._setback = detail
            self._recovery = recover, clear, time.monotonic() + _RECOVERY_WAIT
            self.review()

    def _recover_when_due(self) -> None:
        if self._recovery is None:
            return
        step, clear, deadline = self._recovery
        if not self._server_of[id(step)].absence or time.monotonic() > deadline:
            self._recovery = None
            if refusal := self._send(step, partial(self._recovery_ended, clear)):
                self._recovery_ended(clear, Ending.REFUSED, refusal)

    def _recovery_ended(self, clear: int, ending: Ending, detail: str) -> None:
        if ending == Ending.SUCCEEDED:
            self._conclude(clear, f"{self._setback}; recovered")
        else:
            self._conclude(RobotStatus.STOPPED, f"{self._setback}; recover failed: {detail}")

    def _conclude(self, result: int, detail: str = "") -> None:
        command, self._call = self.command, None
        assert command
        if result == RobotStatus.STOPPED:
            self._raise_doubt(detail)
        else:
            self.command = None
        self._note()
        if result != RobotStatus.STOPPED:
            # First, or the result could draw a new command to a robot whose server is gone.
            self.review()
        self.finish(conversions.command_to_message(command), result, conversions.sendable(detail))
        self.review()

    def _raise_doubt(self, why: str) -> None:
        self.doubt, self.doubt_ticket = why, uuid.uuid4().hex

    def _entry(self) -> dict[str, Any]:
        entry: dict[str, Any] = {"paused": self.is_paused}
        if self.command:
            entry["command"] = asdict(self.command)
        if self._call:
            step = self._call.step
            entry["call"] = [step.kind, step.address, step.type, self._call.token]
        return entry | ({"doubt": [self.doubt, self.doubt_ticket]} if self.doubt else {})

    def _note(self) -> None:
        """A stale entry only makes the next life careful, so this may fail."""
        try:
            self._ledger.write(self._entry())
        except OSError as error:
            self.node.get_logger().error(f"robot {self.robot}: {error}")

    def _take_over(self) -> None:
        """From the adapter's last life."""
        try:
            entry = self._ledger.read()
            self.is_paused = bool(entry.get("paused"))
            if "command" in entry:
                self.command = _command_from(entry["command"])
            self._is_leftover = "command" in entry
            if "doubt" in entry:
                self.doubt, self.doubt_ticket = entry["doubt"]
            elif "call" in entry:
                self._rejoin(*entry["call"])
        except (ValueError, TypeError, KeyError, OSError) as error:
            self._call, self._is_leftover = None, True
            cause = "the file has changed" if isinstance(error, Unbuildable) else "it is damaged"
            self._raise_doubt(f"the last work in {self._ledger.path} cannot be followed: {cause}")

    def _rejoin(self, kind: str, address: str, type_name: str, token: str) -> None:
        assert self.command
        own = self._step_for(self.command)
        steps = own.with_recovery() if own else []
        same = [s for s in steps if (s.kind, s.address, s.type) == (kind, address, type_name)]
        if not same:
            raise Unbuildable
        # A person is still looking at the instruction, so for them nothing has restarted.
        goes_on = kind == "manual" and same[0] is own
        self._call = self._new_call(same[0], self._step_ended if goes_on else self._leftover_ended)
        self._call.token = token
        if goes_on:
            self._is_leftover = False
            self._resuming, self._kept_boot = self.command, self.command.boot_id
        self._server_of[id(same[0])].rejoin(self._call)

    def _leftover_ended(self, ending: Ending, detail: str) -> None:
        """No ``recover`` is run: by now the robot's resources may be another's."""
        self._call = None
        if ending == Ending.STOPPED:
            self._raise_doubt(detail)
            self._note()
            self.review()
        else:
            self.clear()

    def _hear_command(self, command: Command) -> None:
        if self._kept_boot and command.boot_id == self._kept_boot:
            command = replace(command, boot_id=self._own_boot)
        if not self._resuming:
            super()._hear_command(command)

    def _say(self, message: RobotStatus) -> None:
        """After a restart in a person's work, it speaks as the boot that took the command."""
        if not self._resuming:
            message.boot_id = self._kept_boot or message.boot_id
            super()._say(message)
        elif not self._own_boot:
            self._own_boot = message.boot_id
            times: dict[str, Any] = {"start_ms": 0, "expires_ms": _NEVER_MS, "partners": ()}
            super()._hear_command(replace(self._resuming, boot_id=self._own_boot, **times))
            self._resuming = None
            self.review()


def _command_from(record: dict[str, Any]) -> Command:
    granted = tuple((name, tuple(units)) for name, units in record["granted"])
    exact = {"kind": CommandKind(record["kind"]), "partners": tuple(record["partners"])}
    return Command(**{**record, **exact, "granted": granted})
