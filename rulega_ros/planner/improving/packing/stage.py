"""The packing stage: rounds of breeding on every thread, until the budget ends."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial

from rulega_ros.planner.improving.packing.breeder import Breeder
from rulega_ros.planner.improving.packing.counting import Counting
from rulega_ros.planner.improving.packing.exact import MOST_OPERATIONS, Exact
from rulega_ros.planner.improving.packing.pace import Pace
from rulega_ros.planner.improving.packing.project import Project
from rulega_ros.planner.improving.packing.tuning import PackingTuning
from rulega_ros.planner.problem.solution import Solution
from rulega_ros.planner.support.budget import Budget
from rulega_ros.planner.support.chance import Chance
from rulega_ros.planner.support.incumbent import Incumbent
from rulega_ros.planner.support.team import Team, is_counted

_FIRST_STREAM = 200
_ROUND_PLACEMENTS = 150_000
"""A few milliseconds' worth."""
_FEWEST_ROUNDS = 24
_FEWEST_MEMBERS, _MOST_MEMBERS = 4, 600
_SAMPLES_PER_MEMBER = 3
_MOST_STORED_OPERATIONS = 500_000
"""Over all members and threads, at 33 bytes each."""
_EVEN_SIZE = 12
"""Branch and bound gets (this / operations) cubed of the placements, and at most half."""


def improve(
    counting: Counting,
    solutions: Sequence[Solution],
    incumbent: Incumbent,
    team: Team,
    seed: int,
    tuning: PackingTuning,
) -> None:
    """Spend the incumbent's budget on shorter plans, from ``solutions``, the best first."""
    if incumbent.budget.expired():
        return
    stage = _Stage(counting, incumbent, team, seed, tuning)
    while not stage.is_over():
        stage.epoch(solutions)
        solutions = [incumbent.solution]


class _Stage:
    def __init__(
        self, counting: Counting, incumbent: Incumbent, team: Team, seed: int, tuning: PackingTuning
    ) -> None:
        self.counting, self.incumbent, self.team, self.tuning = counting, incumbent, team, tuning
        self.budget, self.size = incumbent.budget, incumbent.instance.size
        self.pace = Pace(self.budget, team.size)
        project, goal = Project(incumbent.instance, counting), counting.last_tick(incumbent.bound)
        self.breeders = [
            Breeder(project, Chance(seed, _FIRST_STREAM + thread), tuning, goal, thread, team.size)
            for thread in range(team.size)
        ]
        small = self.size <= MOST_OPERATIONS and counting.words == 1
        self.exact = Exact(project) if small and tuning.exact_search else None
        self.exact_credit = 0.0

    def is_over(self) -> bool:
        too_few = self.budget.left() < (self.size + 1) * self.team.size
        return bool(self.incumbent.optimal or too_few or self.budget.expired())

    def epoch(self, solutions: Sequence[Solution]) -> None:
        """One population's life: its members are kept far apart at first, and ever less so."""
        self.pace.begin_epoch()
        self._populate(solutions)
        spacing = self.tuning.spacing * self.breeders[0].population.mean_distance()
        while not self.is_over() and (left := self.pace.share_left()) > 0:
            for breeder in self.breeders:
                breeder.population.spacing = spacing * left**self.tuning.narrowing
                breeder.quota = self._quota()
            self._round(self._breed)
            self._search_exactly()

    def _populate(self, solutions: Sequence[Solution]) -> None:
        """A longer epoch feeds more members."""
        schedules = self.pace.length / self.size * min(1, self.tuning.span / self.size)
        wanted = int(self.tuning.members * math.sqrt(schedules))
        most = min(_MOST_MEMBERS, _MOST_STORED_OPERATIONS // (self.size * self.team.size))
        members = max(_FEWEST_MEMBERS, min(wanted, most))
        for breeder in self.breeders:
            breeder.population.clear(members)
        for solution in solutions[: members // 2]:
            if not self.is_over():
                self.breeders[0].adopt(solution.by_start(), self.budget)
        self._report()
        self._search_exactly()
        count = 1 + _SAMPLES_PER_MEMBER * members // self.team.size
        self._round(lambda breeder, budget: breeder.sample(count, budget))

    def _quota(self) -> int:
        """One thread's placements in a round."""
        share = self.pace.length / (_FEWEST_ROUNDS * self.team.size)
        return max(self.size, int(min(_ROUND_PLACEMENTS, share, 100 * self.size**2)))

    def _round(self, work: Callable[[Breeder, Budget], object]) -> None:
        """Each thread works on its own, then all agree on one population."""
        if self.is_over():
            return
        parts = self.budget.split(self.team.size)
        self.team.run([partial(work, *pair) for pair in zip(self.breeders, parts, strict=True)])
        self.budget.absorb(*parts)
        self._report()
        if len(self.breeders) > 1 and not self.is_over():
            leader, *others = [breeder.population for breeder in self.breeders]
            for population in others:
                leader.learn_from(population)
            for population in (*others, leader):
                population.become(leader)

    def _breed(self, breeder: Breeder, budget: Budget) -> None:
        breeder.breed(budget)
        # A search against the clock is not repeatable anyway, so nobody need wait.
        for other in () if is_counted(self.budget) else self.breeders:
            other.quota = 0

    def _search_exactly(self) -> None:
        """Branch and bound's turn. It goes on where it left off, with the best plan to beat."""
        if self.exact is None or self.is_over():
            return
        self.exact_credit += min(0.5, (_EVEN_SIZE / self.size) ** 3) * self._quota()
        if self.exact_credit < 20 * self.size:
            return
        # What is held back is enough to decode and justify whatever it finds.
        part = self.budget.part(min(int(self.exact_credit), self.budget.left() - 4 * self.size))
        self.exact.limit = self.counting.last_tick(self.incumbent.solution.score[1] - 1)
        finished, self.exact_credit = self.exact.run(part), 0.0
        self.budget.absorb(part)
        if self.exact.found:
            self.breeders[0].adopt(self.exact.best_order(), self.budget)
            self._report()
        if finished and not self.incumbent.is_beaten_by(self._score(self.exact.limit + 1)):
            self.incumbent.proven = True
        if self.exact.is_full():
            self.exact = None

    def _report(self) -> None:
        breeder = min(self.breeders, key=Breeder.makespan)
        score = self._score(breeder.makespan())
        if self.incumbent.is_beaten_by(score):
            self.incumbent.offer(Solution(score, *breeder.best_plan(), None))

    def _score(self, ticks: int) -> tuple[int, int]:
        """No plan changes the end of what is running."""
        makespan = max(self.counting.to_milliseconds(ticks), *self.incumbent.instance.task_end)
        instance = self.incumbent.instance
        ends = [
            makespan if size else end
            for size, end in zip(instance.task_size, instance.task_end, strict=True)
        ]
        return sum(
            max(0, end - due) for end, due in zip(ends, instance.task_due, strict=True)
        ), makespan
