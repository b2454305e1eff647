"""What some outcome would make of a task: a loop with no end, or a machine that is never freed."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations, islice

from rulega_ros.model.branching import as_planned, left_out
from rulega_ros.model.cell import Cell
from rulega_ros.model.conditions import Condition, Conditions, TooManyCombinationsError
from rulega_ros.model.errors import Mistake
from rulega_ros.model.floor_proofs import Floor, named_places
from rulega_ros.model.floor_validation import of_operation, of_span, unmet_in_round
from rulega_ros.model.task import Operation, PlaceOf, Span, Task
from rulega_ros.model.values import MOST_MISTAKES, Found, outcomes_in_words, shown

_MOST_NAMED = 4


def branch_mistakes(task: Task, cell: Cell | None) -> list[Mistake]:
    """For a task with branches whose keys are each well formed.

    Each stage takes for granted what those before it have shown.
    """
    try:
        rules = _Rules(task, cell)
        for stage in (rules.dead_ends(), rules.loops_and_spans(), rules.rounds()):
            if mistakes := list(islice(stage, MOST_MISTAKES)):
                return mistakes
    except TooManyCombinationsError:
        cause = "its outcomes combine in too many ways to be checked; split it into several tasks"
        return [Mistake(f"task {shown(task.id)}: {cause}", ("operations",))]
    return []


class _Rules:
    def __init__(self, task: Task, cell: Cell | None) -> None:
        self._task, self._cell = task, cell
        self._conditions = Conditions(task)
        self._follows, self._can_run = self._conditions.follows, self._conditions.can_run
        self._loops = [end for end in self._conditions.ends if end.back_to]

    def dead_ends(self) -> Iterator[Mistake]:
        """Operations that never run, and loops that never stop."""
        for index, operation in enumerate(self._task.operations):
            found = [*self._never_runs(operation), *self._loop(operation)]
            if operation.ends_round and not found:
                found += self._rivals(operation)
            yield from of_operation(self._task, index, found)
        scraps = (end.id for end in self._conditions.ends if end.scraps)
        way_out = self._conditions.example(skipped=(loop.id for loop in self._loops))
        if way_out is None and not any(map(self._can_run, scraps)):
            index = self._task.operations.index(self._loops[0])
            cause = "the loop has no end: every outcome leads to an operation with 'back_to'"
            yield from of_operation(self._task, index, [("back_to", cause)])

    def loops_and_spans(self) -> Iterator[Mistake]:
        for index, operation in enumerate(self._task.operations):
            found = (*self._inside_loops(operation), *self._places(operation))
            yield from of_operation(self._task, index, found)
        for index, span in enumerate(self._task.spans):
            causes = self._span(span) if span.keeps_something else self._shared_span(span)
            yield from of_span(self._task, index, islice(causes, 1))

    def rounds(self) -> Iterator[Mistake]:
        """What no plan for some round can meet. Each fault is named for one round only."""
        task = self._task
        if not (task.uses_floor_keys or any(each.has_ways_with_places for each in task.operations)):
            return
        floor, faults = Floor(task, self._cell), set()
        for found in self._conditions.rounds():
            absent = left_out(task, found)
            mistakes = list(unmet_in_round(task, as_planned(task, found), absent, self._cell))
            for index, span in enumerate(task.spans if self._cell and not mistakes else ()):
                mistakes += of_span(task, index, self._robot_in_doubt(span, floor, found, absent))
            for mistake in mistakes:
                if mistake.path not in faults:
                    faults.add(mistake.path)
                    case = f" ({outcomes_in_words(found)})" if found else ""
                    yield Mistake(mistake.message + case, mistake.path)

    def _never_runs(self, operation: Operation) -> Found:
        conditions, name = self._conditions, operation.id
        if conditions.example(unskipped=[name]) is None:
            yield (
                "when",
                "its 'when' can never be true: it needs two outcomes of one operation at once",
            )
        elif not self._can_run(name):
            ends = [n for n in conditions.ends_holding(name) if self._can_meet(name, n)]
            listed = " or ".join(map(shown, ends[:_MOST_NAMED]))
            cause = f"{listed} must then run first, and only its predecessors may start before it"
            yield "when" if operation.when else "after", f"it can never run, because {cause}"

    def _can_meet(self, *names: str) -> bool:
        return self._conditions.example(unskipped=names) is not None

    def _loop(self, loop: Operation) -> Found:
        if not loop.back_to:
            return
        target = shown(loop.back_to)
        if loop.back_to == loop.id or not self._follows(loop.id, loop.back_to):
            yield "back_to", f"it goes back to {target}, which is not before it"
        elif not any(self._follows(name, loop.back_to) for name in loop.when):
            cause = f"no operation in its 'when' is done again after {target}"
            yield "back_to", f"the loop has no end: {cause}, so the outcome cannot change"
        elif trail := self._circle(loop):
            way = f", by way of {', '.join(map(shown, trail[1:]))}" if trail[1:] else ""
            cause = f"its 'otherwise', {shown(loop.otherwise)}, leads here again{way}"
            yield "otherwise", f"the loop has no end: {cause}"

    def _circle(self, start: Operation) -> list[str]:
        """The loops through which its ``otherwise`` comes back to it, itself first; or none."""
        trails, loops = {start.id: [start.id]}, [start]
        for loop in (each for each in loops if each.otherwise):
            (inspection,) = loop.when
            for other in self._loops:
                if loop.otherwise in other.when.get(inspection, ()):
                    if other is start:
                        return trails[loop.id]
                    if other.id not in trails:
                        trails[other.id] = [*trails[loop.id], other.id]
                        loops.append(other)
        return []

    def _rivals(self, end: Operation) -> Found:
        """Two ends that are due at once could each hold back what the other waits for."""
        conditions = self._conditions
        for other in conditions.ends_holding(end.id):
            is_moot = any(conditions.holds_back(other, name) for name in end.when)
            if is_moot or self._follows(end.id, other):
                continue
            if (both := conditions.example(*end.when, unskipped=[end.id, other])) is not None:
                cause = f"it and {shown(other)} would both have to run{self._case(both)}"
                yield (
                    "when",
                    f"{cause}; give them different 'when' conditions, or put one 'after' the other",
                )
                return

    def _inside_loops(self, operation: Operation) -> Found:
        name = operation.id
        gives = operation.gives or any(way.gives for way in operation.ways)
        for loop in self._loops if gives or operation.within else ():
            if not self._follows(name, loop.back_to):
                continue
            if gives and self._can_run(name, loop.id):
                yield (
                    "gives",
                    (
                        f"it 'gives' inside the loop of {shown(loop.id)}, so it would add to the "
                        "stock twice"
                    ),
                )
            for opener in operation.within:
                if not self._follows(opener, loop.back_to) and self._can_meet(opener, loop.id):
                    cause = (
                        f"the loop of {shown(loop.id)} goes back into the middle of its window "
                        f"after {shown(opener)}"
                    )
                    yield "within", f"{cause}; go back to {shown(opener)} or before it"

    def _places(self, operation: Operation) -> Found:
        for key, place in named_places(operation):
            if isinstance(place, PlaceOf):
                case = self._conditions.example_without(operation.id, place.operation)
                if case is not None:
                    other = shown(place.operation)
                    yield (
                        key,
                        f"it takes its place from {other}, which does not run{self._case(case)}",
                    )

    def _shared_span(self, span: Span) -> Found:
        """It keeps nothing, so it needs no end."""
        for loop in self._loops:
            members = (name for name in span.one_robot if self._can_run(name, loop.id))
            if len({self._follows(name, loop.back_to) for name in members}) > 1:
                yield "one_robot", _midway(loop)

    def _span(self, span: Span) -> Found:
        conditions, first = self._conditions, span.first
        for name in (*span.one_robot, *span.lasts):
            if not self._follows(name, first):
                yield "first", f"{shown(name)} must be 'after' its first operation, {shown(first)}"
        for last in span.lasts:
            for name in span.one_robot:
                if not self._follows(last, name) and self._can_run(first, name, last):
                    yield (
                        "last",
                        f"its last operation, {shown(last)}, must be 'after' {shown(name)}",
                    )
        for pair in combinations(span.lasts, 2):
            if (case := conditions.example(first, *pair)) is not None:
                both = " and ".join(map(shown, pair))
                yield "last", f"it has two ends, because {both} both run{self._case(case)}"
        ends = [end.id for end in conditions.ends]
        if (case := conditions.example(first, skipped=(*span.lasts, *ends))) is not None:
            advice = (
                "a skipped operation does not end a span, so add to 'last' an operation that "
                "runs in that case"
            )
            yield "last", f"it has no end{self._case(case)}; {advice}"
        for end in conditions.ends if span.lasts != (first,) else ():
            if not conditions.holds_back(end.id, first):
                yield from self._span_at_end(span, end)

    def _span_at_end(self, span: Span, end: Operation) -> Found:
        """What becomes of the span in the rounds that this operation ends."""
        conditions, name = self._conditions, shown(end.id)
        both = (span.first, end.id)
        lasts = [last for last in span.lasts if not conditions.holds_back(end.id, last)]
        began_outside = bool(end.back_to) and not self._follows(span.first, end.back_to)
        for last in lasts:
            if conditions.example(*both, unskipped=[last]) is None:
                continue
            if not self._follows(end.id, last):
                cause = (
                    f"it may still be open when {name} has to run, and then its last operation "
                    "cannot start"
                )
                yield "last", f"{cause}; put {name} 'after' {shown(last)}"
            elif began_outside and self._follows(last, end.back_to):
                yield "first", _midway(end)
        if (case := conditions.example(*both, skipped=lasts)) is None:
            return
        if not (began_outside and self._follows(end.back_to, span.first)):
            does = "scraps the task" if end.scraps else f"goes back to {shown(end.back_to)}"
            advice = f"add {name}, or an operation that it waits for, to its 'last'"
            yield "last", f"it has no end{self._case(case)}, because {name} then {does}; {advice}"
        for member in span.one_robot:
            is_beside = not self._follows(end.id, member)
            if is_beside and conditions.example(*both, member, skipped=lasts) is not None:
                cause = f"it stays open through the loop of {name}"
                yield "one_robot", f"{cause}, which must therefore be 'after' {shown(member)}"

    def _robot_in_doubt(
        self, span: Span, floor: Floor, found: dict[str, str], absent: frozenset[str]
    ) -> Found:
        """A span gets its robot for the likeliest outcomes, and keeps it whatever is found."""
        members = [name for name in span.one_robot if name not in absent]
        known = {n: o for n, o in found.items() if n != span.first and self._follows(span.first, n)}
        if span.first in absent or not members or known == found:
            return
        expected = self._conditions.running(span.one_robot, known)
        if not expected and span.is_exclusive:
            cause = (
                "no operation in 'one_robot' is expected to run when the span opens, so it "
                "gets no robot"
            )
            yield "one_robot", f"{cause} for {shown(members[0])}"
        for name in members:
            able, chosen = floor.robots_for([name]), floor.robots_for(expected)
            if able is not None and chosen and (unable := chosen - able):
                cause = f"{min(unable)} may be chosen for the span before the outcome is known"
                yield "one_robot", f"{cause}, and cannot do {shown(name)}"
                return

    def _case(self, condition: Condition) -> str:
        """The end of a sentence, which names outcomes with which the condition holds."""
        found = self._conditions.found_in(condition)
        return f" {outcomes_in_words(found)}" if found else ""


def _midway(loop: Operation) -> str:
    cause = (
        f"the loop from {shown(loop.id)} back to {shown(loop.back_to)} goes into the middle of "
        "this span"
    )
    return (
        f"{cause}; go back to the span's first operation or before it, or end the span after "
        "the loop"
    )
