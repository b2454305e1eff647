"""Places as numbers, and each robot's travel between them as a table."""

from __future__ import annotations

from array import array
from collections.abc import Mapping
from functools import cached_property

from rulega_ros.model.problem import Problem
from rulega_ros.model.task import Key, Operation, Place, PlaceOf, followed
from rulega_ros.planner.problem.trips import arrivals, distinct, staying


class Places:
    """Place 0 is none: as a robot's it is unknown, and as an operation's it is wherever that is.

    ``begin`` and ``finish`` are by operation. A negative one is ``~anchor``: the place of whichever
    way or robot that operation gets. An operation whose ways have places has them in its variants.
    """

    def __init__(self, problem: Problem, number: Mapping[Key, int]) -> None:
        self._problem, self._numbers = problem, {"": 0}
        self.begin, self.finish = [0] * len(number), [0] * len(number)
        self.is_carry = [False] * len(number)
        cell, has_crews = problem.cell, False
        for task in problem.tasks:
            placed = [each for each in task.operations if each.at or each.from_place]
            for operation in [each for each in task.operations if each.ways or each.crew]:
                has_crews |= bool(operation.crew) or any(way.crew for way in operation.ways)
                if operation.has_ways_with_places:
                    for place in (operation.at, *(way.at for way in operation.ways)):
                        self._named(place if isinstance(place, str) else "")
            operations = {each.id: each for each in task.operations} if placed else {}
            for operation in placed:
                if (own := number.get((task.id, operation.id))) is not None:
                    if (
                        operation.ways
                        and operation.has_ways_with_places
                        and isinstance(operation.at, str)
                    ):
                        continue
                    begin, finish = (followed(place, operations) for place in operation.places)
                    self.begin[own] = self._resolved(task.id, begin, operations, number)
                    self.finish[own] = self._resolved(task.id, finish, operations, number)
                    self.is_carry[own] = operation.is_carry
        for stock in cell.stock.values():
            if stock.refill and isinstance(stock.refill.at, str):
                self._named(stock.refill.at)
        has_meetings = has_crews or any(robot.changed_by for robot in cell.robots.values())
        self.matter = (
            len(self._numbers) > 1 or any(self.begin) or (has_meetings and cell.has_travel)
        )
        self.anchors = {~place for place in (*self.begin, *self.finish) if place < 0}
        robots = problem.cell.robots if self.matter else {}
        unused = [0] * (len(problem.cell.robots) - len(robots))
        self.home = [self._named(robot.at) for robot in robots.values()] + unused
        self.robot_place = [
            self._named(problem.robot_places.get(name, robot.at)) for name, robot in robots.items()
        ] + unused
        self.names = list(self._numbers)

    def _named(self, name: str) -> int:
        return self._numbers.setdefault(name, len(self._numbers))

    def number(self, place: Place) -> int:
        """Of a named place. Any other is 0."""
        return self._numbers[place] if isinstance(place, str) else 0

    def _resolved(
        self,
        task: str,
        place: Place,
        operations: Mapping[str, Operation],
        number: Mapping[Key, int],
    ) -> int:
        if not isinstance(place, PlaceOf):
            return self._named(place)
        if (anchor := number.get((task, place.operation))) is not None:
            return ~anchor
        started = self._problem.started[task, place.operation]
        if (at := operations[place.operation].in_way(started.way).at) and isinstance(at, str):
            return self._named(at)
        robot = self._problem.cell.robots.get(started.robots[0])
        if robot is None or not robot.at:
            raise ValueError(f"the place of {task}/{place.operation} is not known")
        return self._named(robot.at)

    def is_dropped(self, operation: int) -> bool:
        """Whether it is a carry to where it begins, whoever does what."""
        return self.is_carry[operation] and self.begin[operation] == self.finish[operation]

    def is_settled(self, operation: int) -> bool:
        return self.begin[operation] >= 0 and self.finish[operation] >= 0

    @cached_property
    def arrivals(self) -> list[array[int]]:
        """For each robot and then for none: the time to each place from each, row by row.

        Robots that travel alike share a table.
        """
        cell, names, tables = self._problem.cell, tuple(self.names), {}
        found = []
        for name in (*cell.robots, None):
            robot = None if name is None else cell.robots[name]
            kind = bool(robot.at) if robot and robot.dedicated else id(cell.travel_of(name))
            if kind not in tables:
                stays = robot and robot.dedicated
                tables[kind] = (
                    staying(len(names), bool(kind))
                    if stays
                    else arrivals(cell.travel_of(name), names)
                )
            found.append(tables[kind])
        return found

    def all_times(self) -> set[int]:
        """Every time that a trip can take, and ``NEVER`` if some cannot be made."""
        tables = {id(table): table for table in self.arrivals}.values()
        return set().union(*(distinct(table) for table in tables))

    def travel(self, robot: int, origin: int, destination: int) -> int:
        """Robot -1 is none."""
        return self.arrivals[robot][destination * len(self.names) + origin]
