"""Splits a large task into stages, so that it can be planned a few stages at a time.

A stage has the whole of each span, window and tie to a machine that it touches, and needs only
earlier stages. So the cell is never left with a part in hand at the end of what was planned.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from rulega_ros.dispatch.work.routing import Routing
from rulega_ros.model.task import Operation

LARGEST_STAGE = 40
"""A larger one is split between its windows, if it can be: it is a long chain of them."""


class Effort(NamedTuple):
    """An operation's shortest time, and the robots that can do it."""

    time_ms: int
    able: tuple[str, ...]


class Stages(NamedTuple):
    operations: list[list[str]]
    """Those of each stage, in a good order to do the stages in."""
    numbers: dict[str, int]
    """Each operation's stage."""


def stages_of(
    operations: Mapping[str, Operation],
    routing: Routing | None,
    efforts: Mapping[str, Effort],
    largest: int,
) -> list[list[str]]:
    """``operations`` are each after their predecessors, and so are those of each stage."""
    ties = list(_ties(routing))
    windows = [(a, b) for b, operation in operations.items() for a in operation.within]
    stages = _groups(operations, [*ties, *windows])
    if chained := {name for stage in stages if len(stage) > largest for name in stage}:
        stages = _groups(operations, [*ties, *(each for each in windows if each[1] not in chained)])
    return _in_working_order(stages, operations, efforts)


def _ties(routing: Routing | None) -> Iterator[tuple[str, str]]:
    if routing:
        for span in routing.spans:
            yield from ((span.first, name) for name in (*span.one_robot, span.last))
        for name, anchors in routing.anchors_of.items():
            yield from ((name, anchor) for anchor in anchors)


def _groups(
    operations: Mapping[str, Operation], ties: Iterable[tuple[str, str]]
) -> list[list[str]]:
    """The strongly connected parts, by Kosaraju's method. Each comes after those that it needs."""
    needs = {name: list(operation.after) for name, operation in operations.items()}
    for one, other in ties:
        needs[one].append(other)
        needs[other].append(one)
    needed_by: dict[str, list[str]] = {name: [] for name in operations}
    for name, others in needs.items():
        for other in others:
            needed_by[other].append(name)
    leaders: dict[str, str] = {}
    groups: dict[str, list[str]] = {}
    for leader in reversed(_by_finish(needed_by)):
        if leader not in leaders:
            leaders[leader], groups[leader], trail = leader, [], [leader]
            for name in trail:
                found = [other for other in needs[name] if other not in leaders]
                leaders.update(dict.fromkeys(found, leader))
                trail += found
    for name in operations:
        groups[leaders[name]].append(name)
    return list(groups.values())


def _by_finish(edges: Mapping[str, list[str]]) -> list[str]:
    """The names in the order in which a depth-first search is done with them."""
    finished: list[str] = []
    seen: set[str] = set()
    # Starting from the last leaves unrelated names in their listed order, once it is reversed.
    stack = [("", iter(reversed(list(edges))))]
    while stack:
        name, others = stack[-1]
        if (other := next((each for each in others if each not in seen), None)) is not None:
            seen.add(other)
            stack.append((other, iter(edges[other])))
        else:
            stack.pop()
            finished.append(name)
    return finished[:-1]


def _in_working_order(
    stages: list[list[str]], operations: Mapping[str, Operation], efforts: Mapping[str, Effort]
) -> list[list[str]]:
    """By a rough start time, so that any few stages in a row have work for every kind of robot."""
    number_of = {name: number for number, stage in enumerate(stages) for name in stage}
    lengths = [sum(efforts[name].time_ms for name in stage) for stage in stages]
    needs = [
        {number_of[before] for name in stage for before in operations[name].after} - {number}
        for number, stage in enumerate(stages)
    ]
    tails = list(lengths)
    for number in reversed(range(len(stages))):
        for before in needs[number]:
            tails[before] = max(tails[before], lengths[before] + tails[number])
    starts: dict[int, float] = {}
    busy_until: dict[tuple[str, ...], float] = {}
    for number in sorted(range(len(stages)), key=lambda number: -tails[number]):
        crews = [efforts[name] for name in stages[number] if efforts[name].able]
        ready = [starts[before] + lengths[before] for before in needs[number]]
        starts[number] = max([0.0, *ready, *(busy_until.get(able, 0.0) for _, able in crews)])
        for time_ms, able in crews:
            busy_until[able] = busy_until.get(able, 0.0) + time_ms / len(able)
    return [stages[number] for number in sorted(starts, key=starts.__getitem__)]
