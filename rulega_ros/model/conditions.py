"""Answers which operations of a task can run in one round, without trying every outcome."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from itertools import product
from math import prod

from rulega_ros.model.branching import left_out, likeliest
from rulega_ros.model.task import Operation, Task

Condition = int
"""A bit for each outcome that it rules out. Two conditions hold together as their ``|``."""

_MOST_STEPS = 5_000_000
_STEPS_TO_CHECK_AN_OPERATION = 10
_MOST_OPERATIONS_IN_ALL_ROUNDS = 5000


class TooManyCombinationsError(Exception):
    """The answers would take more than a few seconds."""


class Conditions:
    """For a task with no cycle, whose ``when`` names only outcomes that exist.

    A ``when`` joins its entries with "and", so the outcomes with which an operation is not skipped
    are one condition. It runs if that holds, and that of no operation that holds it back does.
    """

    def __init__(self, task: Task) -> None:
        self._task, self._order = task, task.in_order()
        self._steps_left = _MOST_STEPS
        self._lay_out_outcomes()
        self._likeliest = {each.id: likeliest(each) for each in self._order if each.outcomes}
        self._bit = {each.id: 1 << number for number, each in enumerate(self._order)}
        self._up_to: dict[str, int] = {}
        self._unskipped: dict[str, Condition] = {}
        for each in self._order:
            self._up_to[each.id] = _union(self._up_to[n] for n in each.after) | self._bit[each.id]
            self._unskipped[each.id] = _union(
                self._unskipped[name] | self._only(name, wanted)
                for name, wanted in each.when.items()
            )
        self.ends = [each for each in self._order if each.ends_round]
        """The operations with ``back_to`` or ``scraps``."""
        self._leading = {end.id: _union(self._bit[n] for n in end.when) for end in self.ends}
        self._holding: dict[str, list[str]] = {}

    def _lay_out_outcomes(self) -> None:
        """Each inspection gets a row of bits, and a spare one into which a full row carries."""
        self._outcomes: dict[str, dict[str, int]] = {}
        self._rows: dict[str, int] = {}
        self._row_at: list[int] = []
        self._ones = self._carries = 0
        for each in (each for each in self._order if each.outcomes):
            start, size = len(self._row_at), len(each.outcomes)
            self._spend(size * (1 + start // 1000))
            self._outcomes[each.id] = {name: 1 << n for n, name in enumerate(each.outcomes, start)}
            self._rows[each.id] = row = ((1 << size) - 1) << start
            self._row_at += [row] * (size + 1)
            self._ones |= 1 << start
            self._carries |= 1 << (start + size)

    def follows(self, later: str, earlier: str) -> bool:
        """Whether the first must wait for the second, or is it."""
        return bool(self._up_to[later] & self._bit[earlier])

    def holds_back(self, end: str, name: str) -> bool:
        """Whether the operation never begins in a round in which that end is not skipped."""
        return not self._leading[end] & ~self._up_to[name] and not self.follows(end, name)

    def ends_holding(self, name: str) -> list[str]:
        if name not in self._holding:
            self._spend(len(self.ends))
            self._holding[name] = [end.id for end in self.ends if self.holds_back(end.id, name)]
        return self._holding[name]

    def example(
        self, *running: str, unskipped: Iterable[str] = (), skipped: Iterable[str] = ()
    ) -> Condition | None:
        """A condition under which all of that is so in one round, or None if there is none."""
        names = (*running, *unskipped)
        wanted = _union(self._unskipped[name] for name in names)
        ends = (name for name in names if name in self._leading)
        self._spend(len(names))
        if self._is_impossible(wanted) or any(self.holds_back(e, n) for e in ends for n in running):
            return None
        holding = (end for name in running for end in self.ends_holding(name))
        return self._search(wanted, [self._unskipped[name] for name in (*skipped, *holding)])

    def can_run(self, *names: str) -> bool:
        """Whether some round has all of these."""
        return self.example(*names) is not None

    def example_without(self, running: str, absent: str) -> Condition | None:
        """A condition under which the first operation runs and the second does not."""
        found = self.example(running, skipped=[absent])
        for end in sorted(set(self.ends_holding(absent)) - set(self.ends_holding(running))):
            found = self.example(running, unskipped=[end]) if found is None else found
        return found

    def running(self, names: Iterable[str], found: Mapping[str, str]) -> list[str]:
        """Those of the operations that run with these outcomes, and else the likeliest."""
        self._spend(len(self._outcomes))
        case = _union(self._only(name, [found.get(name, o)]) for name, o in self._likeliest.items())

        def is_skipped(name: str) -> bool:
            return self._is_impossible(case | self._unskipped[name])

        return [
            n for n in names if not is_skipped(n) and all(map(is_skipped, self.ends_holding(n)))
        ]

    def can_end_well(self) -> bool:
        """Whether outcomes that have a chance can take the task to its end, unscrapped."""
        stand_ins = {(name, end.otherwise) for end in self.ends for name in end.when}
        unlikely = _union(
            self._outcomes[each.id][outcome]
            for each in self._order
            for outcome, chance in each.outcomes.items()
            if not chance and (each.id, outcome) not in stand_ins
        )
        return self._search(unlikely, [self._unskipped[end.id] for end in self.ends]) is not None

    def found_in(self, condition: Condition) -> dict[str, str]:
        """For each inspection that the condition bears on, the likeliest outcome that it allows."""
        found = {}
        for each in self._order:
            if condition & self._rows.get(each.id, 0):
                allowed = (n for n, bit in self._outcomes[each.id].items() if not condition & bit)
                found[each.id] = max(allowed, key=each.outcomes.__getitem__)
        return found

    def rounds(self) -> Iterator[dict[str, str]]:
        """Different rounds, each by its outcomes that are not the likeliest. The first has none.

        Where there are few, these are all. Otherwise each operation runs in one of them, beside as
        many others as can.
        """
        deciding = {name for each in self._order for name in each.when}
        choices = {each.id: each.outcomes for each in self._order if each.id in deciding}
        size = len(self._order)
        is_small = prod(map(len, choices.values())) * size <= _MOST_OPERATIONS_IN_ALL_ROUNDS
        unseen = left_out(self._task, {})
        seen = {unseen}
        yield {}
        every = (dict(zip(choices, each, strict=True)) for each in product(*choices.values()))
        covering = (self._fullest(each) for each in self._order if each.id in unseen)
        for found in every if is_small else covering:
            self._spend(size * _STEPS_TO_CHECK_AN_OPERATION)
            if (absent := left_out(self._task, found)) not in seen:
                seen.add(absent)
                unseen &= absent
                yield {
                    name: outcome
                    for name, outcome in found.items()
                    if outcome != self._likeliest[name]
                }

    def _fullest(self, operation: Operation) -> dict[str, str]:
        """The outcomes of a round that has this operation, and few skips."""
        wanted = self._unskipped[operation.id]
        others = [end.id for end in self.ends if self._unskipped[end.id] & ~wanted]
        condition = self.example(operation.id, skipped=others) or self.example(operation.id) or 0
        for each in self._order:
            if not self._is_impossible(both := condition | self._unskipped[each.id]):
                condition = both
        return self.found_in(condition)

    def _only(self, name: str, outcomes: Iterable[str]) -> Condition:
        return self._rows[name] & ~_union(self._outcomes[name][each] for each in outcomes)

    def _is_impossible(self, condition: Condition) -> bool:
        return bool((condition + self._ones) & self._carries)

    def _search(self, wanted: Condition, unwanted: list[Condition]) -> Condition | None:
        """Narrow ``wanted`` until none of ``unwanted`` can hold with it."""
        trail = [(wanted, unwanted)]
        while trail:
            condition, unwanted = trail.pop()
            self._spend(1 + len(unwanted))
            before, undecided = condition, []
            for other in unwanted:
                if self._is_impossible(condition | other):
                    continue
                escapes = self._escapes(condition, other)
                if not escapes:
                    break
                if len(escapes) == 1:
                    condition = escapes[0]
                else:
                    undecided.append(other)
            else:
                if not undecided:
                    return condition
                is_settled = condition == before
                choices = self._escapes(condition, undecided[0]) if is_settled else [condition]
                trail += ((each, undecided) for each in choices)
        return None

    def _escapes(self, condition: Condition, other: Condition) -> list[Condition]:
        """The ways to narrow a condition, at one inspection each, so that the other fails."""
        escapes, open_bits = [], other & ~condition
        while open_bits:
            row = self._row_at[open_bits.bit_length() - 1]
            escapes.append(condition | (row & ~other))
            open_bits &= ~row
        self._spend(len(escapes))
        return escapes

    def _spend(self, steps: int) -> None:
        self._steps_left -= steps
        if self._steps_left < 0:
            raise TooManyCombinationsError


def _union(bits: Iterable[int]) -> int:
    union = 0
    for each in bits:
        union |= each
    return union
