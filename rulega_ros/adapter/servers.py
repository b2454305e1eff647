"""What a robot needs of whatever does its work. All of it runs on one thread."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any, Protocol

from rulega_ros.formats.yaml.controllers.steps import Step

Clock = Callable[[], float]
"""Gives seconds that never go back. The adapter's logic has no clock of its own."""

Answer = Mapping[str, Any] | None
"""The fields that are read of a call's result, as plain data."""

MACHINE_GRACE = 5.0
"""Seconds that a machine gets to answer a cancel."""


class Unbuildable(ValueError):
    """What a step would send cannot be made from this command."""


class Busy(Exception):
    """The server cannot take a call now, whatever the command is."""


class Ending(Enum):
    """How a call has ended."""

    SUCCEEDED = auto()
    REFUSED = auto()
    """The server would not take the work, so nothing has moved."""
    FAILED = auto()
    """The work is not done, and the robot is clear."""
    STOPPED = auto()
    """The server says that the work has ended badly. The robot may be anywhere."""
    UNKNOWN = auto()
    """Nobody has said how the work ended. It may be done, or still going on."""


@dataclass(kw_only=True, slots=True)
class Call:
    """One step for one command. It is sent at most once, and ends once."""

    robot: str
    step: Step
    values: Mapping[str, Any]
    on_end: Callable[[Ending, str], None]
    fields_read: Collection[str] = ()
    """The fields of its answer that are wanted in ``result``."""
    token: str = ""
    """By which the server can be asked about it, in this life of the adapter or the next."""
    expires_in: float = math.inf
    """Seconds from its sending until its command expires, and should no longer begin."""
    ending: Ending | None = None
    result: Mapping[str, Any] = field(default_factory=dict)
    is_cancelled: bool = False
    is_declined: bool = False
    """A person has said that they cannot do it."""
    is_abandoned: bool = False
    """It was ended with no answer, so its server may yet start it and has to be told not to."""

    @property
    def is_over(self) -> bool:
        return self.ending is not None

    def end(self, ending: Ending, detail: str = "", result: Answer = None) -> None:
        if not self.is_over:
            self.ending, self.result = ending, result or {}
            self.on_end(ending, detail)

    def decline(self, detail: str) -> None:
        """A person cannot do the work. That stops it like a fault, but the person is not faulty."""
        self.is_declined = not self.is_over
        self.end(Ending.STOPPED, detail)

    def abandon(self, detail: str) -> None:
        """End it without waiting any longer for its server."""
        self.is_abandoned = True
        self.end(Ending.UNKNOWN, detail)


class Server(Protocol):
    """An action, a service, a topic, a PLC or a person."""

    grace: float
    """Seconds that it gets to answer a cancel."""

    @property
    def absence(self) -> str:
        """Why it cannot be called, or nothing."""

    def look(self) -> None:
        """Several times a second: notice what sends no message."""

    def is_moving(self, robot: str) -> bool:
        """Whether it is at work for the robot on something that no open call stands for."""

    def prepare(self, call: Call) -> Callable[[], None]:
        """Set the call's token, and return what sends it. Raises Unbuildable or Busy.

        A call that is prepared need not be sent.
        """

    def rejoin(self, call: Call) -> None:
        """Find out how a call of the last life ends. Nothing is sent that could start it again."""

    def cancel(self, call: Call) -> None:
        """Ask for it to stop. It ends only when the server says so."""

    def withdraw(self, token: str) -> None:
        """Forget an abandoned call, of this life or the last, and stop it whenever it shows up."""
