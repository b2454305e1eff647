"""The scheduler's side of its link to one controller: which boot talks, and about which command.

Statuses may be lost, late or repeated, and may name a command that the journal lacks.
"""

from __future__ import annotations

from dataclasses import dataclass, field

from rulega_ros.dispatch.context import Context
from rulega_ros.dispatch.events import Event
from rulega_ros.dispatch.protocol.messages import (
    OPEN_STATES,
    Command,
    CommandKind,
    CommandState,
    RobotState,
    Status,
    progress_of,
)
from rulega_ros.model.times import to_ms

_OLD_BOOTS = 64
_NO_COMMAND = (0, CommandState.NONE)


@dataclass(slots=True)
class RobotChanged(Event):
    """Something about the robot has changed that a restart must know."""

    robot: str


@dataclass(slots=True)
class RobotRestarted(RobotChanged):
    news: str


@dataclass(slots=True)
class UnknownCommandChanged(RobotChanged):
    """A command that is not open in the journal has turned up, gone on or ended."""


@dataclass(kw_only=True, slots=True, eq=False)
class RobotLink:
    context: Context = field(repr=False)
    robot: str
    boot_id: str | None = None
    old_boots: list[str] = field(default_factory=list)
    echoed: tuple[int, int] = (0, 0)
    """The last of our command ids that it reported, with its progress. Anything before is stale."""
    written_off: int = 0
    """A command that an operator settled without this robot's result."""
    excused: int = 0
    """Such a command that the operator knew to be open. It keeps only its robot from work."""
    unknown_command: tuple[int, int] = _NO_COMMAND
    """The last command that it reported and that the journal lacks, with its state."""
    heard_ms: int = 0
    _unknown_ms: int = 0
    _booted_ms: int = 0
    _old_boots_heard: dict[str, tuple[int, int]] = field(default_factory=dict)
    """For a replaced boot that still talks: since when without a break, and when last."""
    _resend_ms: int = 0

    @property
    def is_astray(self) -> bool:
        """It may be anywhere: on, or stopped in, a command that we know nothing of."""
        state = self.unknown_command[1]
        return (state in OPEN_STATES or state == CommandState.STOPPED) and not self.is_hung

    @property
    def is_hung(self) -> bool:
        """It has not ended a command that an operator gave up."""
        number, state = self.unknown_command
        return state in OPEN_STATES and number == self.excused != 0

    def change_boot(self, boot_id: str) -> bool:
        """Take this as the controller's boot, unless it is one that was replaced."""
        log, is_restart = self.context.log, self.boot_id is not None
        if boot_id in self.old_boots:
            if not self._outlived_its_successor(boot_id):
                text = (
                    f"ignoring a status that {self.robot} sent before its restart (boot_id "
                    f"{boot_id[:80]!r})"
                )
                log.warn_once(("boot", self.robot, boot_id), text)
                return False
            self.old_boots.remove(boot_id)
        if self.boot_id is not None:
            self.old_boots = [*self.old_boots, self.boot_id][-_OLD_BOOTS:]
        self.boot_id, self._booted_ms, self.echoed = boot_id, self.context.clock.now, (0, 0)
        self._old_boots_heard.clear()
        # One that was astray is as good as stopped, until the new boot says that it is clear.
        self.unknown_command = (0, CommandState.STOPPED) if self.is_astray else _NO_COMMAND
        if is_restart:
            log.tell("warning", news := f"robot {self.robot} has restarted")
            self.context.emit(RobotRestarted(self.robot, news))
        else:
            self.context.emit(RobotChanged(self.robot))
        return True

    def take(self, status: Status) -> bool:
        """Whether a status of the present boot is to be heeded: one that was overtaken is not."""
        if (status.command_id, progress_of(status.command_state)) < self.echoed:
            text = f"ignoring a late status of {self.robot}, about command {status.command_id}"
            self.context.log.warn_once(("late", self.robot, self.boot_id), text)
            return False
        self.heard_ms = self.context.clock.now
        return True

    def is_sure_of_boot(self, replaced: str) -> bool:
        """The boot is no late echo: it talks a whole timeout after the one that it replaced did."""
        _, last_ms = self._old_boots_heard.get(replaced, (0, 0))
        return self._is_a_timeout_ago(max(self._booted_ms, last_ms))

    def hear_command(self, status: Status, *, is_open: bool) -> None:
        """``is_open`` says whether the status is about a command that is open in the journal."""
        is_unknown = not is_open and status.command_id not in (0, self.echoed[0])
        is_written_off = not (is_open or is_unknown) and status.command_id == self.written_off != 0
        if is_open or is_written_off:
            self.echoed = status.command_id, progress_of(status.command_state)
        if is_unknown or is_written_off:
            self._hear_unknown(status)
        if self.is_astray and status.state == RobotState.AVAILABLE:
            # It is clear once it has been in service, and talked of other things, for a timeout.
            listening_ms = self.context.clock.listening_since
            if self._is_a_timeout_ago(max(self._unknown_ms, self._booted_ms, listening_ms)):
                self._set_unknown(*_NO_COMMAND)

    def write_off(self, command_id: int, *, still_in: int | None = None) -> None:
        """An operator settles the command. ``still_in`` is its state, if it is known to be open."""
        self.written_off = command_id
        if still_in is None:
            self.context.emit(RobotChanged(self.robot))
        else:
            self.excused = command_id
            self._set_unknown(command_id, max(still_in, CommandState.ACCEPTED))

    def vouch(self) -> None:
        """An operator says that the robot is clear of its unknown command."""
        self.written_off = self.unknown_command[0]
        self._set_unknown(*_NO_COMMAND)

    def cancellation(self) -> tuple[Command | None, int | None]:
        """For a command that was written off and still runs: what to send now, and when next."""
        number, state = self.unknown_command
        if state not in OPEN_STATES or number != self.written_off:
            return None, None
        if self.context.clock.now < self._resend_ms:
            return None, self._resend_ms
        self._resend_ms = self.context.clock.now + 2 * to_ms(self.context.settings.resend_interval)
        kind, boot_id = CommandKind.CANCEL, self.boot_id or ""
        command = Command(command_id=number, kind=kind, robot=self.robot, boot_id=boot_id)
        return command, self._resend_ms

    def _is_a_timeout_ago(self, cell_ms: int) -> bool:
        return self.context.clock.now - cell_ms > self.context.settings.timeout_ms

    def _outlived_its_successor(self, boot_id: str) -> bool:
        """Boot ids have no order, so a late status from a boot we never heard looks like a restart.

        The boot that it seemed to replace then goes on talking, alone, and must be taken back.
        """
        now = self.context.clock.now
        since_ms, last_ms = self._old_boots_heard.get(boot_id, (now, now))
        if self._is_a_timeout_ago(last_ms):
            since_ms = now
        self._old_boots_heard[boot_id] = (since_ms, now)
        return self._is_a_timeout_ago(max(since_ms, self.heard_ms))

    def _hear_unknown(self, status: Status) -> None:
        """The command is from before the journal was deleted, or was settled by hand."""
        number, state = status.command_id, status.command_state
        if number == self.written_off and state == CommandState.STOPPED:
            state = CommandState.CANCELED  # the operator has vouched that it is clear
        known_number, known_state = self.unknown_command
        if number == known_number:
            self._unknown_ms = self.context.clock.now
        if (number, progress_of(state)) <= (known_number, progress_of(known_state)):
            return
        is_expected = number == self.written_off and (
            state in (CommandState.CANCELED, CommandState.FAILED)
            or (number == self.excused and state in OPEN_STATES)
        )
        if not is_expected:
            is_settled = number == self.written_off
            which = (
                "an operator has already resolved"
                if is_settled
                else "is not an open command of this scheduler"
            )
            self.context.log.warn_once(
                ("unknown command", self.robot, number),
                f"robot {self.robot} reports command {number}, which {which}, as "
                f"{CommandState(status.command_state).name}; its result is ignored",
            )
        self._set_unknown(number, state)

    def _set_unknown(self, number: int, state: int) -> None:
        self.unknown_command, self._unknown_ms = (number, state), self.context.clock.now
        self.context.emit(UnknownCommandChanged(self.robot))
