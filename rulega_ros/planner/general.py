"""The improvement stage for any cell and the whole objective."""

from __future__ import annotations

import time

from rulega_ros.planner.annealer import Annealer
from rulega_ros.planner.chance import Chance
from rulega_ros.planner.elite import Elite
from rulega_ros.planner.team import is_counted

X = dict(reorder=3, reassign=2, exchange=2, join=2, robots=0.5, tasks=0.05, reach=1.5, stride=8, sort=20,
         cut=1.0, margin=3.0, mean=0.0, free=0.3, work=0.5, hot=0.15, cold=0.02)
STATS = []

def improve(layout, drafts, incumbent, team, seed, tuning):
    x = {**X, **dict(tuning.x)}
    instance, budget = layout.instance, incumbent.budget
    workers = [Annealer(layout, Elite(layout, incumbent.goal), Chance(seed, 100 + n), list(x.values())) for n in range(team.size)]
    unit = max(1, sum(instance.duration) / instance.size)
    weights = [1.0] * (2 * instance.levels)
    for n, worker in enumerate(workers):
        worker.load(drafts[n % len(drafts)], weights)
    steps = 40
    turn = max(2 * instance.size, budget.left() // team.size // steps) if is_counted(budget) else 10**9
    for step in range(steps):
        for worker in workers:
            worker.temperature = unit * x["hot"] * (x["cold"] / x["hot"]) ** (step / (steps - 1))
        now = time.monotonic()
        part = budget.part(None, None if is_counted(budget) else now + (budget.deadline - now) / (steps - step))
        team.spend([worker.run for worker in workers], part, turn)
        budget.absorb(part)
        for worker in workers:
            if worker.elite.count and incumbent.is_beaten_by(worker.elite.score()):
                incumbent.offer(worker.elite.draft())
        if incumbent.optimal or budget.expired():
            break
    STATS[:] = workers[0].statistics()
