"""Packing chooses ways, and gives a valid plan whatever keys it cannot see."""

import random
from contextlib import suppress
from dataclasses import replace
from itertools import product

from planner_cases import checked

from benchmarks.problems.process_generators import ways_project
from rulega_ros import Stock
from rulega_ros.model.errors import NoPlanError
from rulega_ros.model.objective import score
from rulega_ros.model.problem import Problem
from rulega_ros.planner.decoding.repair import repair
from rulega_ros.planner.search import solve
from rulega_ros.planner.tuning import Tuning
from rulega_ros.sim.cases.floor import NOON_MS
from rulega_ros.sim.cases.process import MONDAY, random_process_case

PACKING = Tuning(kernel="packing")


def optimum_over_all_ways(problem):
    """Each choice that the stock allows is a plain project, whose optimum is proven."""
    [task], makespans = problem.tasks, []
    for operations in product(*(operation.in_every_way() for operation in task.operations)):
        stocks = problem.cell.stock.items()
        if all(sum(op.takes[name] for op in operations) <= each.level for name, each in stocks):
            plain = replace(problem, tasks=(replace(task, operations=operations),))
            plan = checked(plain, solve(plain, max_schedules=20_000))
            assert plan.optimal
            makespans.append(plan.makespan_ms)
    return min(makespans)


def test_small_projects_with_ways_get_their_optimum():
    for seed in range(6):
        problem = ways_project(seed, 5)
        stock = dict.fromkeys("xy", Stock(level=30))
        problem = replace(
            problem, cell=replace(problem.cell, resources={"a": 12, "b": 12}, stock=stock)
        )
        plan = checked(problem, solve(problem, max_schedules=5_000, tuning=PACKING))
        assert plan.lower_bound_ms <= plan.makespan_ms == optimum_over_all_ways(problem)


def test_a_project_with_ways_goes_to_the_kernel_that_does_it_better():
    problem = ways_project(1, 150)
    chosen, other = (
        checked(problem, solve(problem, max_schedules=10_000, threads=2, tuning=tuning))
        for tuning in (Tuning(), Tuning(kernel="sequencing"))
    )
    assert chosen.makespan_ms < other.makespan_ms
    assert solve(problem, max_schedules=10_000, threads=2).operations == chosen.operations


def test_ways_are_chosen_for_due_times_and_priorities_too():
    problem = ways_project(2, 20)
    [task], stock = problem.tasks, dict.fromkeys("xy", Stock(level=330))
    tasks = (replace(task, id=f"t{n}", priority=n // 2, due_ms=20_000) for n in range(3))
    problem = Problem(cell=replace(problem.cell, stock=stock), tasks=tuple(tasks))
    plan = checked(problem, solve(problem, max_schedules=5_000, tuning=PACKING))
    assert score(problem, plan.operations) < score(problem, repair(problem).operations)


def test_packing_alone_gives_valid_plans_for_random_processes():
    planned = 0
    for seed in range(80):
        cell, tasks = random_process_case(random.Random(seed))
        problem = Problem(cell=cell, tasks=tuple(tasks), clock_ms=NOON_MS, day=MONDAY)
        with suppress(NoPlanError):
            checked(problem, solve(problem, max_schedules=300, tuning=PACKING))
            planned += 1
    assert planned > 70
