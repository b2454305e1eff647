"""Small random cells and tasks that use every key."""

from __future__ import annotations

import random
from dataclasses import replace

from rulega_ros.model.cell import Cell, Robot
from rulega_ros.model.task import Operation, Task

_SKILLS = ("place", "screw")
_TOOLS = ("gripper", "driver")


def random_case(
    rng: random.Random, *, tasks: int = 3, operations: int = 5, robots: int = 3
) -> tuple[Cell, list[Task]]:
    """A cell of ``robots`` robots, and ``tasks`` valid tasks of ``operations`` operations each."""
    cell = Cell(
        robots={
            f"r{n}": _robot(rng, dedicated=n > 1 and rng.random() < 0.3) for n in range(robots)
        },
        resources={"zone": 1, "fixture": rng.randint(1, 2), "feeder": rng.randint(1, 3)},
    )
    return cell, [_task(rng, cell, f"t{n}", operations) for n in range(tasks)]


def _robot(rng: random.Random, *, dedicated: bool) -> Robot:
    if dedicated:
        return Robot(skills=frozenset({"press"}), dedicated=True)
    return Robot(
        skills=frozenset(rng.sample(_SKILLS, rng.randint(1, 2))),
        tool=rng.choice(("", *_TOOLS)),
        tool_change_ms=rng.choice((0, 500, 1500)),
    )


def _task(rng: random.Random, cell: Cell, name: str, size: int) -> Task:
    # Any resource may be held by one task and used by another, which is what can deadlock.
    chances = {"fixture": 0.5, "zone": 0.15, "feeder": 0.2}
    holds = {resource: 1 for resource, chance in chances.items() if rng.random() < chance}
    operations = [_operation(rng, cell, index, holds) for index in range(size)]
    rng.shuffle(operations)
    return Task(
        id=name,
        operations=tuple(operations),
        priority=rng.choice((0, 0, 0, 1)),
        release_ms=rng.choice((0, 0, 0, 2000)),
        due_ms=rng.choice((None, None, 2000 * size)),
        holds=holds,
    )


def _operation(rng: random.Random, cell: Cell, index: int, holds: dict[str, int]) -> Operation:
    spare = {name: units - holds.get(name, 0) for name, units in cell.resources.items()}
    predecessors = rng.sample(range(index), min(index, rng.randint(0, 2)))
    operation = Operation(
        id=f"o{index}",
        duration_ms=_duration(rng),
        after={f"o{n}": rng.choice((0, 0, 0, 1200)) for n in predecessors},
        robots=0,
        uses={name: rng.randint(1, n) for name, n in spare.items() if n and rng.random() < 0.3},
        repeatable=rng.random() < 0.3,
        payload=rng.choice(("", '{"pose": [0.4, 0.1]}')),
    )
    skills = sorted({skill for robot in cell.robots.values() for skill in robot.skills})
    if not skills or rng.random() < 0.12:
        return operation
    operation = replace(
        operation, skill=rng.choice(("", *skills)), tool=rng.choice(("", "", *_TOOLS))
    )
    able = list(cell.able_robots(operation))
    if rng.random() < 0.3:
        able = rng.sample(able, rng.randint(1, len(able)))
        operation = replace(operation, duration_ms={name: _duration(rng) for name in able})
    return replace(operation, robots=min(len(able), rng.choice((1, 1, 1, 1, 1, 1, 2, 2, 3))))


def _duration(rng: random.Random) -> int:
    return 0 if rng.random() < 0.07 else 100 * rng.randint(3, 25)
