"""The searches over whole jobs and critical blocks: where they run, and what they must find."""

import random
from dataclasses import replace
from itertools import permutations

import pytest
from planner_cases import checked, halfway

from benchmarks.problems.process_generators import plating_line
from rulega_ros.model.cell import Cell, Robot
from rulega_ros.model.objective import score
from rulega_ros.model.problem import Problem
from rulega_ros.model.task import Operation, Span, Task, Way
from rulega_ros.planner.decoding.repair import repair
from rulega_ros.planner.improving.sequencing.jobs.routes import jobs_of
from rulega_ros.planner.improving.sequencing.settings import SequencingTuning
from rulega_ros.planner.problem.instance import Instance
from rulega_ros.planner.search import solve
from rulega_ros.planner.tuning import Tuning

SEQUENCING = Tuning(ga1_share=0)
ANNEALER_ALONE = replace(SEQUENCING, sequencing=SequencingTuning(specialists=False))


def shop(seed, jobs=8, machines=6, *, choices=1, window=None, is_flow=False):
    """Each job is a task, and visits every machine."""
    rng, names, tasks = random.Random(seed), [f"m{n}" for n in range(machines)], []
    for job in range(jobs):
        steps = []
        for index, name in enumerate(names if is_flow else rng.sample(names, machines)):
            able = [name, *rng.sample(names, choices - 1)]
            before = [f"s{index - 1}"] if index else []
            steps.append(
                Operation(
                    id=f"s{index}",
                    duration_ms={each: 1000 * rng.randint(1, 30) for each in able},
                    after=dict.fromkeys(before, 0),
                    within={} if window is None else dict.fromkeys(before, window),
                )
            )
        tasks.append(Task(id=f"job{job}", operations=tuple(steps)))
    return Problem(cell=Cell(robots={name: Robot() for name in names}), tasks=tuple(tasks))


def blocking(problem, transfer_ms):
    """A job keeps each machine until the transfer out of it ends."""

    def blocked(task):
        operations, spans = [Operation(id="t0", duration_ms=transfer_ms, robots=0)], []
        for index, step in enumerate(task.operations):
            into, out = f"t{index}", f"t{index + 1}"
            operations.append(replace(step, after={into: 0}))
            operations.append(
                Operation(id=out, duration_ms=transfer_ms, robots=0, after={step.id: 0})
            )
            spans.append(Span(one_robot=(step.id,), first=into, last=out))
        return replace(task, operations=tuple(operations), spans=tuple(spans))

    return replace(problem, tasks=tuple(map(blocked, problem.tasks)))


def with_orders(problem):
    tasks = (
        replace(task, priority=n % 2, release_ms=5000 * n, due_ms=100_000 + 10_000 * n)
        for n, task in enumerate(problem.tasks)
    )
    return replace(problem, tasks=tuple(tasks))


def with_breaks(problem):
    robots = {
        name: Robot(breaks=((100_000 + 30_000 * n, 110_000 + 30_000 * n),))
        for n, name in enumerate(problem.cell.robots)
    }
    return replace(problem, cell=Cell(robots=robots))


def with_pallets(problem):
    tasks = tuple(replace(task, holds={"pallet": 1}) for task in problem.tasks)
    return Problem(cell=replace(problem.cell, resources={"pallet": 4}), tasks=tasks)


def with_tools(problem):
    tasks = (
        replace(task, operations=tuple(replace(o, tool=f"t{n % 3}") for o in task.operations))
        for n, task in enumerate(problem.tasks)
    )
    robots = dict.fromkeys(problem.cell.robots, Robot(tool_change_ms=3000))
    return Problem(cell=Cell(robots=robots), tasks=tuple(tasks))


def with_shipping(problem):
    """One task, whose last operation waits for every job."""
    operations = [
        replace(
            each,
            id=f"{task.id}.{each.id}",
            after={f"{task.id}.{name}": wait for name, wait in each.after.items()},
            within={f"{task.id}.{name}": most for name, most in each.within.items()},
        )
        for task in problem.tasks
        for each in task.operations
    ]
    lasts = {f"{task.id}.{task.operations[-1].id}": 0 for task in problem.tasks}
    operations.append(Operation(id="ship", duration_ms=1000, robots=0, after=lasts))
    return replace(problem, tasks=(Task(id="order", operations=tuple(operations)),))


def with_workers(problem):
    """Each machine needs any of three workers, but for a slow way in which it runs alone."""

    def attended(step):
        ways = [Way(crew=(name, "tend"), duration_ms=t) for name, t in step.duration_ms.items()]
        name, time = next(iter(step.duration_ms.items()))
        alone = Way(skill=name, duration_ms=3 * time)
        return Operation(id=step.id, after=step.after, ways=(*ways, alone))

    robots = {name: Robot(skills=frozenset({name})) for name in problem.cell.robots}
    robots |= {f"w{n}": Robot(skills=frozenset({"tend"})) for n in range(3)}
    tasks = (replace(t, operations=tuple(map(attended, t.operations))) for t in problem.tasks)
    return Problem(cell=Cell(robots=robots), tasks=tuple(tasks))


TIGHT = {
    "jobs that join": lambda seed: with_shipping(shop(seed, window=0)),
    "no wait": lambda seed: shop(seed, window=0),
    "short windows": lambda seed: shop(seed, window=4000),
    "a choice of machine": lambda seed: shop(seed, choices=2, window=0),
    "blocking": lambda seed: blocking(shop(seed), 1000),
    "blocking in an instant": lambda seed: blocking(shop(seed), 0),
    "orders": lambda seed: with_orders(shop(seed, window=0)),
    "breaks": lambda seed: with_breaks(shop(seed, window=2000)),
    "pallets": lambda seed: with_pallets(shop(seed, window=0)),
    "tools": lambda seed: with_tools(shop(seed, window=4000)),
}


def best(problem, schedules=10_000, tuning=SEQUENCING, **options):
    return checked(problem, solve(problem, max_schedules=schedules, tuning=tuning, **options))


@pytest.mark.parametrize("kind", TIGHT)
def test_whole_jobs_beat_the_annealer_where_parts_cannot_wait(kind):
    problem = TIGHT[kind](1)
    alone = best(problem, tuning=ANNEALER_ALONE)
    assert score(problem, best(problem).operations) < score(problem, alone.operations)


@pytest.mark.parametrize("kind", TIGHT)
def test_jobs_that_have_begun_are_planned_with_the_rest(kind):
    for seed in range(4):
        whole = TIGHT[kind](seed)
        plan = repair(whole)
        problem, rest = halfway(whole, plan, plan.makespan_ms // 4)
        found = best(problem, 3000, previous=replace(plan, operations=rest))
        assert score(problem, found.operations) <= score(problem, repair(problem, rest).operations)


def test_a_no_wait_flow_shop_gets_the_best_order_of_its_jobs():
    def makespan(jobs):
        free = [0] * len(jobs[0])
        for times in jobs:
            end = max(time - sum(times[:index]) for index, time in enumerate(free))
            free = [end + sum(times[: index + 1]) for index in range(len(times))]
        return free[-1]

    for seed in range(5):
        problem = shop(seed, 6, 4, window=0, is_flow=True)
        jobs = [[max(o.duration_ms.values()) for o in task.operations] for task in problem.tasks]
        assert best(problem).makespan_ms == min(map(makespan, permutations(jobs))), seed


def test_one_task_may_have_many_jobs():
    operations = tuple(
        Operation(id=f"{job}{n}", duration_ms=1000, within={f"{job}0": 0} if n else {})
        for job in "abc"
        for n in range(2)
    )
    problem = Problem(cell=Cell.of_like_robots(2), tasks=(Task(id="t", operations=operations),))
    assert jobs_of(Instance(problem)) == [[0, 1], [2, 3], [4, 5]]


def test_jobs_that_join_are_cut_apart_where_a_part_can_wait():
    problem = with_shipping(shop(0, 3, 2, window=0))
    assert jobs_of(Instance(problem)) == [[0, 1], [2, 3], [4, 5], [6]]


def test_a_long_plating_line_is_built_job_by_job_and_not_as_lots():
    problem = plating_line(0, racks=60)
    assert best(problem, 1500, Tuning()).makespan_ms < 0.32 * repair(problem).makespan_ms


def test_a_repair_keeps_a_tight_no_wait_plan():
    problem = shop(0, 15, 10, window=0)
    plan = best(problem, 30_000)
    assert checked(problem, repair(problem, plan.operations)).makespan_ms <= plan.makespan_ms


SHOPS = {
    "plain": lambda seed: shop(seed, 15, 15),
    "a choice of machine": lambda seed: shop(seed, 15, 10, choices=2),
    "workers": lambda seed: with_workers(shop(seed, 8, 6, choices=2)),
}


@pytest.mark.parametrize("kind", SHOPS)
def test_the_tabu_search_goes_on_from_work_that_has_begun(kind):
    whole = SHOPS[kind](1)
    plan = repair(whole)
    problem, rest = halfway(whole, plan, plan.makespan_ms // 4)
    found = best(problem, previous=replace(plan, operations=rest), threads=2)
    assert found.makespan_ms < repair(problem, rest).makespan_ms


@pytest.mark.parametrize("kind", ["plain", "a choice of machine"])
def test_the_tabu_search_beats_the_annealer_on_a_job_shop(kind):
    problems = [SHOPS[kind](seed) for seed in range(4)]
    alone = sum(best(each, tuning=ANNEALER_ALONE).makespan_ms for each in problems)
    assert sum(best(each).makespan_ms for each in problems) < alone


def test_the_tabu_search_keeps_the_end_of_a_more_urgent_job():
    plain = shop(0, 12, 10)
    rush = replace(plain.tasks[0], priority=1)
    problem = replace(plain, tasks=(rush, *plain.tasks[1:]))
    found, alone = best(problem), best(problem, tuning=ANNEALER_ALONE)
    work = sum(max(each.duration_ms.values()) for each in rush.operations)
    assert score(problem, found.operations)[1] == work
    assert found.makespan_ms <= alone.makespan_ms


@pytest.mark.parametrize("keys", [{}, {"choices": 2}, {"window": 0}])
def test_a_counted_budget_gives_the_same_plan_every_time(keys):
    problem = shop(2, 10, 10, **keys)
    one, other = (best(problem, 30_000, threads=2) for _ in range(2))
    assert one.operations == other.operations
    assert one.schedules <= 30_000
