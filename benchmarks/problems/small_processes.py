"""Small seeded problems with every key of the process, for comparisons with an exact solver."""

from __future__ import annotations

import random
from contextlib import suppress
from datetime import date
from typing import Any

from rulega_ros.model.cell import Cell, Robot, Stock
from rulega_ros.model.errors import InputError
from rulega_ros.model.problem import Problem
from rulega_ros.model.shifts import Hours
from rulega_ros.model.task import Operation, PlaceOf, Span, Task, Way
from rulega_ros.model.validation import validate

_SECOND = 1000
_NOON = 12 * 3600 * _SECOND
_PLACES = ("bench", "press", "oven")
_MONDAY = date(2027, 1, 4)


def small_process(seed: int) -> Problem:
    """Two or three tasks of up to three operations. It is valid, but may have no plan."""
    rng = random.Random(seed)
    while True:
        problem = unvalidated_process(rng)
        with suppress(InputError):
            validate(problem.cell, problem.tasks)
            return problem


def unvalidated_process(rng: random.Random) -> Problem:
    tasks = tuple(_task(rng, f"t{number}") for number in range(rng.randint(2, 3)))
    return Problem(cell=_cell(rng), tasks=tasks, clock_ms=_NOON, day=_MONDAY)


def _seconds(rng: random.Random, most: int = 6) -> int:
    return _SECOND * rng.randint(1, most)


def _some(rng: random.Random, share: float, **keys: Any) -> dict[str, Any]:
    return {key: value for key, value in keys.items() if rng.random() < share}


def _cell(rng: random.Random) -> Cell:
    pause = _NOON + _seconds(rng, 12)
    table = {"a": {"b": _seconds(rng)}, "b": {"a": _seconds(rng) - _SECOND}}
    hours = _some(
        rng,
        0.3,
        shifts=(Hours(_NOON + _seconds(rng, 4), 2 * _NOON, frozenset({0, 1})),),
        time_off=(Hours(pause, pause + _seconds(rng), day=_MONDAY),),
    )
    changes = _some(rng, 0.5, changed_by="tend", tool_changes_ms=table, tool_change_ms=2000)
    robots = {
        "arm": Robot(skills=frozenset({"screw", "tend"}), at="bench", tool_change_ms=_seconds(rng)),
        "person": Robot(skills=frozenset({"tend", "fill"}), at="oven", **hours),
        "press": Robot(
            skills=frozenset({"press"}), dedicated=True, at="press", tool="a", **changes
        ),
        "oven": Robot(skills=frozenset({"cure"}), dedicated=True, at="oven", batch=2),
    }
    how = rng.choice([{"skill": "fill"}, {"robots": 0}, {"at": "bench", "uses": {"jig": 1}}])
    refill = Operation(id="refill", duration_ms=_seconds(rng), **how)
    stock = {
        "screws": Stock(level=rng.randint(0, 3), capacity=3, refill=refill),
        "rotors": Stock(level=rng.randint(0, 1), capacity=rng.choice([1, 2, None])),
    }
    travel = {"bench": {"press": _seconds(rng, 3), "oven": _seconds(rng, 3)}}
    return Cell(
        robots=robots, resources={"jig": 1}, stock=stock, **_some(rng, 0.5, travel_ms=travel)
    )


def _how(rng: random.Random) -> dict[str, Any]:
    tool, at = rng.choice(["", "a", "b"]), _some(rng, 0.5, at=rng.choice(_PLACES))
    who = rng.choice(
        [
            {"skill": "screw", "tool": tool, **at},
            {"skill": "tend", **at},
            {"skill": "press", "tool": tool},
            {"crew": ("press", "tend"), "tool": tool},
            {"skill": "cure"},
            {"skill": "cure"},
            {"robots": 0},
        ]
    )
    takes = rng.choice([{"screws": 2}, {"screws": 2}, {"rotors": 1}])
    more = _some(rng, 0.25, uses={"jig": 1}, takes=takes) | _some(rng, 0.15, gives={"rotors": 1})
    return {"duration_ms": _seconds(rng), **who, **more}


def _task(rng: random.Random, name: str) -> Task:
    operations: list[Operation] = []
    for number in range(rng.randint(1, 3)):
        has_ways = rng.random() < 0.3
        keys = {"ways": (Way(**_how(rng)), Way(**_how(rng)))} if has_ways else _how(rng)
        if number == 2 and rng.random() < 0.3:
            keys = {"duration_ms": _SECOND, "from_place": PlaceOf("o1"), "to_place": "bench"}
        if number:
            before = operations[-1].id
            keys |= {"after": {before: 0}} | _some(rng, 0.15, within={before: _seconds(rng)})
        operations.append(Operation(id=f"o{number}", resumable=rng.random() < 0.3, **keys))
    members = tuple(each.id for each in operations if rng.random() < 0.4)
    spans = (Span(one_robot=members, first="o0", last=operations[-1].id),) if members else ()
    return Task(id=name, operations=tuple(operations), spans=spans)
