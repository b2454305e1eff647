"""How a task's operations hang together through places, spans and windows. None of it changes."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace

from rulega_ros.model.task import Operation, PlaceOf, Span, Task, followed


def as_dispatched(task: Task) -> Task:
    """A command is never over in an instant, so a plan must not hand a span's robot on in one."""
    ends = {name for span in task.spans for name in (span.first, span.last)}

    def lasting(operation: Operation) -> Operation:
        if operation.id not in ends:
            return operation
        if not operation.ways:
            return replace(operation, duration_ms=_above_zero(operation))
        pairs = zip(operation.ways, operation.in_every_way(), strict=True)
        ways = tuple(replace(way, duration_ms=_above_zero(form)) for way, form in pairs)
        return replace(operation, ways=ways)

    return replace(task, operations=tuple(map(lasting, task.operations))) if ends else task


def _above_zero(operation: Operation) -> int | Mapping[str, int]:
    stated = operation.duration_ms
    if not operation.robots:
        return stated
    return stated or 1 if isinstance(stated, int) else {n: time or 1 for n, time in stated.items()}


def openers(span: Span) -> tuple[str, ...]:
    """It is open once any of these has gone out. One that keeps nothing has no order of its own."""
    return (span.first,) if span.keeps_something else span.one_robot


def closers(span: Span) -> tuple[str, ...]:
    """It is closed once all of these are done."""
    return (span.last,) if span.keeps_something else span.one_robot


class Routing:
    """Spans go by their index. The robot or way of an *anchor* gives other operations a place."""

    def __init__(self, task: Task, operations: Mapping[str, Operation]) -> None:
        """``operations`` are each after their predecessors."""
        self.spans, self._operations = task.spans, operations
        self.opens: dict[str, list[int]] = {}
        self.anchors_of: dict[str, list[str]] = {}
        self.served_by: dict[str, list[str]] = {}
        """For each anchor, the operations that take their place from it."""
        self.closers_of: dict[str, list[str]] = {}
        """For each operation that opens a window, those that must start in it."""
        self._successors: dict[str, list[str]] = {}
        for name, operation in operations.items():
            places = (followed(place, operations) for place in operation.places)
            for anchor in dict.fromkeys(p.operation for p in places if isinstance(p, PlaceOf)):
                self.anchors_of.setdefault(name, []).append(anchor)
                self.served_by.setdefault(anchor, []).append(name)
            for opener in operation.within:
                self.closers_of.setdefault(opener, []).append(name)
            for before in operation.after:
                self._successors.setdefault(before, []).append(name)
        self.inside: dict[str, list[int]] = {}
        """For each operation, the spans whose units it is granted."""
        for index, span in enumerate(task.spans):
            for name in openers(span):
                self.opens.setdefault(name, []).append(index)
            if span.holds:
                for name in self.from_on([span.first]) & self.up_to([span.last]):
                    self.inside.setdefault(name, []).append(index)

    def from_on(self, names: Iterable[str]) -> set[str]:
        """These, and all that must follow any of them."""
        trail = list(found := set(names))
        for name in trail:
            trail += (later := set(self._successors.get(name, ())) - found)
            found |= later
        return found

    def up_to(self, names: Iterable[str]) -> set[str]:
        """These, and all that must go before any of them."""
        trail = list(found := set(names))
        for name in trail:
            trail += (earlier := set(self._operations[name].after) - found)
            found |= earlier
        return found
