"""A network that loses, delays, repeats and reorders messages."""

from __future__ import annotations

from collections import Counter

from rulega_ros.dispatch.protocol import Command, Status
from rulega_ros.sim.faults.scene import Scene

_LONGEST_DELAY_MS = 9_000
"""Longer than a command's expiry and a heartbeat timeout together."""
_USUAL_DELAY_MS = 20


class Network:
    def __init__(self, scene: Scene) -> None:
        self.expired_copy_ms = 0
        """Until then, it may hold a command that has expired."""
        self._scene = scene
        self._loss, self._lateness, self._repeats = (
            scene.rng.choice((0, 0.05, 0.25)) for _ in range(3)
        )
        self._stalled: Counter[str] = Counter()
        """Until when each robot's link holds back all that it is given."""
        self._drawn_ms, self._usual_ms = -1, 0

    def stall(self, robot: str, length_ms: int) -> None:
        self._stalled[robot] = max(self._stalled[robot], self._scene.agenda.now + length_ms)

    def delays(self, message: Command | Status) -> list[int]:
        """When each copy of the message arrives."""
        scene, now, delays = self._scene, self._scene.agenda.now, []
        if not scene.befalls("lost messages", self._loss):
            held_ms = max(0, self._stalled[message.robot] - now)
            for _ in range(2 if scene.befalls("repeated messages", self._repeats) else 1):
                delays.append(held_ms + self._delay_ms(message))
        last_ms = max(delays, default=0)
        if isinstance(message, Status):
            is_held_up = not delays or last_ms > _USUAL_DELAY_MS
            scene.checks.watchdog.note_status(message, is_held_up=is_held_up)
        elif scene.agenda.ros_now + last_ms > message.expires_ms:
            self.expired_copy_ms = max(self.expired_copy_ms, now + last_ms)
        if scene.log:
            scene.note(f"{message} arrives after {delays} ms")
        return delays

    def _delay_ms(self, message: Command | Status) -> int:
        scene = self._scene
        if scene.befalls("late messages", self._lateness):
            return int(scene.rng.random() * _LONGEST_DELAY_MS)
        # Statuses of one instant come together, so a round of heartbeats costs one step.
        if isinstance(message, Command) or self._drawn_ms != scene.agenda.now:
            self._drawn_ms = scene.agenda.now
            self._usual_ms = int(scene.rng.random() * _USUAL_DELAY_MS)
        return self._usual_ms
