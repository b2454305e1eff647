"""Keeps a robot out of service after a refusal, for longer each time."""

from __future__ import annotations

from collections.abc import Hashable

from rulega_ros.adapter.servers import Clock

_FIRST, _LONGEST = 1.0, 30.0


class BackOff:
    """Each server has its own count, so a gripper that works does not excuse an arm."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._last_waits: dict[Hashable, float] = {}
        self._reason, self._until = "", 0.0

    @property
    def reason(self) -> str:
        """Why the robot is out of service, or nothing once it may be tried again."""
        return self._reason if self._clock() < self._until else ""

    def note_refusal(self, server: Hashable, why: str) -> None:
        wait = min(max(_FIRST, 2 * self._last_waits.get(server, 0)), _LONGEST)
        self._last_waits[server] = wait
        self._reason, self._until = f"{why}; it is tried again in {wait:g} s", self._clock() + wait

    def note_success(self, server: Hashable) -> None:
        self._last_waits.pop(server, None)
