import pytest
from planner_cases import checked, random_problem, random_replan

from rulega_ros.model.objective import score
from rulega_ros.model.plan import Plan
from rulega_ros.planner.repair import repair
from rulega_ros.planner.search import solve

ALGORITHMS = pytest.mark.parametrize("algorithm", ["auto", "ga1"])


@ALGORITHMS
def test_every_plan_told_is_valid_and_better_than_the_one_before(algorithm):
    for seed in range(150):
        problem, told = random_problem(seed), []
        plan = solve(
            problem, algorithm=algorithm, max_schedules=400, seed=seed, on_improvement=told.append
        )
        scores = [score(problem, checked(problem, each).operations) for each in told]
        assert scores == sorted(set(scores), reverse=True), seed
        assert told[-1].operations == checked(problem, plan).operations
        assert 1 <= plan.schedules <= 400


@ALGORITHMS
def test_a_replan_is_valid_and_never_worse_than_the_repair(algorithm):
    for seed in range(150):
        problem, rest = random_replan(seed)
        previous = Plan(operations=rest, rules=(96, 26, 3))
        plan = solve(problem, algorithm=algorithm, max_schedules=300, seed=seed, previous=previous)
        repaired = repair(problem, rest)
        assert score(problem, checked(problem, plan).operations) <= score(
            problem, repaired.operations
        )
