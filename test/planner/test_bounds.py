from dataclasses import replace

import pytest
from counted_cases import counted_problem, counted_replan, last_end, optimum
from planner_cases import checked, random_problem, random_replan

from benchmarks.peers.enumeration import optimal_plan
from benchmarks.problems.generators import small_project
from rulega_ros.model.cell import Cell, Robot
from rulega_ros.model.plan import Assignment
from rulega_ros.model.problem import Problem
from rulega_ros.model.task import Operation, Task
from rulega_ros.planner import search
from rulega_ros.planner.bounds.makespan import lower_bound

CASES = 200


def problem_of(*operations, robots=2, resources=None, **keys):
    cell = Cell.of_like_robots(robots) if isinstance(robots, int) else Cell(robots=robots)
    task = Task(id="task", operations=operations)
    return Problem(cell=replace(cell, resources=resources or {}), tasks=(task,), **keys)


def step(name, seconds, **keys):
    return Operation(id=name, duration_ms=1_000 * seconds, **keys)


def test_an_empty_problem_takes_no_time():
    assert lower_bound(Problem(cell=Cell(), tasks=()), strong=True) == 0


def test_the_longest_chain_counts_its_waits():
    assert lower_bound(problem_of(step("a", 2), step("b", 3, after={"a": 30_000}))) == 35_000


def test_work_is_shared_out_and_rounded_up_to_the_common_divisor():
    assert lower_bound(problem_of(*(step(name, 2) for name in "abcde"))) == 6_000


def test_work_cannot_begin_before_its_head_nor_end_after_its_tail():
    middle = [step(name, 2, after={"first": 0}) for name in "abcd"]
    last = step("last", 7, after=dict.fromkeys("abcd", 0))
    assert lower_bound(problem_of(step("first", 5), *middle, last)) == 16_000


def test_a_robot_that_is_running_something_takes_no_other_work_meanwhile():
    cell = Cell.of_like_robots(2)
    running = Assignment("task", "long", -1_000, 6_000, (next(iter(cell.robots)),))
    others = (step(name, 2) for name in "abcde")
    assert (
        lower_bound(problem_of(step("long", 7), *others, started={running.key: running})) == 8_000
    )


def test_each_tool_that_nobody_has_must_be_mounted_once():
    robots = {"arm": Robot(tool="gripper", tool_change_ms=4_000)}
    operations = (step("a", 1, tool="driver"), step("b", 1, tool="gripper"))
    assert lower_bound(problem_of(*operations, robots=robots)) == 6_000


def test_tasks_that_hold_one_fixture_go_one_after_another():
    problem = problem_of(step("a", 2), step("b", 3, after={"a": 0}), resources={"fixture": 1})
    tasks = tuple(replace(problem.tasks[0], id=name, holds={"fixture": 1}) for name in "xy")
    assert lower_bound(replace(problem, tasks=tasks)) == 10_000


def test_the_strong_bound_sees_that_large_demands_cannot_overlap():
    steps = (step(name, 5, uses={"feeder": 3}) for name in "abcd")
    problem = problem_of(*steps, resources={"feeder": 5})
    assert lower_bound(problem) < lower_bound(problem, strong=True) == 20_000


def test_the_strong_bound_sees_that_the_fast_robot_cannot_do_everything():
    times = {"fast": 1_000, "slow": 9_000}
    operations = (Operation(id=f"op{n}", duration_ms=times) for n in range(20))
    problem = problem_of(*operations, robots={"fast": Robot(), "slow": Robot()})
    assert lower_bound(problem) == 10_000 < lower_bound(problem, strong=True) <= 18_000


def test_no_bound_passes_a_proven_optimum():
    for seed in range(150):
        problem = counted_replan(seed, 6) if seed % 4 < 2 else counted_problem(seed, 5)
        assert lower_bound(problem) <= lower_bound(problem, strong=True) <= optimum(problem), seed
    for seed in range(60):
        problem = small_project(seed, seed % 6 / 4, 1 + seed % 3, size=8)
        assert lower_bound(problem, strong=True) <= optimal_plan(problem).makespan_ms, seed


@pytest.mark.parametrize("make", [random_problem, lambda seed: random_replan(seed)[0]])
def test_no_bound_passes_the_shortest_plan_found_for_a_full_cell(make, monkeypatch):
    # A search that stopped at the bound could never show it to be wrong.
    monkeypatch.setattr(search, "lower_bound", lambda *_, **__: 0)
    met = 0
    for seed in range(CASES):
        problem = make(seed)
        tasks = tuple(replace(task, priority=0, due_ms=None) for task in problem.tasks)
        plan = search.solve(replace(problem, tasks=tasks), max_schedules=300)
        bound, makespan = (
            lower_bound(problem, strong=True),
            last_end(problem, checked(problem, plan)),
        )
        assert lower_bound(problem) <= bound <= max(0, makespan), seed
        met += bound == makespan
    assert met > CASES / 4
