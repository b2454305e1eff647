"""CP-SAT's model is fair: it allows every valid plan, and no other."""

import random
from dataclasses import replace

import pytest

from benchmarks.peers.enumeration import optimal_plan
from benchmarks.problems.floor_generators import bench_cell, tending_cell
from benchmarks.problems.generators import full_cell, small_project
from benchmarks.problems.process_generators import plating_line, pump_cell
from benchmarks.problems.small_processes import small_process
from rulega_ros.model.checker import violations
from rulega_ros.model.objective import score
from rulega_ros.model.problem import Problem
from rulega_ros.planner.search import solve
from rulega_ros.sim.cases.floor import NOON_MS, random_floor_case

pytest.importorskip("ortools", reason="OR-Tools comes with `scripts/env --with benchmarks`")
from benchmarks.peers.cpsat import solve_cpsat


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


def test_on_small_floors_no_refusal_is_false_no_bound_too_high_and_the_optimum_is_found():
    planned = 0
    for seed in range(100):
        rng = random.Random(seed)
        cell, tasks = random_floor_case(rng, tasks=rng.randint(1, 2), operations=3)
        # CP-SAT's cumulative ignores an operation of no length.
        lasting = (
            replace(
                t,
                operations=tuple(
                    replace(o, duration_ms=o.duration_ms or 100) for o in t.operations
                ),
            )
            for t in tasks
        )
        problem = Problem(cell=cell, tasks=tuple(lasting), clock_ms=NOON_MS)
        if theirs := solve_cpsat(problem, 60, workers=1):
            ours = solve(problem, max_schedules=300_000)
            assert violations(problem, ours) == violations(problem, theirs) == [], seed
            assert ours.lower_bound_ms <= theirs.makespan_ms, seed
            assert score(problem, ours.operations) <= score(problem, theirs.operations), seed
            planned += 1
    assert planned > 70


@pytest.mark.parametrize("problem", [bench_cell(1, 1), bench_cell(2, 1), tending_cell(1, 2)])
def test_pairwise_set_ups_and_circuits_prove_the_same_optimum(problem):
    plans = [solve_cpsat(problem, 60, pairwise=pairwise) for pairwise in (False, True)]
    assert [(violations(problem, plan), plan.optimal) for plan in plans] == [([], True)] * 2
    assert plans[0].makespan_ms == plans[1].makespan_ms


def test_its_plans_with_every_key_of_the_process_pass_the_checker():
    problems = map(small_process, range(10, 50))
    plans = [(each, plan) for each in problems if (plan := solve_cpsat(each, 60, workers=1))]
    assert [found for problem, plan in plans for found in violations(problem, plan)] == []
    assert len(plans) > 30
    assert any(plan.refills for _, plan in plans) and any(plan.tool_changes for _, plan in plans)


def test_on_small_processes_no_plan_is_invalid_no_bound_too_high_and_no_refusal_false():
    planned = 0
    for seed in range(1500, 1560):
        problem = small_process(seed)
        if theirs := solve_cpsat(problem, 60, workers=1):
            ours = solve(problem, max_schedules=5000)
            assert violations(problem, ours) == [], seed
            assert ours.lower_bound_ms <= theirs.makespan_ms, seed
            if ours.optimal:
                assert score(problem, ours.operations) <= score(problem, theirs.operations), seed
            planned += 1
    assert planned > 40


def test_it_starts_from_our_plan_for_a_pump_cell(caplog):
    problem = pump_cell(1, 2)
    ours = solve(problem, max_schedules=500)
    plan = solve_cpsat(problem, 60, hint=ours)
    assert violations(problem, plan) == [] and not caplog.records
    assert ours.lower_bound_ms <= plan.makespan_ms <= ours.makespan_ms


def test_pyjobshop_proves_the_same_optimum_on_a_plating_line():
    pytest.importorskip("pyjobshop")
    from benchmarks.peers.pyjobshop_peer import solve_pyjobshop

    problem = plating_line(1, racks=3, tanks=3)
    theirs, ours = solve_pyjobshop(problem, 60), solve_cpsat(problem, 60)
    assert violations(problem, theirs) == []
    assert theirs.optimal and theirs.makespan_ms == ours.makespan_ms
    with pytest.raises(ValueError, match="has no holds"):
        solve_pyjobshop(pump_cell(1, 2), 1)


def test_pyjobshop_starts_from_our_plan_where_a_hoist_travels():
    pytest.importorskip("pyjobshop")
    from benchmarks.peers.pyjobshop_peer import solve_pyjobshop

    problem = plating_line(1, racks=3, tanks=3)
    ours = solve(problem, max_schedules=1)
    theirs = solve_pyjobshop(problem, 60, hint=ours)
    assert violations(problem, theirs) == []
    assert theirs.makespan_ms <= ours.makespan_ms
