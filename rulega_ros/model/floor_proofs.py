"""Proofs that a task's places, windows or spans cannot be met by any plan."""

from __future__ import annotations

from itertools import product

from rulega_ros.model.cell import Cell
from rulega_ros.model.crews import Crews, can_fill
from rulega_ros.model.task import Operation, Place, PlaceOf, Span, Task, followed
from rulega_ros.model.times import show_ms
from rulega_ros.model.values import Found, dedicated_hint, shown


def named_places(operation: Operation) -> list[tuple[str, Place]]:
    """Each place that it has, with its key."""
    places = {"at": operation.at, "from": operation.from_place, "to": operation.to_place}
    return [(key, place) for key, place in places.items() if place]


class Floor:
    """A task whose keys are well formed, and what any plan for it must do."""

    def __init__(self, task: Task, cell: Cell | None) -> None:
        self._cell, self._order = cell, task.in_order()
        self._operations = {operation.id: operation for operation in self._order}
        self._bit = {operation.id: 1 << n for n, operation in enumerate(self._order)}
        self._ancestors: dict[str, int] = {}
        """Itself among them."""
        for operation in self._order if task.spans or any(o.within for o in self._order) else ():
            bits = self._bit[operation.id]
            for name in operation.after:
                bits |= self._ancestors[name]
            self._ancestors[operation.id] = bits
        self._ties: dict[str, set[int]] = {}
        for index, span in enumerate(task.spans):
            for name in span.one_robot:
                self._ties.setdefault(name, set()).add(index)
        self._able: dict[str, tuple[str, ...]] = {}
        self._crews = Crews(cell or Cell())
        self._ways = {operation.id: operation.in_every_way() for operation in self._order}

    def span(self, span: Span) -> Found:
        first, last = shown(span.first), shown(span.last)
        if span.keeps_something:
            for name in dict.fromkeys((*span.one_robot, span.last)):
                if not self._follows(name, span.first):
                    yield "first", f"{shown(name)} must be 'after' its first operation, {first}"
                    return
                if not self._follows(span.last, name):
                    yield "last", f"its last operation, {last}, must be 'after' {shown(name)}"
                    return
        members = [name for name in span.one_robot if not self._may_be_dropped(name)]
        if not self._cell or (robots := self.robots_for(members)) is None:
            return
        if not robots:
            yield "one_robot", f"no single robot can do all of {', '.join(map(shown, members))}"
            return
        if not span.is_exclusive:
            return
        tools = [{way.tool for way in self._ways[name]} for name in members]
        needed = [each for each in tools if "" not in each]
        if needed and not set.intersection(*needed):
            robots = {name for name in robots if not self._cell.robots[name].is_changed_empty}
        if not robots:
            cause = (
                "a robot with 'changed_by' or a tool_change table cannot change tools during a span"
            )
            yield "one_robot", f"its operations need different tools, and {cause}"
        elif len(robots) == 1 and self._cell.robots[min(robots)].batch == 1:
            yield from self._locked_out(span, *robots)

    def robots_for(self, names: list[str]) -> set[str] | None:
        """Who can do all of these operations. None if they may need no robot at all."""
        able = [set(self._robots(name)) for name in names if not self._may_be_dropped(name)]
        return set.intersection(*able) if able else None

    def _locked_out(self, span: Span, robot: str) -> Found:
        for operation in self._between(span.first, span.last):
            name = operation.id
            if name in span.one_robot or self._may_be_dropped(name):
                continue
            is_instant = name in (span.first, span.last) and not self._least_time(operation)
            if not is_instant and all(self._needs(way, robot) for way in self._ways[name]):
                cause = (
                    f"only {robot} can do its operations, and {shown(name)} also needs {robot} "
                    "during the span"
                )
                yield "one_robot", f"the span can never finish: {cause}"
                return

    def _needs(self, way: Operation, robot: str) -> bool:
        return not can_fill([[n for n in seat if n != robot] for seat in self._crews.seats(way)])

    def operation(self, operation: Operation) -> Found:
        ways = self._ways[operation.id]
        # For named places, the search for its robots has shown already that they reach them.
        is_shown = (
            operation.robots
            and not operation.ways
            and all(isinstance(p, str) for p in operation.places)
        )
        if self._cell and not is_shown and all(any(self._reach(way)) for way in ways):
            yield from self._reach(ways[0])
        for opener, most in operation.within.items():
            if (least := self.least_lag(opener, operation)) > most:
                window = f"its window after {shown(opener)} is {show_ms(most)}"
                yield "within", f"{window}, but the travel, work and waits take {show_ms(least)}"

    def _reach(self, operation: Operation) -> Found:
        for key, given in named_places(operation):
            place = followed(given, self._operations)
            if isinstance(place, PlaceOf) and not self._places(place):
                yield key, f"no robot that can do {shown(place.operation)} has an 'at'"
                return
        begins, ends = map(self._places, operation.places)
        pairs = list(
            product(begins, ends) if operation.is_carry else zip(begins, ends, strict=True)
        )
        if pairs and not any(self._times(operation, *pair) for pair in pairs):
            where = " or ".join(map(shown, sorted(begins)))
            if operation.is_carry:
                where = f"from {where} to {' or '.join(map(shown, sorted(ends)))}"
            key, what = ("to", "get") if operation.is_carry else ("at", "reach")
            robots = (name for seat in self._crews.seats(operation) for name in seat)
            why = dedicated_hint(self._cell, robots, begins | ends) if self._cell else ""
            yield key, f"no robot that may do it can {what} {where}{why}"

    def _times(self, operation: Operation, begin: str, end: str) -> list[int]:
        """What it takes on each robot that can do it between these places. Empty if too few can."""
        assert self._cell
        if operation.is_carry and begin == end:
            return [0]
        if not operation.robots:
            time = self._cell.travel_time(None, begin, end) if operation.is_carry else 0
            return [] if time is None else [operation.duration_on(()) + time]
        seats = self._crews.seats(operation)
        robots = dict.fromkeys(name for seat in seats for name in seat)
        found = {name: self._cell.work_time(name, operation, begin, end) for name in robots}
        times = {name: time for name, time in found.items() if time is not None}
        is_possible = can_fill([[name for name in seat if name in times] for seat in seats])
        return list(times.values()) if is_possible else []

    def _least_time(self, operation: Operation) -> int:
        return min(map(self._least_time_in, self._ways[operation.id]))

    def _least_time_in(self, operation: Operation) -> int:
        stated = operation.duration_ms
        least = stated if isinstance(stated, int) else min(stated.values(), default=0)
        if not operation.is_carry:
            return least
        if not self._cell:
            return 0
        pairs = product(*map(self._places, operation.places))
        return min((time for pair in pairs for time in self._times(operation, *pair)), default=0)

    def least_lag(self, opener: str, closer: Operation) -> int:
        """The longest chain between the two, with the travel that one robot must make on it."""
        ends = {opener: 0}
        for operation in self._between(opener, closer.id)[1:]:
            start = max(
                ends[name] + max(wait, self._least_travel(self._operations[name], operation))
                for name, wait in operation.after.items()
                if name in ends
            )
            ends[operation.id] = start + self._least_time(operation)
        return start

    def _least_travel(self, before: Operation, after: Operation) -> int:
        if not (self._cell and before.robots and after.robots):
            return 0
        if before.ways or after.ways or before.crew or after.crew:
            return 0
        if self._may_be_dropped(before.id) or self._may_be_dropped(after.id):
            return 0
        robots = self._robots(before.id)
        is_tied = self._ties.get(before.id, set()) & self._ties.get(after.id, set())
        if not is_tied and not (len(robots) == 1 and robots == self._robots(after.id)):
            return 0
        pairs = list(product(self._places(before.places[1]), self._places(after.places[0])))
        tables = (self._cell.travel_of(name) for name in robots)
        return min((t.shortest(a).get(b, 0) for t in tables for a, b in pairs), default=0)

    def _between(self, first: str, last: str) -> list[Operation]:
        """Those two and all that must lie between them, in order."""
        found, trail = {last}, [last]
        for name in trail:
            for before in self._operations[name].after:
                if before not in found and self._follows(before, first):
                    found.add(before)
                    trail.append(before)
        return [self._operations[name] for name in sorted(found, key=self._bit.__getitem__)]

    def _follows(self, later: str, earlier: str) -> bool:
        return bool(self._ancestors[later] & self._bit[earlier])

    def _robots(self, name: str) -> tuple[str, ...]:
        """Who may do the operation in some way, or lead its crew."""
        if self._cell and name not in self._able:
            leaders = (robot for way in self._ways[name] for robot in self._crews.leaders(way))
            self._able[name] = tuple(dict.fromkeys(leaders))
        return self._able.get(name, ())

    def _places(self, given: Place) -> set[str]:
        """Every place that it may turn out to be."""
        place = followed(given, self._operations)
        if isinstance(place, str):
            return {place} - {""}
        robots = self._cell.robots if self._cell else {}
        ways = self._ways[place.operation]
        named = {way.at for way in ways if isinstance(way.at, str)}
        if all(way.at for way in ways):
            return named
        return (named | {robots[name].at for name in self._robots(place.operation)}) - {""}

    def _may_be_dropped(self, name: str) -> bool:
        operation = self._operations[name]
        return operation.is_carry and bool(set.intersection(*map(self._places, operation.places)))
