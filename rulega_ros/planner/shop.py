"""The improvement stage for job shops: tabu search, restarted from blends of its best plans."""

from __future__ import annotations

import random
import time
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rulega_ros.planner.budget import Budget
from rulega_ros.planner.chance import Chance
from rulega_ros.planner.draft import Draft
from rulega_ros.planner.elite import Elite
from rulega_ros.planner.incumbent import Incumbent
from rulega_ros.planner.instance import Instance
from rulega_ros.planner.layout import Layout
from rulega_ros.planner.tabu import Tabu
from rulega_ros.planner.team import Team, is_counted
from rulega_ros.planner.tuning import Tuning

_RUN_SCHEDULES = 1500
"""The length of one tabu search."""
_LONGEST_TURN = 1_000_000
"""Placements between two looks at the best plan."""
_APART = 0.4
"""At first, plans are alike if within this share of the greatest distance seen."""


def suits(instance: Instance) -> bool:
    """One robot at most for each operation, and nothing else to compete for."""
    return (
        instance.makespan_only
        and not (instance.uses.item or instance.holds.item or instance.changes_tools)
        and max(instance.crew_size) == 1
        and all(instance.options.amount)
    )


class _Member(NamedTuple):
    draft: Draft
    start: np.ndarray
    crew: np.ndarray


class _Pool:
    """Good plans, best first, of which no two are alike."""

    def __init__(self, instance: Instance, rng: random.Random, room: int) -> None:
        self.instance, self.rng, self.room = instance, rng, room
        self.members: list[_Member] = []
        self.order, self.staffed = np.array(instance.order), np.flatnonzero(instance.crew_size)
        self.unit = sum(instance.duration) / instance.size
        self.spread = 0

    def distance(self, one: _Member, other: _Member) -> int:
        moved = np.count_nonzero(abs(one.start - other.start) > 2 * self.unit)
        return int(moved + np.count_nonzero(one.crew != other.crew))

    def add(self, draft: Draft, progress: float) -> None:
        """What counts as alike narrows as the budget is spent."""
        new = _Member(draft, np.array(draft.start), np.array(draft.crew))
        distances = [self.distance(new, member) for member in self.members]
        self.spread = max([self.spread, *distances])
        least = _APART * self.spread * (1 - progress)
        alike = [m for m, far in zip(self.members, distances, strict=True) if far <= least]
        if any(member.draft.score < draft.score for member in alike):
            return
        others = [m for m, far in zip(self.members, distances, strict=True) if far > least]
        self.members = sorted([new, *others], key=lambda m: m.draft.score)[: self.room]

    def blend(self) -> Draft:
        """Between two plans: one's first part and the other's rest, or the mean of their starts."""
        one, other = self.rng.sample(self.members, 2)
        share = self.rng.uniform(0.3, 0.7)
        if self.rng.random() < 0.5:
            early = one.start < share * one.draft.score[1]
            times = np.where(early, one.start, other.start + one.draft.score[1])
            inherits = early[self.staffed]
        else:
            times = share * one.start + (1 - share) * other.start
            inherits = np.array([self.rng.random() < share for _ in self.staffed])
        order = self.order[np.argsort(times[self.order], kind="stable")]
        crew = np.where(inherits, one.crew, other.crew)
        return one.draft._replace(order=order.tolist(), crew=crew.tolist())


def improve(
    layout: Layout,
    drafts: Sequence[Draft],
    incumbent: Incumbent,
    team: Team,
    seed: int,
    tuning: Tuning,
) -> None:
    """Spend the incumbent's budget on shorter plans, starting from ``drafts``, the best first."""
    instance, budget, rng = layout.instance, incumbent.budget, random.Random(seed)
    workers = [
        Tabu(layout, Elite(layout, incumbent.goal), Chance(seed, ~stream))
        for stream in range(team.useful(budget, instance.size))
    ]
    pool, born, began = _Pool(instance, rng, tuning.pool), 0, time.monotonic()
    while not incumbent.is_final(2 * len(workers)):
        # Where the budget has room for only a few searches, going on from the best pays more.
        if born == len(workers) and _progress(budget, began) * 3 * tuning.pool > born:
            pool.room = 1
        for worker in workers:
            if born < max(len(workers), pool.room):
                start = drafts[born % len(drafts)]
            else:
                start = pool.blend() if len(pool.members) > 1 else incumbent.draft
            # Which suits a shop depends on how busy its machines are, so the searches differ.
            worker.load(start, tuning.thrift * rng.uniform(0.3, 1))
            worker.elite.clear()
            born += 1
        for left in range(
            max(_RUN_SCHEDULES, 2 * instance.size) * instance.size, 0, -_LONGEST_TURN
        ):
            turn = max(2 * instance.size, min(left, _LONGEST_TURN))
            team.spend([worker.run for worker in workers], budget, turn)
            incumbent.gather(worker.elite for worker in workers)
            if incumbent.is_final(2 * len(workers)):
                return
        for worker in workers:
            if worker.elite.count:
                pool.add(worker.elite.draft(), _progress(budget, began))


def _progress(budget: Budget, began: float) -> float:
    if is_counted(budget):
        return float(budget.spent / budget.allowed)
    return float(min(1, (time.monotonic() - began) / (budget.deadline - began)))
