"""The body of an adapted robot, which its server, its PLC or a person sets to work."""

from __future__ import annotations

from collections.abc import Callable
from typing import Literal

from rulega_ros.adapter.servers import Answer
from rulega_ros.dispatch.protocol import Command, CommandKind, CommandState
from rulega_ros.sim.adapted.gauge import Gauge
from rulega_ros.sim.agenda import Agenda
from rulega_ros.sim.equipment.floor import Floor
from rulega_ros.sim.referee.referee import Referee

OnCancel = Literal["backs out", "halts", "goes on"]
_PARTNER_WAIT_MS = 12_000


class Machine:
    """It tells the referee what it does, whatever the adapter has come to believe."""

    def __init__(
        self,
        name: str,
        tool: str,
        *,
        agenda: Agenda,
        floor: Floor,
        referee: Referee,
        gauge: Gauge | None,
    ) -> None:
        self.on_cancel: OnCancel = "backs out"
        self.on_start: Callable[[Command], None] = lambda command: None
        self.on_clear: Callable[[], None] = lambda: None
        self.on_done: Callable[[Command], None] = lambda command: None
        self.command: Command | None = None
        """What it is at work on."""
        self.gauge, self._name, self._mounted = gauge, name, tool
        self._agenda, self._floor, self._referee = agenda, floor, referee
        self._on_end: Callable[[bool], None] = lambda is_done: None
        self._is_hung = self._is_halted = False
        self._half_done: Command | None = None

    @property
    def is_clear(self) -> bool:
        return self.command is None and not self._is_halted

    @property
    def result(self) -> Answer:
        return self.gauge.result if self.gauge else None

    def start(self, command: Command, late_ms: int, on_end: Callable[[bool], None]) -> None:
        """``late_ms`` is the delay in its start that the adapter could do nothing about."""
        if not self.is_clear:
            self._referee.object_to(self._name, "is sent work, and is not clear of its last")
            return
        self.on_start(command)
        self.command, self._on_end = command, on_end
        self._is_hung, self._half_done = False, None
        if command.kind == CommandKind.CHANGE_TOOL:
            self._mounted = ""
        self._floor.begin(command, self._mounted, self._finish, late_ms)
        if command.partners:
            self._agenda.after(_PARTNER_WAIT_MS, self._stop_waiting, command)

    def cancel(self) -> None:
        if self._is_hung:
            return
        if self.on_cancel == "backs out":
            self.back_out()
        elif self.on_cancel == "halts":
            self.halt()

    def back_out(self) -> None:
        """It gives up its work, and leaves it as it found it."""
        if command := self.command:
            self._floor.break_off(command, CommandState.FAILED, f"partner {self._name} gave up")
            self._finish(CommandState.FAILED, "")

    def halt(self) -> bool:
        """It stays where it is, with its work half done. False if it has none."""
        command, self.command = self.command, None
        if command:
            self._is_halted, self._half_done = True, command
            self._referee.spoil(command)
            self._floor.break_off(command, CommandState.FAILED, f"partner {self._name} stopped")
            self._on_end(False)
        return command is not None

    def hang(self) -> bool:
        """Its work neither ends nor heeds a cancel, until it is freed. False if it has none."""
        if self.command:
            self._floor.stall(self.command)
            self._is_hung = True
        return self.command is not None

    def free(self) -> None:
        """A person gets it clear, if it hangs or has halted."""
        if self._is_hung:
            self.back_out()
        if self._is_halted:
            self._referee.leave(self._name)
            self._is_halted = False
        self.on_clear()

    def recover(self) -> bool:
        """It gets clear, and undoes what it left half done. It cannot while it is at work."""
        if self._half_done:
            self._referee.restore(self._half_done)
            self.free()
        if self.is_clear:
            self.on_clear()
        return self.is_clear

    def _stop_waiting(self, command: Command) -> None:
        if command is self.command and self._floor.lacks_partner(command):
            self.back_out()

    def _finish(self, result: CommandState, why: str) -> None:
        command, self.command = self.command, None
        assert command
        self._referee.leave(self._name)
        self.on_clear()
        if result == CommandState.SUCCEEDED:
            self.on_done(command)
            if self.gauge:
                self.gauge.measure(why, len(self._referee.keys_of(command)))
            if command.kind == CommandKind.CHANGE_TOOL:
                self._mounted = command.tool
        self._on_end(result == CommandState.SUCCEEDED)
