"""A record of a task with rework, as a plain task in which every operation runs once."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from rulega_ros.model.branching import as_planned
from rulega_ros.model.plan import Assignment
from rulega_ros.model.task import Key, Operation, PlaceOf, Span, Task


class Round(NamedTuple):
    found: Mapping[str, str]
    """The outcomes that counted."""
    seen: Mapping[str, str]
    """Those that were reported. They differ once a rework is used up."""
    done: Sequence[Assignment]
    """What its rework has undone. For the last round, all else that has been done."""


class Run(NamedTuple):
    """What an operation of an unrolled task stands for. Its runs are counted from 1."""

    operation: str
    number: int
    outcome: str


def unrolled(task: Task, rounds: Sequence[Round]) -> tuple[Task, list[Assignment], dict[Key, Run]]:
    """An operation that was undone has its round in its id, as in ``glue (round 1)``."""
    operations: list[Operation] = []
    spans: list[Span] = []
    done: list[Assignment] = []
    names: dict[str, str] = {}
    runs: dict[Key, Run] = {}
    counts = Counter(each.id for _, _, own in rounds for each in own)
    for number, (found, seen, own) in reversed(list(enumerate(rounds, 1))):
        suffix = "" if number == len(rounds) else f" (round {number})"
        names |= {each.id: each.id + suffix for each in own}
        course, ran = as_planned(task, found), {each.id for each in own}
        operations[:0] = (_renamed(each, names) for each in course.operations if each.id in ran)
        done[:0] = (replace(each, id=names[each.id]) for each in own)
        for name in ran:
            runs[task.id, names[name]] = Run(name, counts[name], seen.get(name, ""))
            counts[name] -= 1
        for span in course.spans:
            if span.first in ran and span.last in ran:
                members = tuple(names[name] for name in span.one_robot if name in ran)
                ends: dict[str, Any] = {"first": names[span.first], "last": names[span.last]}
                spans.append(replace(span, one_robot=members, **ends))
    return replace(task, operations=tuple(operations), spans=tuple(spans)), done, runs


def _renamed(operation: Operation, names: Mapping[str, str]) -> Operation:
    keys: dict[str, Any] = {
        key: {names[name]: time for name, time in getattr(operation, key).items() if name in names}
        for key in ("after", "within")
    }
    for key in ("at", "from_place", "to_place"):
        if isinstance(place := getattr(operation, key), PlaceOf):
            keys[key] = PlaceOf(names[place.operation]) if place.operation in names else ""
    return replace(operation, id=names[operation.id], **keys)
