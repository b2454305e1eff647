"""Before single operations are moved: which task goes first."""

from __future__ import annotations

from rulega_ros.planner.improving.sequencing.task_order import TaskOrder
from rulega_ros.planner.paper.evolution import Evolution
from rulega_ros.planner.problem.data import ProblemData
from rulega_ros.planner.problem.solution import Solution
from rulega_ros.planner.support.elite import Elite
from rulega_ros.planner.support.incumbent import Incumbent
from rulega_ros.planner.support.team import Team, share_of

_SCHEDULES_PER_PAIR = 600
"""Of tasks. After that, their order seldom improves."""
_TURN = 400_000
"""Placements between two looks at the best plan."""


def order_tasks(
    data: ProblemData, evolution: Evolution, incumbent: Incumbent, team: Team, share: float
) -> list[Solution]:
    """Each thread's best plan. None where only a makespan is left to better, or the cell can lock:
    there the annealer does as well with the time.
    """
    instance, best = data.instance, incumbent.solution
    parts = incumbent.short_parts()
    if not share or data.obligations.exist or (len(parts) == 1 and parts[0] % 2):
        return []
    firsts = [
        list(dict.fromkeys(instance.task_of[number] for number in order))
        for order in (best.order, instance.by_urgency)
    ]
    if len(firsts[0]) < 2 or incumbent.is_final():
        return []
    most = _SCHEDULES_PER_PAIR * len(firsts[0]) ** 2 * instance.size * team.size
    budget = share_of(incumbent.budget, share, 0, most)
    workers = [
        TaskOrder(evolution.cell_decoder(1 + n, best), Elite(data, incumbent.goal), firsts[n % 2])
        for n in range(team.useful(budget, instance.size))
    ]
    while not (incumbent.optimal or budget.expired()):
        spent = team.spend([each.run for each in workers], budget, max(_TURN, 100 * instance.size))
        incumbent.gather(each.elite for each in workers)
        if not spent:
            break
    incumbent.budget.absorb(budget)
    return [each.elite.solution() for each in workers if each.elite.count]
