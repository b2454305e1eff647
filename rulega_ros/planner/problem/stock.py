"""Stock as numbers: the levels, what each form takes and gives, and the refills."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from rulega_ros.model.problem import Problem
from rulega_ros.model.task import Operation
from rulega_ros.planner.problem.forms import Forms
from rulega_ros.planner.problem.links import NEVER, Links
from rulega_ros.planner.problem.options import Options
from rulega_ros.planner.problem.places import Places
from rulega_ros.planner.problem.variants import Effects, Units, effects_of, units_of


class Refilling(NamedTuple):
    """``seat`` is a number in the catalogue of seats, or -1 if it needs no robot."""

    seat: int
    own_time: int
    place: int
    uses: Units


def refillings(problem: Problem, options: Options, places: Places) -> dict[str, Refilling]:
    """By stock. One that no robot can refill is left out, and so has only what it has."""
    found, robots = {}, list(problem.cell.robots.values())
    for name, stock in problem.cell.stock.items():
        if not (refill := stock.refill):
            continue
        place, uses = places.number(refill.at), units_of(refill.uses)
        if not refill.robots:
            found[name] = Refilling(-1, refill.duration_on(()), place, uses)
        elif seat := tuple(
            pair
            for pair in options.teams.row(refill, place, place).pairs()
            if robots[pair[0]].batch == 1
        ):
            found[name] = Refilling(options.catalogue.seat(seat), 0, place, uses)
    return found


class Stock:
    """Only stock that some operation touches is listed. One with no limit has room for ``NEVER``.

    ``takes`` has a row of (stock, units) for each form, and ``gives`` the units for the same links.
    ``coming`` has (stock, units, time) for what running work has yet to give.
    """

    def __init__(
        self,
        problem: Problem,
        operations: Sequence[Operation],
        forms: Forms,
        refills: Mapping[str, Refilling],
    ) -> None:
        self._numbers: dict[str, int] = {}
        self.takes, self.gives = Links(), list[int]()
        if problem.cell.stock:
            for operation, is_varied in zip(operations, forms.is_varied, strict=True):
                self._add(() if is_varied else effects_of(operation.takes, operation.gives))
            for variant in forms.variants:
                self._add(variant.effects)
        else:
            self.takes.start *= len(forms.robots) + 1
        self.names = list(self._numbers)
        stated = [problem.cell.stock[name] for name in self.names]
        self.level = [each.level for each in stated]
        self.capacity = [NEVER if each.capacity is None else each.capacity for each in stated]
        self.refills = {n: refills[name] for name, n in self._numbers.items() if name in refills}
        self.refilled_at = {
            number: each.end_ms
            for each in problem.refills
            if (number := self._numbers.get(each.stock, -1)) in self.refills
        }
        """When each refill that is running ends."""
        self.given = {
            stock for stock, units in zip(self.takes.item, self.gives, strict=True) if units
        }
        """Those that some operation adds to. Only there does the order decide what is possible."""
        self.coming = [
            (self._numbers[name], units, running.end_ms)
            for task in (problem.tasks if self.names and problem.started else ())
            for operation in task.operations
            if (running := problem.started.get((task.id, operation.id))) and running.end_ms > 0
            for name, units in operation.in_way(running.way).gives.items()
            if name in self._numbers and units
        ]

    def _add(self, effects: Effects) -> None:
        for name, takes, gives in effects:
            self.takes.item.append(self._numbers.setdefault(name, len(self._numbers)))
            self.takes.amount.append(takes)
            self.gives.append(gives)
        self.takes.start.append(len(self.takes.item))

    def effects(self, form: int) -> tuple[tuple[int, int, int], ...]:
        """(stock, takes, gives), less the stock that is refilled: that can never run out."""
        takes = self.takes
        return tuple(
            (takes.item[link], takes.amount[link], self.gives[link])
            for link in takes.span(form)
            if takes.item[link] not in self.refills
        )

    @property
    def first_levels(self) -> list[int]:
        """Once the running work has ended."""
        levels = list(self.level)
        for stock, units, _ in self.coming:
            levels[stock] += units
        return levels
