"""The course of a task: the operations that run in its present round, by what has been found.

A course is a plain task with no ``when``, so all else in the dispatcher can ignore outcomes. It
assumes the likeliest of those that are still to be found, and is exchanged when one is not that.
"""

from __future__ import annotations

import hashlib
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from rulega_ros.dispatch.work.outline import Outline
from rulega_ros.dispatch.work.routing import Routing, as_dispatched
from rulega_ros.model.branching import as_planned, from_on, is_planned, likeliest, up_to
from rulega_ros.model.cell import Cell
from rulega_ros.model.process_keys import needs_process_keys
from rulega_ros.model.task import Operation, PlaceOf, Task, followed

_MOST_COURSES = 64
"""That are kept for one kind of task."""


class Course(NamedTuple):
    """None of it changes. Spans go by their index in ``task``."""

    task: Task
    """Copies of a task share their courses, so only its operations and spans count."""
    operations: Mapping[str, Operation]
    """Each after its predecessors."""
    routing: Routing | None
    """None for a task that has no key of the floor or of the process."""
    outline: Outline
    span_numbers: tuple[int, ...]
    """Each span's index in the task as it was submitted."""
    ends: tuple[Operation, ...] = ()
    """Those with ``back_to`` or ``scraps``, as they were submitted. One of them ends the round."""
    carried_over: frozenset[int] = frozenset()
    """The spans that then stay open for the next round."""


class Branches:
    """A task that has outcomes or passes results on, with the courses that it can take."""

    def __init__(self, task: Task, cell: Cell) -> None:
        self.task, self._cell = task, cell
        self._order = task.in_order()
        self.operations = {operation.id: operation for operation in self._order}
        self.quoted = {name for each in self._order for name in each.results_of}
        """The operations whose values some payload gets."""
        self.openers = {name for each in self._order for name in each.within}
        places = (followed(p, self.operations) for each in self._order for p in each.places)
        self.anchors = {place.operation for place in places if isinstance(place, PlaceOf)}
        content = repr((task.operations, task.spans, task.holds))
        self.shape = hashlib.sha256(content.encode(errors="replace")).digest()
        self._courses: dict[frozenset[tuple[str, str]], Course] = {}

    def course(self, found: Mapping[str, str]) -> Course:
        key = frozenset(
            (name, outcome)
            for name, outcome in found.items()
            if outcome != likeliest(self.operations[name])
        )
        if key not in self._courses:
            if len(self._courses) >= _MOST_COURSES:
                del self._courses[next(iter(self._courses))]
            self._courses[key] = self._new_course(found)
        return self._courses[key]

    def from_on(self, name: str) -> set[str]:
        """The operation, and all that follow it on any branch."""
        return from_on(self._order, name)

    def up_to(self, name: str) -> set[str]:
        return up_to(self._order, name)

    def _new_course(self, found: Mapping[str, str]) -> Course:
        course = course_of(as_planned(self.task, found), self._cell, is_routed=True)
        absent = frozenset(self.operations.keys() - course.operations.keys())
        spans = {n: span for n, span in enumerate(self.task.spans) if is_planned(span, absent)}
        return course._replace(
            span_numbers=tuple(spans),
            ends=tuple(each for each in self._order if each.ends_round and each.id not in absent),
            carried_over=frozenset(
                index
                for index, span in enumerate(spans.values())
                if span.keeps_something and absent.issuperset(span.lasts)
            ),
        )


def course_of(task: Task, cell: Cell, *, is_routed: bool = False) -> Course:
    """For a task with no ``when``."""
    if is_routed := is_routed or task.uses_floor_keys or needs_process_keys(task):
        task = as_dispatched(task)
    operations = {operation.id: operation for operation in task.in_order()}
    task = replace(task, id="")
    routing = Routing(task, operations) if is_routed else None
    outline = Outline(task, operations, routing, cell)
    return Course(task, operations, routing, outline, tuple(range(len(task.spans))))


def branches_of(task: Task, cell: Cell) -> Branches | None:
    if task.has_branches or any(each.results_of for each in task.operations):
        return Branches(replace(task, id=""), cell)
    return None
