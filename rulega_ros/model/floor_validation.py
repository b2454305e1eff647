"""What makes places, travel, breaks, windows or spans unusable.

Each refusal here is a proof. The planner's search for a first plan finds the subtler ones.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace

from rulega_ros.model.branching import is_planned
from rulega_ros.model.breaks import DAY_MS, longest_stretch
from rulega_ros.model.cell import Cell, Robot
from rulega_ros.model.errors import Mistake
from rulega_ros.model.floor_proofs import Floor, named_places
from rulega_ros.model.limits import Limits
from rulega_ros.model.task import Operation, Place, PlaceOf, Span, Task
from rulega_ros.model.times import show_ms
from rulega_ros.model.travel import Travel
from rulega_ros.model.values import (
    Found,
    check_name,
    check_time,
    check_units,
    dedicated_hint,
    hint,
    shown,
)

_MOST_BREAKS = 48


def layout_mistakes(cell: Cell, limits: Limits) -> Iterator[Mistake]:
    """Everything wrong with a cell's travel, and its robots' places, tools and breaks."""
    if len(places := known_places(cell)) > limits.max_places:
        yield Mistake(f"{len(places)} places; the limit is {limits.max_places}", ("travel",))
        return
    for origin, text in _table(Travel.of(cell.travel_ms), limits):
        yield Mistake(f"travel: {text}", ("travel", origin))
    for name, robot in cell.robots.items():
        for key, text in _robot(robot, cell.travel_of(name), limits):
            yield Mistake(f"robot {shown(name)}: {text}", ("robots", name, key))


def known_places(cell: Cell) -> set[str]:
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
            yield "at", f"{shown(robot.at)} is not in its travel table{hint(robot.at, travel.legs)}"
        elif not robot.at and len(travel.shortest(next(iter(travel)))) < len(travel.legs):
            yield (
                "at",
                (
                    "it cannot travel between all of its places, so it needs an 'at' to say where "
                    "it starts"
                ),
            )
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
    known, left = known_places(cell), list(qualified)
    for key, place in named_places(operation):
        if isinstance(place, str):
            tried, left = (
                left,
                [n for n in left if cell.travel_time(n, cell.robots[n].at, place) is not None],
            )
            if len(left) < operation.robots and place not in known:
                return key, f"unknown place {shown(place)}{hint(place, known)}"
            if len(left) < operation.robots:
                why = dedicated_hint(cell, tried, [place])
                return key, f"{needed} that may do it can reach {shown(place)}{why}"
    resting = [name for name in left if cell.robots[name].breaks]
    if not resting:
        return "to", f"{needed} that may do it can travel between its two places"
    longest = show_ms(max(longest_stretch(cell.robots[name].breaks) for name in resting))
    whose = ", ".join(resting)
    return "duration", f"it is longer than any time between the breaks of {whose} ({longest})"


def floor_mistakes(
    task: Task, cell: Cell | None, limits: Limits, *, is_sound: bool
) -> Iterator[Mistake]:
    """What is wrong with a task's places, windows and spans.

    Whether they can be met is only asked of a task that ``is_sound`` in everything else.
    """
    if len(task.operations) > limits.max_operations:
        return
    operations = {operation.id: operation for operation in task.operations}
    form = [
        mistake
        for index, operation in enumerate(task.operations)
        for mistake in of_operation(task, index, _operation_form(operation, operations, limits))
    ]
    for index, span in enumerate(task.spans):
        form += of_span(task, index, _span_form(span, task, operations, cell))
    yield from form
    if is_sound and not form:
        yield from unmet_in_round(task, task, frozenset(), cell)


def unmet_in_round(
    task: Task, planned: Task, absent: frozenset[str], cell: Cell | None
) -> Iterator[Mistake]:
    """What no plan can meet in ``planned``, a round of the task without the ``absent``."""
    floor = Floor(planned, cell)
    spans = (index for index, span in enumerate(task.spans) if is_planned(span, absent))
    for index, span in zip(spans, planned.spans, strict=True):
        yield from of_span(task, index, floor.span(span))
    operations = (index for index, each in enumerate(task.operations) if each.id not in absent)
    for index, operation in zip(operations, planned.operations, strict=True):
        yield from of_operation(task, index, floor.operation(operation))


def of_operation(task: Task, index: int, found: Iterable[tuple[str, str]]) -> Iterator[Mistake]:
    """Each key and cause as a mistake of the task's operation with this index."""
    for key, text in found:
        named = f"task {shown(task.id)}, operation {shown(task.operations[index].id)}"
        yield Mistake(f"{named}: {text}", ("operations", index, key))


def of_span(task: Task, index: int, found: Iterable[tuple[str, str]]) -> Iterator[Mistake]:
    """The same for a span."""
    for key, text in found:
        yield Mistake(f"task {shown(task.id)}, span {index + 1}: {text}", ("spans", index, key))


def least_lags(task: Task, cell: Cell) -> dict[tuple[str, str], int]:
    """For each window of a valid task, by opener and closer: no plan has less between the two."""
    floor = Floor(task, cell)
    return {(a, b.id): floor.least_lag(a, b) for b in task.operations for a in b.within}


def _operation_form(
    operation: Operation, operations: dict[str, Operation], limits: Limits
) -> Found:
    if operation.at and (operation.from_place or operation.to_place):
        yield (
            "at",
            (
                "it has 'at' and also 'from' or 'to'; use 'at' for work in one place, or 'from' "
                "and 'to' for a carry"
            ),
        )
    elif bool(operation.from_place) != bool(operation.to_place):
        has, lacks = ("from", "to") if operation.from_place else ("to", "from")
        yield (
            has,
            (
                f"it has '{has}' and no '{lacks}'; a carry needs both, and work in one place needs "
                "'at' instead"
            ),
        )
    ways = operation.in_every_way()
    if any(any(w.places) and w.payload.strip()[:1] not in ("", "{", "n") for w in ways):
        yield "payload", "its places are added to its payload, which must therefore be a map"
    for key, place in named_places(operation):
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
                "it takes its place from an unknown operation, "
                f"{shown(name)}{hint(name, operations)}"
            )
        if name in seen:
            return f"it takes its place from {shown(name)}, whose place leads back to itself"
        seen.add(name)
        other = operations[name]
        if other.is_carry:
            return f"it takes its place from {shown(name)}, which is a carry and has two places"
        if isinstance(other.at, PlaceOf) and other.has_ways_with_places:
            cause = "whose 'at' names an operation in some of its ways and a place in others"
            return f"it takes its place from {shown(name)}, {cause}"
        if any(not (way.at or way.crew or way.robots == 1) for way in other.in_every_way()):
            return (
                f"it takes its place from {shown(name)}, which needs an 'at' or exactly one robot"
            )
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
    named = {span.first: "first"} | dict.fromkeys(span.lasts, "last")
    named |= dict.fromkeys(span.one_robot, "one_robot")
    for name, key in named.items():
        if name and name not in operations:
            yield key, f"unknown operation {shown(name)}{hint(name, operations)}"
        elif key == "one_robot":
            counts = {way.robots for way in operations[name].in_every_way() if not way.crew} - {1}
            if counts:
                in_a_way = " in one of its ways" if operations[name].ways else ""
                yield (
                    key,
                    (
                        f"{shown(name)} needs {min(counts)} robots{in_a_way}, but an operation in "
                        "'one_robot' must need one"
                    ),
                )
    yield from check_units("holds", span.holds, cell, task.holds)
