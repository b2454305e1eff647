"""What stands between the adapter and a machine: a ROS server, a PLC or a person."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from rulega_ros.adapter.servers import Answer, Clock, Server
from rulega_ros.dispatch.protocol import Command

Mishap = Callable[[int], object]
"""Takes its length in milliseconds. It returns False if it found nothing to befall."""


class Order(NamedTuple):
    """The command for which the adapter has made a call, and when it began that command."""

    command: Command
    called_ms: int


@dataclass(kw_only=True, slots=True)
class Life:
    """One run of the adapter's process. Once it is dead, nothing reaches it or leaves it."""

    clock: Clock
    new_id: Callable[[], str]
    order: Callable[[], Order]
    """That of the call which the ledger took last."""
    is_alive: bool = True


class Device(Protocol):
    """It outlasts the adapter."""

    @property
    def mishaps(self) -> Mapping[str, Mishap]: ...

    @property
    def unseen_work(self) -> Command | None:
        """Work that it may yet begin, and that the adapter cannot call back."""

    def connect(self, life: Life) -> Server:
        """Make the adapter's own side of it, for a new life."""

    def look(self) -> object:
        """Do what goes by polling."""


class Actuator(Protocol):
    """What a ROS server sets to work."""

    @property
    def result(self) -> Answer:
        """What its last work has measured."""

    @property
    def is_clear(self) -> bool: ...

    def start(self, command: Command, late_ms: int, on_end: Callable[[bool], None]) -> None: ...

    def cancel(self) -> None: ...

    def halt(self) -> bool:
        """It stays where it is. False if it has no work."""
