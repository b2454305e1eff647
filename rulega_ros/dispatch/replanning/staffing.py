"""Which of the robots that can be counted on may do an operation."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import replace

from rulega_ros.model.cell import Cell
from rulega_ros.model.crews import Crews, Seats, can_fill
from rulega_ros.model.task import Operation, Way

_NO_SKILL = "\0"


class Staffing:
    """Answers for operations without ways, in one cell."""

    def __init__(self, cell: Cell) -> None:
        self._cell, self._crews = cell, Crews(cell)
        self._has_breaks = any(robot.breaks for robot in cell.robots.values())
        self._seats: dict[object, Seats] = {}

    def seats(self, form: Operation, away: Collection[str] = ()) -> Seats:
        """For each robot that it needs, those that may be that one, less those that are ``away``.

        A machine whose tool nobody is there to change can do only the work for the tool it has.
        """
        stated = form.duration_ms
        time = stated * self._has_breaks if isinstance(stated, int) else tuple(stated.items())
        kind = form.skill, form.crew, form.robots, form.tool, form.places, form.resumable, time
        if (seats := self._seats.get(kind)) is None:
            seats = self._seats[kind] = self._crews.seats(form)
        if away:
            seats = [[name for name in seat if name not in away] for seat in seats]
        if form.tool and seats and any(self._cell.robots[n].changed_by for n in seats[0]):
            leaders = [name for name in seats[0] if self._can_mount(name, form.tool, away)]
            seats = [leaders, *seats[1:]] if form.crew else [leaders] * len(seats)
        return seats

    def changers(self, machine: str) -> list[str]:
        robots, skill = self._cell.robots.items(), self._cell.robots[machine].changed_by
        return [
            n for n, each in robots if skill in each.skills and each.batch == 1 and n != machine
        ]

    def _can_mount(self, name: str, tool: str, away: Collection[str]) -> bool:
        robot = self._cell.robots[name]
        if not robot.changed_by or robot.tool == tool:
            return True
        return any(each not in away for each in self.changers(name))


def is_staffed(form: Operation, seats: Seats) -> bool:
    return can_fill(seats) if form.crew else not seats or len(seats[0]) >= len(seats)


def avoiding(forms: Sequence[Operation], seats: list[Seats], avoid: Sequence[str]) -> list[Seats]:
    """The seats of each way without these robots, the last first, for as long as a way remains."""
    for name in reversed(avoid):
        fewer: list[Seats] = [[[n for n in seat if n != name] for seat in way] for way in seats]
        if any(map(is_staffed, forms, fewer)):
            seats = fewer
    return seats


def confined(operation: Operation, forms: Sequence[Operation], seats: Sequence[Seats]) -> Operation:
    """The operation, for the planner, with only these robots in each of its ways.

    A way that they cannot staff keeps its number, and gets a skill that nobody has.
    """
    if not operation.ways:
        is_open = operation.robots and is_staffed(operation, seats[0])
        return replace(operation, duration_ms=_times(operation, seats[0])) if is_open else operation
    ways = tuple(map(_confined_way, operation.ways, forms, seats))
    return replace(operation, ways=ways)


def _confined_way(way: Way, form: Operation, seats: Seats) -> Way:
    if not is_staffed(form, seats):
        return replace(way, skill=_NO_SKILL, crew=(), robots=1)
    return replace(way, duration_ms=_times(form, seats)) if form.robots else way


def _times(form: Operation, seats: Seats) -> dict[str, int]:
    """In a crew, to name a robot that its own map lacks could open another seat to it."""
    stated = form.duration_ms
    names = (n for seat in seats for n in seat if isinstance(stated, int) or n in stated)
    return {name: form.duration_on((name,)) for name in names}
