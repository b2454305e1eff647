"""The plan checker's rules for places, travel, windows, breaks and spans.

Like the rest of the checker it works from the raw fields, with shortest ways of its own.
"""

from __future__ import annotations

import heapq
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import accumulate
from typing import NamedTuple

from rulega_ros.model.plan import Assignment
from rulega_ros.model.problem import Problem
from rulega_ros.model.task import Key, Operation, Place, PlaceOf
from rulega_ros.model.times import show_ms

_DAY = 24 * 3600 * 1000


class _Reservation(NamedTuple):
    start: int
    end: int
    name: str
    members: frozenset[Key]


class FloorRules:
    """``places`` has where each operation begins and ends; one that cannot be told is empty."""

    def __init__(
        self,
        problem: Problem,
        operations: Mapping[Key, Operation],
        placed: Mapping[Key, Assignment],
        as_run: bool,
    ) -> None:
        self._problem, self._operations, self._placed = problem, operations, placed
        self.as_run = as_run
        self.places = {
            key: (
                self._place(key[0], op.at or op.from_place),
                self._place(key[0], op.at or op.to_place),
            )
            for key, op in operations.items()
            if op.at or op.from_place
        }
        self._ways: dict[tuple[int, str], dict[str, int]] = {}

    def _place(self, task: str, place: Place) -> str:
        if not isinstance(place, PlaceOf):
            return place
        if at := self._operations[task, place.operation].at:
            return self._place(task, at)
        robots = [
            self._problem.cell.robots.get(n) for n in self._placed[task, place.operation].robots
        ]
        return robots[0].at if robots and robots[0] else ""

    def is_dropped(self, key: Key) -> bool:
        operation = self._operations[key]
        if key in self._problem.started:
            return bool(operation.from_place and operation.robots and not self._placed[key].robots)
        return bool(operation.from_place) and self.places[key][0] == self.places[key][1]

    def carrying(self, robot: str, key: Key) -> int | None:
        """The travel inside an operation. ``robot`` is empty for work that needs none."""
        begin, end = self.places.get(key, ("", ""))
        return 0 if begin == end else self.way(robot, begin, end)

    def way(self, robot: str, origin: str, destination: str) -> int | None:
        """None if there is none. From an unknown place, it is the longest."""
        own = self._problem.cell.robots.get(robot)
        if own and own.dedicated:
            return 0 if not origin or origin == destination else None
        table = (own and own.travel_ms) or self._problem.cell.travel_ms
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

    def working_time(self, robot: str, start: int, end: int) -> int:
        """The time between the two, less the robot's breaks."""
        worked, reached = 0, start
        for rest_start, rest_end in self._rests(robot, start, end):
            worked, reached = worked + max(0, rest_start - reached), max(reached, rest_end)
        return worked + max(0, end - reached)

    def _rests(self, robot: str, start: int, end: int) -> list[tuple[int, int]]:
        """The breaks that this stretch of time touches the inside of, by start."""
        clock, own = self._problem.clock_ms, self._problem.cell.robots.get(robot)
        if clock is None or own is None or not own.breaks:
            return []
        rests = [
            (day * _DAY + first - clock, (day + (last <= first)) * _DAY + last - clock)
            for day in range((start + clock) // _DAY - 1, (end + clock) // _DAY + 1)
            for first, last in own.breaks
        ]
        return sorted(rest for rest in rests if rest[0] < end and start < rest[1])

    def operation(self, operation: Operation, assignment: Assignment) -> Iterator[str]:
        key, start, end = assignment.key, assignment.start_ms, assignment.end_ms
        label = "/".join(key)
        if "" in self.places.get(key, ()):
            yield f"{label} takes its place from a robot that has no 'at'"
        elif self.is_dropped(key) and (assignment.robots or start != end):
            yield f"{label} is a carry to where it begins, so it must take no time and no robot"
        elif assignment.robots and self._problem.tied.get(key) not in (None, *assignment.robots):
            yield f"{label} is tied to {self._problem.tied[key]}, and is given to another"
        for name, most in operation.within.items():
            lag = start - self._placed[key[0], name].end_ms
            if lag > most and (key[0], name) not in self._problem.started:
                yield f"{label} starts {show_ms(lag)} after {name}; its window is {show_ms(most)}"
        for robot in assignment.robots:
            # In a run, work that was begun in good time may overrun into a break.
            if self._rests(robot, start, start if self.as_run else end):
                yield f"{label} runs into a break of {robot}"

    def spans(self) -> Iterator[str]:
        reservations: dict[str, list[_Reservation]] = defaultdict(list)
        for task in self._problem.tasks:
            for span in task.spans:
                members = frozenset((task.id, name) for name in span.one_robot)
                robots = sorted({robot for key in members for robot in self._placed[key].robots})
                name = f"the span from {task.id}/{span.first} to {span.last}"
                if len(robots) > 1:
                    yield f"{name} needs one robot, and has {', '.join(robots)}"
                elif robots and not span.shared:
                    first, last = (self._placed[task.id, end] for end in (span.first, span.last))
                    reserved = _Reservation(first.start_ms, last.end_ms, name, members)
                    reservations[robots[0]].append(reserved)
        for robot, line in reservations.items():
            yield from self._intrusions(robot, sorted(line, key=lambda each: each[:2]))

    def _intrusions(self, robot: str, line: list[_Reservation]) -> Iterator[str]:
        reach = list(accumulate((each.end for each in line), max))
        for index, reserved in enumerate(line[1:]):
            if reserved.end > 0 and reserved.start < reach[index]:
                other = line[reach.index(reach[index])]
                yield f"{reserved.name} overlaps {other.name} on robot {robot}"
        for key, each in self._placed.items():
            if robot in each.robots and key not in self._problem.started:
                index = bisect_right(reach, each.start_ms)
                while index < len(line) and line[index].start < each.end_ms:
                    if key not in line[index].members and each.start_ms < line[index].end:
                        yield f"robot {robot} does {'/'.join(key)} during {line[index].name}"
                    index += 1
