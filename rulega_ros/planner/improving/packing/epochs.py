"""Rounds of breeding on every thread, for one part of the score."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial

from rulega_ros.planner.improving.packing.breeder import Breeder
from rulega_ros.planner.improving.packing.counting import Counting
from rulega_ros.planner.improving.packing.exact import MOST_OPERATIONS, Exact
from rulega_ros.planner.improving.packing.pace import Pace
from rulega_ros.planner.improving.packing.project import Project
from rulega_ros.planner.improving.packing.targets import Targets
from rulega_ros.planner.improving.packing.tuning import PackingTuning
from rulega_ros.planner.improving.packing.ways import Listing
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


Offer = Callable[[Listing, list[int], list[int]], None]
"""Takes a plan, and its operations' starts and ends in milliseconds."""


class Epochs:
    """Where tasks have margins, each plan that meets the targets moves them."""

    def __init__(
        self,
        counting: Counting,
        incumbent: Incumbent,
        team: Team,
        budget: Budget,
        seed: int,
        tuning: PackingTuning,
    ) -> None:
        self.counting, self.incumbent, self.team, self.tuning = counting, incumbent, team, tuning
        self.budget, self.size = budget, incumbent.instance.size
        self.pace, self.project = Pace(budget, team.size), Project(incumbent.instance, counting)
        self.breeders = [
            Breeder(self.project, Chance(seed, _FIRST_STREAM + thread), tuning, thread, team.size)
            for thread in range(team.size)
        ]
        is_plain = (
            counting.is_exact and incumbent.instance.makespan_only and not self.project.has_ways
        )
        small = self.size <= MOST_OPERATIONS and counting.words == 1
        self.exact = Exact(self.project) if is_plain and small and tuning.exact_search else None
        self.exact_credit, self.members, self.has_margins, self.to_beat = 0.0, 0, False, 0

    def run(self, part: int, targets: Targets, solutions: Sequence[Solution], offer: Offer) -> None:
        self.part, self.targets, self.offer = part, targets, offer
        instance, ways = self.incumbent.instance, self.counting.ways
        self.best, *others = [ways.listing(instance, solution) for solution in solutions]
        self._aim()
        while not self._is_over():
            self._epoch([self.best, *others])
            others = []

    def _aim(self) -> None:
        """Without margins, any shorter plan is a better one, and so the targets can stay."""
        if ends := self.breeders[0].ends(self.best, self.budget):
            margins = self.targets.margins(ends)
            self.has_margins = any(margins) or not self.part % 2
            self.project.aim(margins)
        # The incumbent may be no match for its own order, decoded here.
        self.to_beat = self.targets.horizon + 1 + (not self.members)
        bound = self.counting.last_tick(self.incumbent.goal[self.part])
        for breeder in self.breeders:
            breeder.aim(self.targets.horizon if self.has_margins else bound)
        self.goal = -1 if self.has_margins else bound

    def _is_over(self) -> bool:
        too_few = self.budget.left() < (self.size + 1) * self.team.size
        is_met = self.to_beat <= self.goal or self.part not in self.incumbent.short_parts()
        return bool(self.incumbent.optimal or too_few or is_met or self.budget.expired())

    def _epoch(self, listings: list[Listing]) -> None:
        """One population's life: its members are kept far apart at first, and ever less so."""
        self.pace.begin_epoch()
        self._populate(listings)
        spacing = self.tuning.spacing * self.breeders[0].population.mean_distance()
        while not self._is_over() and (left := self.pace.share_left()) > 0:
            for breeder in self.breeders:
                breeder.population.spacing = spacing * left**self.tuning.narrowing
                breeder.quota = self._quota()
            self._round(self._breed)
            self._search_exactly()

    def _populate(self, listings: list[Listing]) -> None:
        """A longer epoch feeds more members."""
        schedules = self.pace.length / self.size * min(1, self.tuning.span / self.size)
        wanted = int(self.tuning.members * math.sqrt(schedules))
        most = min(_MOST_MEMBERS, _MOST_STORED_OPERATIONS // (self.size * self.team.size))
        self.members = max(_FEWEST_MEMBERS, min(wanted, most))
        self._refill(listings[: self.members // 2])
        self._report()
        self._search_exactly()
        count = 1 + _SAMPLES_PER_MEMBER * self.members // self.team.size
        self._round(lambda breeder, budget: breeder.sample(count, budget))

    def _refill(self, listings: list[Listing]) -> None:
        for breeder in self.breeders:
            breeder.population.clear(self.members)
        for listing in listings:
            self.breeders[0].adopt(listing, self.budget)

    def _quota(self) -> int:
        """One thread's placements in a round."""
        share = self.pace.length / (_FEWEST_ROUNDS * self.team.size)
        return max(self.size, int(min(_ROUND_PLACEMENTS, share, 100 * self.size**2)))

    def _round(self, work: Callable[[Breeder, Budget], object]) -> None:
        """Each thread works on its own, then all agree on one population."""
        if self._is_over():
            return
        parts = self.budget.split(self.team.size)
        self.team.run([partial(work, *pair) for pair in zip(self.breeders, parts, strict=True)])
        self.budget.absorb(*parts)
        self._agree()
        self._report()

    def _agree(self) -> None:
        if len(self.breeders) > 1 and not self.budget.expired():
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
        if self.exact is None or self._is_over():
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
            self.breeders[0].adopt(Listing(self.exact.best_order(), []), self.budget)
            self._report()
        least = max(
            self.counting.to_milliseconds(self.exact.limit + 1), *self.incumbent.instance.task_end
        )
        if finished and self.incumbent.solution.score[1] <= least:
            self.incumbent.proven = True
        if self.exact.is_full():
            self.exact = None

    def _report(self) -> None:
        while (breeder := min(self.breeders, key=Breeder.makespan)).makespan() < self.to_beat:
            self.to_beat, (self.best, starts, ends) = breeder.makespan(), breeder.best_plan()
            self.offer(self.best, starts, ends)
            if self.has_margins and not self._is_over():
                listings = self.breeders[0].population.listings()
                self._aim()
                self._refill([self.best, *listings])
                self._agree()
