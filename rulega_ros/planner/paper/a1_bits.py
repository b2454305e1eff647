# cython: language_level=3, infer_types=True, annotation_typing=False, cdivision=True
"""A1 for small projects, with the paper's sets as bits in two registers. a1.py is the plain form.

It makes the same choices. It is faster because it has almost nothing to store or to branch on.
"""

from typing import Any

import cython
from cython.cimports.rulega_ros.planner.paper.priorities import RANDOM, RSM, Priorities
from cython.cimports.rulega_ros.planner.paper.rule_decoder import RuleDecoder
from cython.cimports.rulega_ros.planner.problem.data import ProblemData
from cython.cimports.rulega_ros.planner.support.budget import Budget
from cython.cimports.rulega_ros.planner.support.chance import Chance
from cython.cimports.rulega_ros.planner.support.memory import leading_zeros, lowest_bit

from rulega_ros.planner.paper.rules import rule_ranks
from rulega_ros.planner.problem.instance import Instance
from rulega_ros.planner.problem.links import NEVER

Set = Any
"""The struct ``Bits``, for which Python has no name."""

_LAST = cython.declare(cython.longlong, NEVER)


def suits(instance: Instance) -> bool:
    """A project, as for A1, of up to 128 operations and four resources."""
    kinds = _resource_kinds(instance)
    return (
        instance.size <= 128
        and len(kinds) <= 4
        and sum(capacity + 1 for capacity, _ in kinds) < 4000
        and sum(instance.duration) < NEVER // 256
    )


def _resource_kinds(instance: Instance) -> list[tuple[int, list[int]]]:
    """Each resource that is needed, robots included: its capacity, and each operation's need."""
    needs = {resource: [0] * instance.size for resource in set(instance.uses.item)}
    for operation in range(instance.size):
        for resource, units in instance.uses.pairs(operation):
            needs[resource][operation] = units
    kinds = [(instance.capacity[resource], units) for resource, units in sorted(needs.items())]
    if any(instance.crew_size):
        kinds.append((len(instance.robot_names), instance.crew_size))
    return kinds


@cython.cclass
class BitA1(RuleDecoder):
    """``running`` is W, sorted: each entry is 128 times an operation's end, plus its number.

    ``free`` has 16 bits for each resource: where in ``fitting`` the operations are that fit in its
    free units. ``missing`` counts unfinished predecessors, with a set for each binary digit.
    ``counts`` is how it begins, and then, at index 7, the operations with none.
    """

    def __init__(self, data: ProblemData, priorities: Priorities, chance: Chance) -> None:
        super().__init__(data, priorities, chance)
        size = self.data.size
        self.running = self.memory.zeros(size + 2)
        self.all_free = 0
        self.jobs = cython.cast(
            "Job*", self.memory.block(size * cython.sizeof(cython.cast("Job*", cython.NULL)[0]))
        )
        for operation in range(size):
            job, bit = self.jobs + operation, cython.cast(cython.ulonglong, 1) << operation % 64
            job.bit.low = bit if operation < 64 else 0
            job.bit.high = bit ^ job.bit.low
            job.entry = self.data.duration[operation] << 7 | operation
        self.fill_counts()
        self.fill_fitting()
        ranks = rule_ranks(self.priorities.table)
        self.ranks = cython.cast(cython.p_uchar, self.memory.adopt(ranks))

    def fill_counts(self) -> None:
        after, before = self.data.successors, self.data.predecessors
        self.counts = cython.cast("Bits*", self.memory.zeros(2 * 8))
        self.missing = cython.cast("Bits*", self.memory.zeros(2 * 8))
        self.digits = 2
        for operation in range(self.data.size):
            job, count = (
                self.jobs + operation,
                before.start[operation + 1] - before.start[operation],
            )
            for link in range(after.start[operation], after.start[operation + 1]):
                job.successors = _union(job.successors, self.jobs[after.item[link]].bit)
            if not count:
                self.counts[7] = _union(self.counts[7], job.bit)
            for digit in range(7):
                if count >> digit & 1:
                    self.counts[digit] = _union(self.counts[digit], job.bit)
                    self.digits = max(self.digits, digit + 1)

    def fill_fitting(self) -> None:
        kinds = _resource_kinds(self.data.instance)
        kinds += [(0, [0] * self.data.size)] * (4 - len(kinds))
        self.fitting = cython.cast("Bits*", self.memory.zeros(2 * sum([k[0] + 1 for k in kinds])))
        first = 0
        for index in range(4):
            capacity, needs = kinds[index]
            rows = self.fitting + cython.cast(cython.int, first)
            self.all_free |= 16 * (first + capacity) << 16 * index
            for operation in range(self.data.size):
                units = cython.cast(cython.ulonglong, needs[operation])
                self.jobs[operation].need |= 16 * units << 16 * index
                rows[units] = _union(rows[units], self.jobs[operation].bit)
            for row in range(cython.cast(cython.int, capacity)):
                rows[row + 1] = _union(rows[row + 1], rows[row])
            first += capacity + 1

    def decode(self, rules: cython.p_uchar, budget: Budget) -> bool:
        ready, free, running, missing = self.counts[7], self.all_free, self.running, self.missing
        watched = self.watched
        for digit in range(self.digits):
            missing[digit] = self.counts[digit]
        now, finished, able = running[0], 0, _fit(self.fitting, ready, free)
        for decision in range(self.data.size):
            while not able.low | able.high:
                finished += 1
                now, job = running[finished] & ~127, self.jobs + (running[finished] & 127)
                free += job.need
                ready = _union(ready, _count_down(missing, self.digits, job.successors))
                # Nothing starts until all that ends at this time has been released.
                settled = -cython.cast(cython.ulonglong, running[finished + 1] > now + 127)
                able.low, able.high = ready.low & settled, ready.high & settled
                able = _fit(self.fitting, able, free)
            if decision == watched:
                self.note_choices(self.spell(able))
            operation = self.pick(rules[decision], able)
            job = self.jobs + operation
            free -= job.need
            ready = _without(ready, job.bit)
            able = _fit(self.fitting, _without(able, job.bit), free)
            _insert(running, finished + 1, decision + 1, now + job.entry)
            self.order[decision], self.start[operation] = operation, now >> 7
            self.end[operation] = now + job.entry >> 7
        return True

    def pick(self, rule: int, able: Set) -> int:
        either = able.low | able.high
        if not (either & either - 1) | (able.low & able.high):
            return lowest_bit(either) + (0 if able.low else 64)
        if rule == RANDOM or rule >= RSM:
            return self.priorities.choose(rule, self.able, self.spell(able), self.chance)
        ranks, low, high = self.ranks + 128 * rule, able.low, able.high
        best = 0 * low
        # Both ends of both words together: one turn of the loop is then enough most of the time.
        while True:
            best = max(best, _best_end(ranks, low, 0), _best_end(ranks, high, 64))
            low, high = _inner(low), _inner(high)
            if not low | high:
                return best & 127

    def spell(self, able: Set) -> int:
        """List them in ``self.able``, and return how many they are."""
        count, low, high = 0, able.low, able.high
        while low:
            self.able[count], count, low = lowest_bit(low), count + 1, low & low - 1
        while high:
            self.able[count], count, high = 64 + lowest_bit(high), count + 1, high & high - 1
        return count


def _best_end(ranks: cython.p_uchar, bits: int, offset: int) -> int:
    """Of the first and the last member: 128 times the higher rank, plus its number. 0 if empty."""
    first = offset + lowest_bit(bits | cython.cast(cython.ulonglong, 1) << 63)
    last = offset + (63 ^ leading_zeros(bits | 1))
    best = max(128 * ranks[first] + first, 128 * ranks[last] + last)
    return best & -cython.cast(cython.ulonglong, bits != 0)


def _inner(bits: int) -> int:
    return bits & bits - 1 & ~(cython.cast(cython.ulonglong, 1) << (63 ^ leading_zeros(bits | 1)))


def _fit(fitting: cython.p_longlong, able: Set, free: int) -> Set:
    for index in range(4):
        row = cython.cast(
            "Bits*", cython.cast(cython.p_char, fitting) + (free >> 16 * index & 65535)
        )
        able.low, able.high = able.low & row.low, able.high & row.high
    return able


def _count_down(missing: cython.p_longlong, digits: int, some: Set) -> Set:
    """Subtract one from the counts of ``some``, and return those that are now zero."""
    zero, borrow = some, some
    for digit in range(2):
        zero = _subtract(missing + digit, zero, cython.address(borrow))
    for digit in range(2, digits):
        zero = _subtract(missing + digit, zero, cython.address(borrow))
    return zero


def _subtract(digit: cython.p_longlong, zero: Set, borrow: cython.p_longlong) -> Set:
    low, high = digit.low ^ borrow.low, digit.high ^ borrow.high
    digit.low, digit.high = low, high
    borrow.low, borrow.high = borrow.low & low, borrow.high & high
    return _without(zero, digit[0])


def _union(some: Set, others: Set) -> Set:
    some.low, some.high = some.low | others.low, some.high | others.high
    return some


def _without(some: Set, others: Set) -> Set:
    some.low, some.high = some.low & ~others.low, some.high & ~others.high
    return some


def _insert(running: cython.p_longlong, first: int, last: int, entry: int) -> None:
    """Into the sorted entries from ``first`` up to ``last``, which is not yet in use."""
    for index in range(first, last):
        other = running[index]
        running[index], entry = min(other, entry), max(other, entry)
    running[last], running[last + 1] = entry, _LAST
