"""Who can do an operation in one of its ways: a lead robot, and the partners that suit it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from rulega_ros.model.breaks import longest_stretch
from rulega_ros.model.cell import Cell
from rulega_ros.model.task import Operation
from rulega_ros.planner.problem.calendars import Calendars
from rulega_ros.planner.problem.links import NEVER
from rulega_ros.planner.problem.places import Places
from rulega_ros.planner.problem.variants import Catalogue, Option, Row, Seat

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
        self._names, self._robots = list(cell.robots), list(cell.robots.values())
        self._rows: dict[object, Row] = {}
        self._able: dict[object, tuple[int, ...]] = {}
        self._reaching: dict[int, set[int]] = {}
        self._between_breaks = {
            number: longest_stretch(robot.breaks)
            for number, robot in enumerate(self._robots)
            if robot.breaks
        }

    def row(self, operation: Operation, begin: int, finish: int) -> Row:
        """For an operation with no ways and no crew. Like operations get the very same row."""
        stated = operation.duration_ms
        kind = stated if isinstance(stated, int) else tuple(stated.items())
        key = kind, operation.skill, operation.tool, operation.resumable, begin, finish
        if (row := self._rows.get(key)) is None:
            row = self._rows[key] = self._row(operation, begin, finish).fastest_first()
        return row

    def _row(self, operation: Operation, begin: int, finish: int) -> Row:
        robots, stated = self._able_robots(operation, begin, finish), operation.duration_ms
        if isinstance(stated, int):
            times = [stated] * len(robots)
        else:
            times = [stated[self._names[robot]] for robot in robots]
        if begin and finish and begin != finish:
            tables, way = self._places.arrivals, finish * len(self._places.names) + begin
            times = [time + tables[n][way] for n, time in zip(robots, times, strict=True)]
        if self._calendars.exist or self._between_breaks or (times and max(times) >= NEVER):
            pairs = zip(robots, times, strict=True)
            return Row.of(Option(*pair) for pair in pairs if self._has_time(*pair, operation))
        return Row(robots, times)

    def _able_robots(self, operation: Operation, begin: int, finish: int) -> tuple[int, ...]:
        stated = operation.duration_ms
        key = operation.skill, operation.tool, None if isinstance(stated, int) else tuple(stated)
        if key not in self._able:
            self._able[key] = tuple(
                map(self._numbers.__getitem__, self._cell.qualified_robots(operation))
            )
        robots = self._able[key]
        for place in {begin, finish} - {0} if begin or finish else ():
            if not (reaching := self._robots_reaching(place)).issuperset(robots):
                robots = tuple([robot for robot in robots if robot in reaching])
        if begin and finish and begin != finish:
            return tuple([robot for robot in robots if not self._robots[robot].dedicated])
        return robots

    def _robots_reaching(self, place: int) -> set[int]:
        if place not in self._reaching:
            places = self._places
            tables, row = places.arrivals, place * len(places.names)
            self._reaching[place] = {
                n for n, home in enumerate(places.home) if tables[n][row + home] < NEVER
            }
        return self._reaching[place]

    def _has_time(self, robot: int, time: int, operation: Operation) -> bool:
        """Work that is too long for a robot's breaks is so even where those are left out."""
        most = NEVER if operation.resumable else self._between_breaks.get(robot, NEVER)
        return time < NEVER and time <= most and self._have_time([robot], operation, time)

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
            return self.row(operation, begin, finish).pairs()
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
        return self.row(alone, begin, finish).pairs()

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
