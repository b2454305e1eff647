"""Tending and bench cells on the real dispatcher: how close a simulated run stays to its plan."""

from __future__ import annotations

import argparse
import sys
from dataclasses import replace
from statistics import mean

from benchmarks.problems.floor_generators import bench_instances, tending_instances
from benchmarks.problems.instances import Instance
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


def run(instance: Instance, noise: float, seed: int, margin: float) -> Plan:
    problem, settings = instance.problem, Settings(seed=seed, window_margin=margin)
    scenario = Scenario(duration_noise=noise)
    outcome = simulate(problem.cell, problem.tasks, scenario, seed=seed, settings=settings)
    if outcome.violations or not outcome.finished:
        reasons = [report.reason for report in outcome.tasks if report.reason]
        raise RuntimeError(f"{instance.name}: {(outcome.violations or reasons)[:3]}")
    return outcome.plan


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    parser.add_argument("--first", type=int, default=1000, help="the first cell's seed")
    parser.add_argument("--cells", type=int, default=7)
    args = parser.parse_args()
    count, margin = 1 if args.quick else args.cells, Settings().window_margin
    gaps: dict[str, list[float]] = {}

    def note(what: str, instance: Instance, ran: Plan, plan: Plan) -> None:
        gaps.setdefault(what, []).append(ran.makespan_ms / plan.makespan_ms - 1)
        print(f"{instance.name}, {what}: {ran.makespan} s for {plan.makespan} s", file=sys.stderr)

    for seed, instance in enumerate(tending_instances(count, args.first), args.first):
        plan, noisy = planned(instance.problem), run(instance, NOISE, seed, margin)
        note("tending, no noise", instance, run(instance, 0, seed, margin), plan)
        note("tending, 30% noise", instance, noisy, plan)
        known = planned(with_hindsight(instance.problem, noisy, seed), previous=noisy)
        note("tending, 30% noise, against a plan with hindsight", instance, noisy, known)
    for seed, instance in enumerate(bench_instances(count, args.first), args.first):
        plan = planned(instance.problem)
        note(
            "bench, no noise, the node's margin of 1 s",
            instance,
            run(instance, 0, seed, margin),
            plan,
        )
        note("bench, no noise, no margin", instance, run(instance, 0, seed, 0), plan)
    print(f"{count} cell(s) of each kind. Every task finished, so no window was missed.\n")
    print("| Run | Longer than its plan by | Range |\n|---|---|---|")
    for what, each in gaps.items():
        print(f"| {what} | {mean(each):+.1%} | {min(each):+.1%} to {max(each):+.1%} |")


if __name__ == "__main__":
    main()
