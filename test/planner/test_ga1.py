from pathlib import Path

import pytest
from paper_a1 import PaperA1
from planner_cases import checked, random_project

from rulega_ros.formats import load_task
from rulega_ros.model.cell import Cell
from rulega_ros.model.problem import Problem
from rulega_ros.planner.paper.ga1 import fitness
from rulega_ros.planner.paper.rules import RANDOM_RULE
from rulega_ros.planner.search import solve
from rulega_ros.planner.tuning import Tuning

ASSEMBLY = Path(__file__).parents[2] / "examples/assembly/task.yaml"


def single_rule_makespans(problem):
    paper = PaperA1(problem)
    for rule in set(range(1, 101)) - {RANDOM_RULE}:
        starts = paper.starts_ms([rule] * len(paper.listed))
        yield max(start + 1000 * paper.P[name] for name, start in starts.items())


def test_homogeneity_and_fitness_follow_their_formulas():
    homogeneity, values = fitness([60, 62, 70, 60])
    inverses = [1 / (makespan - 0.3 * 60) for makespan in (60, 62, 70, 60)]
    assert homogeneity == pytest.approx((0 + 0.2 + 1 + 0) / 4)
    assert values == pytest.approx([each / sum(inverses) for each in inverses])


def test_equal_makespans_are_wholly_homogeneous_and_equally_fit():
    assert fitness([60] * 4) == (1, [0.25] * 4)


def test_the_first_hundred_schedules_are_the_hundred_rules():
    for seed in range(4):
        problem = random_project(seed, 18)
        plan = checked(problem, solve(problem, algorithm="ga1", max_schedules=100, threads=2))
        [rule] = set(plan.rules)
        best = min(single_rule_makespans(problem))
        assert plan.makespan_ms < best if rule == RANDOM_RULE else plan.makespan_ms == best


def test_a_mixed_vector_reaches_the_optimum_that_every_fixed_rule_misses():
    problem = Problem(cell=Cell.of_like_robots(2), tasks=(load_task(ASSEMBLY),))
    assert min(single_rule_makespans(problem)) == 22_000
    plan = checked(problem, solve(problem, algorithm="ga1", max_schedules=50_000))
    assert (plan.makespan_ms, plan.optimal) == (21_000, True)
    assert plan.schedules < 50_000, "it stops at the lower bound"


@pytest.mark.parametrize(
    ("medium", "hard"), [(0, 0), (1, 0), (0, 1)], ids=["soft", "medium", "hard"]
)
def test_each_mutation_keeps_to_the_budget_and_the_vector_gives_the_plan(medium, hard):
    gained = 0
    for seed in range(6):
        problem, tuning = (
            random_project(seed, 30),
            Tuning(medium_mutation=medium, hard_mutation=hard),
        )
        ancestors = solve(problem, algorithm="ga1", max_schedules=100)
        plan = checked(problem, solve(problem, algorithm="ga1", max_schedules=3001, tuning=tuning))
        assert plan.schedules == 3001 or plan.optimal
        gained += ancestors.makespan_ms - plan.makespan_ms
        if RANDOM_RULE not in plan.rules:
            starts = {each.id: each.start_ms for each in plan.operations}
            assert starts == PaperA1(problem).starts_ms(plan.rules)
    assert gained > 0
