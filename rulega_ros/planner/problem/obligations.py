"""What placing an operation commits a plan to. Where that is anything, a cell can lock."""

from __future__ import annotations

import heapq
from collections.abc import Iterator
from itertools import pairwise

from rulega_ros.planner.problem.instance import Instance
from rulega_ros.planner.problem.links import NEVER, Links


class Obligations:
    """``links`` has, for each operation, those that must still be possible once it is placed: the
    ends of the spans and windows that it opens, and whatever its choice of robots bears on. The
    amount is 0 where only its task's holds oblige.

    ``at_start`` are those that work already started has left owing. ``order`` is a good guess at an
    order in which a task can be done alone: it opens things as late as it can.
    """

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        own, held = list(self._of_spans()), list(self._of_holds())
        own += self._of_choices({instance.task_of[owed] for _, owed in own + held})
        pairs = own + held
        triples = [(a, b, 1) for a, b in own] + [(a, b, 0) for a, b in held]
        self.links = Links.sparse(instance.size, (t for t in triples if 0 <= t[0] != t[1]))
        self.exist = bool(pairs)
        self.at_start = list(dict.fromkeys(owed for opener, owed in pairs if opener < 0))
        self.order = self._cautious_order() if pairs else instance.order

    def gates(self) -> Links:
        """For each operation that fills a hand: what else must be done before it can be emptied.

        The amount is the operation that empties it. Only what comes earlier in ``order`` counts,
        so that gates never wait for each other.
        """
        instance = self._instance
        triples: list[tuple[int, int, int]] = []
        position = {number: index for index, number in enumerate(self.order if self.exist else ())}
        for span in instance.spans.open:
            if span.first in span.members and span.first != span.last:
                before = instance.predecessors.items(span.last)
                earlier = (n for n in before if position[n] < position[span.first])
                triples += ((span.first, n, span.last) for n in (span.first, *earlier))
        return Links.sparse(instance.size, triples)

    def contested(self) -> list[bool]:
        """Whether each operation may use up stock, room or a mounted tool that other work counts
        on, or provide what other work waits for.
        """
        instance = self._instance
        if not instance.has_process_rules:
            return [False] * instance.size
        takes, forms, changeovers = instance.stock.takes, instance.forms, instance.changeovers
        machines = {
            robot
            for robot, batch in enumerate(instance.robot_batch)
            if batch > 1 or changeovers.is_changed_empty[robot]
        }
        return [
            any(takes.span(form) for form in forms.of(number))
            or not machines.isdisjoint(instance.options.items(number) if machines else ())
            for number in range(instance.size)
        ]

    def _of_spans(self) -> Iterator[tuple[int, int]]:
        spans = self._instance.spans
        yield from ((span.first, span.last) for span in spans.open)
        yield from zip(spans.windows.item, spans.windows.rows(), strict=True)

    def _of_holds(self) -> Iterator[tuple[int, int]]:
        """A hold can lock only if its resource is wanted in the middle of some task as well, or
        its task may have to wait for what another gives.
        """
        instance, first = self._instance, 0
        wanted = {*instance.form_uses.item, *instance.span_holds.item}
        if instance.stock.given:
            wanted.update(instance.holds.item)
        for task, size in enumerate(instance.task_size):
            if size and wanted.intersection(instance.holds.items(task)):
                for number in range(first, first + size):
                    yield from ((number, first), (first, number))
                if instance.task_holding[task]:
                    yield -1, first
            first += size

    def _of_choices(self, bound_tasks: set[int]) -> Iterator[tuple[int, int]]:
        instance = self._instance
        tables = {
            id(table): table
            for table in map(instance.places.arrivals.__getitem__, instance.travellers)
        }
        is_partial = instance.places.anchors and any(NEVER in each for each in tables.values())
        for number, other in zip(instance.dependents.rows(), instance.dependents.item, strict=True):
            if is_partial or instance.calendars.exist or instance.task_of[number] in bound_tasks:
                yield from ((number, other), (other, number))
        for tie in instance.ties:
            if is_partial or (tie and instance.task_of[tie[0]] in bound_tasks):
                yield from zip(tie, [*tie[1:], *tie[:1]], strict=True)

    def _cautious_order(self) -> list[int]:
        instance, successors = self._instance, self._instance.successors
        needed, turn = self._as_needed(), [-1] * instance.size
        for opener, closer in self._of_spans():
            if 0 <= opener != closer:
                turn[opener] = needed[opener]
        missing = [last - first for first, last in pairwise(instance.predecessors.start)]
        ready = sorted((turn[n], n) for n, count in enumerate(missing) if not count)
        order = []
        while ready:
            order.append(heapq.heappop(ready)[1])
            for successor in successors.items(order[-1]):
                missing[successor] -= 1
                if not missing[successor]:
                    heapq.heappush(ready, (turn[successor], successor))
        return order

    def _as_needed(self) -> dict[int, int]:
        """Positions, depth first from each task's end. Of what an operation needs, what opens a
        window for it comes late, and what is in its hand comes last.
        """
        instance = self._instance
        position: dict[int, int] = {}
        before, windows = instance.predecessors, instance.spans.windows
        in_hand = {
            pair for s in instance.spans.open for pair in pairwise((s.first, *s.members, s.last))
        }
        rows = instance.successors.start
        stack = [n for n in reversed(range(instance.size)) if rows[n] == rows[n + 1]]
        while stack:
            number = stack[-1]
            missing = [n for n in before.items(number) if n not in position]
            if len(missing) > 1:
                opens = windows.items(number)
                ranked = sorted([((n, number) in in_hand, n in opens, n) for n in missing])
                missing = [each[2] for each in reversed(ranked)]
            stack += missing
            if not missing:
                position.setdefault(stack.pop(), len(position))
        return position
