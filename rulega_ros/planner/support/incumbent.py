"""The best plan so far, and telling the caller of it."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable
from dataclasses import replace

from rulega_ros.model.plan import Plan
from rulega_ros.planner.decoding.spelling import spell_out, tidied
from rulega_ros.planner.problem.data import ProblemData
from rulega_ros.planner.problem.instance import Instance
from rulega_ros.planner.problem.solution import Solution
from rulega_ros.planner.support.budget import Budget
from rulega_ros.planner.support.elite import Elite
from rulega_ros.planner.support.team import is_counted

_FREE_TELLING_SECONDS = 0.05
_TELLING_SHARE = 0.2
_MOST_TO_TIDY = 4000
"""Operations. Tidying cannot be stopped, and past this it would overrun a time limit."""


class Incumbent:
    """Improvements that come faster than a large plan can be written out are told as one."""

    def __init__(
        self,
        data: ProblemData,
        budget: Budget,
        began: float,
        tell: Callable[[Plan], object] | None,
    ) -> None:
        self._data, self.budget, self._began, self._tell = data, budget, began, tell
        self.instance: Instance = data.instance
        self.solution = Solution((), [], [], [], None)
        self.rules: tuple[int, ...] = ()
        self.bound, self.proven = 0, False
        self.goal: tuple[int, ...] = ()
        self._written: Plan | None = None
        self._telling_seconds = 0.0

    @property
    def optimal(self) -> bool:
        return self.proven or (bool(self.solution.score) and self.solution.score <= self.goal)

    def raise_bound(self, bound: int) -> None:
        self.bound = max(self.bound, bound)
        self.goal = self.instance.ideal_score(self.bound)

    def short_parts(self) -> list[int]:
        """The parts of the score that may still be bettered."""
        score, parts = self.solution.score, self.instance.open_parts
        return [part for part in parts if score[part] > self.goal[part]] or parts[-1:]

    def is_beaten_by(self, score: tuple[int, ...]) -> bool:
        return not self.solution.score or score < self.solution.score

    def is_final(self, schedules: int = 1) -> bool:
        """Whether it is optimal, or the budget has no room for this many more schedules."""
        too_few = self.budget.left() < schedules * self.instance.size
        return bool(self.optimal or too_few or self.budget.expired())

    def gather(self, elites: Iterable[Elite]) -> None:
        for elite in elites:
            if elite.count and self.is_beaten_by(elite.score()):
                self.offer(elite.solution())

    def offer(self, solution: Solution) -> None:
        if not self.is_beaten_by(solution.score):
            return
        self.solution, self._written = solution, None
        now = time.monotonic()
        allowed = _FREE_TELLING_SECONDS + _TELLING_SHARE * (now - self._began)
        if self._tell and self._telling_seconds <= allowed and not self._is_late(now):
            self.final()
            self._telling_seconds += time.monotonic() - now

    def tidy(self) -> None:
        if self.instance.size > _MOST_TO_TIDY and not is_counted(self.budget):
            return
        if (plainer := tidied(self._data, self.solution)) is not self.solution:
            self.solution, self._written = plainer, None

    def _is_late(self, now: float) -> bool:
        return bool(self._telling_seconds and now >= self.budget.deadline)

    def final(self) -> Plan:
        """The best plan, which the caller has then been told of."""
        is_news = self._written is None
        if self._written is None:
            self._written = spell_out(self._data, self.solution)
        settled = self.proven and self.instance.makespan_only
        plan = replace(
            self._written,
            lower_bound_ms=self.solution.score[1] if settled else self.bound,
            optimal=self.optimal,
            schedules=-(-self.budget.spent // self.instance.size),
            seconds=time.monotonic() - self._began,
            rules=self.rules,
        )
        if is_news and self._tell:
            self._tell(plan)
        return plan
