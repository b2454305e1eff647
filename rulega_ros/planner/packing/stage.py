"""The packing stage: rounds of breeding on every thread, until the budget ends."""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from functools import partial

from rulega_ros.planner.budget import Budget
from rulega_ros.planner.chance import Chance
from rulega_ros.planner.draft import Draft
from rulega_ros.planner.incumbent import Incumbent
from rulega_ros.planner.packing.breeder import Breeder
from rulega_ros.planner.packing.counting import Counting
from rulega_ros.planner.packing.exact import MOST_OPERATIONS, Exact
from rulega_ros.planner.packing.project import Project
from rulega_ros.planner.packing.tuning import PackingTuning
from rulega_ros.planner.team import Team, is_counted

_FIRST_STREAM = 200
_ROUND_PLACEMENTS = 150_000
_FEWEST_ROUNDS = 24
_FEWEST_MEMBERS, _MOST_MEMBERS = 4, 400
_MOST_STORED_OPERATIONS = 2_000_000
"""Over all members and threads, at 33 bytes each."""
_USUAL_SPEED, _IMPOSSIBLE_SPEED = 2e7, 2e8
"""Placements a second on one thread."""


def improve(
    counting: Counting,
    drafts: Sequence[Draft],
    incumbent: Incumbent,
    team: Team,
    seed: int,
    tuning: PackingTuning,
) -> None:
    """Spend the incumbent's budget on shorter plans, starting from ``drafts``, the best first."""
    _Stage(counting, incumbent, team, seed, tuning).run(drafts)


class _Stage:
    def __init__(
        self, counting: Counting, incumbent: Incumbent, team: Team, seed: int, tuning: PackingTuning
    ) -> None:
        self.counting, self.incumbent, self.team, self.tuning = counting, incumbent, team, tuning
        self.budget, self.size = incumbent.budget, incumbent.instance.size
        self.began, self.allowed = time.monotonic(), self.budget.left()
        seconds = (self.budget.deadline - self.began) * team.size
        self.counted = is_counted(self.budget) and self.allowed < seconds * _IMPOSSIBLE_SPEED
        self.expected = self.allowed if self.counted else min(2.0**62, seconds * _USUAL_SPEED)
        self.members = self._members()
        self.project = Project(incumbent.instance, counting)
        goal = counting.last_tick(incumbent.bound)
        self.breeders = [
            Breeder(self.project, Chance(seed, _FIRST_STREAM + n), tuning, self.members, goal)
            for n in range(team.size)
        ]
        small = self.size <= MOST_OPERATIONS and counting.words == 1
        self.exact = Exact(self.project) if small and tuning.exact_search else None
        self.exact_spent = 0

    def _members(self) -> int:
        """A larger budget feeds more members."""
        wanted = int(self.tuning.x[2] * math.sqrt(max(0, self.expected) / self.size))
        most = min(_MOST_MEMBERS, _MOST_STORED_OPERATIONS // (self.size * self.team.size))
        return max(_FEWEST_MEMBERS, min(wanted, most))

    def run(self, drafts: Sequence[Draft]) -> None:
        leader = self.breeders[0]
        for thread, breeder in enumerate(self.breeders):
            breeder.join(thread, self.team.size)
            breeder.population.resize(self.members)
            breeder.samples = int(self.tuning.x[4] * self.members) // self.team.size
        for draft in drafts[: self.members // 2]:
            if self._is_over():
                return
            leader.adopt(draft.by_start(), self.budget)
            self._report()
        self._search_exactly()
        while any(breeder.samples for breeder in self.breeders) and not self._is_over():
            self._round()
        spacing = self.tuning.spacing * leader.population.mean_distance()
        while not self._is_over():
            for breeder in self.breeders:
                breeder.population.spacing = spacing * (1 - self._progress()) ** self.tuning.x[5]
            self._round()
            self._search_exactly()

    def _search_exactly(self) -> None:
        """Small problems give branch and bound a share of the budget, the smallest most of it."""
        if self.exact is None or self._is_over():
            return
        share = min(0.5, (self.tuning.x[6] / self.size) ** 3)
        due = int(share * (self.allowed - self.budget.left() + self._quota())) - self.exact_spent
        if due < 20 * self.size:
            return
        leader, to_ms = self.breeders[0], self.counting.to_milliseconds
        self.exact.limit = self.counting.last_tick(self.incumbent.draft.score[1] - 1)
        part = self.budget.part(min(due, self.budget.left() - 4 * self.size))
        finished = self.exact.run(part)
        self.budget.absorb(part)
        self.exact_spent += part.spent
        if self.exact.found:
            leader.adopt(self.exact.best_order(), self.budget)
            self._report()
        if finished and self.incumbent.draft.score <= self._score(to_ms(self.exact.limit + 1)):
            self.incumbent.proven = True
        if self.exact.is_full():
            self.exact = None

    def _progress(self) -> float:
        if self.counted:
            return float(1 - self.budget.left() / self.allowed)
        return min(1.0, float((time.monotonic() - self.began) / (self.budget.deadline - self.began)))

    def _is_over(self) -> bool:
        too_few = self.budget.left() < self.size * self.team.size
        return self.incumbent.optimal or too_few or self.budget.expired()

    def _quota(self) -> int:
        """One thread's placements in a round."""
        share = self.expected / (_FEWEST_ROUNDS * self.team.size)
        return max(self.size, int(min(_ROUND_PLACEMENTS, share, 100 * self.size**2)))

    def _round(self) -> None:
        """Each thread breeds on its own for a few milliseconds, then all agree on one population."""
        parts = self.budget.split(self.team.size)
        for breeder in self.breeders:
            breeder.quota = self._quota()
        self.team.run([partial(self._work, *pair) for pair in zip(self.breeders, parts, strict=True)])
        self.budget.absorb(*parts)
        self._report()
        if len(self.breeders) > 1 and not self._is_over():
            leader, *others = [breeder.population for breeder in self.breeders]
            for population in others:
                leader.learn_from(population)
            for population in (*others, leader):
                population.become(leader)

    def _work(self, breeder: Breeder, budget: Budget) -> None:
        breeder.run(budget)
        # A search against the clock is not repeatable anyway, so nobody need wait.
        for other in () if is_counted(self.budget) else self.breeders:
            other.quota = 0

    def _report(self) -> None:
        breeder = min(self.breeders, key=Breeder.makespan)
        makespan = self.counting.to_milliseconds(breeder.makespan())
        score = self._score(makespan)
        if self.incumbent.is_beaten_by(score):
            order, ticks = breeder.best_plan()
            starts = [self.counting.to_milliseconds(start) for start in ticks]
            ends = [sum(pair) for pair in zip(starts, self.incumbent.instance.duration, strict=True)]
            self.incumbent.offer(Draft(score, order, starts, ends, None))

    def _score(self, makespan: int) -> tuple[int, int]:
        """No plan changes the lateness, nor the end of what is running."""
        return self.incumbent.goal[0], max(makespan, *self.incumbent.instance.task_end)
