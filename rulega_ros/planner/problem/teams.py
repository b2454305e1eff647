"""Who can do an operation in one of its ways: a lead robot, and the partners that suit it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from operator import itemgetter
from typing import NamedTuple

from rulega_ros.model.cell import Cell
from rulega_ros.model.task import Operation
from rulega_ros.planner.problem.calendars import Calendars
from rulega_ros.planner.problem.places import Places
from rulega_ros.planner.problem.variants import Catalogue, Seat

_MOST_CREW_TRIALS = 2000


class Team(NamedTuple):
    """A lead robot with its time, where it then works, and its ``partners`` as in a variant."""

    lead: int
    time: int
    place: int
    partners: tuple[tuple[int, int], ...]


class Teams:
    """Places are numbers, and 0 where the operation has none or it is not settled yet."""

    def __init__(
        self, cell: Cell, places: Places, calendars: Calendars, catalogue: Catalogue
    ) -> None:
        self._cell, self._places, self._calendars = cell, places, calendars
        self._catalogue, self._has_travel = catalogue, cell.has_travel
        self._numbers = {name: number for number, name in enumerate(cell.robots)}
        self._seats: dict[object, Seat] = {}

    def seat(self, operation: Operation, begin: int, finish: int) -> Seat:
        """For an operation with no ways and no crew. Like operations get the very same tuple."""
        stated = operation.duration_ms
        kind = stated if isinstance(stated, int) else tuple(stated.items())
        key = kind, operation.skill, operation.tool, operation.resumable, begin, finish
        if key not in self._seats:
            self._seats[key] = tuple(
                sorted(self._times(operation, begin, finish), key=itemgetter(1))
            )
        return self._seats[key]

    def _times(self, operation: Operation, begin: int, finish: int) -> Iterator[tuple[int, int]]:
        cell, names = self._cell, (self._places.names[begin], self._places.names[finish])
        # Work that stops for breaks need not fit between them.
        bare = replace(operation, duration_ms=0) if operation.resumable else operation
        for name in cell.qualified_robots(operation):
            if (time := cell.work_time(name, bare, *names)) is not None:
                time += operation.duration_on((name,)) if operation.resumable else 0
                if self._have_time([self._numbers[name]], operation, time):
                    yield self._numbers[name], time

    def _have_time(self, robots: Sequence[int], operation: Operation, time: int) -> bool:
        needed = min(1, time) if operation.resumable else time
        return not self._calendars.exist or needed <= self._calendars.longest(robots)

    def of(self, operation: Operation, begin: int, finish: int, *, is_placed: bool) -> list[Team]:
        """For an operation with no ways. A crew that has no place meets at its lead robot's."""
        teams = []
        for lead, time in self._seat_of(operation, 0, begin, finish):
            meets = operation.crew and self._has_travel and not is_placed
            place = self._places.home[lead] if meets else 0
            seats = [
                tuple(pair for pair in seat if pair[0] != lead)
                for n in range(1, operation.robots)
                for seat in [self._seat_of(operation, n, place or begin, place or finish)]
            ]
            trials = islice(self._crews(operation, seats, [lead], time), _MOST_CREW_TRIALS)
            if crew := next(filter(None, trials), None):
                if not operation.is_carry:
                    time = max([time, *(seat[0][1] for seat in seats)])
                    # A partner's time counts only where it is the longest, so more seats are alike.
                    seats = [tuple((r, t if t > time else 0) for r, t in seat) for seat in seats]
                numbers = map(self._catalogue.seat, seats)
                teams.append(Team(lead, time, place, tuple(zip(numbers, crew[1:], strict=True))))
        return teams

    def _seat_of(self, operation: Operation, seat: int, begin: int, finish: int) -> Seat:
        if not operation.crew:
            return self.seat(operation, begin, finish)
        skill, stated, robots = operation.crew[seat], operation.duration_ms, self._cell.robots
        if not isinstance(stated, int) and not any(
            skill in robots[name].skills for name in stated if name in robots
        ):
            stated = 0
        alone = Operation(
            id=operation.id,
            duration_ms=stated,
            skill=skill,
            tool="" if seat else operation.tool,
            resumable=operation.resumable,
        )
        return self.seat(alone, begin, finish)

    def _crews(
        self, operation: Operation, seats: list[Seat], crew: list[int], time: int
    ) -> Iterator[list[int] | None]:
        """Yields each whole crew that shares enough working time, and None for each dead end."""
        if not self._have_time(crew, operation, time):
            yield None
        elif len(crew) > len(seats):
            yield crew
        else:
            free = [pair for pair in seats[len(crew) - 1] if pair[0] not in crew]
            for robot, own_time in free:
                yield from self._crews(operation, seats, [*crew, robot], max(time, own_time))
            if not free:
                yield None
