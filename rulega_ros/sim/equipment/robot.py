"""A simulated robot: the real controller protocol, over a body that can go wrong."""

from __future__ import annotations

from dataclasses import replace

from rulega_ros.dispatch.protocol import Command, CommandKind, CommandState, RobotState, Status
from rulega_ros.dispatch.protocol.controller import ControllerProtocol
from rulega_ros.sim.agenda import Agenda
from rulega_ros.sim.equipment.controller import Controller, Publish
from rulega_ros.sim.equipment.floor import Floor
from rulega_ros.sim.referee.referee import Referee

_UNHANGING_MS = 1500
"""A robot that was freed takes this long to heed a cancel."""


class SimulatedRobot(Controller):
    """Mishaps may overlap: it is back when the last of them is over."""

    def __init__(
        self,
        name: str,
        tool: str,
        *,
        agenda: Agenda,
        floor: Floor,
        referee: Referee,
        publish: Publish,
    ) -> None:
        super().__init__(name, agenda, publish)
        self.tells_tool = True
        self.tells_remaining = False
        self.stopping_ms = 0
        """How long it takes to get clear when it is cancelled."""
        self.refusals = 0
        """It cancels this many of its next commands, and stays in service."""
        self.botches_change = False
        """Its next tool change succeeds, and leaves the old tool on."""
        self._floor = floor
        self._referee = referee
        self._faults = self._boots = 0
        self._said: tuple[object, ...] = ()
        self._mounted = self._first_tool = self._taken_off = tool
        """The tool that it really has: none, from the start of a change until it succeeds."""
        self._is_at_work = self._is_hung = self._owes_stop = False
        self.protocol = self._boot(tool, RobotState.AVAILABLE)

    @property
    def is_hung(self) -> bool:
        return self._is_hung and self.protocol.command_state == CommandState.RUNNING

    def receive(self, command: Command) -> None:
        if not self._silences:
            self.protocol.receive(self._agenda.ros_now, command)
            self._report()

    def hear_partner(self, status: Status) -> None:
        if not self._silences:
            self.protocol.hear_partner(self._agenda.ros_now, status)
            self._report()

    def tick(self) -> None:
        self.protocol.tick(self._agenda.ros_now)
        self._report()

    def fault(self, duration_ms: int) -> None:
        """It backs out of its work, and reports it FAILED."""
        self._leave_service(duration_ms, "simulated fault")
        self._give_up(self.protocol.command, CommandState.FAILED, "simulated fault")
        self._report()

    def emergency_stop(self, duration_ms: int) -> None:
        """It stays where it is, with its work half done."""
        self._leave_service(duration_ms, "emergency stop")
        self._freeze()
        self.protocol.finish(self.protocol.command_id, CommandState.STOPPED, "emergency stop")
        self._report()

    def reboot(self, silent_ms: int, clear_ms: int) -> None:
        """It forgets everything, and stays where it is until it has had time to get clear."""
        self.fall_silent(silent_ms)
        self._freeze()
        if self.protocol.command:
            self._referee.lose_result(self.protocol.command)
        # With no tool to sense, it names the one that it is set up to start with.
        self.protocol = self._boot(self._mounted or self._first_tool, RobotState.FAULT)
        self._leave_service(silent_ms + clear_ms, "starting")

    def die(self) -> None:
        """It says nothing more until it is replaced."""
        self._silences += 1
        self.reboot(0, 0)

    def replace(self, *, with_first_tool: bool) -> None:
        """A new controller takes the place of one that died."""
        if with_first_tool:
            self._mounted = self._first_tool
        self.reboot(0, 0)
        self._reconnect()

    def hang(self) -> bool:
        """Its work neither ends nor heeds a cancel, until it is freed. False if it has none."""
        if self._is_at_work and self.protocol.command:
            self._floor.stall(self.protocol.command)
            self._is_hung = True
        return self._is_at_work

    def free(self) -> None:
        if self._is_hung and self._is_at_work and (command := self.protocol.command):
            self._is_at_work = False
            self._floor.break_off(command, CommandState.FAILED, f"partner {self.name} hung")
            self._referee.leave(self.name)
            if self._owes_stop:
                self._stop(command)

    def _boot(self, tool: str, state: RobotState) -> ControllerProtocol:
        self._boots += 1
        return ControllerProtocol(
            self.name, f"{self.name}-{self._boots}", self._begin, self._stop, tool, state
        )

    def _begin(self, command: Command) -> None:
        self._is_hung = self._owes_stop = False
        if self.refusals:
            self.refusals -= 1
            self.protocol.finish(command.command_id, CommandState.CANCELED, "it refuses")
            return
        if command.kind == CommandKind.CHANGE_TOOL:
            self._taken_off, self._mounted = self._mounted, ""
        self._is_at_work = True
        self._floor.begin(command, self._mounted, self._finish)

    def _stop(self, command: Command) -> None:
        self._owes_stop = True
        if not (self._is_hung and self._is_at_work):
            wait_ms = _UNHANGING_MS if self._is_hung else self.stopping_ms
            self._agenda.after(wait_ms, self._give_up, command, CommandState.CANCELED, "")

    def _finish(self, result: CommandState, why: str) -> None:
        self._is_at_work = False
        self._referee.leave(self.name)
        command = self.protocol.command
        self.protocol.finish(self.protocol.command_id, result, why)
        if command and command.kind == CommandKind.CHANGE_TOOL and result == CommandState.SUCCEEDED:
            # Only a robot that senses its tool can tell the scheduler of a botched change.
            is_botched = self.botches_change and self.tells_tool and self._taken_off
            self._mounted = self.protocol.tool = self._taken_off if is_botched else command.tool
            self.botches_change = False
        self._report()

    def _give_up(self, command: Command | None, result: CommandState, why: str) -> None:
        protocol = self.protocol
        if (
            command
            and command is protocol.command
            and protocol.command_state == CommandState.RUNNING
        ):
            self._floor.break_off(command, result, f"partner {self.name} gave up")
            self._finish(result, why)

    def _freeze(self) -> None:
        if self._is_at_work and (command := self.protocol.command):
            self._is_at_work = False
            self._referee.spoil(command)
            self._floor.break_off(command, CommandState.FAILED, f"partner {self.name} stopped")

    def _leave_service(self, duration_ms: int, why: str) -> None:
        self._faults += 1
        self.protocol.set_state(RobotState.FAULT, why)
        self._agenda.after(duration_ms, self._recover)

    def _recover(self) -> None:
        self._faults -= 1
        if not self._faults:
            self._referee.leave(self.name)
            self.protocol.set_state(RobotState.AVAILABLE)
            self._report()

    def _beat(self) -> None:
        self._said = ()
        self._report()

    def _report(self) -> None:
        protocol = self.protocol
        self._alarm.set(protocol.wake_ms)
        standing = (protocol.boot_id, protocol.state, protocol.command_id, protocol.command_state)
        if self._silences or standing == self._said:
            return
        self._said = standing
        status = protocol.status(
            self._floor.remaining_ms(protocol.command_id) if self.tells_remaining else 0
        )
        if not self.tells_tool:
            status = replace(status, tool="")
        if protocol.command:
            self._publish(status, protocol.command.partners)
        else:
            self._publish(status, None if self._boots > 1 else ())
