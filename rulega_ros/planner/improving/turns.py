"""The second stage: which kernel, and which of its searches, gets the budget."""

from __future__ import annotations

from collections.abc import Sequence

from rulega_ros.planner.improving.packing.counting import counting_of
from rulega_ros.planner.improving.packing.exact import MOST_OPERATIONS
from rulega_ros.planner.improving.packing.stage import Packing
from rulega_ros.planner.improving.sequencing.specialists import is_job_shop, specialist_for
from rulega_ros.planner.improving.sequencing.stage import Sequencing
from rulega_ros.planner.problem.data import ProblemData
from rulega_ros.planner.problem.instance import Instance
from rulega_ros.planner.problem.solution import Solution
from rulega_ros.planner.support.budget import UNLIMITED
from rulega_ros.planner.support.incumbent import Incumbent
from rulega_ros.planner.support.team import Team, share_of
from rulega_ros.planner.tuning import Tuning

_TRIAL_SHARE, _MOST_TRIALS, _POLISH_SHARE = 0.05, 4, 0.04
_LEAST_POOLED = 0.3
"""Packing is tried if this share of the operations draws on a pool, or on several at once."""
_MOST_UNCOUNTED = 0.2
"""And if there are at most so many spans, windows, places and waits for a hold an operation."""


def improve(
    data: ProblemData,
    solutions: Sequence[Solution],
    incumbent: Incumbent,
    team: Team,
    seed: int,
    tuning: Tuning,
) -> None:
    """Where two searches may suit, they take short turns. The last to better the plan goes on."""
    budget, choice = incumbent.budget, tuning.kernel or _choice(data.instance, incumbent)
    packing = Packing(data, incumbent, team, seed, tuning.packing)
    if choice == "packing":
        packing.run(solutions, budget)
        return
    sequencing = Sequencing(data, incumbent, team, seed, tuning.sequencing)

    def turn(kernel: Packing | Sequencing, share: float) -> bool:
        best, part = incumbent.solution, share_of(budget, share, 0, UNLIMITED)
        kernel.run([best, *solutions[1:]], part)
        budget.absorb(part)
        return incumbent.solution is not best

    def contest(rival: Packing | Sequencing) -> None:
        turn(sequencing, _TRIAL_SHARE)
        for _ in range(_MOST_TRIALS // 2):
            if not turn(rival, _TRIAL_SHARE):
                break
            if not turn(sequencing, _TRIAL_SHARE / 2):
                turn(rival, 1 - _POLISH_SHARE)
                break

    special = None
    if choice == "both":
        contest(packing)
    elif tuning.sequencing.specialists and (
        specialist := specialist_for(data, incumbent, tuning.sequencing)
    ):
        special = Sequencing(data, incumbent, team, seed, tuning.sequencing, specialist.make_worker)
        if specialist.is_sure:
            turn(special, 1 - _POLISH_SHARE)
        else:
            contest(special)
    sequencing.run([incumbent.solution], budget)
    if special:
        # Time is left only if the annealer could not decode the plan that it was given.
        special.run([incumbent.solution], budget)


def _choice(instance: Instance, incumbent: Incumbent) -> str:
    unseen = len(instance.spans.open) + len(instance.spans.windows.item)
    holding = [size for task, size in enumerate(instance.task_size) if instance.holds.span(task)]
    scarcest = min((instance.capacity[resource] for resource in instance.holds.item), default=0)
    unseen += sum(holding[scarcest + 1 :])
    unseen += sum(stock in instance.stock.given for stock in instance.stock.takes.item)
    if unseen + sum(map(bool, instance.places.begin)) > _MOST_UNCOUNTED * instance.size:
        return "sequencing"
    counting = counting_of(instance, incumbent.solution, instance.levels)
    if counting is None:
        return "sequencing"
    drawn = counting.demand > 0
    is_shared = drawn[[units > 1 for units in counting.capacity]].any(axis=0)
    is_pooled = is_shared if is_job_shop(instance) else is_shared | (drawn.sum(axis=0) > 1)
    if is_pooled.mean() < _LEAST_POOLED:
        # Packing has the branch and bound, which may prove a small problem.
        return "both" if counting.is_exact and instance.size <= MOST_OPERATIONS else "sequencing"
    is_sum = any(part % 2 == 0 for part in incumbent.short_parts())
    return "packing" if counting.is_exact and not is_sum else "both"
