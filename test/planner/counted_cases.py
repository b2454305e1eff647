"""Problems with only counted resources, and their optima by trying every order."""

import random
from dataclasses import replace

from planner_cases import halfway

from rulega_ros.model.cell import Cell, Robot
from rulega_ros.model.problem import Problem
from rulega_ros.model.task import Operation, Task
from rulega_ros.planner.decoding.repair import repair


def counted_problem(seed, size, *, resources=2, scale=1):
    """With waits, releases, operations of no length, a machine, and robots that are not ready."""
    rng = random.Random(seed)
    arms = {f"arm{n}": Robot() for n in range(rng.randint(1, 3))}
    press = Robot(skills=frozenset({"press"}), dedicated=True)
    units = {f"pool{n}": rng.choice((1, 2, 5, 900)) for n in range(resources)}

    def milliseconds():
        return scale * (rng.randint(1, 9_999) if seed % 2 else 500 * rng.randint(1, 6))

    def operation(index):
        pressed = rng.random() < 0.15
        before = rng.sample(range(index), min(index, rng.choice((0, 0, 1, 1, 2, 5))))
        return Operation(
            id=f"op{index}",
            duration_ms=0 if rng.random() < 0.12 else milliseconds(),
            after={f"op{n}": milliseconds() if rng.random() < 0.2 else 0 for n in before},
            skill="press" if pressed else "",
            robots=1 if pressed else min(len(arms), rng.choice((0, 1, 1, 2))),
            uses={
                name: rng.randint(1, most)
                for name, most in units.items()
                if rng.random() < 1.5 / resources
            },
        )

    tasks = tuple(
        Task(
            id=f"task{n}",
            operations=tuple(operation(index) for index in range((size + n) // 2)),
            release_ms=milliseconds() if rng.random() < 0.3 else 0,
        )
        for n in range(2)
    )
    return Problem(
        cell=Cell(robots={**arms, "press": press}, resources=units),
        tasks=tasks,
        robot_ready_ms={name: milliseconds() for name in arms if rng.random() < 0.2},
    )


def counted_replan(seed, size, **options):
    """The same a little later, with work running, and perhaps more of it than is in service."""
    problem = counted_problem(seed, size, **options)
    now = random.Random(seed).randint(1, 3_000)
    later, _ = halfway(problem, repair(problem), now)
    left = [
        operation
        for task in later.tasks
        for operation in task.operations
        if (task.id, operation.id) not in later.started
    ]
    units = dict(later.cell.resources)
    if seed % 3 == 0:
        units = {name: max([1, *(each.uses.get(name, 0) for each in left)]) for name in units}
    return replace(later, cell=replace(later.cell, resources=units))


def last_end(problem, plan):
    return max([plan.makespan_ms, *(each.end_ms for each in problem.started.values())])


def optimum(problem):
    """The least makespan, running work included, over every order of placing the operations."""
    robots = problem.cell.robots
    capacity = {**problem.cell.resources, "": len(robots) - 1, "press": 1}
    left = {(task.id, op.id): (task, op) for task in problem.tasks for op in task.operations}
    ends = {key: each.end_ms for key, each in problem.started.items()}
    spans = [(-1, ready, {"": 1}) for ready in problem.robot_ready_ms.values()]
    spans += [(-1, end, _needs(left.pop(key)[1])) for key, end in ends.items()]
    return _least(left, ends, spans, capacity, float("inf"))


def _needs(operation):
    return {**operation.uses, operation.skill: operation.robots}


def _least(left, ends, spans, capacity, best):
    reached = max([0, *ends.values()])
    if not left or reached >= best:
        return min(best, reached)
    for key, (task, operation) in left.items():
        if any((task.id, name) in left for name in operation.after):
            continue
        waits = [ends[task.id, name] + wait for name, wait in operation.after.items()]
        ready = max(0, task.release_ms, *waits)
        starts = sorted({max(ready, end) for _, end, _ in spans} | {ready})
        tries = ((start, start + operation.duration_ms, _needs(operation)) for start in starts)
        span = next(each for each in tries if _fits(each, spans, capacity))
        rest = {other: pair for other, pair in left.items() if other != key}
        best = _least(rest, {**ends, key: span[1]}, [*spans, span], capacity, best)
    return best


def _fits(new, spans, capacity):
    """An operation of no length meets only those that began before it and end after it."""
    for time, end, needs in (new, *(span for span in spans if new[0] <= span[0] < new[1])):
        if end > time:
            present = [span[2] for span in (*spans, new) if span[0] <= time < span[1]]
        else:
            present = [needs, *(span[2] for span in (*spans, new) if span[0] < time < span[1])]
        for name, units in new[2].items():
            if units and sum(each.get(name, 0) for each in present) > capacity[name]:
                return False
    return True
