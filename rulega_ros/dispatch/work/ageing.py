"""Keeps old tasks from starving, with a bounded share of the cell.

Only the oldest task is ever favoured, and only once several younger ones have ended ahead of it.
It then goes ahead of tasks like those, and stays behind any of a higher priority.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from rulega_ros.dispatch.context import Context
from rulega_ros.dispatch.events import Event
from rulega_ros.dispatch.work.task import OpenTask
from rulega_ros.dispatch.work.tasks import Tasks
from rulega_ros.model.times import to_ms

OVERTAKES = 4
"""So many tasks may end ahead of the oldest. Old work thus gets at most one turn in five."""

_Test = Callable[[OpenTask], object]


class Favour(NamedTuple):
    """This task goes ahead of all others whose priority is ``over`` or less."""

    task: str
    over: int

    def priority_of(self, work: OpenTask) -> int:
        """The priority that the planner is told."""
        own = work.task.priority
        if work.id == self.task:
            return max(own, self.over) + 1
        return own + 1 if own > self.over else own


@dataclass(slots=True)
class FavourEarned(Event):
    news: str = "the oldest task has been overtaken too often, so it runs next"


class Ageing:
    """``overtakers`` are the highest priorities among the tasks that ended ahead of the oldest."""

    def __init__(self, context: Context, tasks: Tasks) -> None:
        self._context, self._tasks = context, tasks
        self._age_ms = to_ms(context.settings.max_task_age)
        self.overtakers: list[int] = []

    def restore(self, overtakers: list[int]) -> None:
        self.overtakers = overtakers

    def count_end(self, made: OpenTask, is_blocked: _Test) -> None:
        oldest, before = self._oldest(is_blocked), self.overtakers
        if oldest is None or _seniority(made) < _seniority(oldest):
            self.overtakers = []
            return
        self.overtakers = sorted([*before, made.task.priority])[-OVERTAKES:]
        is_news = len(before) < OVERTAKES or before[0] != self.overtakers[0]
        if len(self.overtakers) == OVERTAKES and is_news:
            self._context.emit(FavourEarned())

    def favour(self, is_blocked: _Test) -> Favour | None:
        oldest = self._oldest(is_blocked) if len(self.overtakers) == OVERTAKES else None
        return Favour(oldest.id, self.overtakers[0]) if oldest else None

    def _oldest(self, is_blocked: _Test) -> OpenTask | None:
        """Of the old tasks that could make use of a turn."""
        oldest, released_by_ms = None, self._context.clock.now - self._age_ms
        for work in self._tasks.open.values() if self._age_ms else ():
            if work.accepted_ms > released_by_ms:
                break  # So were all that follow, and none is released before it is accepted.
            if work.release_ms <= released_by_ms and not (work.ending or is_blocked(work)):
                oldest, released_by_ms = work, work.release_ms - 1
        return oldest


def _seniority(work: OpenTask) -> tuple[int, int]:
    return work.release_ms, work.number
