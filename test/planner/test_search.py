import threading
from dataclasses import replace

import pytest
from planner_cases import (
    checked,
    random_problem,
    random_project,
    random_replan,
    random_shop,
    random_upset,
    slowed,
)

from benchmarks.problems.generators import full_cell
from rulega_ros.model.cell import Cell
from rulega_ros.model.checker import violations
from rulega_ros.model.objective import score
from rulega_ros.model.plan import Plan
from rulega_ros.model.problem import Problem
from rulega_ros.planner.decoding.repair import repair
from rulega_ros.planner.search import solve
from rulega_ros.planner.tuning import Tuning

ALGORITHMS = pytest.mark.parametrize("algorithm", ["auto", "ga1"])


@ALGORITHMS
def test_every_plan_told_is_valid_and_better_than_the_one_before(algorithm):
    for seed in range(100):
        problem, told = random_problem(seed), []
        plan = solve(
            problem, algorithm=algorithm, max_schedules=400, seed=seed, on_improvement=told.append
        )
        scores = [score(problem, checked(problem, each).operations) for each in told]
        assert scores == sorted(set(scores), reverse=True), seed
        assert told[-1].operations == checked(problem, plan).operations
        assert 1 <= plan.schedules <= 400


@ALGORITHMS
@pytest.mark.parametrize("draw", [random_replan, random_upset])
def test_a_replan_is_valid_and_never_worse_than_the_repair(algorithm, draw):
    for seed in range(100):
        problem, rest = draw(seed)
        previous = Plan(operations=rest, rules=(96, 26, 3))
        plan = solve(problem, algorithm=algorithm, max_schedules=300, seed=seed, previous=previous)
        repaired = repair(problem, rest)
        assert score(problem, checked(problem, plan).operations) <= score(
            problem, repaired.operations
        )


KINDS = {
    "project": lambda: random_project(3, 70),
    "job shop": lambda: random_shop(3, 60, 6),
    "full cell": lambda: full_cell(3, 60),
    "orders": lambda: full_cell(3, 60, orders=True),
}
EACH_KIND = pytest.mark.parametrize("kind", KINDS)


@ALGORITHMS
@EACH_KIND
def test_a_seed_a_count_and_a_number_of_threads_give_one_plan(algorithm, kind):
    problem = KINDS[kind]()
    options = {"algorithm": algorithm, "max_schedules": 2500, "threads": 3, "seed": 5}
    first = checked(problem, solve(problem, **options))
    # Neither a time limit that is not reached, nor a caller who watches, changes anything.
    second = solve(problem, **options, time_limit=250, on_improvement=lambda plan: None)
    assert replace(first, seconds=0) == replace(second, seconds=0)


@ALGORITHMS
@EACH_KIND
def test_the_count_of_schedules_is_nearly_used_and_never_passed(algorithm, kind):
    problem = KINDS[kind]()
    for count in (1, 2, 3, 7, 101, 450):
        plan = checked(problem, solve(problem, algorithm=algorithm, max_schedules=count, threads=2))
        assert plan.schedules <= count
        assert plan.optimal or plan.schedules >= max(1, count - 8)


@EACH_KIND
def test_the_unit_of_time_does_not_change_the_plan(kind):
    problem = KINDS[kind]()
    plan = solve(problem, max_schedules=40, tuning=Tuning(ga1_share=0))
    slow = solve(slowed(problem, 1024), max_schedules=40, tuning=Tuning(ga1_share=0))
    assert slow.makespan_ms == 1024 * plan.makespan_ms


@ALGORITHMS
@EACH_KIND
def test_a_cancel_ends_an_endless_search_with_the_best_plan_told(algorithm, kind):
    problem, cancel, told = KINDS[kind](), threading.Event(), []

    def tell(plan):
        told.append(plan)
        if len(told) == 3:
            cancel.set()

    timer = threading.Timer(2, cancel.set)
    timer.start()
    options = {"time_limit": 1e6, "threads": 2, "cancel": cancel, "on_improvement": tell}
    plan = checked(problem, solve(problem, algorithm=algorithm, **options))
    timer.cancel()
    assert plan.operations == told[-1].operations
    assert not [each for each in threading.enumerate() if each.name.startswith("rulega-search")]


@ALGORITHMS
def test_with_no_time_at_all_there_is_still_a_plan(algorithm):
    problem = full_cell(0, 60)
    assert checked(problem, solve(problem, algorithm=algorithm, time_limit=0)).schedules == 1


@ALGORITHMS
def test_nothing_to_do_is_an_optimal_empty_plan(algorithm):
    plan = solve(Problem(cell=Cell(), tasks=()), algorithm=algorithm)
    assert (plan.operations, plan.optimal) == ((), True)


@pytest.mark.parametrize("option", [{"algorithm": "best"}, {"threads": 0}, {"max_schedules": 0}])
def test_a_senseless_option_is_refused(option):
    with pytest.raises(ValueError, match=next(iter(option))):
        solve(random_problem(0), **option)


def test_a_fault_in_the_callback_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        solve(full_cell(0, 60), threads=2, on_improvement=lambda plan: plan.schedules < 2 or 1 / 0)


def test_the_rule_vector_of_one_plan_warms_the_next():
    problem = full_cell(1, 60)
    first = solve(problem, algorithm="ga1", max_schedules=3000)
    rules = tuple(96 if rule == 26 else rule for rule in first.rules)
    warm = solve(
        problem, algorithm="ga1", max_schedules=1, previous=Plan(operations=(), rules=rules)
    )
    assert warm.rules == rules
    assert len(solve(problem, max_schedules=200).rules) == 60


@pytest.mark.parametrize("orders", [False, True])
def test_a_wide_problem_is_planned_through_a_window(orders):
    problem = full_cell(2, 600, orders=orders)
    plan = checked(problem, solve(problem, max_schedules=150))
    assert len(plan.rules) == 600
    assert score(problem, plan.operations) < score(problem, repair(problem).operations)


def test_ordering_whole_tasks_lessens_lateness_where_fixtures_are_scarce():
    def lateness(tuning):
        total = 0
        for seed in range(4):
            problem = full_cell(seed, 200, 5, orders=True)
            plan = solve(problem, max_schedules=30_000, tuning=tuning)
            assert violations(problem, plan) == []
            total += sum(score(problem, plan.operations)[::2])
        return total

    assert lateness(Tuning()) < 0.9 * lateness(Tuning(task_order_share=0))
