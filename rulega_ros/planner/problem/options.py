"""Which robots may do each operation, and how long each takes."""

from __future__ import annotations

from collections.abc import Sequence
from operator import itemgetter

from rulega_ros.model.cell import Cell
from rulega_ros.model.errors import NoPlanError
from rulega_ros.model.task import Key, Operation
from rulega_ros.planner.problem.links import NEVER, Links
from rulega_ros.planner.problem.places import Places
from rulega_ros.planner.problem.spans import Spans

_Row = list[tuple[int, int]]


class Options:
    """``links`` has (robot, time) for each operation, fastest first, and ``shortest`` the least
    that each can take. The travel of a carry is in its times only if its places are settled.

    ``droppable`` are the carries whose two places may turn out to be one.
    """

    def __init__(
        self,
        cell: Cell,
        operations: Sequence[Operation],
        keys: Sequence[Key],
        places: Places,
        spans: Spans,
    ) -> None:
        self._cell, self._operations, self._places = cell, operations, places
        self._keys = keys
        self._numbers = {name: number for number, name in enumerate(cell.robots)}
        self._known: dict[object, _Row] = {}
        self.crew_size = [each.robots for each in operations]
        for number in range(len(operations) if places.matter else 0):
            if places.is_dropped(number):
                self.crew_size[number] = 0
        rows = [self._row(number) if size else [] for number, size in enumerate(self.crew_size)]
        for anchor in places.anchors:
            rows[anchor] = [pair for pair in rows[anchor] if places.home[pair[0]]]
        self._rows = rows
        self.droppable = {
            number
            for number in range(len(operations) if places.anchors else 0)
            if places.is_carry[number]
            and not places.is_settled(number)
            and self._possible(places.begin[number]) & self._possible(places.finish[number])
        }
        for number, name in spans.tied.items():
            self._confine([number], {self._numbers.get(name, -1)})
        self.ties = [[each for each in tie if self.crew_size[each]] for tie in spans.ties]
        for tie in self.ties:
            able = [{robot for robot, _ in rows[each]} for each in tie]
            sure = [r for each, r in zip(tie, able, strict=True) if each not in self.droppable]
            self._confine(tie, set.intersection(*sure) if sure else set().union(*able))
        self.links = Links.of(rows)
        self.shortest = [self._shortest(number, row) for number, row in enumerate(rows)]

    def _row(self, number: int) -> _Row:
        """Operations that are alike share one list, which is therefore never changed."""
        operation, places = self._operations[number], self._places
        begin, finish = max(0, places.begin[number]), max(0, places.finish[number])
        stated = operation.duration_ms
        kind = stated if isinstance(stated, int) else tuple(stated.items())
        key = kind, operation.skill, operation.tool, begin, finish
        if key not in self._known:
            cell, names = self._cell, (places.names[begin], places.names[finish])
            times = (
                (n, cell.work_time(n, operation, *names)) for n in cell.qualified_robots(operation)
            )
            row = [(self._numbers[name], time) for name, time in times if time is not None]
            self._known[key] = sorted(row, key=itemgetter(1))
        return self._known[key]

    def _confine(self, operations: Sequence[int], robots: set[int]) -> None:
        """A carry that may be dropped keeps even a robot that could not do it."""
        for number in operations:
            times = dict.fromkeys(robots - {-1} if number in self.droppable else (), NEVER)
            times.update(pair for pair in self._rows[number] if pair[0] in robots)
            self._rows[number] = sorted(times.items(), key=itemgetter(1))

    def _possible(self, place: int) -> set[int]:
        return {place} if place >= 0 else {self._places.home[r] for r, _ in self._rows[~place]}

    def _shortest(self, number: int, row: _Row) -> int:
        operation, places, size = self._operations[number], self._places, self.crew_size[number]
        if len(row) < size:
            raise self._refusal(number, "too few robots can do it and all that it is tied to")
        if not places.is_carry[number]:
            return row[size - 1][1] if size else operation.duration_on(())
        if places.is_dropped(number) or number in self.droppable:
            return 0
        if size and places.is_settled(number):
            return row[size - 1][1]
        begins, finishes = map(self._possible, (places.begin[number], places.finish[number]))
        tables = {id(places.arrivals[robot]): robot for robot, _ in row or [(-1, 0)]}.values()
        travel = min(
            (places.travel(r, a, b) for r in tables for a in begins for b in finishes),
            default=NEVER,
        )
        if travel >= NEVER:
            raise self._refusal(number, "no robot can carry it between its places")
        return travel + (row[size - 1][1] if size else operation.duration_on(()))

    def _refusal(self, number: int, cause: str) -> NoPlanError:
        task, name = self._keys[number]
        return NoPlanError(f"task {task!r}, operation {name!r}: {cause}", [task])
