"""Random cells and tasks with the rarer forms of each key, besides the usual ones."""

from __future__ import annotations

import json
import random
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

from rulega_ros.model.breaks import show_clock
from rulega_ros.model.cell import Cell
from rulega_ros.model.task import Operation, Span, Task, Way
from rulega_ros.sim.cases.floor import NOON_MS
from rulega_ros.sim.cases.process import random_time
from rulega_ros.sim.cases.products import InspectedRecipe


def random_refill(rng: random.Random, cell: Cell) -> Operation:
    """It has a payload, and may be for any robot."""
    who: dict[str, Any] = rng.choice(({"skill": "refill"}, {}, {"robots": 0}))
    return Operation(
        id="refill",
        duration_ms=random_time(rng),
        at=rng.choice(("", "rack", "bench")) if cell.has_travel else "",
        uses=rng.choice(({}, {}, {"zone": 1}, {"fixture": 1})),
        payload=json.dumps({"box": rng.randrange(1000)}),
        **who,
    )


def with_random_refill(rng: random.Random, cell: Cell) -> Cell:
    screws = replace(cell.stock["screws"], refill=random_refill(rng, cell))
    return replace(cell, stock={**cell.stock, "screws": screws})


def count_rare_keys(operations: Iterable[Operation]) -> Counter[str]:
    """For the tally."""
    tally = Counter[str]()
    for each in operations:
        tally["operations with a list in when"] += any(len(e) > 1 for e in each.when.values())
        tally["operations with several inspections in when"] += len(each.when) > 1
        tally["operations with a payload in a way"] += any(way.payload for way in each.ways)
        tally["operations with a crew of three"] += len(each.crew) > 2
    return tally


class RareRecipe(InspectedRecipe):
    """Most operations and ways have a payload of their own. A product may have a ``due_at``."""

    def task(self, size: int) -> Task:
        task = super().task(size)
        if self._rng.random() < 0.15:
            due_at = show_clock(NOON_MS + random_time(self._rng, 30))
            task = replace(task, due_ms=None, due_at=due_at)
        return replace(task, operations=tuple(map(self._with_payloads, task.operations)))

    def _steps(self) -> list[Callable[[], object]]:
        rare = [self._grade, self._two_gauges, self._side_by_side, self._large_crew, self._override]
        return [*super()._steps(), *rare, self._side_by_side]

    def _with_payloads(self, operation: Operation) -> Operation:
        rng = self._rng
        ways = (
            replace(way, payload=rng.choice((None, "", json.dumps({"way": number}))))
            for number, way in enumerate(operation.ways)
        )
        payload = json.dumps({"program": rng.randrange(1000)}) if rng.random() < 0.7 else ""
        return replace(operation, ways=tuple(ways), payload=payload)

    def _grade(self) -> None:
        """Two outcomes lead to one step, which may be rework or the bin."""
        rng = self._rng
        gauge = self._add(skill="test", outcomes={"good": 0.4, "thick": 0.3, "thin": 0.3})
        ends: tuple[dict[str, Any], ...] = (
            {},
            {"scraps": True},
            {"back_to": gauge, "otherwise": rng.choice(("good", ""))},
        )
        self._add(gauge, when={gauge: ("thick", "thin")}, **rng.choice(ends))
        self._add(gauge, when={gauge: rng.choice((("good",), ("good", "thin")))})

    def _two_gauges(self) -> None:
        """They may share a batch, and one step depends on both."""
        start, outcomes = self._add(), {"thick": 0.6, "thin": 0.4}
        one, other = (self._add(start, skill="test", outcomes=outcomes) for _ in range(2))
        when = {one: ("thick",), other: (self._rng.choice(("thick", "thin")),)}
        self._add(one, when=when, results_of=(one, other), scraps=self._rng.random() < 0.3)

    def _side_by_side(self) -> None:
        """Two parts of one task can share the oven, and each may be kept in it."""
        rng, start = self._rng, self._add()
        is_kept = rng.random() < 0.6
        for _ in range(2):
            cure = self._add(start, skill="cure")
            if is_kept:
                self._spans.append(Span(one_robot=(cure,), first=cure, last=self._add(cure)))

    def _large_crew(self) -> None:
        """Not all of them need as long."""
        people = [name for name, robot in self._cell.robots.items() if "tend" in robot.skills]
        times = {name: random_time(self._rng) for name in people}
        self._add(crew=("press", *("tend" for _ in people)), duration_ms=times)

    def _override(self) -> None:
        """One way does without what the operation has, and the other brings its own."""
        rng = self._rng
        bare = Way(duration_ms=random_time(rng), uses={}, takes={}, tool="")
        own = Way(duration_ms=random_time(rng), uses={"fixture": 1}, at=self._place() or None)
        self._add(ways=(bare, own), uses={"zone": 1}, tool="driver", at=self._place())
