"""Small random cells and tasks with places, carries, spans, windows, breaks and tool racks."""

from __future__ import annotations

import random
from dataclasses import replace
from itertools import pairwise

from rulega_ros.model.cell import Cell, Robot
from rulega_ros.model.task import Operation, Place, PlaceOf, Span, Task
from rulega_ros.model.validation import task_mistakes

NOON_MS = 12 * 3600 * 1000
"""Breaks come within a minute after this, so a clock that starts here meets them."""

_PLACES = ("infeed", "bench", "left", "right")
_TOOLS = ("gripper", "driver")


def random_floor_case(
    rng: random.Random, *, tasks: int = 3, operations: int = 5, arms: int = 2, machines: int = 2
) -> tuple[Cell, list[Task]]:
    """Valid tasks of about ``operations`` operations each. The spans or windows of some may still
    leave no plan, which only a search can tell.
    """
    robots = {f"arm{n}": _arm(rng) for n in range(arms)}
    for n in range(machines):
        place = rng.choice(_PLACES[2:])
        robots[f"m{n}"] = Robot(
            skills=frozenset({"turn"}), dedicated=True, at=place, breaks=_breaks(rng)
        )
    resources = {"zone": 1, "fixture": rng.randint(1, 2)}
    cell = Cell(robots=robots, resources=resources, travel_ms=_travel(rng))
    found: list[Task] = []
    while len(found) < tasks:
        task = _Recipe(rng, cell).task(f"t{len(found)}", operations)
        if not task_mistakes(task, cell):
            found.append(task)
    return cell, found


def _travel(rng: random.Random) -> dict[str, dict[str, int]]:
    """Connected, but with pairs that are missing, one-sided, or longer than a way round."""
    table = {a: {b: 100 * rng.randint(0, 20)} for a, b in pairwise(_PLACES)}
    for _ in range(rng.randint(0, 5)):
        origin, destination = rng.sample(_PLACES, 2)
        table.setdefault(origin, {})[destination] = 100 * rng.randint(1, 30)
    return table


def _breaks(rng: random.Random) -> tuple[tuple[int, int], ...]:
    start = NOON_MS + 1000 * rng.randint(0, 20)
    return ((start, start + 1000 * rng.randint(1, 8)),) if rng.random() < 0.25 else ()


def _arm(rng: random.Random) -> Robot:
    tools = frozenset(rng.sample(_TOOLS, 1)) if rng.random() < 0.2 else None
    return Robot(
        tool=rng.choice(("", *sorted(tools or _TOOLS))),
        tools=tools,
        tool_change_ms=rng.choice((0, 500)),
        at=rng.choice(("", *_PLACES)),
        travel_ms=_travel(rng) if rng.random() < 0.2 else {},
        breaks=_breaks(rng),
    )


class _Recipe:
    """A task, put together from the things that real ones are made of."""

    def __init__(self, rng: random.Random, cell: Cell) -> None:
        self._rng, self._cell = rng, cell
        self._operations: list[Operation] = []
        self._spans: list[Span] = []

    def task(self, name: str, size: int) -> Task:
        rng = self._rng
        steps = [self._plain, self._pick_and_place, self._glue]
        if any(robot.dedicated for robot in self._cell.robots.values()):
            steps.append(self._machining)
        while len(self._operations) < size:
            rng.choice(steps)()
        for _ in range(rng.choice((0, 0, 1, 2))):
            first, last = sorted(rng.choices(range(len(self._operations)), k=2))
            ends = f"o{first}", f"o{last}"
            held = Span(first=ends[0], last=ends[1], holds={rng.choice(("fixture", "zone")): 1})
            tied = Span(one_robot=tuple(dict.fromkeys(ends)), shared=rng.random() < 0.6)
            self._spans.append(rng.choice((held, held, tied)))
        return Task(
            id=name,
            operations=tuple(self._operations),
            spans=tuple(self._spans),
            priority=rng.choice((0, 0, 0, 1)),
            release_ms=rng.choice((0, 0, 0, 2000)),
            due_ms=rng.choice((None, None, 3000 * size)),
            holds={"fixture": 1} if rng.random() < 0.2 else {},
        )

    def _add(self, after: str = "", **keys: object) -> str:
        """With no ``after`` it usually follows the last, so that tasks are mostly chains."""
        rng, count = self._rng, len(self._operations)
        if not after and count and rng.random() < 0.8:
            after = f"o{count - 1}"
        plain = Operation(
            id=f"o{count}",
            duration_ms=0 if rng.random() < 0.05 else 100 * rng.randint(3, 20),
            after={after: rng.choice((0, 0, 0, 700))} if after else {},
            uses={rng.choice(("zone", "zone", "fixture")): 1} if rng.random() < 0.15 else {},
            repeatable=rng.random() < 0.3,
        )
        self._operations.append(replace(plain, **keys))  # type: ignore[arg-type]
        return plain.id

    def _place(self) -> str:
        return self._rng.choice(_PLACES)

    def _plain(self) -> None:
        rng = self._rng
        robots = rng.choice((0, 1, 1, 1, 1, 2))
        tool = rng.choice(("", *_TOOLS)) if robots else ""
        if rng.random() < 0.3:
            self._add(robots=robots, tool=tool, from_place=self._place(), to_place=self._place())
        else:
            self._add(robots=robots, tool=tool, at=rng.choice(("", *_PLACES)))

    def _pick_and_place(self) -> None:
        pick = self._add(at=self._place(), tool=self._rng.choice(("", "gripper")))
        self._spans.append(Span(one_robot=(pick, self._add(pick, at=self._place()))))

    def _glue(self) -> None:
        glue = self._add(at=self._place())
        if self._rng.random() < 0.6:
            self._pick_and_place()
        else:
            self._plain()
        within = {glue: 100 * self._rng.randint(10, 120)}
        self._operations[-1] = replace(self._operations[-1], within=within)

    def _machining(self) -> None:
        """One or two machines in a row, which may keep the part until it is fetched."""
        rng, is_blocking = self._rng, self._rng.random() < 0.7
        source: Place = self._place()
        carry = self._add(from_place=source, to_place=PlaceOf(f"o{len(self._operations) + 1}"))
        for left in range(rng.choice((1, 1, 2)), 0, -1):
            turn = self._add(carry, skill="turn")
            onward = PlaceOf(f"o{len(self._operations) + 1}") if left > 1 else self._place()
            fetch = self._add(turn, from_place=PlaceOf(turn), to_place=onward)
            if is_blocking:
                self._spans.append(Span(one_robot=(turn,), first=carry, last=fetch))
            carry = fetch
