"""How each stock's level moves in a plan."""

from __future__ import annotations

from collections import defaultdict
from typing import NamedTuple

from rulega_ros.model.plan import Assignment, Plan
from rulega_ros.model.problem import Problem
from rulega_ros.views import occupancy


class Movement(NamedTuple):
    """A taking, whose change is negative; or what an operation gives, or a refill adds."""

    time_ms: int
    step: Assignment
    change: int
    level: int
    """Afterwards."""


def movements(problem: Problem, plan: Plan) -> dict[str, list[Movement]]:
    """For each stock, in order. At one instant, what is added comes first."""
    if not problem.cell.stock:
        return {}
    operations = occupancy.operations_in(problem, plan)
    events: dict[str, list[tuple[int, int | None, Assignment]]] = defaultdict(list)
    for step in plan.operations:
        for name, count in operations[step.key].takes.items():
            events[name].append((step.start_ms, -count, step))
        for name, count in operations[step.key].gives.items():
            events[name].append((step.end_ms, count, step))
    for refill in plan.refills:
        events[refill.stock].append((refill.end_ms, None, occupancy.refill_step(refill)))
    found: dict[str, list[Movement]] = {}
    for name, stock in problem.cell.stock.items():
        level, found[name] = stock.level, []
        for time, stated, step in sorted(events[name], key=lambda e: (e[0], (e[1] or 0) < 0)):
            count = (stock.capacity or 0) - level if stated is None else stated
            level += count
            found[name] += [Movement(time, step, count, level)] if count else []
    return found


def claims(line: list[Movement]) -> tuple[list[int], list[int]]:
    """Each time at which the room that running work has claimed changes, and how much it is."""
    gifts = (each for each in line if each.change > 0 and each.step.task)
    return occupancy.load_profile(
        [occupancy.Taking(g.step, g.step, g.change, False) for g in gifts]
    )
