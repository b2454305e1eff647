"""Seeded plating lines, projects with ways, and pump cells that have every key of the process."""

from __future__ import annotations

import random
from dataclasses import replace
from datetime import date
from itertools import pairwise

from benchmarks.problems.instances import Instance
from rulega_ros.model.cell import Cell, Robot, Stock
from rulega_ros.model.problem import Problem
from rulega_ros.model.shifts import Hours
from rulega_ros.model.task import Operation, PlaceOf, Span, Task, Way

_MINUTE = 60_000
_HOUR = 60 * _MINUTE
_MONDAY = date(2027, 1, 4)


def plating_instances(count: int = 6, first_seed: int = 1000) -> list[Instance]:
    seeds = range(first_seed, first_seed + count)
    return [Instance(f"plating{seed}", plating_line(seed)) for seed in seeds]


def pump_instances(count: int = 7, first_seed: int = 1000) -> list[Instance]:
    """6, 10 ... 30 pumps."""
    shapes = [(first_seed + n, 6 + 4 * (n % 7)) for n in range(count)]
    return [Instance(f"pumps{seed}-{pumps}", pump_cell(seed, pumps)) for seed, pumps in shapes]


def plating_line(seed: int, racks: int = 8, tanks: int = 8) -> Problem:
    """One hoist takes racks of two recipes along a row of tanks. A soak may last only so long."""
    rng = random.Random(seed)
    names = [f"tank{n + 1}" for n in range(tanks)]
    travel = {a: {b: 2000} for a, b in pairwise(["load", *names, "unload"])}
    robots = {name: Robot(skills=frozenset({name}), dedicated=True, at=name) for name in names}
    recipes = []
    for _ in range(2):
        used = sorted(rng.sample(range(tanks), rng.randint(max(1, tanks - 2), tanks)))
        soaks = [(names[tank], rng.randint(30, 150)) for tank in used]
        recipes.append([(tank, s, round(s * rng.uniform(0.25, 1))) for tank, s in soaks])
    cell = Cell(robots={"hoist": Robot(at="load"), **robots}, travel_ms=travel)
    return Problem(cell=cell, tasks=tuple(_rack(f"rack{n}", recipes[n % 2]) for n in range(racks)))


def _rack(name: str, recipe: list[tuple[str, int, int]]) -> Task:
    """``recipe`` has each tank, the seconds of its soak, and how many more it may last."""
    operations, spans, place, window = [], [], "load", {}
    for number, (tank, seconds, spare) in enumerate([*recipe, ("unload", 0, 0)]):
        lift, soak = f"lift{number}", f"soak{number}"
        operations.append(
            Operation(id=lift, duration_ms=12_000, from_place=place, to_place=tank, within=window)
        )
        if seconds:
            operations.append(
                Operation(id=soak, duration_ms=1000 * seconds, skill=tank, within={lift: 0})
            )
            spans.append(Span(one_robot=(soak,), last=f"lift{number + 1}"))
        place, window = tank, {soak: 1000 * spare}
    return Task(id=name, operations=tuple(operations), spans=tuple(spans))


def pump_cell(seed: int, pumps: int) -> Problem:
    """Two arms and an operator make two kinds of pump, and a winder makes their rotors.

    The press is attended and its die is changed by hand, the oven takes several pumps with its
    door shut, the screws run out, and the operator's break falls within the run.
    """
    rng = random.Random(seed)

    def seconds(least: int, most: int) -> int:
        return 1000 * rng.randint(least, most)

    def machine(skill: str, at: str, **keys: object) -> Robot:
        return Robot(skills=frozenset({skill}), dedicated=True, at=at, **keys)

    arm = Robot(
        skills=frozenset({"screw", "glue"}), at="bench", tool="driver", tool_change_ms=seconds(3, 6)
    )
    dies = {"die_a": {"die_b": seconds(90, 130)}, "die_b": {"die_a": seconds(35, 55)}}
    robots = {
        "left": arm,
        "right": replace(arm, at="oven", tool="nozzle"),
        "press": machine(
            "press", "press", tool="die_a", tool_change_ms=60_000, tool_changes_ms=dies,
            changed_by="tend",
        ),
        "oven": machine("cure", "oven", batch=rng.randint(4, 6)),
        "winder": machine("wind", "winder"),
        "tester": machine("test", "tester"),
        "operator": Robot(
            skills=frozenset({"tend", "refill", "pack"}),
            at="bench",
            shifts=(Hours(6 * _HOUR, 22 * _HOUR, frozenset(range(5))),),
            breaks=((10 * _HOUR, 10 * _HOUR + 3 * _MINUTE),),
            time_off=(Hours(10 * _HOUR + 15 * _MINUTE, 10 * _HOUR + 17 * _MINUTE, day=_MONDAY),),
        ),
    }  # fmt: skip
    refill = Operation(id="refill", duration_ms=seconds(30, 60), skill="refill", at="feeder")
    stock = {
        "screws": Stock(
            level=4 * rng.randint(2, 5), capacity=4 * rng.randint(8, 12), refill=refill
        ),
        "rotors": Stock(level=1, capacity=rng.randint(2, 4)),
    }
    places = ("press", "oven", "winder", "tester", "feeder")
    travel = {"bench": {place: seconds(1, 4) for place in places}}
    kinds = [_pump(rng, die) for die in ("die_a", "die_b")]
    wind = Operation(id="wind", duration_ms=seconds(15, 30), skill="wind", gives={"rotors": 1})
    tasks = [replace(rng.choice(kinds), id=f"pump{n}") for n in range(pumps)]
    tasks += (Task(id=f"rotor{n}", operations=(wind,)) for n in range(pumps - 1))
    return Problem(
        cell=Cell(robots=robots, travel_ms=travel, stock=stock, resources={"fixture": 2}),
        tasks=tuple(tasks),
        clock_ms=10 * _HOUR - rng.randint(3, 6) * _MINUTE,
        day=_MONDAY,
    )


def _pump(rng: random.Random, die: str) -> Task:
    operations: list[Operation] = []

    def then(name: str, least: int, most: int, **keys: object) -> None:
        after = {operations[-1].id: 0} if operations else {}
        time = 1000 * rng.randint(least, most)
        operations.append(Operation(id=name, duration_ms=time, after=after, **keys))

    by_hand = Way(duration_ms=1000 * rng.randint(18, 28), skill="tend")
    then("fit", 6, 12, crew=("press", "tend"), tool=die, takes={"rotors": 1})
    then("seal", 5, 9, skill="glue", tool="nozzle", at="bench")
    then(
        "bolt", 6, 12, at="bench", takes={"screws": 4}, within={"seal": 40_000},
        ways=(Way(skill="screw", tool="driver"), by_hand),
    )  # fmt: skip
    then("load", 2, 4, skill="glue", from_place="bench", to_place=PlaceOf("cure"))
    then("cure", 80, 100, skill="cure")
    then("unload", 2, 4, skill="glue", from_place=PlaceOf("cure"), to_place="tester")
    then("test", 8, 14, skill="test", retries=1)
    then("pack", 5, 10, skill="pack", at="tester", resumable=True)
    spans = (
        Span(first="seal", last="bolt", holds={"fixture": 1}),
        Span(one_robot=("cure",), first="load", last="unload"),
    )
    return Task(id=die, operations=tuple(operations), spans=spans)


def ways_project(seed: int, size: int) -> Problem:
    """Each operation has three ways: the faster, the more it uses of two resources and takes of two
    stocks. The stocks suffice for the middle way, on average.
    """
    rng = random.Random(seed)

    def ways() -> tuple[Way, ...]:
        times, *needs = (sorted(rng.randint(1, 10) for _ in range(3)) for _ in range(5))
        return tuple(
            Way(
                duration_ms=1000 * time,
                uses={"a": needs[0][~n], "b": needs[1][~n]},
                takes={"x": needs[2][~n], "y": needs[3][~n]},
            )
            for n, time in enumerate(times)
        )

    operations = tuple(
        Operation(
            id=f"o{n}",
            robots=0,
            ways=ways(),
            after={f"o{rng.randrange(max(0, n - 60), n)}": 0 for _ in range(min(n // 10, 2))},
        )
        for n in range(size)
    )
    stock = dict.fromkeys("xy", Stock(level=11 * size // 2))
    cell = Cell(resources={"a": 30, "b": 30}, stock=stock)
    return Problem(cell=cell, tasks=(Task(id="project", operations=operations),))
