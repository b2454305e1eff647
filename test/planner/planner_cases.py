"""Problems for the planner's tests."""

import random
from dataclasses import replace

from rulega_ros.model.checker import violations
from rulega_ros.model.problem import Problem
from rulega_ros.planner.repair import repair
from rulega_ros.sim.cells import random_case


def checked(problem, plan):
    assert violations(problem, plan) == []
    return plan


def random_problem(seed):
    rng = random.Random(seed)
    cell, tasks = random_case(
        rng, tasks=rng.randint(1, 5), operations=rng.randint(1, 7), robots=rng.randint(1, 4)
    )
    return Problem(cell=cell, tasks=tuple(tasks))


def halfway(problem, plan, now):
    """The problem as it stands at ``now`` if the plan is followed, and the rest of the plan."""
    moved = [replace(a, start_ms=a.start_ms - now, end_ms=a.end_ms - now) for a in plan.operations]
    started = {each.key: each for each in moved if each.start_ms < 0}
    tools = {(task.id, op.id): op.tool for task in problem.tasks for op in task.operations}
    robots = dict(problem.cell.robots)
    for key, each in started.items():
        for name in each.robots:
            robots[name] = replace(robots[name], tool=tools[key] or robots[name].tool)
    unfinished = {each.task for each in moved if each.start_ms >= 0 or each.end_ms > 0}
    tasks = tuple(
        replace(
            task,
            release_ms=task.release_ms - now,
            due_ms=None if task.due_ms is None else task.due_ms - now,
        )
        for task in problem.tasks
        if task.id in unfinished
    )
    started = {key: each for key, each in started.items() if key[0] in unfinished}
    later = Problem(
        cell=replace(problem.cell, robots=robots),
        tasks=tasks,
        started=started,
        holding=frozenset(key[0] for key in started),
    )
    return later, tuple(each for each in moved if each.key not in started and each.start_ms >= 0)


def random_replan(seed):
    problem = random_problem(seed)
    plan = repair(problem)
    return halfway(problem, plan, random.Random(seed).randint(0, plan.makespan_ms))
