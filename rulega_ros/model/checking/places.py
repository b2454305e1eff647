"""Where work is done, and how long robots take to get there, by shortest ways of its own."""

from __future__ import annotations

import heapq
from collections import defaultdict
from collections.abc import Mapping

from rulega_ros.model.cell import Cell
from rulega_ros.model.plan import Assignment
from rulega_ros.model.task import Key, Operation, Place, PlaceOf


class Places:
    """The places of one plan. ``operations`` are as their chosen ways do them."""

    def __init__(
        self, cell: Cell, operations: Mapping[Key, Operation], placed: Mapping[Key, Assignment]
    ) -> None:
        self._cell, self._operations, self._placed = cell, operations, placed
        self._has_travel = cell.has_travel
        self._ways: dict[tuple[int, str], dict[str, int]] = {}

    def of(self, key: Key) -> tuple[str, str] | None:
        """Where an operation begins and ends, if anywhere. What cannot be told is empty."""
        operation = self._operations[key]
        if operation.at or operation.from_place:
            begin, end = operation.places
            return self._named(key[0], begin), self._named(key[0], end)
        robots = self._placed[key].robots
        return self.beside(robots[0]) if operation.crew and robots else None

    def beside(self, name: str) -> tuple[str, str] | None:
        """The places of work for which others come to this robot."""
        robot = self._cell.robots.get(name)
        return (robot.at, robot.at) if robot and robot.at and self._has_travel else None

    def _named(self, task: str, place: Place) -> str:
        while isinstance(place, PlaceOf):
            key = task, place.operation
            if not (place := self._operations[key].at):
                robots = [self._cell.robots.get(name) for name in self._placed[key].robots]
                return robots[0].at if robots and robots[0] else ""
        return place

    def travel(self, robot: str, origin: str, destination: str) -> int | None:
        """None if there is none. From an unknown place, it is the longest.

        ``robot`` is empty for work that needs none.
        """
        own = self._cell.robots.get(robot)
        if own and own.dedicated:
            return 0 if not origin or origin == destination else None
        table = (own and own.travel_ms) or self._cell.travel_ms
        if not table:
            return 0
        if origin:
            return self._ways_from(table, origin).get(destination)
        origins = {*table, *(place for row in table.values() for place in row)}
        ways = (self._ways_from(table, each).get(destination) for each in origins)
        return max((time for time in ways if time is not None), default=None)

    def _ways_from(self, table: Mapping[str, Mapping[str, int]], origin: str) -> dict[str, int]:
        if (id(table), origin) not in self._ways:
            legs: dict[str, dict[str, int]] = defaultdict(dict)
            for one, row in table.items():
                for other, time in row.items():
                    legs[one][other] = time
                    legs[other][one] = table.get(other, {}).get(one, time)
            best: dict[str, int] = {}
            queue = [(0, origin)]
            while queue:
                time, place = heapq.heappop(queue)
                if place not in best:
                    best[place] = time
                    for onward, leg in legs[place].items():
                        heapq.heappush(queue, (time + leg, onward))
            self._ways[id(table), origin] = best | legs[origin]
        return self._ways[id(table), origin]
