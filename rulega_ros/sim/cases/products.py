"""Small random cells with every key: the process, inspections, rework, scrap and products."""

from __future__ import annotations

import random
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from rulega_ros.model.breaks import DAY_MS
from rulega_ros.model.cell import Cell, Product, Robot
from rulega_ros.model.limits import DEFAULT_LIMITS
from rulega_ros.model.task import Operation, Span, Task
from rulega_ros.model.validation import cell_mistakes, task_mistakes
from rulega_ros.sim.cases.process import Recipe, random_process_cell, random_time

OUTCOMES = ("good", "leak", "cracked", "thick", "thin")
"""All that the robot ``tester`` can find."""


def random_product_case(
    rng: random.Random,
    *,
    tasks: int,
    operations: int,
    tester_batch: int,
    recipe: type[Recipe],
    vary: Callable[[random.Random, Cell], Cell],
) -> tuple[Cell, list[Task]]:
    """Each task is valid by itself. The products are ``p0``, ``p1`` and perhaps ``rotor``.

    ``vary`` may change the cell before the tasks are drawn for it.
    """
    while True:
        cell = vary(rng, _cell(rng, tester_batch))
        found = [_valid_task(rng, cell, operations, recipe) for _ in range(tasks + 2)]
        products = {f"p{number}": Product(found.pop()) for number in range(2)}
        if rng.random() < 0.6:
            products["rotor"] = Product(_rotor(rng), {"rotors": rng.randint(1, 2)})
        cell = replace(cell, products=products)
        if not cell_mistakes(cell):
            return cell, [replace(task, id=f"t{number}") for number, task in enumerate(found)]


def _cell(rng: random.Random, tester_batch: int) -> Cell:
    cell = random_process_cell(rng)
    robots = {name: with_short_rests(robot) for name, robot in cell.robots.items()}
    at = "bench" if cell.has_travel else ""
    robots["tester"] = Robot(skills=frozenset({"test"}), dedicated=True, at=at, batch=tester_batch)
    return replace(cell, robots=robots, resources={**cell.resources, "pallet": rng.randint(1, 2)})


def with_short_rests(robot: Robot) -> Robot:
    """A simulated night would cost a heartbeat for each of its seconds."""
    if not robot.shifts:
        return robot
    morning, afternoon = robot.shifts
    afternoon = replace(afternoon, end_ms=DAY_MS - 1000, weekdays=afternoon.weekdays | {0})
    return replace(robot, shifts=(morning, afternoon))


def _valid_task(rng: random.Random, cell: Cell, size: int, recipe: type[Recipe]) -> Task:
    while task_mistakes(task := recipe(rng, cell).task(size), cell, DEFAULT_LIMITS):
        pass
    return task


def _rotor(rng: random.Random) -> Task:
    who: dict[str, Any] = rng.choice(({}, {"skill": "press"}, {"skill": "tend"}, {"robots": 0}))
    gives = {"rotors": rng.randint(1, 2)}
    wind = Operation(id="o0", duration_ms=random_time(rng, 3), gives=gives, **who)
    return Task(id="rotor", operations=(wind,))


class InspectedRecipe(Recipe):
    """It also has inspections, rework and scrap."""

    def task(self, size: int) -> Task:
        task, rng = super().task(size), self._rng
        operations = list(task.operations)
        for index, each in enumerate(operations):
            has_stock = any(form.takes or form.gives for form in each.in_every_way())
            operations[index] = replace(
                each,
                # A running cell needs time to hear a result.
                within={name: max(ms, each.after[name] + 400) for name, ms in each.within.items()},
                repeatable=not has_stock and rng.random() < 0.15,
                retries=rng.choice((None, None, None, 0, 2)),
            )
        return replace(task, operations=tuple(operations))

    def _steps(self) -> list[Callable[[], object]]:
        return [*super()._steps(), self._inspect, self._inspect, self._on_pallet, self._sort]

    def _sort(self) -> None:
        """A gauge picks one of two steps, and the work then goes on."""
        gauge = self._add(skill="test", outcomes={"thick": 0.6, "thin": 0.4})
        thick = self._add(gauge, when={gauge: ("thick",)}, results_of=(gauge,))
        thin = self._add(gauge, when={gauge: ("thin",)}, tool="driver")
        self._add(thin, results_of=(gauge, thick))

    def _on_pallet(self) -> None:
        """A span that stays open through every round of rework."""
        first = self._add()
        lasts = self._inspect(earliest=len(self._operations))
        self._spans.append(Span(first=first, last=lasts, holds={"pallet": 1}))

    def _inspect(self, earliest: int = 0) -> tuple[str, ...]:
        """The tester may keep the part. Returns the operations that bin it and that pack it."""
        rng, count = self._rng, len(self._operations)
        if rng.random() < 0.5:
            rng.choice((self._plain, self._press, self._cure, self._in_ways))()
        target = f"o{rng.choice([count, count, rng.randint(earliest, count)])}"
        mount = self._add(f"o{len(self._operations) - 1}" if self._operations else "")
        chances = rng.choice(((0.6, 0.3, 0.1), (0.4, 0.35, 0.25), (0.35, 0.45, 0.2)))
        outcomes = dict(zip(("good", "leak", "cracked"), chances, strict=True))
        test = self._add(mount, skill="test", outcomes=outcomes)
        when = {name: {test: (name,)} for name in outcomes}
        lasts = [self._add(test, when=when["leak"])]
        if rng.random() < 0.4:
            # Straight from the tester into a machine, where the next part may be waiting.
            mend = self._add(lasts[0], when=when["leak"], skill=rng.choice(("press", "cure")))
            self._spans.append(Span(one_robot=(mend,), first=lasts[0]))
        self._add(
            f"o{len(self._operations) - 1}",
            when=when["leak"],
            back_to=target,
            at_most=rng.randint(1, 2),
            otherwise=rng.choice(("cracked", "cracked", "good", "")),
            robots=rng.choice((0, 1, 1, 1)),
        )
        ends = [
            self._add(test, when=when["cracked"], scraps=True),
            self._add(test, when=when["good"]),
        ]
        if rng.random() < 0.6:
            self._spans.append(Span(one_robot=(test,), first=mount, last=(*lasts, *ends)))
        return tuple(ends)
