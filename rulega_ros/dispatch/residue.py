"""What is left of a task with places, spans or windows, in the planner's terms."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from rulega_ros.dispatch.bonds import closers, openers
from rulega_ros.dispatch.state import CellState
from rulega_ros.dispatch.work import OpenTask
from rulega_ros.model.floor_validation import least_lags
from rulega_ros.model.task import Operation, Span
from rulega_ros.model.times import to_ms


def held_back(work: OpenTask, blocked: Mapping[str, str]) -> dict[str, str]:
    """Work that would begin something which blocked work must end, and so tie up the cell."""
    bonds, custody, found = work.bonds, work.custody, {}
    if bonds is None:
        return {}
    for operation in work.pending():
        name = operation.id
        if name in blocked:
            continue
        partners = [*bonds.closers_of.get(name, ())]
        for index in bonds.opens.get(name, ()):
            if index not in custody.spans and index not in custody.void:
                partners += closers(bonds.spans[index])
        partners += (a for a in bonds.anchors_of.get(name, ()) if a not in custody.anchors)
        if name not in custody.anchors:
            partners += bonds.served_by.get(name, ())
        if cause := next((each for each in partners if each in blocked), None):
            found[name] = f"{name} does not begin until {cause} can be done"
    return found


def owed(work: OpenTask) -> set[str]:
    """All that it takes to close the spans and windows that are open."""
    if work.bonds is None:
        return set()
    ends = [name for index in work.custody.spans for name in closers(work.task.spans[index])]
    return work.bonds.up_to([*ends, *(window.closer for window in work.open_windows())])


def margins(state: CellState, work: OpenTask) -> dict[tuple[str, str], int]:
    """By opener and closer: how much of each window a plan leaves unused.

    It is at most half of what the work itself leaves, or a tight window could never be planned.
    """
    if work.margins is None:
        least, work.margins = to_ms(state.settings.window_margin), {}
        for (opener, closer), lag in least_lags(work.task, state.cell).items():
            learned = state.learning.margin_ms(work, opener, closer) if state.learning else 0
            spare = max(0, work.operations[closer].within[opener] - lag)
            work.margins[opener, closer] = min(max(least, learned), spare // 2)
    return work.margins


def settled(state: CellState, work: OpenTask, operation: Operation, *, tight: bool) -> Operation:
    """With names for the places that are known by now, and its windows as a plan must keep them."""
    name, custody = operation.id, work.custody
    if custody.anchors or custody.origins:
        begin, end = work.places(name, state.cell)
        if operation.at and begin != operation.at:
            operation = replace(operation, at=begin)
        elif (begin, end) != operation.places:
            operation = replace(operation, from_place=begin, to_place=end)
    if not operation.within:
        return operation
    within = {}
    for opener, most in operation.within.items():
        if [opener, name] not in custody.waived:
            unsure = (
                work.done[opener].end_ms - custody.ended_ms[opener] if opener in work.done else 0
            )
            within[opener] = most - unsure - (0 if tight else margins(state, work)[opener, name])
    return replace(operation, within=within)


def spans_left(work: OpenTask, operations: Sequence[Operation]) -> Iterator[Span]:
    """Those that these operations close. Any other that is open keeps what it has."""
    names = {operation.id for operation in operations}
    for index, span in enumerate(work.task.spans):
        held = work.custody.spans.get(index)
        if index in work.custody.void or not names.issuperset(closers(span)):
            continue
        if held is None:
            if not any(name in work.done for name in openers(span)):
                yield span
        elif held.robot:
            yield span
        elif span.holds:
            yield Span(first=span.first, last=span.last, holds=span.holds)
