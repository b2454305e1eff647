"""CP-SAT's model is fair: it allows every valid plan, and no other."""

import pytest

from benchmarks.enumeration import optimal_plan
from benchmarks.generators import full_cell, small_project
from rulega_ros.model.checker import violations
from rulega_ros.planner.search import solve

pytest.importorskip("ortools", reason="OR-Tools comes with `scripts/env --with benchmarks`")
from benchmarks.cpsat import solve_cpsat


@pytest.mark.parametrize("seed", range(6))
def test_it_proves_the_optimum_that_enumeration_finds(seed):
    problem = small_project(seed, ratio=1, types=1 + seed % 3, size=8)
    plan = solve_cpsat(problem, 60)
    assert violations(problem, plan) == []
    assert plan.optimal and plan.makespan_ms == optimal_plan(problem).makespan_ms


@pytest.mark.parametrize("seed", range(3))
def test_it_accepts_our_plan_for_a_full_cell_and_finds_none_worse(seed):
    problem = full_cell(seed, size=14, robots=4)
    ours = solve(problem, max_schedules=500)
    plan = solve_cpsat(problem, 60, hint=ours)
    assert violations(problem, ours) == violations(problem, plan) == []
    assert ours.lower_bound_ms <= plan.makespan_ms <= ours.makespan_ms
