"""Seeded cells as they stand on a floor: machine tending, benches with glue, and due times."""

from __future__ import annotations

import math
import random
from dataclasses import replace

from benchmarks.problems.generators import full_cell
from benchmarks.problems.instances import Instance
from rulega_ros.model.cell import Cell, Robot
from rulega_ros.model.problem import Problem
from rulega_ros.model.task import Operation, Place, PlaceOf, Span, Task

_MACHINES = {"lathe1": "turn", "lathe2": "turn", "mill1": "mill", "mill2": "mill", "washer": "wash"}
_ROUTES = (("turn", "mill"), ("turn", "mill", "wash"), ("mill", "turn"), ("turn", "wash"))


def tending_instances(count: int = 7, first_seed: int = 1000) -> list[Instance]:
    """8, 10 ... 20 parts."""
    shapes = [(first_seed + n, 8 + 2 * (n % 7)) for n in range(count)]
    return [Instance(f"tending{seed}-{parts}", tending_cell(seed, parts)) for seed, parts in shapes]


def bench_instances(count: int = 7, first_seed: int = 1000) -> list[Instance]:
    """4 to 10 products."""
    shapes = [(first_seed + n, 4 + n % 7) for n in range(count)]
    return [Instance(f"bench{seed}-{count}", bench_cell(seed, count)) for seed, count in shapes]


def due_instances(count: int = 10, first_seed: int = 1000) -> list[Instance]:
    """Full cells of one priority, in which most tasks cannot be on time."""
    instances = []
    for seed in range(first_seed, first_seed + count):
        size, rng = 60 + 10 * (seed % 10), random.Random(seed)
        problem = full_cell(seed, size, 4 + seed % 3)
        tasks = tuple(
            replace(task, due_ms=task.release_ms + 1000 * rng.randint(60, 60 + size))
            for task in problem.tasks
        )
        instances.append(Instance(f"due{seed}-{size}", replace(problem, tasks=tasks)))
    return instances


def _travel(rng: random.Random, places: list[str], metres: float) -> dict[str, dict[str, int]]:
    """Between random points of a square, at a metre a second, in half seconds."""
    points = {place: (rng.uniform(0, metres), rng.uniform(0, metres)) for place in places}
    return {
        a: {b: 500 * math.ceil(2 * math.dist(points[a], points[b])) for b in places[index + 1 :]}
        for index, a in enumerate(places[:-1])
    }


def tending_cell(seed: int, parts: int) -> Problem:
    """Two arms take parts through five machines, each of which keeps its part until fetched."""
    rng = random.Random(seed)
    robots = {"arm1": Robot(at="infeed"), "arm2": Robot(at="outfeed")}
    for name, skill in _MACHINES.items():
        robots[name] = Robot(skills=frozenset({skill}), dedicated=True, at=name)
    cell = Cell(robots=robots, travel_ms=_travel(rng, ["infeed", "outfeed", *_MACHINES], 6))
    return Problem(cell=cell, tasks=tuple(_part(rng, f"part{n}") for n in range(parts)))


def _part(rng: random.Random, name: str) -> Task:
    route, operations, spans = rng.choice(_ROUTES), [], []
    places: list[Place] = ["infeed", *map(PlaceOf, route), "outfeed"]
    for index, skill in enumerate((*route, "")):
        carry = Operation(
            id=f"carry{index}",
            duration_ms=1000 * rng.randint(2, 4),
            from_place=places[index],
            to_place=places[index + 1],
            after={route[index - 1]: 0} if index else {},
        )
        operations.append(carry)
        if skill:
            seconds = rng.randint(6, 14) if skill == "wash" else rng.randint(12, 40)
            times = {
                machine: 1000 * round(seconds * rng.uniform(0.85, 1.15))
                for machine, own in _MACHINES.items()
                if own == skill
            }
            operations.append(Operation(id=skill, duration_ms=times, after={carry.id: 0}))
            spans.append(Span(one_robot=(skill,), first=carry.id, last=f"carry{index + 1}"))
    return Task(id=name, operations=tuple(operations), spans=tuple(spans))


def bench_cell(seed: int, products: int) -> Problem:
    """Three arms pick from feeders and place at two benches, partly into glue, on fixtures."""
    rng = random.Random(seed)
    places = ["bench1", "bench2", "feeder1", "feeder2", "feeder3", "outfeed"]
    skills = ({"glue"}, {"glue"}, set())
    robots = {f"arm{n + 1}": Robot(skills=frozenset(skills[n]), at=places[n]) for n in range(3)}
    cell = Cell(robots=robots, resources={"fixture": 3}, travel_ms=_travel(rng, places, 3))
    return Problem(cell=cell, tasks=tuple(_product(rng, f"product{n}") for n in range(products)))


def _product(rng: random.Random, name: str) -> Task:
    bench, operations, spans, before = f"bench{rng.randint(1, 2)}", [], [], {}

    def add(name: str, least: int, most: int, **keys: object) -> str:
        operations.append(Operation(id=name, duration_ms=1000 * rng.randint(least, most), **keys))
        return name

    for part in range(rng.randint(3, 5)):
        within = {}
        if part and rng.random() < 0.5:
            glue = add(f"glue{part}", 2, 5, skill="glue", at=bench, after=before)
            within = {glue: 1000 * rng.randint(3, 10)}
        pick = add(f"pick{part}", 1, 3, at=f"feeder{rng.randint(1, 3)}")
        place = add(f"place{part}", 2, 4, at=bench, after={pick: 0, **before}, within=within)
        spans.append(Span(one_robot=(pick, place)))
        before = {place: 1000 * rng.randint(4, 10) if within else 0}
    add("unload", 2, 3, from_place=bench, to_place="outfeed", after=before)
    spans.append(Span(first="place0", last="unload", holds={"fixture": 1}))
    return Task(id=name, operations=tuple(operations), spans=tuple(spans))
