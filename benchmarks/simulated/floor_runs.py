"""Tending and bench cells on the real dispatcher: how close a simulated run stays to its plan."""

from __future__ import annotations

import argparse
from dataclasses import replace

from benchmarks.harness.figures import changes, table
from benchmarks.problems.floor_generators import bench_instances, tending_instances
from benchmarks.problems.instances import Instance
from benchmarks.simulated.cores import on_every_core
from rulega_ros.dispatch.settings import Settings
from rulega_ros.model.checker import violations
from rulega_ros.model.plan import Plan
from rulega_ros.model.problem import Problem
from rulega_ros.model.scenario import Scenario
from rulega_ros.planner.search import solve
from rulega_ros.sim.equipment.floor import luck_of
from rulega_ros.sim.simulate import simulate

SCHEDULES = 300_000
"""For each plan, in place of the clock, so that every machine gets one result."""
NOISE = 0.3


def planned(problem: Problem, previous: Plan | None = None) -> Plan:
    plan = solve(problem, time_limit=None, max_schedules=SCHEDULES, threads=1, previous=previous)
    if found := violations(problem, plan):
        raise RuntimeError(found[0])
    return plan


def with_hindsight(problem: Problem, run: Plan, seed: int) -> Problem:
    """Each operation with its luck known. A carry's luck is counted on the travel that it ran."""
    taken = {each.key: each.end_ms - each.start_ms for each in run.operations}
    tasks = []
    for task in problem.tasks:
        operations = []
        for operation in task.operations:
            key, stated = (task.id, operation.id), operation.duration_ms
            factor = 1 + NOISE * luck_of(seed, key, 1)
            if isinstance(stated, int):
                stated = max(0, round(stated + taken[key] * (1 - 1 / factor)))
            else:
                stated = {name: round(time * factor) for name, time in stated.items()}
            operations.append(replace(operation, duration_ms=stated))
        tasks.append(replace(task, operations=tuple(operations)))
    return replace(problem, tasks=tuple(tasks))


def run(instance: Instance, noise: float, seed: int) -> Plan:
    problem, settings = instance.problem, Settings(seed=seed)
    scenario = Scenario(duration_noise=noise)
    outcome = simulate(problem.cell, problem.tasks, scenario, seed=seed, settings=settings)
    if outcome.violations or not outcome.finished:
        reasons = [report.reason for report in outcome.tasks if report.reason]
        raise RuntimeError(f"{instance.name}: {(outcome.violations or reasons)[:3]}")
    return outcome.plan


def against_plans(first_seed: int, number: int) -> dict[str, float]:
    """For one cell of each kind, each run's makespan as a multiple of its plan's."""
    seed = first_seed + number
    tending, bench = (of(number + 1, first_seed)[-1] for of in (tending_instances, bench_instances))
    plan, noisy = planned(tending.problem), run(tending, NOISE, seed)
    known = planned(with_hindsight(tending.problem, noisy, seed), previous=noisy)
    pairs = {
        "Tending cells, no noise": (run(tending, 0, seed), plan),
        "Bench cells, no noise": (run(bench, 0, seed), planned(bench.problem)),
        "Tending cells, 30% noise": (noisy, plan),
        "The same, against a plan that knew the real durations": (noisy, known),
    }
    return {name: ran.makespan_ms / its.makespan_ms for name, (ran, its) in pairs.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    parser.add_argument("--first", type=int, default=1000, help="the first cell's seed")
    parser.add_argument("--cells", type=int, default=7)
    args = parser.parse_args()
    cases = ((args.first, number) for number in range(1 if args.quick else args.cells))
    cells = list(on_every_core(against_plans, cases).values())
    rows = ((name, *changes([cell[name] for cell in cells])) for name in cells[0])
    print(table(("Run", "Makespan against the plan, mean", "Best cell", "Worst cell"), rows))
    print("\nEvery task finished, so no window was missed.")


if __name__ == "__main__":
    main()
