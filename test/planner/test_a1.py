"""The compiled A1 against one that follows the paper's steps."""

import random

import pytest
from paper_a1 import PaperA1
from planner_cases import checked, random_project

from rulega_ros.model.plan import Plan
from rulega_ros.planner.paper.rules import RANDOM_RULE
from rulega_ros.planner.search import solve

CERTAIN_RULES = [rule for rule in range(1, 101) if rule != RANDOM_RULE]


def decoded(problem, rules, seed=0):
    """GA1 decodes a warm vector first, so one schedule is A1 on that vector."""
    previous = Plan(operations=(), rules=tuple(rules))
    plan = solve(problem, algorithm="ga1", max_schedules=1, previous=previous, seed=seed)
    assert (plan.rules, plan.schedules) == (tuple(rules), 1)
    return {each.id: each.start_ms for each in checked(problem, plan).operations}


def test_each_rule_alone():
    for seed in range(3):
        problem = random_project(seed, 16)
        paper = PaperA1(problem)
        for rule in CERTAIN_RULES:
            assert decoded(problem, [rule] * 16) == paper.starts_ms([rule] * 16), (seed, rule)


@pytest.mark.parametrize(
    ("size", "resources", "cases"),
    [(1, 1, 3), (12, 2, 30), (128, 3, 2), (129, 1, 2), (20, 6, 10), (20, 30, 5)],
    ids=["one", "in one register", "in two", "in lists", "many resources", "too many for a word"],
)
def test_mixed_vectors(size, resources, cases):
    for seed in range(cases):
        problem, rng = random_project(seed, size, resources), random.Random(seed)
        paper = PaperA1(problem)
        for _ in range(3):
            rules = rng.choices([*CERTAIN_RULES, *[99, 100] * 10], k=size)
            assert decoded(problem, rules) == paper.starts_ms(rules), seed


def test_the_random_rule_follows_the_seed():
    problem = random_project(0, 16)
    plans = [decoded(problem, [RANDOM_RULE] * 16, seed) for seed in (1, 1, 2)]
    assert plans[0] == plans[1] != plans[2]
