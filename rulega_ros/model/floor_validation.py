"""What makes places, travel, breaks, windows or spans unusable.

Each refusal here is a proof. The planner's search for a first plan finds the subtler ones.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

from rulega_ros.model.breaks import DAY_MS, longest_stretch
from rulega_ros.model.cell import Cell, Robot
from rulega_ros.model.errors import Mistake
from rulega_ros.model.limits import Limits
from rulega_ros.model.task import Operation, Place, PlaceOf, Span, Task, followed
from rulega_ros.model.times import show_ms
from rulega_ros.model.travel import Travel
from rulega_ros.model.values import Found, check_name, check_time, check_units, hint, shown

_MOST_BREAKS = 48


def layout_mistakes(cell: Cell, limits: Limits) -> Iterator[Mistake]:
    """Everything wrong with a cell's travel, and its robots' places, tools and breaks."""
    if len(places := _known_places(cell)) > limits.max_places:
        yield Mistake(f"{len(places)} places; the limit is {limits.max_places}", ("travel",))
        return
    for origin, text in _table(Travel.of(cell.travel_ms), limits):
        yield Mistake(f"travel: {text}", ("travel", origin))
    for name, robot in cell.robots.items():
        for key, text in _robot(robot, cell.travel_of(name), limits):
            yield Mistake(f"robot {shown(name)}: {text}", ("robots", name, key))


def _known_places(cell: Cell) -> set[str]:
    tables = (cell.travel_of(name) for name in (None, *cell.robots))
    return {robot.at for robot in cell.robots.values() if robot.at}.union(*(t.legs for t in tables))


def _table(travel: Travel, limits: Limits) -> Found:
    for origin, row in travel.items():
        found = [each for place in (origin, *row) for each in check_name("place", place, limits)]
        for place, time in row.items():
            what = f"the time from {shown(origin)} to {shown(place)}"
            found += check_time("travel", time, limits, what)
            if place == origin and time:
                found.append(("travel", f"{what} must be 0"))
        yield from ((origin, text) for _, text in found)


def _robot(robot: Robot, travel: Travel, limits: Limits) -> Found:
    yield from (("travel", text) for _, text in _table(Travel.of(robot.travel_ms), limits))
    if robot.at:
        yield from (("at", text) for _, text in check_name("place", robot.at, limits))
    if robot.dedicated and robot.travel_ms:
        yield "travel", "it has a travel table, but a dedicated robot never travels"
    elif travel and not robot.dedicated:
        if robot.at and robot.at not in travel.legs:
            yield "at", f"{shown(robot.at)} is not in its travel{hint(robot.at, travel.legs)}"
        elif not robot.at and len(travel.shortest(next(iter(travel)))) < len(travel.legs):
            yield "at", "some of its places have no way between them, so it needs an 'at'"
    for tool in sorted(robot.tools or ()):
        yield from (("tools", text) for _, text in check_name("tool", tool, limits))
    if robot.tool and robot.tools is not None and robot.tool not in robot.tools:
        yield "tool", f"its tool {shown(robot.tool)} is not among its tools"
    if len(robot.breaks) > _MOST_BREAKS:
        yield "breaks", f"it has {len(robot.breaks)} breaks; the limit is {_MOST_BREAKS}"
    elif not all(0 <= a < DAY_MS and 0 <= b <= DAY_MS and a != b for a, b in robot.breaks):
        yield "breaks", "a break must run between two different times of day"
    elif robot.breaks and longest_stretch(robot.breaks) < 0:
        yield "breaks", "its breaks take the whole day"


def unable_because(operation: Operation, cell: Cell) -> tuple[str, str] | None:
    """Why too few robots can do it, if enough have the skill: the key at fault, and the cause."""
    needed = "no robot" if operation.robots == 1 else f"fewer than {operation.robots} robots"
    skilled = cell.qualified_robots(replace(operation, tool=""))
    qualified = cell.qualified_robots(operation)
    if len(skilled) < operation.robots:
        return None
    if len(qualified) < operation.robots:
        return "tool", f"{needed} that may do it can mount the tool {shown(operation.tool)}"
    known, left = _known_places(cell), list(qualified)
    for key, place in _named_places(operation):
        if isinstance(place, str):
            left = [n for n in left if cell.travel_time(n, cell.robots[n].at, place) is not None]
            if len(left) < operation.robots and place not in known:
                return key, f"unknown place {shown(place)}{hint(place, known)}"
            if len(left) < operation.robots:
                return key, f"{needed} that may do it can reach {shown(place)}"
    resting = [name for name in left if cell.robots[name].breaks]
    if not resting:
        return "to", f"{needed} that may do it can travel between its two places"
    longest = show_ms(max(longest_stretch(cell.robots[name].breaks) for name in resting))
    whose = ", ".join(resting)
    return "duration", f"it is longer than any time between the breaks of {whose} ({longest})"


def _named_places(operation: Operation) -> list[tuple[str, Place]]:
    places = {"at": operation.at, "from": operation.from_place, "to": operation.to_place}
    return [(key, place) for key, place in places.items() if place]


def floor_mistakes(
    task: Task, cell: Cell | None, limits: Limits, *, is_sound: bool
) -> Iterator[Mistake]:
    """What is wrong with a task's places, windows and spans.

    Whether they can be met is only asked of a task that ``is_sound`` in everything else.
    """
    if len(task.operations) > limits.max_operations:
        return
    operations = {operation.id: operation for operation in task.operations}
    subject = f"task {shown(task.id)}"

    def of_operation(index: int, found: Found) -> Iterator[Mistake]:
        named = f"{subject}, operation {shown(task.operations[index].id)}"
        return (Mistake(f"{named}: {text}", ("operations", index, key)) for key, text in found)

    def of_span(index: int, found: Found) -> Iterator[Mistake]:
        named = f"{subject}, span {index + 1}"
        return (Mistake(f"{named}: {text}", ("spans", index, key)) for key, text in found)

    form = [
        mistake
        for index, operation in enumerate(task.operations)
        for mistake in of_operation(index, _operation_form(operation, operations, limits))
    ]
    for index, span in enumerate(task.spans):
        form += of_span(index, _span_form(span, task, operations, cell))
    yield from form
    if form or not is_sound:
        return
    floor = _Floor(task, cell)
    for index, span in enumerate(task.spans):
        yield from of_span(index, floor.span(span))
    for index, operation in enumerate(task.operations):
        yield from of_operation(index, floor.operation(operation))


def least_lags(task: Task, cell: Cell) -> dict[tuple[str, str], int]:
    """For each window of a valid task, by opener and closer: no plan has less between the two."""
    floor = _Floor(task, cell)
    return {(a, b.id): floor.least_lag(a, b) for b in task.operations for a in b.within}


def _operation_form(
    operation: Operation, operations: dict[str, Operation], limits: Limits
) -> Found:
    if operation.at and (operation.from_place or operation.to_place):
        yield "at", "it has 'at' and also 'from' or 'to'; a carry has only those two"
    elif bool(operation.from_place) != bool(operation.to_place):
        has, lacks = ("from", "to") if operation.from_place else ("to", "from")
        yield has, f"it has '{has}' and no '{lacks}'; work in one place has 'at'"
    if _named_places(operation) and operation.payload.strip()[:1] not in ("", "{", "n"):
        yield "payload", "its places are added to its payload, which must therefore be a map"
    for key, place in _named_places(operation):
        if isinstance(place, str):
            yield from ((key, text) for _, text in check_name("place", place, limits))
        elif cause := _bad_reference(place, operations):
            yield key, cause
    for name, most in operation.within.items():
        yield from check_time("within", most, limits, f"the window after {shown(name)}")


def _bad_reference(place: Place, operations: dict[str, Operation]) -> str:
    seen = set()
    while isinstance(place, PlaceOf):
        name = place.operation
        if name not in operations:
            return (
                f"its place is that of an unknown operation, {shown(name)}{hint(name, operations)}"
            )
        if name in seen:
            return f"its place is that of {shown(name)}, whose place leads back to itself"
        seen.add(name)
        other = operations[name]
        if other.is_carry:
            return f"its place is that of {shown(name)}, which is a carry and has two"
        if not other.at and other.robots != 1:
            return f"its place is that of {shown(name)}, which needs an 'at' or exactly one robot"
        place = other.at
    return ""


def _span_form(
    span: Span, task: Task, operations: dict[str, Operation], cell: Cell | None
) -> Found:
    if not span.one_robot and not span.holds:
        yield "one_robot", "it needs 'one_robot' or 'holds'"
    elif not (span.first and span.last):
        yield "holds", "without 'one_robot' it needs 'first' and 'last'"
    elif span.shared and not span.one_robot:
        yield "shared", "it is 'shared', but has no 'one_robot'"
    named = {span.first: "first", span.last: "last"} | dict.fromkeys(span.one_robot, "one_robot")
    for name, key in named.items():
        if name and name not in operations:
            yield key, f"unknown operation {shown(name)}{hint(name, operations)}"
        elif key == "one_robot" and operations[name].robots != 1:
            yield key, f"{shown(name)} needs {operations[name].robots} robots, not one"
    yield from check_units("holds", span.holds, cell, task.holds)


class _Floor:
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

    def span(self, span: Span) -> Found:
        first, last = shown(span.first), shown(span.last)
        if span.is_exclusive or span.holds:
            for name in dict.fromkeys((*span.one_robot, span.last)):
                if not self._follows(name, span.first):
                    yield "first", f"{shown(name)} must be 'after' its first operation, {first}"
                    return
                if not self._follows(span.last, name):
                    yield "last", f"its last operation, {last}, must be 'after' {shown(name)}"
                    return
        members = [name for name in span.one_robot if not self._may_be_dropped(name)]
        if not self._cell or not members:
            return
        robots = set.intersection(*(set(self._robots(name)) for name in members))
        if not robots:
            yield "one_robot", f"no one robot can do all of {', '.join(map(shown, members))}"
        elif span.is_exclusive and len(robots) == 1:
            yield from self._locked_out(span, *robots)

    def _locked_out(self, span: Span, robot: str) -> Found:
        for operation in self._between(span.first, span.last):
            name = operation.id
            if name in span.one_robot or not operation.robots or self._may_be_dropped(name):
                continue
            is_instant = name in (span.first, span.last) and not self._least_time(operation)
            if not is_instant and len(set(self._robots(name)) - {robot}) < operation.robots:
                cause = f"only {robot} can take it, and {shown(name)} needs {robot} meanwhile"
                yield "one_robot", f"the span locks itself: {cause}"
                return

    def operation(self, operation: Operation) -> Found:
        if self._cell:
            yield from self._reach(operation, self._cell)
        for opener, most in operation.within.items():
            if (least := self.least_lag(opener, operation)) > most:
                window = f"its window after {shown(opener)} is {show_ms(most)}"
                yield "within", f"{window}, but the travel, work and waits take {show_ms(least)}"

    def _reach(self, operation: Operation, cell: Cell) -> Found:
        for key, given in _named_places(operation):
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
            yield key, f"no robot that may do it can {what} {where}"

    def _times(self, operation: Operation, begin: str, end: str) -> list[int]:
        """What it takes on each robot that can do it between these places. Empty if too few can."""
        assert self._cell
        if operation.is_carry and begin == end:
            return [0]
        if not operation.robots:
            time = self._cell.travel_time(None, begin, end) if operation.is_carry else 0
            return [] if time is None else [operation.duration_on(()) + time]
        robots = self._robots(operation.id)
        found = (self._cell.work_time(name, operation, begin, end) for name in robots)
        times = [time for time in found if time is not None]
        return times if len(times) >= operation.robots else []

    def _least_time(self, operation: Operation) -> int:
        stated = operation.duration_ms
        least = stated if isinstance(stated, int) else min(stated.values())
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
        if self._cell and name not in self._able:
            self._able[name] = self._cell.able_robots(self._operations[name])
        return self._able.get(name, ())

    def _places(self, given: Place) -> set[str]:
        """Every place that it may turn out to be."""
        place = followed(given, self._operations)
        if isinstance(place, str):
            return {place} - {""}
        robots = self._cell.robots if self._cell else {}
        return {robots[name].at for name in self._robots(place.operation)} - {""}

    def _may_be_dropped(self, name: str) -> bool:
        operation = self._operations[name]
        return operation.is_carry and bool(set.intersection(*map(self._places, operation.places)))
