"""What a robot needs of whatever does its work. All of it runs on the executor's thread."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any, Protocol

from rulega_ros.formats.yaml.controllers_file import Step


class Unbuildable(ValueError):
    """What a step would send cannot be made from this command."""


class Ending(Enum):
    SUCCEEDED = auto()
    REFUSED = auto()
    """Not done, with the robot clear."""
    STOPPED = auto()
    """Anything else, not knowing included."""


@dataclass(kw_only=True, slots=True)
class Call:
    """One step for one command. It is sent at most once, and ends once."""

    robot: str
    step: Step
    values: Mapping[str, Any]
    on_end: Callable[[Ending, str], None]
    token: str = ""
    """By which the server can be asked about it, in this life of the adapter or the next."""
    is_over: bool = False
    is_cancelled: bool = False

    def end(self, ending: Ending, detail: str = "") -> None:
        if not self.is_over:
            self.is_over = True
            self.on_end(ending, detail)


class Server(Protocol):
    absence: str
    """Why it cannot be called, or nothing."""

    def look(self) -> None:
        """Several times a second: notice what sends no message."""

    def is_moving(self, robot: str) -> bool:
        """Whether it is at work for the robot on something that no open call stands for."""

    def prepare(self, call: Call) -> Callable[[], None]:
        """Set the call's token, and return what sends it. Raises Unbuildable."""

    def rejoin(self, call: Call) -> None:
        """Find out how a call of the last life ends. Nothing is sent that could start it again."""

    def cancel(self, call: Call) -> None:
        """Ask for it to stop. It ends only when the server says so."""
