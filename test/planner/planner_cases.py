"""Problems for the planner's tests."""

import random
from dataclasses import replace

from rulega_ros.model.cell import Cell, Robot
from rulega_ros.model.checker import violations
from rulega_ros.model.problem import Problem
from rulega_ros.model.task import Operation, Task
from rulega_ros.planner.decoding.repair import repair
from rulega_ros.sim.cases.plain import random_case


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


def random_project(seed, size, resources=2):
    """One task on like robots and counted resources, with many ties and some empty operations."""
    rng = random.Random(seed)
    capacities = {f"r{number}": rng.randint(1, 9) for number in range(resources)}
    operations = [
        Operation(
            id=f"o{index}",
            duration_ms=500 * rng.randint(0, 9),
            after={f"o{n}": 0 for n in rng.sample(range(index), min(index, rng.randint(0, 3)))},
            robots=rng.choice((0, 1, 1, 2)),
            uses={name: rng.randint(0, units) for name, units in capacities.items()},
        )
        for index in range(size)
    ]
    rng.shuffle(operations)
    cell = replace(Cell.of_like_robots(rng.randint(2, 5)), resources=capacities)
    return Problem(cell=cell, tasks=(Task(id="t", operations=tuple(operations)),))


def random_shop(seed, size, machines=3):
    """A job shop with a choice of machine, assembly-shaped precedence, waits and releases."""
    rng = random.Random(seed)
    names = [f"m{number}" for number in range(machines)]

    def operation(index):
        able = rng.sample(names, rng.randint(1, machines))
        earlier = rng.sample(range(index), min(index, rng.randint(0, 2)))
        after = {f"o{n}": rng.choice((0, 0, 0, 700)) for n in earlier}
        if index and rng.random() < 0.1:
            return Operation(
                id=f"o{index}", duration_ms=rng.choice((0, 900)), after=after, robots=0
            )
        durations = {name: 100 * rng.randint(1, 30) for name in able}
        return Operation(id=f"o{index}", duration_ms=durations, after=after)

    tasks = tuple(
        Task(
            id=f"t{number}",
            operations=tuple(operation(index) for index in range(size // 2)),
            release_ms=rng.choice((0, 1500)),
        )
        for number in range(2)
    )
    return Problem(cell=Cell(robots=dict.fromkeys(names, Robot())), tasks=tasks)


def slowed(problem, factor):
    """Every time multiplied."""

    def each(times):
        return (
            times * factor if isinstance(times, int) else {k: t * factor for k, t in times.items()}
        )

    def operation(op):
        return replace(op, duration_ms=each(op.duration_ms), after=each(op.after))

    tasks = tuple(
        replace(
            task,
            operations=tuple(map(operation, task.operations)),
            release_ms=task.release_ms * factor,
            due_ms=task.due_ms and task.due_ms * factor,
        )
        for task in problem.tasks
    )
    robots = problem.cell.robots.items()
    slow = {name: replace(r, tool_change_ms=r.tool_change_ms * factor) for name, r in robots}
    return Problem(cell=replace(problem.cell, robots=slow), tasks=tasks)


def random_upset(seed):
    """A re-plan in which running work is on a robot that has left, or takes more than is in
    service; in which a robot is busy elsewhere; and in which many operations take no time.
    """
    rng = random.Random(seed)
    cell, tasks = random_case(
        rng, tasks=rng.randint(1, 6), operations=rng.randint(1, 6), robots=rng.randint(1, 5)
    )
    plain = rng.random() < 0.4
    emptied = rng.choice((0, 0.5))

    def varied(op):
        op = replace(op, duration_ms=0) if rng.random() < emptied else op
        return replace(op, tool="", uses=op.uses if seed % 2 else {}) if plain else op

    tasks = [replace(task, operations=tuple(map(varied, task.operations))) for task in tasks]
    if plain:
        tasks = [replace(task, holds={}, due_ms=None, priority=0) for task in tasks]
    more = {name: units + rng.randint(0, 2) for name, units in cell.resources.items()}
    roomy = Cell(robots={**cell.robots, "gone": Robot()}, resources=more)
    whole = Problem(cell=roomy, tasks=tuple(tasks))
    plan = repair(whole)
    problem, rest = halfway(whole, plan, rng.randint(0, plan.makespan_ms))
    robots = {name: robot for name, robot in problem.cell.robots.items() if name != "gone"}
    held = {name for task in problem.tasks if task.id in problem.holding for name in task.holds}
    units = {name: more[name] if name in held else cell.resources[name] for name in more}
    busy = {"r0": rng.choice((0, 1, 2500))}
    return replace(problem, cell=Cell(robots=robots, resources=units), robot_ready_ms=busy), rest
