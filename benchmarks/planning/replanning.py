"""Lots, and the time to a valid plan on the floor: after a fault, and for a very large problem.

python -m benchmarks.planning.replanning [--quick]
"""

from __future__ import annotations

import random
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from statistics import quantiles

from benchmarks.harness.figures import table
from benchmarks.planning.methods import check
from benchmarks.planning.probes import first_plan_ms, peak_megabytes
from benchmarks.problems.floor_generators import bench_cell, tending_cell
from benchmarks.problems.instances import Instance
from rulega_ros import load_cell, load_task
from rulega_ros.model.checker import violations
from rulega_ros.model.plan import Plan
from rulega_ros.model.problem import Problem
from rulega_ros.model.progress import advanced, shifted
from rulega_ros.model.task import numbered
from rulega_ros.planner.decoding.repair import repair
from rulega_ros.planner.improving.lots.stage import LotTuning
from rulega_ros.planner.search import solve
from rulega_ros.planner.tuning import Tuning

_EXAMPLES = Path(__file__).parents[2] / "examples"
_CELLS: dict[str, tuple[Callable[[int, int], Problem], float]] = {
    "Tending": (tending_cell, 5.5),
    "Bench": (bench_cell, 10.5),
}
"""Each with about how many operations a task has."""
_REPAIR_SIZES = (120, 1_000)


def _lots(count: int, seconds: float) -> Iterator[tuple[object, ...]]:
    for name in ("gearbox", "tending", "glued"):
        cell, task = (
            load_cell(_EXAMPLES / name / "cell.yaml"),
            load_task(_EXAMPLES / name / "task.yaml"),
        )
        pieces = []
        for size, repeats in ((8, True), (count, True), (count, False)):
            tasks = tuple(replace(task, id=each) for each in numbered(task.id, size))
            problem = Problem(cell=cell, tasks=tasks)
            plan = solve(
                problem,
                time_limit=seconds,
                threads=2,
                tuning=Tuning() if repeats else Tuning(lots=LotTuning(share=0)),
            )
            check(Instance(name, problem), plan)
            pieces.append(f"{plan.makespan / size:.1f} s")
        yield f"`examples/{name}`", *pieces, f"{plan.lower_bound / count:.1f} s"


def _fault_ms(problem: Problem, plan: Plan, rng: random.Random) -> float:
    """In the plan's first minute, the last arm is lost while it has nothing in its hand."""
    lost = max(name for name, robot in problem.cell.robots.items() if not robot.dedicated)
    while True:
        now = rng.randint(1, 60_000)
        later = advanced(problem, plan.operations, now)
        hands = ((task.id, span) for task in later.tasks for span in task.spans)
        if not any(
            lost in begun.robots and (task, span.last) not in later.started
            for task, span in hands
            for name in span.one_robot
            if (begun := later.started.get((task, name)))
        ):
            break
    robots = {name: robot for name, robot in later.cell.robots.items() if name != lost}
    later = replace(later, cell=replace(later.cell, robots=robots))
    rest = [each for each in shifted(plan.operations, -now) if each.key not in later.started]
    began = time.perf_counter()
    mended = repair(later, rest)
    taken = 1000 * (time.perf_counter() - began)
    if faults := violations(later, mended):
        raise ValueError(f"a repair is refused: {faults[0]}")
    return taken


def _faults(samples: int) -> Iterator[tuple[object, ...]]:
    for name, (generator, per_task) in _CELLS.items():
        tails = []
        for size in _REPAIR_SIZES:
            problem, rng = generator(1000, round(size / per_task)), random.Random(0)
            plan = solve(problem, max_schedules=500)
            times = [_fault_ms(problem, plan, rng) for _ in range(samples)]
            tails.append(f"{quantiles(times, n=100, method='inclusive')[-1]:.0f} ms")
        yield f"{name} cell", *tails


def _slowest_first_plan_ms(size: int) -> float:
    return max(
        first_plan_ms(Instance(name, generator(1000, round(size / per_task))))
        for name, (generator, per_task) in _CELLS.items()
    )


def main(quick: bool) -> None:
    count, seconds, size = (50, 0.1, 500) if quick else (500, 1, 9_500)
    lots = ("Lot of 8", f"Lot of {count}", f"Lot of {count}, with no search for a cycle")
    print(table(("Product", *lots, "Lower bound"), _lots(count, seconds)), end="\n\n")
    sizes = (f"About {each:,} operations" for each in _REPAIR_SIZES)
    print(table(("Repair, 99th percentile", *sizes), _faults(5 if quick else 200)), end="\n\n")
    print(
        f"The first plan for about {size:,} operations in such cells takes up to "
        f"{_slowest_first_plan_ms(size):.0f} ms and {peak_megabytes():.0f} MB."
    )


if __name__ == "__main__":
    main("--quick" in sys.argv[1:])
