"""The virtual clock."""

from __future__ import annotations

import heapq
from collections.abc import Callable
from itertools import count
from typing import Any


class Agenda:
    """``now`` is true time, which only goes forward. The ROS clock is ``skew`` ahead of it."""

    def __init__(self) -> None:
        self.now = 0
        self.skew = 0
        self._events: list[tuple[int, int, Callable[..., object], tuple[Any, ...]]] = []
        self._order = count()

    @property
    def ros_now(self) -> int:
        return self.now + self.skew

    def after(self, delay_ms: int, action: Callable[..., object], *arguments: Any) -> None:
        """Actions for the same time run in the order in which they were given."""
        event = (self.now + max(0, delay_ms), next(self._order), action, arguments)
        heapq.heappush(self._events, event)

    def run(self, until_ms: int, done: Callable[[], bool] = lambda: False) -> bool:
        """Let time pass, and say whether ``done`` came true before ``until_ms``."""
        while not done():
            if not self._events or self._events[0][0] > until_ms:
                self.now = max(self.now, until_ms)
                return False
            self.now, _, action, arguments = heapq.heappop(self._events)
            action(*arguments)
        return True


class Alarm:
    """One pending call, which each ``set`` replaces. It goes by the ROS clock."""

    def __init__(self, agenda: Agenda, action: Callable[[], object]) -> None:
        self._agenda = agenda
        self._action = action
        self._wanted: int | None = None
        self._booked: int | None = None

    def set(self, ros_ms: int | None) -> None:
        agenda = self._agenda
        self._wanted = wanted = None if ros_ms is None else max(agenda.now, ros_ms - agenda.skew)
        if wanted is not None and (self._booked is None or wanted < self._booked):
            self._booked = wanted
            agenda.after(wanted - agenda.now, self._ring, wanted)

    def _ring(self, booked: int) -> None:
        if booked != self._booked:
            return
        self._booked = None
        if self._wanted == booked:
            self._action()
        elif self._wanted is not None:
            self.set(self._wanted + self._agenda.skew)
