"""Keeps old tasks from starving, with a bounded share of the cell.

Only the oldest task is ever favoured, and only once several younger ones have ended ahead of it.
It then goes ahead of tasks like those, and stays behind any of a higher priority.
"""

from __future__ import annotations

from collections.abc import Container, Iterable
from typing import NamedTuple

from rulega_ros.dispatch.work import OpenTask

OVERTAKES = 4
"""So many tasks may end ahead of the oldest. Old work thus gets at most one turn in five."""


class Favour(NamedTuple):
    """This task goes ahead of all others whose priority is ``over`` or less."""

    task: str
    over: int

    def priority_of(self, work: OpenTask) -> int:
        """The priority that the planner is told."""
        own = work.task.priority
        if work.task.id == self.task:
            return max(own, self.over) + 1
        return own + 1 if own > self.over else own


class Ageing:
    """``overtakers`` are the highest priorities among the tasks that ended ahead of the oldest."""

    def __init__(self, age_ms: int) -> None:
        self._age_ms = age_ms
        self.overtakers: list[int] = []

    def count_end(
        self, ended: OpenTask, others: Iterable[OpenTask], blocked: Container[str], now: int
    ) -> bool:
        """Take note that a task was made. Returns whether that changes what is favoured."""
        oldest, before = self._oldest(others, blocked, now), self.overtakers
        if oldest is None or _seniority(ended) < _seniority(oldest):
            self.overtakers = []
        else:
            self.overtakers = sorted([*before, ended.task.priority])[-OVERTAKES:]
        return len(self.overtakers) == OVERTAKES and (
            len(before) < OVERTAKES or before[0] != self.overtakers[0]
        )

    def favour(self, tasks: Iterable[OpenTask], blocked: Container[str], now: int) -> Favour | None:
        if len(self.overtakers) < OVERTAKES:
            return None
        oldest = self._oldest(tasks, blocked, now)
        return Favour(oldest.task.id, self.overtakers[0]) if oldest else None

    def _oldest(
        self, tasks: Iterable[OpenTask], blocked: Container[str], now: int
    ) -> OpenTask | None:
        """A blocked task could make no use of a turn."""
        old = (
            work
            for work in (tasks if self._age_ms else ())
            if now - work.release_ms >= self._age_ms
            and not (work.ending or work.task.id in blocked)
        )
        return min(old, key=_seniority, default=None)


def _seniority(work: OpenTask) -> tuple[int, int]:
    return work.release_ms, work.number
