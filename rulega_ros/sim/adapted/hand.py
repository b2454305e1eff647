"""The steps before a machine's work in a sequence: a grip, a valve and a vacuum sensor."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from rulega_ros.adapter.servers import Call, Server
from rulega_ros.adapter.topics import PublishServer, WaitServer
from rulega_ros.dispatch.protocol import Command
from rulega_ros.sim.adapted.device import Life, Mishap
from rulega_ros.sim.agenda import Agenda

_STEPS = ("grip", "valve", "sensor", "work")
_GRIP_MS, _VACUUM_MS = 80, 40


class Hand:
    """It objects to a step that is repeated or skipped, and to a grip while it is full."""

    result = None

    def __init__(self, agenda: Agenda, object_to: Callable[[str], None]) -> None:
        self.grip_ms = _GRIP_MS
        self.on_grip: Callable[[], None] = lambda: None
        self._agenda, self._object_to = agenda, object_to
        self._taken: dict[int, list[str]] = {}
        """By command, the steps that have really happened."""
        self._is_full = False
        self._on_end: Callable[[bool], None] | None = None

    @property
    def is_gripping(self) -> bool:
        return self._on_end is not None

    @property
    def is_clear(self) -> bool:
        return not self._is_full

    def note(self, step: str, command: Command) -> None:
        taken = self._taken.setdefault(command.command_id, [])
        if step in taken:
            self._object_to(f"repeats the step {step} of command {command.command_id}")
        elif step != _STEPS[len(taken)]:
            self._object_to(f"skips the step {_STEPS[len(taken)]} of command {command.command_id}")
        else:
            taken.append(step)

    def empty(self) -> None:
        self._is_full = False

    def start(self, command: Command, late_ms: int, on_end: Callable[[bool], None]) -> None:
        self.note("grip", command)
        if self._is_full:
            self._object_to("is sent to grip, and has the last part in its hand")
        self.halt()
        self.on_grip()
        self._is_full, self._on_end = True, on_end
        self._agenda.after(self.grip_ms, self._close, on_end)

    def cancel(self) -> None:
        self.halt()

    def halt(self) -> bool:
        on_end, self._on_end = self._on_end, None
        if on_end:
            on_end(False)
        return on_end is not None

    def _close(self, on_end: Callable[[bool], None]) -> None:
        if on_end is self._on_end:
            self._on_end = None
            on_end(True)


class Sensor:
    """It says once that the vacuum has built up. It is also the adapter's link to its topic."""

    name = "sensor"
    unseen_work = None

    def __init__(self, agenda: Agenda, hand: Hand) -> None:
        self._agenda, self._hand = agenda, hand
        self._life: Life | None = None
        self._hear: Callable[[Any], None] = lambda message: None
        self._blind_until = 0

    @property
    def mishaps(self) -> Mapping[str, Mishap]:
        return {"missed picks": self._miss}

    def connect(self, life: Life) -> Server:
        self._life = life
        return WaitServer(self, life.new_id)

    def report(self, command: Command) -> None:
        has_part = self._agenda.now >= self._blind_until
        if has_part:
            self._hand.note("sensor", command)
        if self._life and self._life.is_alive:
            self._hear(has_part)

    def listen(self, hear: Callable[[Any], None]) -> None:
        self._hear = hear

    def catch_up(self) -> None:
        """Its messages are passed on as they arrive."""

    def look(self) -> set[bytes]:
        return {b"sensor"}

    def build(self, call: Call) -> Sensor:
        return self

    def objection(self, answer: Any) -> str:
        return "" if answer else "it has no part"

    def result(self, answer: Any) -> Mapping[str, Any]:
        return {}

    def _miss(self, length_ms: int) -> None:
        self._blind_until = self._agenda.now + length_ms


class Valve:
    """It subscribes to a topic, and answers only through the sensor."""

    unseen_work = None

    def __init__(self, agenda: Agenda, hand: Hand, sensor: Sensor) -> None:
        self._agenda, self._hand, self._sensor = agenda, hand, sensor
        self._gone_until = 0

    @property
    def mishaps(self) -> Mapping[str, Mishap]:
        return {"lost subscribers": self._leave}

    @property
    def is_subscribed(self) -> bool:
        return self._agenda.now >= self._gone_until

    def connect(self, life: Life) -> Server:
        return PublishServer(_ValveLink(self, life), life.clock, life.new_id)

    def look(self) -> None:
        """It polls nothing."""

    def open(self, command: Command) -> None:
        if self.is_subscribed:
            self._hand.note("valve", command)
            self._agenda.after(_VACUUM_MS, self._sensor.report, command)

    def _leave(self, length_ms: int) -> None:
        self._gone_until = self._agenda.now + length_ms


class _ValveLink:
    name = "valve"

    def __init__(self, valve: Valve, life: Life) -> None:
        self._valve, self._life = valve, life

    def is_ready(self) -> bool:
        return self._valve.is_subscribed

    def lives(self) -> set[bytes]:
        return set()

    def build(self, call: Call) -> None:
        """A simulated valve needs no message: it is told the command."""

    def publish(self, content: Any) -> None:
        if self._life.is_alive:
            self._valve.open(self._life.order().command)
