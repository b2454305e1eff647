"""Seeded problems: the paper's ranges, cells with everything at once, and very large projects."""

from __future__ import annotations

import random
from dataclasses import replace
from itertools import combinations, product

from benchmarks.problems.instances import Instance
from rulega_ros.model.cell import Cell, Robot
from rulega_ros.model.problem import Problem
from rulega_ros.model.task import Operation, Task

ARCS_PER_OPERATION = (0.25, 0.5, 0.75, 1.0, 1.25, 1.5)
"""The paper says that it used six ratios, but not which."""
SKILL_TOOLS = {"place": ("gripper", "vacuum"), "screw": ("driver",), "glue": ("nozzle",)}


def paper_instances() -> list[Instance]:
    """270 problems: 15 for each ratio of precedences and each number of resource types."""
    return [
        Instance(f"paper{seed}", small_project(seed, ratio, types))
        for seed, (ratio, types, _) in enumerate(product(ARCS_PER_OPERATION, (1, 2, 3), range(15)))
    ]


def small_project(seed: int, ratio: float, types: int, size: int = 0) -> Problem:
    """7 to 14 operations of 1 to 16 s, on 2 to 5 units of each type. The first type is robots."""
    rng = random.Random(seed)
    size = size or rng.randint(7, 14)
    robots = rng.randint(2, 5)
    resources = {f"resource{number}": rng.randint(2, 5) for number in range(1, types)}
    arcs = rng.sample(list(combinations(range(size), 2)), round(ratio * size))
    operations = [
        Operation(
            id=f"op{index}",
            duration_ms=1000 * rng.randint(1, 16),
            after={f"op{before}": 0 for before, after in arcs if after == index},
            robots=rng.choice((1, 1, 1, 2)),
            uses={name: n for name, most in resources.items() if (n := rng.randint(0, most))},
        )
        for index in range(size)
    ]
    # Ties go to the operation listed first, so the listing must not give the order away.
    rng.shuffle(operations)
    cell = replace(Cell.of_like_robots(robots), resources=resources)
    return Problem(cell=cell, tasks=(Task(id="project", operations=tuple(operations)),))


def large_project(size: int, seed: int = 0) -> Problem:
    """One shape at any size: each operation follows up to three of the 60 listed before it."""
    rng = random.Random(seed)
    resources = {f"resource{number}": 12 for number in range(4)}
    operations = tuple(
        Operation(
            id=f"op{index}",
            duration_ms=1000 * rng.randint(1, 10),
            after={f"op{n}": 0 for n in (index - rng.randint(1, 60) for _ in range(3)) if n >= 0},
            uses={name: rng.randint(1, 8) for name in rng.sample(sorted(resources), 2)},
        )
        for index in range(size)
    )
    cell = replace(Cell.of_like_robots(6), resources=resources)
    return Problem(cell=cell, tasks=(Task(id="project", operations=operations),))


def scaled(problem: Problem, factor: int, jitter_ms: int = 0) -> Problem:
    """The same project with each duration multiplied, and up to ``jitter_ms`` added."""
    rng = random.Random(0)

    def longer(operation: Operation) -> Operation:
        duration = operation.duration_on(()) * factor
        return replace(operation, duration_ms=duration and duration + rng.randint(0, jitter_ms))

    tasks = (
        replace(task, operations=tuple(map(longer, task.operations))) for task in problem.tasks
    )
    return replace(problem, tasks=tuple(tasks))


def cell_instances(count: int = 10, first_seed: int = 1000) -> list[Instance]:
    """Full cells of 60, 70 ... 150 operations, on 4, 5 and 6 robots in turn."""
    shapes = [(first_seed + n, 60 + 10 * (n % 10), 4 + n % 3) for n in range(count)]
    return [
        Instance(f"cell{seed}-{size}x{robots}", full_cell(seed, size, robots))
        for seed, size, robots in shapes
    ]


def full_cell(seed: int, size: int = 100, robots: int = 5, *, orders: bool = False) -> Problem:
    """Products of about 15 operations, in a cell of unlike arms and one dedicated press.

    There are skills, a duration for each robot, tools, two-arm lifts, waits, operations with no
    robot, zones, held fixtures and releases. ``orders`` adds priorities and due times.
    """
    rng = random.Random(seed)
    cell = _cell(rng, robots)
    pace = {name: rng.uniform(0.8, 1.3) for name in cell.robots}
    count = max(2, round(size / 15))
    tasks = []
    for number in range(count):
        length = (size + number) // count
        task = Task(
            id=f"product{number}",
            operations=tuple(_operation(rng, cell, pace, index) for index in range(length)),
            release_ms=1000 * rng.randint(1, size // 2) if number % 3 == 2 else 0,
            holds={"fixture": 1},
        )
        if orders:
            due_ms = task.release_ms + 1000 * rng.randint(5 * length, 5 * length + 2 * size)
            task = replace(task, priority=int(number % 4 == 1), due_ms=due_ms)
        tasks.append(task)
    return Problem(cell=cell, tasks=tuple(tasks))


def _cell(rng: random.Random, robots: int) -> Cell:
    arms = {}
    for number in range(robots - 1):
        skills = {"place", ("screw", "glue")[number % 2], rng.choice(sorted(SKILL_TOOLS))}
        arms[f"arm{number}"] = Robot(
            skills=frozenset(skills), tool="gripper", tool_change_ms=1000 * rng.randint(3, 6)
        )
    press = Robot(skills=frozenset({"press"}), dedicated=True)
    resources = {"fixture": rng.randint(3, 4), "centre_zone": 1, "feeder": 2}
    return Cell(robots={**arms, "press": press}, resources=resources)


def _operation(rng: random.Random, cell: Cell, pace: dict[str, float], index: int) -> Operation:
    seconds = rng.randint(3, 12)
    earlier = range(max(0, index - 6), index)
    after = {
        f"op{before}": 1000 * rng.randint(5, 20) if rng.random() < 0.08 else 0
        for before in rng.sample(earlier, min(len(earlier), rng.choice((1, 1, 2))))
    }
    plain = Operation(id=f"op{index}", duration_ms=1000 * seconds, after=after)
    kinds = {"place": 36, "screw": 20, "glue": 10, "press": 10, "lift": 8, "look": 10, "rest": 6}
    [kind] = rng.choices(list(kinds), list(kinds.values()))
    if kind == "rest":
        return replace(plain, robots=0)
    if kind == "press":
        return replace(plain, skill="press")
    uses = {
        name: 1 for name, odds in (("centre_zone", 0.15), ("feeder", 0.3)) if rng.random() < odds
    }
    if kind == "look":
        return replace(plain, uses=uses)
    skill = "place" if kind == "lift" else kind
    durations = {
        name: 1000 * round(seconds * pace[name] * rng.uniform(0.85, 1.15))
        for name, robot in cell.robots.items()
        if skill in robot.skills
    }
    tool, robots = ("gripper", 2) if kind == "lift" else (rng.choice(SKILL_TOOLS[skill]), 1)
    return replace(plain, duration_ms=durations, skill=skill, tool=tool, robots=robots, uses=uses)
