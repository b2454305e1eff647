"""Operations and refills as CP-SAT variables, each with a literal for every mode that it has."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import combinations, product
from typing import Any, NamedTuple

from ortools.sat.python import cp_model

from rulega_ros.model.cell import Cell
from rulega_ros.model.crews import Crews
from rulega_ros.model.task import Operation


class Mode(NamedTuple):
    """A way, with its robots and places settled. A dropped carry has no robots and no time."""

    way: int | None
    operation: Operation
    robots: tuple[str, ...]
    begin: str
    finish: str
    time_ms: int
    chosen: Any = None

    @property
    def is_dropped(self) -> bool:
        return self.operation.is_carry and self.begin == self.finish

    def is_led_by(self, name: str) -> bool:
        return name in (self.robots[:1] if self.operation.crew else self.robots)


@dataclass(eq=False)
class Activity:
    start: Any
    size: Any
    end: Any
    modes: list[Mode]
    present: Any
    ancestors: int = 0
    """A bit for each operation that it must follow."""
    bit: int = 0
    is_in_window: bool = False
    """It opens one, or lies between its two ends."""
    spans: list[Keeping] = field(default_factory=list)
    """The exclusive spans that it is a member of."""


class Keeping(NamedTuple):
    """An exclusive span. ``taken`` has a literal for each robot that it may keep."""

    first: Activity
    last: Activity
    members: int
    taken: dict[str, Any]


class Builder:
    """A model, with its unit of time in milliseconds and its horizon in that unit."""

    def __init__(self, unit: int, horizon: int) -> None:
        self.model: Any = cp_model.CpModel()
        self.unit, self.horizon = unit, horizon
        self.true = self.model.new_constant(1)

    def time(self, earliest: int = 0) -> Any:
        return self.model.new_int_var(earliest, self.horizon, "")

    def one_of(self, values: Iterable[int]) -> Any:
        return self.model.new_int_var_from_domain(
            cp_model.Domain.from_values(sorted(set(values))), ""
        )

    def literal(self) -> Any:
        return self.model.new_bool_var("")

    def any_of(self, literals: list[Any]) -> Any:
        """For literals of which at most one is true."""
        if len(literals) == 1:
            return literals[0]
        self.model.add(sum(literals) == (either := self.literal()))
        return either

    def grouped(self, modes: Iterable[Mode], by: Callable[[Mode], Hashable]) -> dict[Any, Any]:
        """For each value that some mode gives, whether the chosen mode gives it."""
        groups = defaultdict(list)
        for mode in modes:
            groups[by(mode)].append(mode.chosen)
        return {value: self.any_of(literals) for value, literals in groups.items()}

    def amount(self, activity: Activity, of: Callable[[Mode], int]) -> Any:
        """The chosen mode's number: a plain one if all modes agree."""
        values = [of(mode) for mode in activity.modes]
        if len(set(values)) == 1:
            return values[0]
        chosen = self.one_of(values)
        total = sum(n * mode.chosen for n, mode in zip(values, activity.modes, strict=True))
        self.model.add(chosen == total).only_enforce_if(activity.present)
        return chosen

    def interval(self, start: Any, end: Any, present: Any = None, size: Any = None) -> Any:
        if size is None:
            size = self.model.new_int_var(0, self.horizon + 1, "")
        present = self.true if present is None else present
        return self.model.new_optional_interval_var(start, size, end, present, "")


def modes_of(
    cell: Cell, crews: Crews, way: int | None, operation: Operation, begin: str, finish: str
) -> Iterator[Mode]:
    """Each choice of robots that can do this way between these places."""
    if operation.is_carry and begin == finish:
        yield Mode(way, operation, (), begin, finish, 0)
        return
    seats = crews.seats(operation)
    teams = (
        product(*seats) if operation.crew else combinations(seats[0] if seats else (), len(seats))
    )
    for team in teams:
        here, there = begin, finish
        if operation.crew and not begin and cell.has_travel:
            here = there = cell.robots[team[0]].at
        homes = [(name, cell.robots[name].at) for name in team]
        if here and any(cell.travel_time(name, at, here) is None for name, at in homes):
            continue
        trips = [cell.travel_time(name, here, there) if here else 0 for name in team or (None,)]
        if len(set(team)) == len(team) and None not in trips:
            own = [operation.duration_on((name,)) for name in team] or [operation.duration_on(())]
            time = max(work + trip for work, trip in zip(own, trips, strict=True))
            yield Mode(way, operation, team, here, there, time)
