"""A simulated robot: the real controller duty, over a body that can go wrong."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from rulega_ros.dispatch.protocol import Command, CommandKind, CommandState, RobotState, Status
from rulega_ros.dispatch.protocol.controller import ControllerProtocol
from rulega_ros.sim.agenda import Agenda, Alarm
from rulega_ros.sim.equipment.floor import Floor
from rulega_ros.sim.referee.referee import Referee


class SimulatedRobot:
    """Mishaps may overlap: it is back when the last of them is over."""

    def __init__(
        self,
        name: str,
        tool: str,
        *,
        agenda: Agenda,
        floor: Floor,
        referee: Referee,
        publish: Callable[[Status, bool], None],
    ) -> None:
        """``publish`` is also told whether the status could matter to a partner."""
        self.name = name
        self.tells_tool = True
        self.tells_remaining = False
        self.stopping_ms = 0
        """How long it takes to get clear when it is cancelled."""
        self._agenda = agenda
        self._floor = floor
        self._referee = referee
        self._publish = publish
        self._alarm = Alarm(agenda, self.tick)
        self._faults = self._silences = self._boots = 0
        self._said: tuple[object, ...] = ()
        self._mounted = self._first_tool = tool
        """The tool that it really has: none, from the start of a change until it succeeds."""
        self.duty = self._boot(tool, RobotState.AVAILABLE)

    def beat(self, period_ms: int) -> None:
        self._said = ()
        self._report()
        self._agenda.after(period_ms, self.beat, period_ms)

    def receive(self, command: Command) -> None:
        if not self._silences:
            self.duty.receive(self._agenda.ros_now, command)
            self._report()

    def hear_partner(self, status: Status) -> None:
        if not self._silences:
            self.duty.hear_partner(self._agenda.ros_now, status)
            self._report()

    def tick(self) -> None:
        self.duty.tick(self._agenda.ros_now)
        self._report()

    def fault(self, duration_ms: int) -> None:
        """It backs out of its work, and reports it FAILED."""
        self._leave_service(duration_ms, "simulated fault")
        self._give_up(self.duty.command, CommandState.FAILED, "simulated fault")
        self._report()

    def fall_silent(self, duration_ms: int) -> None:
        self._silences += 1
        self._agenda.after(duration_ms, self._reconnect)

    def emergency_stop(self, duration_ms: int) -> None:
        """It stays where it is, with its work half done."""
        self._leave_service(duration_ms, "emergency stop")
        if self._freeze():
            self.duty.finish(self.duty.command_id, CommandState.STOPPED, "emergency stop")
        self._report()

    def reboot(self, silent_ms: int, clear_ms: int) -> None:
        """It forgets everything, and stays where it is until it has had time to get clear."""
        self.fall_silent(silent_ms)
        self._freeze()
        if self.duty.command:
            self._referee.lose_result(self.duty.command)
        # With no tool to sense, it names the one that it is set up to start with.
        self.duty = self._boot(self._mounted or self._first_tool, RobotState.FAULT)
        self._leave_service(silent_ms + clear_ms, "starting")

    def _boot(self, tool: str, state: RobotState) -> ControllerProtocol:
        self._boots += 1
        return ControllerProtocol(
            self.name, f"{self.name}-{self._boots}", self._begin, self._stop, tool, state
        )

    def _begin(self, command: Command) -> None:
        if command.kind == CommandKind.CHANGE_TOOL:
            self._mounted = ""
        self._floor.begin(command, self._mounted, self._finish)

    def _stop(self, command: Command) -> None:
        self._agenda.after(self.stopping_ms, self._give_up, command, CommandState.CANCELED, "")

    def _finish(self, result: CommandState, why: str) -> None:
        self._referee.leave(self.name)
        command = self.duty.command
        if command and command.kind == CommandKind.CHANGE_TOOL and result == CommandState.SUCCEEDED:
            self._mounted = command.tool
        self.duty.finish(self.duty.command_id, result, why)
        self._report()

    def _give_up(self, command: Command | None, result: CommandState, why: str) -> None:
        duty = self.duty
        if command and command is duty.command and duty.command_state == CommandState.RUNNING:
            self._floor.break_off(command, result, f"partner {self.name} gave up")
            self._finish(result, why)

    def _freeze(self) -> bool:
        command = self.duty.command
        if command is None or self.duty.command_state != CommandState.RUNNING:
            return False
        self._referee.spoil(command)
        self._floor.break_off(command, CommandState.FAILED, f"partner {self.name} stopped")
        return True

    def _leave_service(self, duration_ms: int, why: str) -> None:
        self._faults += 1
        self.duty.set_state(RobotState.FAULT, why)
        self._agenda.after(duration_ms, self._recover)

    def _recover(self) -> None:
        self._faults -= 1
        if not self._faults:
            self._referee.leave(self.name)
            self.duty.set_state(RobotState.AVAILABLE)
            self._report()

    def _reconnect(self) -> None:
        self._silences -= 1
        self._said = ()
        self._report()

    def _report(self) -> None:
        duty = self.duty
        self._alarm.set(duty.wake_ms)
        standing = (duty.boot_id, duty.state, duty.command_id, duty.command_state)
        if self._silences or standing == self._said:
            return
        self._said = standing
        status = duty.status(self._floor.remaining_ms(duty.command_id) * self.tells_remaining)
        shared = bool(duty.command.partners) if duty.command else self._boots > 1
        self._publish(status if self.tells_tool else replace(status, tool=""), shared)
