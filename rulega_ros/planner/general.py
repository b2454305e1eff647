"""The improvement stage for any cell and the whole objective: rounds of simulated annealing."""

from __future__ import annotations

import random
import time
from collections.abc import Sequence

from rulega_ros.planner.annealer import Annealer
from rulega_ros.planner.chance import Chance
from rulega_ros.planner.draft import Draft
from rulega_ros.planner.elite import Elite
from rulega_ros.planner.incumbent import Incumbent
from rulega_ros.planner.layout import Layout
from rulega_ros.planner.team import Team, is_counted
from rulega_ros.planner.tuning import Tuning

X = dict(reorder=3, reassign=2, exchange=2, join=2, robots=0.5, tasks=0.05, reach=1.5, stride=8, sort=20,
         cut=1.0, margin=2.0, mean=0.0, free=0.3, work=0.5, hot=0.15, cold=0.03, growth=6, cap=20, ratio=4, focus=0, ripe=300, vary=3, own=0.5, first=300)
STATS = []
_TURN = 300_000
"""Placements between two looks at the best plan."""


def improve(
    layout: Layout,
    drafts: Sequence[Draft],
    incumbent: Incumbent,
    team: Team,
    seed: int,
    tuning: Tuning,
) -> None:
    """Each round cools from hot to cold. Rounds grow, up to a length that suits the problem."""
    _Rounds(layout, incumbent, team, seed, tuning).run(drafts)


class _Rounds:
    def __init__(
        self, layout: Layout, incumbent: Incumbent, team: Team, seed: int, tuning: Tuning
    ) -> None:
        self.x = {**X, **dict(tuning.x)}
        self.instance, self.budget = layout.instance, incumbent.budget
        self.incumbent, self.team, self.rng = incumbent, team, random.Random(seed)
        # A small budget is better spent by one than shared.
        threads = max(1, min(team.size, self.budget.left() // (100 * self.instance.size)))
        self.workers = [
            Annealer(layout, Elite(layout, incumbent.goal), Chance(seed, ~stream), list(self.x.values()))
            for stream in range(threads)
        ]
        self.began, self.spent = time.monotonic(), 0

    def run(self, drafts: Sequence[Draft]) -> None:
        size, x = self.instance.size, self.x
        length, longest = x["first"] * size, max(x["first"] * size, int(x["cap"] * size**3))
        starts = [drafts[number % len(drafts)] for number in range(len(self.workers))]
        number = 0
        while not self.is_over():
            is_last = self.affordable() < (2 if length == longest else x["growth"] / 2 + 1) * length
            if is_last:
                length = max(2 * size, self.affordable())
            for worker, start in zip(self.workers, starts, strict=True):
                heat = self.rng.uniform(1, x["vary"]) if length == longest else 1
                heat *= min(1, length / (x["ripe"] * size**2)) ** 0.5
                unit = max(1, sum(self.instance.duration) / size)
                worker.load(start, self.weights(number), unit * heat * x["hot"], unit * min(1, heat) * x["cold"])
            if not self.anneal(length, is_last):
                return
            starts = [
                worker.current() if length == longest and self.rng.random() < x["own"] else self.incumbent.draft
                for worker in self.workers
            ]
            length, number = min(longest, length * x["growth"]), number + 1
        STATS[:] = self.workers[0].statistics()

    def is_over(self) -> bool:
        too_few = self.budget.left() < 2 * self.instance.size * len(self.workers)
        return self.incumbent.optimal or too_few or self.budget.expired()

    def affordable(self) -> int:
        """The placements that each worker can still make."""
        left, now = int(self.budget.left()) // len(self.workers), time.monotonic()
        if is_counted(self.budget) or not self.spent:
            return left
        return int(min(left, self.spent / (now - self.began) * (self.budget.deadline - now)))

    def anneal(self, length: int, is_last: bool) -> bool:
        """One round. False if the workers could do nothing."""
        done = 0
        while done < length - 2 * self.instance.size and not self.is_over():
            for worker in self.workers:
                worker.cool_within(length - done)
            turn = min(length - done, max(_TURN, 4 * self.instance.size))
            spent = self.team.spend([worker.run for worker in self.workers], self.budget, turn)
            if not spent:
                return False
            done, self.spent = done + spent, self.spent + spent
            length = done + self.affordable() if is_last else length
            for worker in self.workers:
                if worker.elite.count and self.incumbent.is_beaten_by(worker.elite.score()):
                    self.incumbent.offer(worker.elite.draft())
        return done > 0

    def weights(self, number: int) -> list[float]:
        score, goal, x = self.incumbent.draft.score, self.incumbent.goal, self.x
        parts = self.instance.open_parts
        short = [rank for rank, part in enumerate(parts) if score[part] > goal[part]] or [0]
        focus = short[min(len(short) - 1, x["focus"])]
        weights = [0.0] * len(score)
        for rank, part in enumerate(parts):
            weights[part] = float(x["ratio"]) ** max(-20, min(3, focus - rank))
        return weights
