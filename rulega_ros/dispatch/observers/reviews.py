"""Says which tasks in the backlog to report on next. All of them at every re-plan would be slow."""

from __future__ import annotations

import heapq
from collections.abc import Iterable
from itertools import islice

from rulega_ros.dispatch.clock import CellClock


class Reviews:
    def __init__(self, clock: CellClock) -> None:
        self._clock = clock
        self._due: dict[str, None] = {}
        self._booked: set[str] = set()
        self._times: list[tuple[int, str]] = []
        """A heap, with one entry for each task that is booked."""

    @property
    def is_any_due(self) -> bool:
        return bool(self._due)

    def hurry(self, task_ids: Iterable[str]) -> None:
        self._due.update(dict.fromkeys(task_ids))

    def book(self, task_id: str, after_ms: int) -> None:
        """An earlier booking stands. Nobody is woken for it: the next step will do."""
        if task_id not in self._booked:
            self._booked.add(task_id)
            heapq.heappush(self._times, (self._clock.now + after_ms, task_id))

    def take(self, most: int) -> list[str]:
        """Those whose turn has come. Some may have ended since they were booked."""
        while self._times and self._times[0][0] <= self._clock.now and len(self._due) < most:
            _, task_id = heapq.heappop(self._times)
            self._booked.remove(task_id)
            self._due[task_id] = None
        taken = list(islice(self._due, most))
        for task_id in taken:
            del self._due[task_id]
        return taken
