"""No counted resource is ever used beyond its capacity."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from itertools import islice
from typing import NamedTuple

from rulega_ros.model.checking.work import Work
from rulega_ros.model.problem import Problem
from rulega_ros.model.task import Key
from rulega_ros.model.times import show_ms


class _Span(NamedTuple):
    start: int
    end: int
    units: int
    name: str
    planned: bool


def resource_violations(
    problem: Problem, works: Mapping[Key, Work], refills: Iterable[Work]
) -> Iterator[str]:
    spans = defaultdict(list)
    for work in (*works.values(), *refills):
        for resource, units in () if work.is_dropped else work.operation.uses.items():
            spans[resource].append(_Span(work.start, work.end, units, work.label, work.is_planned))
    for task in problem.tasks:
        if task.holds and (own := [works[task.id, operation.id] for operation in task.operations]):
            planned = task.id not in problem.holding
            first = min(each.start for each in own) if planned else -1
            last = max(each.end for each in own)
            for resource, units in task.holds.items():
                spans[resource].append(_Span(first, last, units, f"task {task.id}", planned))
        for held in task.spans:
            opener, closer = works[task.id, held.first], works[task.id, held.last]
            name, planned = f"the span from {opener.label}", opener.is_planned
            for resource, units in held.holds.items():
                spans[resource].append(_Span(opener.start, closer.end, units, name, planned))
    for resource, uses in spans.items():
        yield from _overload(repr(resource), problem.cell.resources.get(resource, 0), uses)


def _overload(resource: str, capacity: int, spans: list[_Span]) -> Iterator[str]:
    """Sweep through time. What was taken before the plan was made is not the plan's fault."""
    ends, instants, starts = 0, 1, 2
    events = []
    for index, span in enumerate(spans):
        if span.units and span.end > span.start:
            events += [(span.start, starts, span.planned, index), (span.end, ends, False, index)]
        elif span.units:
            events.append((span.start, instants, span.planned, index))
    inside: dict[int, _Span] = {}
    load = 0
    for time, kind, planned, index in sorted(events):
        span = spans[index]
        if kind == ends:
            load -= inside.pop(index).units
            continue
        if planned and load + span.units > capacity:
            others = ", ".join(each.name for each in islice(inside.values(), 5))
            yield (
                f"{span.name} takes {resource} to {load + span.units} at {show_ms(time)}, above "
                f"its capacity of {capacity} (in use by {others or 'nothing else'})"
            )
        if kind == starts:
            inside[index] = span
            load += span.units
