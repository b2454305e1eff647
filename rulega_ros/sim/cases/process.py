"""Small random cells and tasks with ways, crews, changeovers, stock, batches and shifts."""

from __future__ import annotations

import random
from collections.abc import Callable
from dataclasses import replace
from datetime import date
from typing import Any

from rulega_ros.model.cell import Cell, Robot, Stock
from rulega_ros.model.errors import InputError
from rulega_ros.model.shifts import Hours
from rulega_ros.model.task import Operation, PlaceOf, Span, Task, Way
from rulega_ros.model.validation import validate
from rulega_ros.sim.cases.floor import NOON_MS

MONDAY = date(2027, 1, 4)
"""Hours begin and end within a minute after its noon, so a clock that starts there meets them."""

_PLACES = ("rack", "press", "oven", "bench")
_DIES = ("small", "large", "flat")


def random_process_case(
    rng: random.Random, *, tasks: int = 3, operations: int = 4
) -> tuple[Cell, list[Task]]:
    """Valid tasks of about ``operations`` operations each, some of them alike. Their stock, spans
    or windows may still leave no plan, which only a search can tell.
    """
    while True:
        cell, found = random_process_cell(rng), list[Task]()
        for number in range(tasks):
            is_copy = found and rng.random() < 0.5
            task = rng.choice(found) if is_copy else Recipe(rng, cell).task(operations)
            found.append(replace(task, id=f"t{number}"))
        try:
            validate(cell, found)
        except InputError:
            continue
        return cell, found


def random_time(rng: random.Random, most: int = 6) -> int:
    return 1000 * rng.randint(1, most)


def random_process_cell(rng: random.Random) -> Cell:
    travel = {a: {b: 1000 * rng.randint(0, 3) for b in _PLACES[:n]} for n, a in enumerate(_PLACES)}
    travel = travel if rng.random() < 0.5 else {}
    robots = {}
    for number in range(rng.randint(1, 2)):
        at = rng.choice(_PLACES) if travel else ""
        robots[f"arm{number}"] = Robot(at=at, tool_change_ms=rng.choice((0, 2000)))
    for number in range(rng.randint(1, 2)):
        at, skills = rng.choice(_PLACES) if travel else "", frozenset({"tend", "refill"})
        robots[f"person{number}"] = Robot(at=at, skills=skills, **random_hours(rng))
    for number in range(rng.randint(1, 2)):
        table = _table(rng)
        robots[f"press{number}"] = Robot(
            skills=frozenset({"press"}),
            dedicated=True,
            at="press" if travel else "",
            tool=rng.choice(("", *_DIES)),
            tool_change_ms=random_time(rng),
            tool_changes_ms=table if rng.random() < 0.6 else {},
            changed_by=rng.choice(("", "tend")),
            **(random_hours(rng) if rng.random() < 0.3 else {}),
        )
    robots["oven"] = Robot(
        skills=frozenset({"cure"}),
        dedicated=True,
        at="oven" if travel else "",
        batch=rng.randint(2, 3),
        tool_change_ms=rng.choice((0, 1000)),
        changed_by=rng.choice(("", "", "tend")),
        **(random_hours(rng) if rng.random() < 0.2 else {}),
    )
    refill = Operation(
        id="refill",
        duration_ms=random_time(rng),
        at=rng.choice(("", "rack")) if travel else "",
        uses={"zone": 1} if rng.random() < 0.3 else {},
        **rng.choice(({"skill": "refill"}, {"skill": "refill"}, {"robots": 0})),
    )
    stock = {
        "screws": Stock(level=rng.randint(0, 3), capacity=rng.randint(3, 5), refill=refill),
        "rotors": Stock(level=rng.randint(0, 2), capacity=rng.choice((None, 2, 3))),
        "glue": Stock(level=rng.randint(1, 6)),
    }
    resources = {"zone": 1, "fixture": rng.randint(1, 2)}
    return Cell(robots=robots, resources=resources, travel_ms=travel, stock=stock)


def random_changeover(rng: random.Random) -> dict[str, Any]:
    """The keys of a press that say how its die is changed."""
    return {
        "tool_change_ms": random_time(rng),
        "tool_changes_ms": rng.choice((_table(rng), {})),
        "changed_by": rng.choice(("", "tend")),
    }


def _table(rng: random.Random) -> dict[str, dict[str, int]]:
    return {a: {b: random_time(rng) for b in _DIES if b != a and rng.random() < 0.6} for a in _DIES}


def random_hours(rng: random.Random) -> dict[str, Any]:
    start = NOON_MS + random_time(rng, 20)
    end, days = start + random_time(rng, 8), frozenset(rng.sample(range(7), 4))
    return rng.choice(
        (
            *({}, {}, {}, {"breaks": ((start, end),)}),
            {"time_off": (Hours(start, end, day=MONDAY),)},
            {"shifts": (Hours(0, start), Hours(end, end + 60_000, days))},
        )
    )


class Recipe:
    """A task, put together from the things that real ones are made of."""

    def __init__(self, rng: random.Random, cell: Cell) -> None:
        self._rng, self._cell = rng, cell
        self._operations: list[Operation] = []
        self._spans: list[Span] = []

    def task(self, size: int) -> Task:
        rng = self._rng
        while len(self._operations) < size:
            rng.choice(self._steps())()
        return Task(
            id="t",
            operations=tuple(self._operations),
            spans=tuple(self._spans),
            priority=rng.choice((0, 0, 0, 0, 1)),
            release_ms=rng.choice((0, 0, 0, 2000)),
            due_ms=rng.choice((None, None, None, 5000 * size)),
            holds={"fixture": 1} if rng.random() < 0.15 else {},
        )

    def _steps(self) -> list[Callable[[], object]]:
        return [self._plain, self._in_ways, self._press, self._cure, self._in_hand, self._window]

    def _add(self, after: str = "", **keys: Any) -> str:
        """With no ``after`` it usually follows the last, so that tasks are mostly chains."""
        rng, count = self._rng, len(self._operations)
        if not after and count and rng.random() < 0.8:
            after = f"o{count - 1}"
        usual: dict[str, Any] = {
            "duration_ms": 0 if rng.random() < 0.03 else random_time(rng),
            "after": {after: rng.choice((0, 0, 0, 1000))} if after else {},
            "uses": {rng.choice(("zone", "fixture")): 1} if rng.random() < 0.1 else {},
            "resumable": rng.random() < 0.15,
        }
        self._operations.append(Operation(id=f"o{count}", **(usual | self._stock() | keys)))
        return f"o{count}"

    def _stock(self) -> dict[str, Any]:
        rng = self._rng
        effects: tuple[dict[str, Any], ...] = (
            {"takes": {"screws": rng.randint(1, 3)}},
            {"takes": {"screws": 1, "glue": 1}},
            {"takes": {"rotors": 1}},
            {"gives": {"rotors": rng.randint(1, 2)}},
            {"takes": {"rotors": 1}, "gives": {"glue": 1}},
        )
        return rng.choice(effects) if rng.random() < 0.4 else {}

    def _place(self) -> str:
        return self._rng.choice(("", *_PLACES)) if self._cell.has_travel else ""

    def _plain(self) -> None:
        robots = self._rng.choice((0, 1, 1, 1, 2))
        self._add(
            robots=robots, at=self._place(), tool=self._rng.choice(("", "driver")) * bool(robots)
        )

    def _in_ways(self) -> None:
        rng = self._rng
        kinds: tuple[dict[str, Any], ...] = (
            {"tool": "driver"},
            {"skill": "tend", "at": self._place() or None},
            {"robots": 0, "uses": {"zone": 1}},
            {"robots": 2},
            {"crew": ("press", "tend"), "tool": rng.choice(_DIES)},
            {"skill": "cure"},
        )
        ways = (
            Way(duration_ms=random_time(rng), **each, **self._stock())
            for each in rng.sample(kinds, 2)
        )
        name = self._add(ways=tuple(ways))
        if self._cell.has_travel and rng.random() < 0.3:
            self._add(name, from_place=PlaceOf(name), to_place="bench")

    def _press(self) -> None:
        rng = self._rng
        who: dict[str, Any] = rng.choice(({"skill": "press"}, {"crew": ("press", "tend")}))
        self._in_machine(tool=rng.choice(("", *_DIES, *_DIES)), **who)

    def _cure(self) -> None:
        self._in_machine(skill="cure", tool=self._rng.choice(("", "", "hot")))

    def _in_machine(self, **keys: Any) -> None:
        """The machine may keep the part from when it is brought until it is fetched."""
        if self._rng.random() < 0.5:
            self._add(**keys)
            return
        there, has_travel = PlaceOf(f"o{len(self._operations) + 1}"), self._cell.has_travel
        bring: dict[str, Any] = {"from_place": "rack", "to_place": there} if has_travel else {}
        fetch: dict[str, Any] = {"from_place": there, "to_place": "bench"} if has_travel else {}
        load = self._add(**bring)
        work = self._add(load, **keys)
        unload = self._add(work, **fetch)
        first, last = self._rng.choice(
            ((load, unload), (load, unload), (load, work), (work, unload))
        )
        self._spans.append(Span(one_robot=(work,), first=first, last=last))

    def _in_hand(self) -> None:
        skill = self._rng.choice(("", "", "tend"))
        pick = self._add(at=self._place(), skill=skill)
        self._spans.append(Span(one_robot=(pick, self._add(pick, at=self._place(), skill=skill))))

    def _window(self) -> None:
        opener = self._add(at=self._place())
        self._rng.choice((self._plain, self._press, self._cure, self._in_ways))()
        within = {opener: 1000 * self._rng.choice((0, 2, 5, 10, 20))}
        self._operations[-1] = replace(self._operations[-1], within=within)
