"""Whether new commands may go out at all."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from rulega_ros.dispatch.context import Context
from rulega_ros.dispatch.equipment.robot import KnownRobot
from rulega_ros.dispatch.events import Event
from rulega_ros.dispatch.protocol import CommandState
from rulega_ros.model.snapshot import Presence


@dataclass(slots=True)
class InterlockChanged(Event):
    """Something about the interlock has changed that a restart must know."""


@dataclass(slots=True)
class Paused(InterlockChanged):
    pass


@dataclass(slots=True)
class Resumed(InterlockChanged):
    news: str = "resumed"


@dataclass(slots=True)
class HaltChanged(Event):
    reason: str
    """Empty if dispatch may go on."""


class Interlock:
    """An operator can pause the cell. Its host, or a robot that may be anywhere, can halt it."""

    def __init__(self, context: Context, robots: Mapping[str, KnownRobot]) -> None:
        self._context, self._robots = context, robots
        self.paused = False
        self.paused_ms = 0
        self.surveyed = False
        """False in a new journal until the robots have had the chance to say what they are on."""
        self.halted = ""
        """Why nothing may be dispatched, other than a pause, as of the last ``check``."""
        self._held = ""

    def restore(self, *, paused: bool, paused_ms: int, surveyed: bool) -> None:
        self.paused, self.paused_ms, self.surveyed = paused, paused_ms, surveyed

    def pause(self) -> None:
        self.paused, self.paused_ms = True, self._context.clock.now
        self._context.emit(Paused())

    def resume(self) -> None:
        self.paused, self.paused_ms = False, 0
        self._context.emit(Resumed())

    def hold(self, reason: str) -> None:
        """The host wants nothing new sent, until the reason is empty again."""
        self._held = reason

    def break_down(self, reason: str) -> None:
        self._held = self.halted = reason

    def notice_survey(self) -> None:
        if not (self.surveyed or self._unheard()):
            self.surveyed = True
            self._context.emit(InterlockChanged())

    def check(self) -> bool:
        """Bring ``halted`` up to date. Returns whether the cell must stand still."""
        if (reason := self.reason_to_halt()) != self.halted:
            self.halted = reason
            # Every first start waits for the survey, which is not worth a warning.
            if self._trouble():
                self._context.log.tell("warning", f"nothing is dispatched: {reason}")
            self._context.emit(HaltChanged(reason))
        return self.paused or bool(reason)

    def reason_to_halt(self) -> str:
        if (trouble := self._trouble()) or self.surveyed:
            return trouble
        whom = ", ".join(self._unheard()) or "the robots"
        return f"the journal is new; waiting to hear from {whom}"

    def _trouble(self) -> str:
        if self._held:
            return self._held
        for robot in self._robots.values():
            if robot.link.is_astray:
                number = robot.link.unknown_command[0]
                what = f"reports command {number}" if number else "has restarted during a command"
                text = f"{robot.name} {what}, which this scheduler has no record of"
                if needs_vouching(robot):
                    return (
                        f"{text}; make sure that the robot is out of every zone, then run "
                        "'rulega resume'"
                    )
                return f"{text}; waiting for that command to end"
        return ""

    def _unheard(self) -> list[str]:
        return [name for name, robot in self._robots.items() if robot.presence == Presence.UNHEARD]


def needs_vouching(robot: KnownRobot) -> bool:
    """Whether it has stopped or fallen silent in a command that is not in the journal."""
    has_stopped = robot.link.unknown_command[1] == CommandState.STOPPED
    return robot.link.is_astray and (has_stopped or robot.presence == Presence.SILENT)
