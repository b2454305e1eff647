import random

from planner_cases import checked, random_problem, random_replan

from rulega_ros.model.objective import score
from rulega_ros.planner.decoding.repair import repair


def test_a_plan_from_nothing_is_valid():
    for seed in range(300):
        problem = random_problem(seed)
        checked(problem, repair(problem))


def test_repairing_a_plan_that_fits_keeps_its_robots_and_loses_nothing():
    for seed in range(300):
        problem = random_problem(seed)
        first = repair(problem)
        second = checked(problem, repair(problem, first.operations))
        assert score(problem, second.operations) <= score(problem, first.operations), seed
        assert {a.key: a.robots for a in second.operations} == {
            a.key: a.robots for a in first.operations
        }


def test_any_order_and_any_part_of_an_old_plan_gives_a_valid_one():
    for seed in range(300):
        rng = random.Random(seed)
        problem, rest = random_replan(seed)
        checked(problem, repair(problem, rest))
        checked(problem, repair(problem, rng.sample(rest, rng.randint(0, len(rest)))))
