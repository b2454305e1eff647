"""The improvement stage for job shops: tabu search, restarted from blends of its best plans."""

from __future__ import annotations

import random
import time
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rulega_ros.planner.chance import Chance
from rulega_ros.planner.draft import Draft
from rulega_ros.planner.elite import Elite
from rulega_ros.planner.incumbent import Incumbent
from rulega_ros.planner.instance import Instance
from rulega_ros.planner.layout import Layout
from rulega_ros.planner.tabu import Tabu
from rulega_ros.planner.team import Team, is_counted
from rulega_ros.planner.tuning import Tuning

X = dict(base=2, span=8, per=1.5, work=0.5, left=1, whole=0, aspire=1, run=1500, pool=8, blend=0.5, apart=0.4, lo=0.3, hi=1.0)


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

    def __init__(self, instance: Instance, rng: random.Random, x) -> None:
        self.instance, self.rng, self.x = instance, rng, x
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
        least = self.x["apart"] * self.spread * (1 - progress)
        alike = [m for m, far in zip(self.members, distances, strict=True) if far <= least]
        if any(member.draft.score < draft.score for member in alike):
            return
        others = [m for m, far in zip(self.members, distances, strict=True) if far > least]
        self.members = sorted([new, *others], key=lambda m: m.draft.score)[: self.x["pool"]]

    def blend(self) -> Draft:
        """Between two plans: one's first part and the other's rest, or the mean of their starts."""
        one, other = self.rng.sample(self.members, 2)
        share = self.rng.uniform(0.3, 0.7)
        if self.rng.random() < self.x["blend"]:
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
    x = {**X, **dict(tuning.x)}
    instance, budget, rng = layout.instance, incumbent.budget, random.Random(seed)
    threads = max(1, min(team.size, budget.left() // (100 * instance.size)))
    workers = [
        Tabu(layout, Elite(layout, incumbent.goal), Chance(seed, ~stream), list(x.values()))
        for stream in range(threads)
    ]
    pool, born, began = _Pool(instance, rng, x), 0, time.monotonic()
    while not (incumbent.optimal or budget.left() < 2 * instance.size * threads or budget.expired()):
        for worker in workers:
            fresh = born < x["pool"] or len(pool.members) < 2
            worker.load(drafts[born % len(drafts)] if fresh else pool.blend(), rng.uniform(x["lo"], x["hi"]))
            worker.elite.clear()
            born += 1
        team.spend([worker.run for worker in workers], budget, x["run"] * instance.size)
        if is_counted(budget):
            progress = budget.spent / budget.allowed
        else:
            progress = min(1, (time.monotonic() - began) / (budget.deadline - began))
        for worker in workers:
            if worker.elite.count:
                draft = worker.elite.draft()
                incumbent.offer(draft)
                pool.add(draft, progress)
