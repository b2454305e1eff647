"""A robot's own program, which says on a latched topic whether it runs."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from rulega_ros.adapter.topics import Readiness
from rulega_ros.sim.adapted.device import Life, Mishap
from rulega_ros.sim.agenda import Agenda


class Program:
    """It is also the adapter's link to its topic, and the ``when`` of the robot's ``ready``."""

    name = "running"

    def __init__(self, agenda: Agenda) -> None:
        self._agenda = agenda
        self._stops = self._boots = 0
        self._hear: Callable[[Any], None] = lambda message: None
        self._heard_boot: int | None = None

    @property
    def mishaps(self) -> Mapping[str, Mishap]:
        return {"stopped programs": self._stop, "restarted programs": self._restart}

    @property
    def is_running(self) -> bool:
        return not self._stops

    def connect(self, life: Life) -> Readiness:
        return Readiness(self, self, 0, life.clock)

    def listen(self, hear: Callable[[Any], None]) -> None:
        self._hear, self._heard_boot = hear, None

    def catch_up(self) -> None:
        """Its messages are passed on as they arrive."""

    def look(self) -> set[bytes]:
        """A subscriber that finds a new publisher gets the latched message a moment later."""
        if self._heard_boot != self._boots:
            self._heard_boot = self._boots
            self._agenda.after(1, self._say)
        return {b"%d" % self._boots}

    def objection(self, answer: Any) -> str:
        return "" if answer else "its program has stopped"

    def result(self, answer: Any) -> Mapping[str, Any]:
        return {}

    def _say(self) -> None:
        self._hear(self.is_running)

    def _stop(self, length_ms: int) -> None:
        self._stops += 1
        self._say()
        self._agenda.after(length_ms, self._go_on)

    def _go_on(self) -> None:
        self._stops -= 1
        self._say()

    def _restart(self, length_ms: int) -> None:
        self._boots += 1
        self._stop(length_ms)
