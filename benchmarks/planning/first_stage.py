"""GA1+A1's share of the time, where priority rules should do best: large, brief or repeated plans.

python -m benchmarks.planning.first_stage [--quick]
"""

from __future__ import annotations

import sys
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from benchmarks.harness.figures import mean_with_error, over, table
from benchmarks.problems.floor_generators import tending_cell
from benchmarks.problems.generators import full_cell, large_project
from benchmarks.problems.process_generators import pump_cell, ways_project
from rulega_ros.model.checker import violations
from rulega_ros.model.plan import Plan
from rulega_ros.model.problem import Problem
from rulega_ros.model.progress import advanced, shifted
from rulega_ros.planner.search import solve
from rulega_ros.planner.tuning import Tuning


class _Case(NamedTuple):
    problem: Callable[[int], Problem]
    seconds: float
    is_replan: bool = False


_CASES = {
    "A full cell of 300 operations, 0.1 s": _Case(lambda seed: full_cell(seed, 300), 0.1),
    "A full cell of 3,000 operations, 1 s": _Case(lambda seed: full_cell(seed, 3000), 1),
    "A full cell of 300 operations after a fault, 0.1 s": _Case(
        lambda seed: full_cell(seed, 300), 0.1, is_replan=True
    ),
    "A project of 300 operations, 0.1 s": _Case(lambda seed: large_project(300, seed), 0.1),
    "A project of 3,000 operations, 1 s": _Case(lambda seed: large_project(3000, seed), 1),
    "A project of 2,000 operations with ways, 1 s": _Case(lambda seed: ways_project(seed, 2000), 1),
    "A tending cell of 20 parts, 0.1 s": _Case(lambda seed: tending_cell(seed, 20), 0.1),
    "A pump cell of 20 pumps, 0.1 s": _Case(lambda seed: pump_cell(seed, 20), 0.1),
}
_ALL_SCHEDULES = 10**9
_SHARES = {
    "GA1+A1 has its default share": Tuning(),
    **{
        f"It has {share:.0%} of the time": Tuning(
            ga1_share=share, ga1_most_schedules=_ALL_SCHEDULES
        )
        for share in (0.3, 0.9)
    },
}


def _after_a_fault(problem: Problem, seconds: float) -> tuple[Problem, Plan]:
    """A tenth of the way through its plan, one robot is out for as long again."""
    plan = solve(problem, time_limit=seconds)
    now = plan.makespan_ms // 10
    later, robot = advanced(problem, plan.operations, now), next(iter(problem.cell.robots))
    later = replace(later, robot_ready_ms={**later.robot_ready_ms, robot: now})
    return later, replace(plan, operations=shifted(plan.operations, -now))


def _gaps(case: _Case, seed: int) -> list[float]:
    problem, previous = case.problem(seed), None
    if case.is_replan:
        problem, previous = _after_a_fault(problem, case.seconds)
    plans = [
        solve(problem, time_limit=case.seconds, previous=previous, tuning=tuning)
        for tuning in (Tuning(ga1_share=0), *_SHARES.values())
    ]
    for plan in plans:
        if found := violations(problem, plan):
            raise AssertionError(f"the checker refuses a plan: {found[0]}")
    return [over(plan.makespan_ms, plans[0].makespan_ms) for plan in plans[1:]]


def main(first_seed: int, quick: bool) -> None:
    rows = []
    for name, case in _CASES.items():
        seeds = range(first_seed, first_seed + (2 if quick else 4 if case.seconds == 1 else 12))
        brief = case._replace(seconds=case.seconds / 10) if quick else case
        columns = zip(*(_gaps(brief, seed) for seed in seeds), strict=True)
        rows.append((name, *map(mean_with_error, columns)))
    print(table(("Problem and time limit", *_SHARES), rows))


if __name__ == "__main__":
    main(1000, "--quick" in sys.argv[1:])
