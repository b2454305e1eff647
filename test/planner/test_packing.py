import threading
import time
from dataclasses import replace

import pytest
from counted_cases import counted_problem, counted_replan, last_end, optimum
from planner_cases import checked, random_problem

from benchmarks.peers.enumeration import optimal_plan
from benchmarks.problems.generators import large_project, small_project
from rulega_ros.model.cell import Cell, Robot
from rulega_ros.model.objective import score
from rulega_ros.model.plan import Assignment
from rulega_ros.model.problem import Problem
from rulega_ros.model.task import Operation, Task
from rulega_ros.planner.decoding.repair import repair, repaired
from rulega_ros.planner.improving.packing.counting import counting_of
from rulega_ros.planner.improving.packing.pace import Pace
from rulega_ros.planner.improving.packing.tuning import PackingTuning
from rulega_ros.planner.problem.data import ProblemData
from rulega_ros.planner.problem.instance import Instance
from rulega_ros.planner.search import solve
from rulega_ros.planner.support.budget import Budget
from rulega_ros.planner.tuning import Tuning


def packed(problem, schedules, *, threads=1, seed=0, **switches):
    """With no help from GA1, so that whatever is found was found by the packing stage."""
    tuning = Tuning(ga1_share=0, kernel="packing", packing=PackingTuning(**switches))
    plan = solve(problem, max_schedules=schedules, threads=threads, seed=seed, tuning=tuning)
    assert plan.schedules <= schedules
    return checked(problem, plan)


def counting(problem):
    data = ProblemData(Instance(problem))
    return counting_of(data.instance, repaired(data, ()), data.instance.levels)


def one_task(*operations, robots=2, resources=None, **keys):
    cell = replace(Cell.of_like_robots(robots), resources=resources or {})
    return Problem(cell=cell, tasks=(Task(id="task", operations=operations, **keys),))


def small_cases(count):
    for seed in range(count):
        problem = counted_replan(seed, 8) if seed % 4 < 2 else counted_problem(seed, 6)
        if 0 < Instance(problem).size <= 6:
            yield seed, problem


def test_small_problems_with_waits_instants_and_running_work_are_solved_and_proven():
    for seed, problem in small_cases(120):
        plan = packed(problem, 2_000)
        assert plan.optimal, seed
        assert last_end(problem, plan) == plan.lower_bound_ms == optimum(problem), seed


def test_breeding_alone_reaches_the_optimum():
    for seed in range(30):
        problem = counted_replan(seed, 7)
        if 0 < Instance(problem).size <= 6:
            plan = packed(problem, 600, exact_search=False)
            assert last_end(problem, plan) == optimum(problem), seed


def test_pools_that_fill_several_words_are_planned_as_well_as_those_in_one():
    for seed in range(30):
        problem = counted_replan(seed, 7)
        twins = {f"twin{n}": problem.cell.resources["pool0"] for n in range(40)}

        def doubled(operation, twins=twins):
            more = (
                dict.fromkeys(twins, operation.uses["pool0"]) if "pool0" in operation.uses else {}
            )
            return replace(operation, uses={**more, **operation.uses})

        tasks = [replace(t, operations=tuple(map(doubled, t.operations))) for t in problem.tasks]
        cell = replace(problem.cell, resources={**twins, **problem.cell.resources})
        wide = replace(problem, cell=cell, tasks=tuple(tasks))
        if Instance(problem).size:
            assert last_end(wide, packed(wide, 600)) == packed(problem, 2_000).lower_bound_ms, seed


def test_a_proof_never_excludes_a_plan_that_breeding_finds():
    proven = 0
    for seed in range(60):
        problem = counted_replan(seed, 16) if seed % 4 < 2 else counted_problem(seed, 14)
        plan, bred = packed(problem, 20_000), packed(problem, 1_500, exact_search=False)
        assert plan.lower_bound_ms <= last_end(problem, bred), seed
        proven += plan.optimal
    assert proven >= 55


def test_projects_in_the_papers_ranges_get_the_optimum_that_enumeration_proves():
    for seed in range(40):
        problem = small_project(seed, 0.75, 1 + seed % 3, size=9)
        plan = packed(problem, 50_000)
        assert plan.optimal and plan.makespan_ms == optimal_plan(problem).makespan_ms, seed


@pytest.mark.parametrize(("size", "resources"), [(40, 3), (60, 40), (700, 3)])
def test_larger_replans_are_valid_and_shorter_than_the_first_plan(size, resources):
    gains, words = 0, set()
    for seed in range(6):
        problem = counted_replan(seed, size, resources=resources)
        words.add(counting(problem).words)
        gains += (
            packed(problem, 150, threads=1 + seed % 3).makespan_ms < repair(problem).makespan_ms
        )
    assert gains >= 2
    assert (max(words) > 1) == (resources > 3)


def test_a_robot_is_left_waiting_where_the_optimum_needs_it():
    problem = one_task(
        Operation(id="glue", duration_ms=1_000, robots=0),
        Operation(id="press", duration_ms=1_000, after={"glue": 0}),
        Operation(id="cure", duration_ms=10_000, robots=0, after={"press": 0}),
        Operation(id="polish", duration_ms=5_000),
        robots=1,
    )
    assert solve(problem, algorithm="ga1", max_schedules=500).makespan_ms == 16_000
    assert packed(problem, 500).makespan_ms == 12_000


@pytest.mark.parametrize("threads", [1, 2, 5])
def test_one_seed_budget_and_thread_count_give_one_plan(threads):
    problem = large_project(90)
    first, second = (packed(problem, 1_500, threads=threads, seed=7) for _ in range(2))
    assert (first.operations, first.schedules) == (second.operations, second.schedules)
    assert first.operations != packed(problem, 1_500, threads=threads, seed=8).operations


def test_the_time_unit_changes_nothing_but_the_unit():
    for seed in range(4):
        plans = [packed(counted_problem(seed, 50, scale=scale), 400) for scale in (1, 1_000)]
        assert plans[0].makespan_ms * 1_000 == plans[1].makespan_ms
        assert plans[0].schedules == plans[1].schedules


@pytest.mark.parametrize("schedules", [1, 2, 3, 5, 9, 30])
def test_the_smallest_budgets_are_kept(schedules):
    for threads in (1, 4):
        for size in (8, 70):
            assert packed(large_project(size), schedules, threads=threads).schedules >= 1


def test_a_cancel_from_the_callback_ends_a_search_of_ten_minutes():
    problem, cancel, told = large_project(200), threading.Event(), []

    def hear(plan):
        told.append(checked(problem, plan).makespan_ms)
        if len(told) == 3:
            cancel.set()

    tuning = Tuning(ga1_share=0)
    plan = solve(
        problem, time_limit=600, threads=2, on_improvement=hear, cancel=cancel, tuning=tuning
    )
    assert plan.seconds < 60 and plan.makespan_ms == told[-1] < told[0]


@pytest.mark.parametrize(
    "switch",
    [
        {"spacing": 0},
        {"slack_worth": 0},
        {"crossover": False},
        {"mutations": 0},
        {"partial_decodes": False},
    ],
    ids=str,
)
def test_each_ablation_is_a_different_search_that_still_gives_a_valid_plan(switch):
    problem = large_project(100)
    assert packed(problem, 1_500, **switch).operations != packed(problem, 1_500).operations


def test_a_counting_is_exact_only_where_nothing_else_matters():
    plain = [Operation(id=name, duration_ms=1_000) for name in "abc"]
    assert counting(one_task(*plain)).is_exact
    assert counting(one_task(*plain, resources={"jig": 1}, holds={"jig": 1})).is_exact
    held = one_task(*plain, resources={"jig": 1}, holds={"jig": 1})
    skilled = Cell(robots={"a": Robot(skills=frozenset({"screw"})), "b": Robot()})
    tooled = Cell(robots={"a": Robot(tool_change_ms=500)})
    others = [
        replace(held, tasks=(*held.tasks, replace(held.tasks[0], id="second"))),
        replace(one_task(*plain, Operation(id="d", duration_ms=1, skill="screw")), cell=skilled),
        replace(one_task(Operation(id="d", duration_ms={"a": 1, "b": 2})), cell=skilled),
        replace(one_task(Operation(id="d", duration_ms=1, tool="driver")), cell=tooled),
    ]
    assert not any(counting(problem).is_exact for problem in others)


def test_any_full_cell_is_packed_into_a_valid_plan_no_worse_than_its_repair():
    gains = 0
    for seed in range(150):
        problem = random_problem(seed)
        ours, first = (
            score(problem, p.operations) for p in (packed(problem, 300), repair(problem))
        )
        assert ours <= first, seed
        gains += ours < first
    assert gains > 20


def with_rush_order(problem):
    step = Operation(id="rush", duration_ms=1_000, uses={"resource0": 3})
    return replace(problem, tasks=(*problem.tasks, Task(id="rush", priority=1, operations=(step,))))


def with_tool_change(problem):
    gluer = Robot(skills=frozenset({"glue"}), dedicated=True, tool_change_ms=2_000)
    step = Operation(id="glue", duration_ms=1_000, skill="glue", tool="nozzle")
    [task] = problem.tasks
    cell = replace(problem.cell, robots={**problem.cell.robots, "gluer": gluer})
    return Problem(cell=cell, tasks=(replace(task, operations=(*task.operations, step)),))


def with_missed_due(problem):
    return replace(problem, tasks=(replace(problem.tasks[0], due_ms=1_000),))


@pytest.mark.parametrize("change", [with_rush_order, with_tool_change, with_missed_due])
def test_a_key_that_hardly_matters_does_not_weaken_the_search(change):
    def total(problems):
        plans = [checked(each, solve(each, max_schedules=10_000)) for each in problems]
        assert all(
            each.end_ms == 1_000 for plan in plans for each in plan.operations if each.id == "rush"
        )
        return sum(plan.makespan_ms for plan in plans)

    problems = [large_project(80, seed) for seed in range(5)]
    assert total(map(change, problems)) <= 1.012 * total(problems)


def test_packing_lowers_lateness_without_harming_a_higher_priority():
    projects = [large_project(30, seed) for seed in range(3)]
    keys = ({"priority": 1}, {"due_ms": 60_000}, {"due_ms": 90_000})
    tasks = (replace(p.tasks[0], id=f"t{n}", **keys[n]) for n, p in enumerate(projects))
    problem = replace(projects[0], tasks=tuple(tasks))
    ours, first = (score(problem, p.operations) for p in (packed(problem, 8_000), repair(problem)))
    assert ours[1] == solve(projects[0], max_schedules=20_000).makespan_ms
    assert ours[2] < first[2]


def test_a_long_budget_begins_with_short_epochs_and_ends_with_all_that_is_left():
    budget = Budget(placements=2_000_000_000)
    pace, lengths = Pace(budget, 1), []
    while budget.left():
        pace.begin_epoch()
        assert pace.share_left() == 1
        lengths.append(pace.length)
        budget.charge(int(pace.length))
        assert pace.share_left() == 0
    assert lengths == [15e6, 75e6, 375e6, 1535e6]


def test_a_count_that_the_time_limit_puts_out_of_reach_does_not_set_the_pace():
    pace = Pace(Budget(deadline=time.monotonic() + 0.5, placements=10**12), 1)
    pace.begin_epoch()
    assert pace.length < 1e7


def test_later_epochs_keep_the_best_plan_and_the_count(monkeypatch):
    monkeypatch.setattr("rulega_ros.planner.improving.packing.pace._FIRST_EPOCH_SECONDS", 1e-4)
    problem = large_project(80)
    plan = packed(problem, 3_000, threads=2)
    assert plan.schedules > 2_990 and plan.makespan_ms < repair(problem).makespan_ms


@pytest.mark.filterwarnings("error")
def test_work_may_still_run_in_a_resource_that_has_no_unit_in_service():
    running = Operation(id="running", duration_ms=4000, uses={"jig": 1})
    others = (Operation(id=f"o{n}", duration_ms=1000 * n) for n in (4, 6, 8, 10, 12))
    problem = one_task(running, *others, resources={"jig": 0}, holds={"jig": 1})
    robot = next(iter(problem.cell.robots))
    started = {("task", "running"): Assignment("task", "running", -1000, 3000, (robot,))}
    problem = replace(problem, started=started, holding=frozenset({"task"}))
    assert 0 in counting(problem).capacity
    assert packed(problem, 200).makespan_ms == 22_000
