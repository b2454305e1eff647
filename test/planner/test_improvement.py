"""The sequencing stage: what it must find, and what it must keep."""

import itertools
import random
from dataclasses import replace

import pytest
from planner_cases import checked, halfway, random_shop

from rulega_ros.model.cell import Cell, Robot
from rulega_ros.model.objective import score, task_ends
from rulega_ros.model.plan import Assignment, Plan
from rulega_ros.model.problem import Problem
from rulega_ros.model.task import Operation, Task
from rulega_ros.planner.decoding.repair import repair
from rulega_ros.planner.search import solve
from rulega_ros.sim.cases.plain import random_case

ARM = Cell(robots={"arm": Robot()}, resources={"fixture": 1})


def best(problem, **options):
    return checked(problem, solve(problem, max_schedules=3000, **options))


def job(name, seconds, **keys):
    return Task(id=name, operations=(Operation(id="work", duration_ms=1000 * seconds),), **keys)


def best_of_all_orders(problem):
    """Every order of the operations with every crew, each decoded by a repair."""
    operations = [(task.id, op) for task in problem.tasks for op in task.operations]
    choices = [
        [
            Assignment(task, op.id, 0, 0, crew)
            for crew in itertools.combinations(problem.cell.able_robots(op), op.robots)
        ]
        for task, op in operations
    ]
    return min(
        score(problem, repair(problem, order).operations)
        for staffed in itertools.product(*choices)
        for order in itertools.permutations(staffed)
    )


def test_tiny_cells_get_the_best_of_all_orders_and_crews():
    for seed in range(25):
        cell, tasks = random_case(random.Random(seed), tasks=2, operations=2, robots=2)
        problem = Problem(cell=cell, tasks=tuple(tasks))
        assert score(problem, best(problem).operations) == best_of_all_orders(problem), seed


def test_searches_from_different_seeds_agree_on_small_job_shops():
    for seed in range(15):
        problem = random_shop(seed, 10)
        plans = [checked(problem, solve(problem, max_schedules=30_000, seed=n)) for n in (1, 2)]
        assert plans[0].makespan_ms == plans[1].makespan_ms, seed


def test_a_job_shop_with_running_work_stays_valid():
    for seed in range(40):
        whole = random_shop(seed, 30, 4)
        plan = repair(whole)
        problem, rest = halfway(whole, plan, plan.makespan_ms // 3)
        problem = replace(problem, robot_ready_ms={"m0": 1234})
        assert score(problem, best(problem, previous=Plan(operations=rest)).operations) <= score(
            problem, repair(problem, rest).operations
        )


def test_an_operation_waits_for_the_fast_robot_although_the_slow_one_is_free():
    operations = tuple(
        Operation(id=name, duration_ms={"fast": 1000, "slow": 9000}) for name in "abc"
    )
    cell = Cell(robots={"fast": Robot(), "slow": Robot()})
    problem = Problem(cell=cell, tasks=(Task(id="t", operations=operations),))
    assert best(problem, algorithm="ga1").makespan_ms == 3000
    assert best(problem).makespan_ms == 3000


@pytest.mark.parametrize("algorithm", ["auto", "ga1"])
def test_like_work_is_batched_on_one_tool(algorithm):
    operations = tuple(
        Operation(id=f"o{n}", duration_ms=1000, tool=("driver", "gripper")[n % 2]) for n in range(8)
    )
    cell = Cell(robots={"arm": Robot(tool="gripper", tool_change_ms=4000)})
    plan = best(
        Problem(cell=cell, tasks=(Task(id="t", operations=operations),)), algorithm=algorithm
    )
    assert (plan.makespan_ms, [change.tool for change in plan.tool_changes]) == (12_000, ["driver"])


def test_priority_comes_before_lateness_and_lateness_before_makespan():
    tasks = (job("free", 1), job("due", 3, due_ms=3000), job("first", 5, priority=1))
    plan = best(Problem(cell=ARM, tasks=tasks))
    assert task_ends(plan.operations) == {"first": 5000, "due": 8000, "free": 9000}


def test_the_fixture_stays_empty_for_an_urgent_task_that_is_not_released_yet():
    holds = {"fixture": 1}
    tasks = (job("long", 20, holds=holds), job("rush", 2, holds=holds, priority=1, release_ms=1000))
    plan = best(Problem(cell=ARM, tasks=tasks))
    assert task_ends(plan.operations) == {"rush": 3000, "long": 23_000}


@pytest.mark.parametrize("algorithm", ["auto", "ga1"])
def test_tasks_that_each_use_what_the_other_holds_go_one_after_the_other(algorithm):
    def task(held, used):
        first = Operation(id="load", duration_ms=1000)
        second = Operation(id="join", duration_ms=1000, after={"load": 0}, uses={used: 1})
        return Task(id=held, operations=(first, second), holds={held: 1})

    cell = replace(Cell.of_like_robots(2), resources={"jig": 1, "press": 1})
    problem = Problem(cell=cell, tasks=(task("jig", "press"), task("press", "jig")))
    assert best(problem, algorithm=algorithm).makespan_ms == 4000


def test_a_plan_that_nothing_could_better_is_called_optimal_and_ends_the_search():
    tasks = (job("a", 2, due_ms=2000, priority=1), job("b", 3, due_ms=9000))
    plan = solve(Problem(cell=Cell.of_like_robots(2), tasks=tasks), time_limit=200)
    assert (plan.optimal, plan.schedules) == (True, 1)
