# cython: language_level=3, infer_types=True, annotation_typing=False, cdivision=True
"""The priority rules, worked out for one problem. Threads share one."""

import cython
from cython.cimports.rulega_ros.planner.problem.data import ProblemData
from cython.cimports.rulega_ros.planner.support.budget import Budget
from cython.cimports.rulega_ros.planner.support.chance import Chance
from cython.cimports.rulega_ros.planner.support.memory import Memory, listed

from rulega_ros.planner.paper import rules

RULES = rules.RULE_COUNT
RANDOM, RSM, RSM2 = rules.RANDOM_RULE, rules.RSM_RULE, rules.RSM2_RULE


@cython.final
@cython.cclass
class Priorities:
    """It is not ``complete`` if the budget's time ran out while it was made."""

    def __init__(self, data: ProblemData, budget: Budget) -> None:
        self.data, self.memory = data, Memory()
        instance, size = self.data.instance, self.data.size
        self.reached, self.sums = self.memory.zeros(size), self.memory.zeros(2 * 16 * 16)
        self.total, self.total_time = self.memory.zeros(size), self.memory.zeros(size)
        if not self.count_successors(budget):
            return
        self.latest_start = self.memory.copy_of(instance.latest_start)
        self.earliest_end = self.memory.copy_of(instance.earliest_start)
        for operation in range(size):
            self.earliest_end[operation] += self.data.duration[operation]
        if budget.expired():
            return
        values = rules.rule_values(instance, self.reach())
        if budget.expired():
            return
        index_bits = max(12, instance.size.bit_length())
        self.index_mask = (1 << index_bits) - 1
        self.table = rules.rule_keys(values, index_bits)
        self.keys = self.memory.adopt(self.table)
        self.complete = True

    def reach(self) -> rules.Reach:
        size = self.data.size
        return rules.Reach(listed(self.total, size), listed(self.total_time, size))

    def count_successors(self, budget: Budget) -> bool:
        for first in range(0, self.data.size, 60):
            if budget.expired():
                return False
            self.count_block(first)
        return True

    def count_block(self, first: int) -> None:
        """Sixty operations at a time, a bit for each, so that memory stays linear."""
        order, links = self.data.order, self.data.successors
        last = min(first + 60, self.data.size)
        # For each four bits, and each value that they can have: the operations and their time.
        for position in range(first, last):
            bit = 1 << (position - first) % 4
            row = self.sums + 32 * ((position - first) // 4)
            for lower in range(bit):
                row[2 * (bit + lower)] = row[2 * lower] + 1
                row[2 * (bit + lower) + 1] = (
                    row[2 * lower + 1] + self.data.duration[order[position]]
                )
        one = cython.cast(cython.longlong, 1)
        for position in range(last - 1, -1, -1):
            operation, bits = order[position], 0 * one
            for link in range(links.start[operation], links.start[operation + 1]):
                bits |= self.reached[links.item[link]]
            self.reached[operation] = bits | (one << (position - first) if position >= first else 0)
            row = self.sums
            while bits:
                self.total[operation] += row[2 * (bits & 15)]
                self.total_time[operation] += row[2 * (bits & 15) + 1]
                bits, row = bits >> 4, row + 32

    def choose(self, rule: int, able: cython.p_longlong, count: int, chance: Chance) -> int:
        """The paper's z*: the first of ``able`` under the rule."""
        if rule >= RSM:
            return self.least_delaying(rule, able, count)
        if rule == RANDOM:
            return able[chance.below(count)]
        keys = self.keys + rule * self.data.size
        best = keys[able[0]]
        for slot in range(1, count):
            best = max(best, keys[able[slot]])
        return ~best & self.index_mask

    def least_delaying(self, rule: int, able: cython.p_longlong, count: int) -> int:
        """By how far its end passes the others' latest starts: RSM's least, or RSM2's sum."""
        latest, runner_up = able[0], -1
        for slot in range(1, count):
            other = able[slot]
            if self.latest_start[other] > self.latest_start[latest]:
                latest, other = other, latest
            if runner_up < 0 or self.latest_start[other] > self.latest_start[runner_up]:
                runner_up = other
        best, least, summed_end, total = -1, 0 * count, 0 * count - 1, 0 * count
        for slot in range(count):
            operation, delay = able[slot], 0 * count
            end = self.earliest_end[operation]
            if rule == RSM2:
                own = max(0, end - self.latest_start[operation])
                # The sum over all grows with the end, so the last one bounds it from below.
                if end != summed_end and (end < summed_end or best < 0 or total - own <= least):
                    summed_end, total = end, self.passing(end, able, count)
                delay = total - own
            elif count > 1:
                delay = max(
                    0, end - self.latest_start[runner_up if operation == latest else latest]
                )
            if best < 0 or delay < least or (delay == least and operation < best):
                best, least = operation, delay
        return best

    def passing(self, end: int, able: cython.p_longlong, count: int) -> int:
        total = 0 * end
        for slot in range(count):
            total += max(0, end - self.latest_start[able[slot]])
        return total
