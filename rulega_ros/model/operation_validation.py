"""What is wrong with how an operation is done: in its one way, or in each of several."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping
from functools import cached_property
from itertools import islice

from rulega_ros.model.cell import Cell
from rulega_ros.model.crews import Crews
from rulega_ros.model.floor_validation import known_places, unable_because
from rulega_ros.model.limits import MOST_STOCK, MOST_WAYS, Limits
from rulega_ros.model.task import Operation, Way
from rulega_ros.model.values import (
    MOST_MISTAKES,
    Found,
    check_name,
    check_time,
    check_units,
    hint,
    shown,
    unknown_resource,
)

_BESIDE_CREW = "it has 'crew' and also {!r}; a crew names the skill of each of its robots"

FoundInWays = Iterator[tuple[int | None, str, str]]
"""The way at fault or None for the operation itself, the key, and what is wrong with it."""


class OperationRules:
    """For operations in one cell, or in none, whose task ``holds`` these resources."""

    def __init__(self, cell: Cell | None, holds: Mapping[str, int], limits: Limits) -> None:
        self._cell, self._holds, self._limits = cell, holds, limits
        self._crews = None if cell is None else Crews(cell)

    def mistakes(self, operation: Operation) -> FoundInWays:
        if operation.ways:
            yield from self._in_ways(operation)
            return
        found = [*self._form(operation), *self._unknown_names(operation)]
        keys = {key for key, _ in found}
        found += self._excess(operation)
        if not (operation.crew and keys) and not self._has_unknown_robot(operation):
            found += self._lack_of_robots(operation, is_sound=not keys)
        yield from ((None, key, text) for key, text in found)

    def obstacle(self, way: Operation) -> tuple[str, str] | None:
        """Why the cell can never use a way that is valid in itself: the key, and the cause."""
        return next(self._excess(way), None) or next(self._lack_of_robots(way, True), None)

    def _in_ways(self, operation: Operation) -> FoundInWays:
        if len(operation.ways) > MOST_WAYS:
            yield None, "ways", f"it has {len(operation.ways)} ways; the limit is {MOST_WAYS}"
            return
        ways = operation.in_every_way()
        found: dict[tuple[int | None, str, str], None] = {}
        found.update(((None, key, text), None) for key, text in _crew_clash(operation))
        for number, (given, way) in enumerate(zip(operation.ways, ways, strict=True)):
            texts = [*self._way_form(given, operation), *self._form(way), *self._unknown_names(way)]
            texts += self._unknown_place(way.at)
            for key, text in texts:
                # What a way only inherits is said once, of the operation.
                is_own = getattr(given, "duration_ms" if key == "duration" else key) is not None
                found[number if is_own else None, key, text] = None
        yield from found
        if not found and all(self.obstacle(way) for way in ways):
            for number, way in enumerate(ways[:5]):
                key, cause = self.obstacle(way) or ("", "")
                yield number, key, f"{cause}; none of its other ways can be used either"

    def _way_form(self, way: Way, operation: Operation) -> Found:
        for key, is_given in (("skill", way.skill), ("robots", way.robots is not None)):
            if way.crew and is_given:
                yield key, _BESIDE_CREW.format(key)
        if way.at is None:
            return
        if operation.from_place or operation.to_place:
            yield "at", "a way of a carry cannot have 'at'"
        elif not isinstance(way.at, str):
            yield "at", "a way's 'at' must be the name of a place"
        else:
            yield from (("at", text) for _, text in check_name("place", way.at, self._limits))

    def _form(self, operation: Operation) -> Found:
        limits = self._limits
        for key, name in (("skill", operation.skill), ("tool", operation.tool)):
            if name:
                yield from check_name(key, name, limits)
                if operation.robots == 0:
                    yield key, f"it has a {key}, but robots is 0"
        if operation.robots < 0:
            yield "robots", f"robots is negative ({operation.robots})"
        if operation.crew:
            yield from _crew_clash(operation)
            if len(operation.crew) > limits.max_robots:
                yield (
                    "crew",
                    f"its crew has {len(operation.crew)} robots; the limit is {limits.max_robots}",
                )
            for skill in operation.crew[: limits.max_robots]:
                yield from (("crew", text) for _, text in check_name("skill", skill, limits))
        if isinstance(operation.duration_ms, int):
            yield from check_time("duration", operation.duration_ms, limits)
        else:
            if operation.robots == 0:
                yield "duration", "it has a duration for each robot, but robots is 0"
            for duration in operation.duration_ms.values():
                yield from check_time("duration", duration, limits)
        if operation.payload:
            yield from _payload(operation.payload, limits)
        yield from check_units("uses", operation.uses, None, {})
        for key, name, count in _stock_of(operation):
            if count < 0:
                yield key, f"it {key} a negative number ({count}) of {shown(name)}"
            elif count > MOST_STOCK:
                yield key, f"it {key} {count} of {shown(name)}; the limit is {MOST_STOCK}"

    def _unknown_names(self, operation: Operation) -> Found:
        if (cell := self._cell) is None:
            return
        for name in islice(operation.uses, MOST_MISTAKES):
            if name not in cell.resources:
                yield "uses", unknown_resource(name, cell)
        for key, name, _ in _stock_of(operation):
            if name not in cell.stock:
                is_resource = "; that is a resource, so list it under 'uses'" * (
                    name in cell.resources
                )
                yield key, f"unknown stock {shown(name)}{is_resource or hint(name, cell.stock)}"
            elif key == "gives" and cell.stock[name].refill:
                yield key, f"it gives {shown(name)}, which has a refill; a stock cannot have both"
        yield from unknown_robots(operation, cell)
        if operation.crew and not isinstance(named := operation.duration_ms, int):
            skills = (cell.robots[name].skills for name in named if name in cell.robots)
            names_no_seat = all(own.isdisjoint(operation.crew) for own in skills)
            if names_no_seat and not self._has_unknown_robot(operation):
                yield "duration", "no robot that is given a duration has a skill of its crew"

    def _unknown_place(self, place: object) -> Found:
        """In a cell with travel. Any name will do in one without."""
        if place and isinstance(place, str) and self._places and place not in self._places:
            yield "at", f"unknown place {shown(place)}{hint(place, self._places)}"

    @cached_property
    def _places(self) -> set[str]:
        return known_places(self._cell) if self._cell and self._cell.has_travel else set()

    def _has_unknown_robot(self, operation: Operation) -> bool:
        return bool(self._cell and any(unknown_robots(operation, self._cell)))

    def _excess(self, operation: Operation) -> Found:
        """It asks for more than there can ever be."""
        if (cell := self._cell) is None:
            return
        if uses := {n: k for n, k in operation.uses.items() if n in cell.resources and k >= 0}:
            yield from check_units("uses", uses, cell, self._holds)
        for key, name, count in _stock_of(operation):
            capacity = cell.stock[name].capacity if name in cell.stock else None
            if capacity is not None and count > capacity:
                yield key, f"it {key} {count} of {shown(name)}, above the capacity of {capacity}"

    def _lack_of_robots(self, operation: Operation, is_sound: bool) -> Found:
        if self._cell is None or self._crews is None or not _needs_robots(operation):
            return
        if not operation.crew and (found := list(too_few_robots(operation, self._cell))):
            yield from found
        elif is_sound and (cause := self._crews.obstacle(operation)):
            yield cause


def unknown_robots(operation: Operation, cell: Cell) -> Found:
    if not isinstance(operation.duration_ms, int):
        unknown = (name for name in operation.duration_ms if name not in cell.robots)
        for name in islice(unknown, MOST_MISTAKES):
            yield "duration", f"unknown robot {shown(name)}{hint(name, cell.robots)}"


def too_few_robots(operation: Operation, cell: Cell) -> Found:
    """For an operation with no ways and no crew."""
    if not _needs_robots(operation) or cell.has_robots_for(operation):
        return
    if cause := unable_because(operation, cell):
        yield cause
        return
    able = len(cell.qualified_robots(operation))
    needed = "a robot" if operation.robots == 1 else f"{operation.robots} robots"
    if operation.skill:
        needed += f" with the skill {shown(operation.skill)}"
    elif cell.robots and isinstance(operation.duration_ms, int):
        needed += " (not dedicated)" if able < len(cell.robots) else ""
    if not isinstance(operation.duration_ms, int):
        needed += " among those given a duration"
    key = "skill" if operation.skill and not able else "robots"
    yield key, f"it needs {needed}, and the cell has {able or 'none'}"


def _needs_robots(operation: Operation) -> bool:
    is_dropped = operation.is_carry and operation.from_place == operation.to_place
    return operation.robots > 0 and not is_dropped


def _crew_clash(operation: Operation) -> Found:
    if operation.crew and operation.skill:
        yield "skill", _BESIDE_CREW.format("skill")
    if operation.crew and operation.robots != len(operation.crew):
        yield "robots", _BESIDE_CREW.format("robots")


def _stock_of(operation: Operation) -> list[tuple[str, str, int]]:
    if not (operation.takes or operation.gives):
        return []
    both = (("takes", operation.takes), ("gives", operation.gives))
    return [(key, *each) for key, counts in both for each in islice(counts.items(), MOST_MISTAKES)]


def _payload(payload: str, limits: Limits) -> Found:
    try:
        size = len(payload.encode())
        if size > limits.max_payload_bytes:
            yield "payload", f"the payload is {size} bytes; the limit is {limits.max_payload_bytes}"
        else:
            json.loads(payload)
    except (ValueError, RecursionError) as error:
        yield "payload", f"the payload is not JSON ({error})"
