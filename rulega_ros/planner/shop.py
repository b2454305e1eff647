"""The improvement stage for job shops: tabu search, restarted from blends of its best plans."""

from __future__ import annotations

import random

from rulega_ros.planner.chance import Chance
from rulega_ros.planner.draft import Draft, named_crew
from rulega_ros.planner.elite import Elite
from rulega_ros.planner.instance import Instance
from rulega_ros.planner.tabu import Tabu

X = dict(base=2, span=8, per=0.5, work=0.5, left=0, whole=0, aspire=1, run=4000, pool=8, blend=0)

def suits(instance: Instance) -> bool:
    """One robot at most for each operation, and nothing else to compete for."""
    return (
        instance.makespan_only
        and not (instance.uses.item or instance.holds.item or instance.changes_tools)
        and max(instance.crew_size) == 1
        and all(instance.options.amount)
    )


def blend(instance, one, other, rng, kind):
    share = rng.uniform(0.3, 0.7)
    times = [share * a + (1 - share) * b for a, b in zip(one.start, other.start)]
    crew = [a if rng.random() < share else b for a, b in zip(one.crew, other.crew)]
    if kind == 1:
        cut = share * one.score[1]
        times = [a if a < cut else cut + b for a, b in zip(one.start, other.start)]
        crew = [a if s < cut else b for a, b, s in zip(one.crew, other.crew, one.start)]
    return one._replace(order=sorted(instance.order, key=times.__getitem__), crew=crew)

def distance(one, other):
    return sum(a != b for a, b in zip(one.crew, other.crew))

def improve(layout, drafts, incumbent, team, seed, tuning):
    x = {**X, **dict(tuning.x)}
    instance, budget = layout.instance, incumbent.budget
    workers = [Tabu(layout, Elite(layout, incumbent.goal), Chance(seed, 100 + n), list(x.values())) for n in range(team.size)]
    rng = random.Random(seed)
    pool, born = [], 0
    while not incumbent.optimal and not budget.expired() and budget.left() >= 2 * instance.size * team.size:
        for worker in workers:
            if x["pool"] == 0:
                if not born: worker.load(drafts[0])
            elif born < x["pool"] or len(pool) < 2:
                worker.load(drafts[born % len(drafts)])
            else:
                worker.load(blend(instance, *rng.sample(pool, 2), rng, x["blend"]))
            born += 1
            worker.elite.clear()
        team.spend([worker.run for worker in workers], budget, x["run"] * instance.size)
        for worker in workers:
            if worker.elite.count:
                draft = worker.elite.draft()
                incumbent.offer(draft)
                pool.insert(0, draft)
        pool.sort(key=lambda draft: draft.score)
        del pool[x["pool"]:]
