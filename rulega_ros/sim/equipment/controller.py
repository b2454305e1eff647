"""What the simulated cell needs of any robot's controller."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection

from rulega_ros.dispatch.protocol import Command, Status
from rulega_ros.sim.agenda import Agenda, Alarm

Publish = Callable[[Status, Collection[str] | None], None]
"""Takes a status, and the robots to which it could matter. None stands for all of them."""


class Controller(ABC):
    """It has a heartbeat, an alarm clock, and a link that can be cut."""

    def __init__(self, name: str, agenda: Agenda, publish: Publish) -> None:
        self.name = name
        self._agenda, self._publish = agenda, publish
        self._alarm = Alarm(agenda, self.tick)
        self._silences = 0

    @property
    def is_silent(self) -> bool:
        return self._silences > 0

    @property
    def unseen_work(self) -> Command | None:
        """Work that it has passed on and cannot call back, and that has yet to begin."""
        return None

    def beat(self, period_ms: int) -> None:
        self._beat()
        self._agenda.after(period_ms, self.beat, period_ms)

    def fall_silent(self, duration_ms: int) -> None:
        self._silences += 1
        self._agenda.after(duration_ms, self._reconnect)

    @abstractmethod
    def receive(self, command: Command) -> None: ...

    @abstractmethod
    def hear_partner(self, status: Status) -> None: ...

    @abstractmethod
    def tick(self) -> None: ...

    @abstractmethod
    def free(self) -> None:
        """If the robot hangs in its work, a person backs it out. Its controller is not told."""

    @abstractmethod
    def _beat(self) -> None:
        """Say how it stands, even if that has been said."""

    def _reconnect(self) -> None:
        self._silences -= 1
        self._beat()
