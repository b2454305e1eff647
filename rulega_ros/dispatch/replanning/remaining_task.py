"""What is left of a task with places, spans or windows, in the planner's terms."""

from __future__ import annotations

from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

from rulega_ros.dispatch.execution.margins import WindowMargins
from rulega_ros.dispatch.work.routing import closers, openers
from rulega_ros.dispatch.work.task import OpenTask
from rulega_ros.dispatch.work.tasks import Tasks
from rulega_ros.model.cell import Cell
from rulega_ros.model.plan import Assignment
from rulega_ros.model.task import Key, Operation, Span


def held_back(
    work: OpenTask, pending: Iterable[Operation], blocked: Mapping[str, str]
) -> dict[str, str]:
    """Work that would begin something which blocked work must end, and so tie up the cell."""
    routing, tracking, found = work.routing, work.tracking, {}
    if routing is None:
        return {}
    for operation in pending:
        name = operation.id
        if name in blocked:
            continue
        partners = [*routing.closers_of.get(name, ())]
        for index in routing.opens.get(name, ()):
            if index not in tracking.spans and index not in tracking.void:
                partners += closers(routing.spans[index])
        partners += (a for a in routing.anchors_of.get(name, ()) if not tracking.is_settled(a))
        if not tracking.is_settled(name):
            partners += routing.served_by.get(name, ())
        if cause := next((each for each in partners if each in blocked), None):
            found[name] = f"{name} does not begin until {cause} can be done"
    return found


def owed(work: OpenTask) -> set[str]:
    """All that it takes to close the spans and windows that are open."""
    if work.routing is None:
        return set()
    ends = [name for index in work.tracking.spans for name in closers(work.task.spans[index])]
    return work.routing.up_to([*ends, *(window.closer for window in work.open_windows())])


def with_known_places(work: OpenTask, operation: Operation, cell: Cell) -> Operation:
    """With names for the places that are settled by now."""
    begin, end = work.tracking.places(operation.id, cell)
    if operation.at and begin != operation.at:
        return replace(operation, at=begin)
    if (begin, end) != operation.places:
        return replace(operation, from_place=begin, to_place=end)
    return operation


def with_windows_left(
    work: OpenTask, operation: Operation, margins: WindowMargins | None
) -> Operation:
    """With its windows as a plan must keep them. With no ``margins`` it may use all of each."""
    name, tracking, within = operation.id, work.tracking, {}
    for opener, most_ms in operation.within.items():
        if [opener, name] not in tracking.waived:
            done = work.done.get(opener)
            unsure_ms = done.end_ms - tracking.opened_ms[opener] if done else 0
            margin_ms = margins.of(work, opener, name) if margins else 0
            within[opener] = most_ms - unsure_ms - margin_ms
    return replace(operation, within=within)


def spans_left(
    work: OpenTask, operations: Sequence[Operation], ovens: Container[str]
) -> Iterator[Span]:
    """Those that these operations close. Any other that is open keeps what it has.

    ``ovens`` are the robots that have a ``batch``.
    """
    names = {operation.id for operation in operations}
    for index, span in enumerate(work.task.spans):
        held = work.tracking.spans.get(index)
        if index in work.tracking.void:
            continue
        if not names.issuperset(closers(span)):
            # Its part still belongs to the batch that it is in.
            if (
                held
                and held.robot in ovens
                and names.issuperset(span.one_robot)
                and span.is_exclusive
            ):
                yield Span(one_robot=span.one_robot, first=span.first)
        elif held is None:
            if not any(name in work.done for name in openers(span)):
                yield span
        elif held.robot:
            yield span
        elif span.holds:
            yield Span(first=span.first, last=span.last, holds=span.holds)


def done_as_batches(tasks: Tasks, started: Mapping[Key, Assignment]) -> dict[Key, Assignment]:
    """The finished parts in one oven, with one time. An operator may have settled them apart."""
    joined = {}
    for spans in tasks.reserved_robots().values():
        keys = ((name, tasks[name].task.spans[index].one_robot[0]) for name, index in spans)
        done = [started[key] for key in keys if key in started and key[1] in tasks[key[0]].done]
        for each in done if len(done) > 1 else ():
            first = min(done, key=lambda other: other.end_ms)
            joined[each.key] = replace(each, start_ms=first.start_ms, end_ms=first.end_ms)
    return joined
