"""How far a search is through its budget, whether that is schedules or seconds."""

from __future__ import annotations

from rulega_ros.planner.support.budget import Budget
from rulega_ros.planner.support.team import is_counted

_USUAL_SPEED, _IMPOSSIBLE_SPEED = 1.5e7, 2e8
"""Placements a second on one thread."""
_FIRST_EPOCH_SECONDS = 1.0
_GROWTH = 5


class Pace:
    """Cuts a budget into epochs, measured in placements.

    A population is at its best only as its epoch ends. So a long budget, which may well be
    cancelled, begins with a short epoch, and each is several times the one before.
    """

    def __init__(self, budget: Budget, threads: int) -> None:
        self._budget, self._speed = budget, _USUAL_SPEED * threads
        self._began = budget.now()
        within_reach = (budget.deadline - self._began) * _IMPOSSIBLE_SPEED * threads
        self._counted = is_counted(budget) and budget.left() < within_reach
        self._end = 0.0
        self.length = _FIRST_EPOCH_SECONDS * self._speed / _GROWTH

    def begin_epoch(self) -> None:
        """It takes all that is left, unless that is enough for a longer one after it."""
        if self._counted:
            left = float(self._budget.left())
        else:
            left = max(1.0, (self._budget.deadline - self._budget.now()) * self._speed)
        self.length = left if left < _GROWTH**2 * self.length else _GROWTH * self.length
        self._end = self._used() + self.length

    def share_left(self) -> float:
        return (self._end - self._used()) / self.length

    def _used(self) -> float:
        if self._counted:
            return float(self._budget.spent)
        return float((self._budget.now() - self._began) * self._speed)
