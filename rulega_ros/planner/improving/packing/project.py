# cython: language_level=3, infer_types=True, annotation_typing=False, cdivision=True
"""A counted problem as the kernels see it. Threads share one."""

from typing import Any

import cython
import numpy as np
from cython.cimports.rulega_ros.planner.support.memory import Memory

from rulega_ros.planner.improving.packing.counting import Counting
from rulega_ros.planner.improving.packing.ways import way_values
from rulega_ros.planner.problem.instance import Instance, Links

Pointer = Any

_ALONE = 4.0


@cython.final
@cython.cclass
class Project:
    """Times are ticks. Side 0 is the problem, and side 1 its mirror image, in which time runs back.

    ``duration`` and each word of ``demand`` have ``entries``: the operations, then the ``steps`` in
    which running work ends, then a dummy of no length. It fills each row of a side's ``before`` up
    to three, which saves the decoder a loop of unforeseeable length.

    Those are for each operation's first way, which is its fastest. Where it ``has_ways``, the same
    and more is kept for each of them.
    """

    def __init__(self, instance: Instance, counting: Counting) -> None:
        self.counting, self.memory = counting, Memory()
        self.size, self.steps, self.words = instance.size, len(counting.busy), counting.words
        self.entries = self.size + self.steps + 1
        firsts, way_lengths = counting.ways.first[:-1], counting.to_ticks(counting.duration)
        way_lengths += (way_lengths == 0) & counting.demand.any(axis=0)
        steps = counting.to_ticks([*[step[0] for step in counting.busy], 0])
        self.duration = self.memory.adopt(np.concatenate([way_lengths[firsts], steps]))
        self.mean_duration = way_lengths[counting.counted[counting.ways.operations]].mean()
        self.read_pools()
        self.has_ways = len(way_lengths) > self.size
        self.first_way = self.memory.copy_of(counting.ways.first)
        self.way_duration = self.memory.adopt(way_lengths)
        if self.has_ways:
            self.read_ways(way_lengths)
        self.sides = cython.cast("Side*", self.memory.block(2 * cython.sizeof("Side")))
        forward, backward, self.critical_path = self.sides, self.sides + 1, 0
        self.read_side(forward, instance.predecessors, instance.order, instance.release)
        self.read_side(backward, instance.successors, instance.order[::-1], [0] * self.size)
        self.measure_tails(forward, backward)
        self.measure_tails(backward, forward)

    def aim(self, margins: list[int]) -> None:
        """From now on a plan lasts at least so long past the end of each operation.

        In the mirror image that is a release. No thread may be searching meanwhile.
        """
        forward, backward, self.critical_path = self.sides, self.sides + 1, 0
        for number in range(self.size):
            backward.release[number] = margins[number]
            backward.delayed[number] |= backward.release[number] > 0
        self.measure_tails(forward, backward)

    def read_pools(self) -> None:
        """An operation's ``weight`` is its share of all work, the busiest pools counting most."""
        counting = self.counting
        demand = counting.demand[:, counting.ways.first[:-1]]
        amounts = np.zeros((len(counting.capacity), self.entries), np.int64)
        amounts[:, : self.size] = demand
        for step, (_, units) in enumerate(counting.busy):
            amounts[:, self.size + step] = units
        guards = np.array([1 << units.bit_length() for units in counting.capacity], np.int64)
        capacities = np.array(counting.capacity, np.int64)
        self.demand = self.memory.adopt(counting.packed(amounts).ravel())
        self.guard = self.memory.adopt(counting.packed(guards))
        self.capacity = self.memory.adopt(counting.packed(guards + capacities))
        lengths = np.array([self.duration[number] for number in range(self.size)], float)
        # Work can still be running in a resource whose last unit has gone out of service.
        work = demand * lengths / np.maximum(capacities, 1)[:, None]
        weights = (work * work.sum(axis=1, keepdims=True) ** 6).sum(axis=0)
        shares = (weights / (weights.sum() or 1)).tolist()
        self.weight = self.memory.reals(self.size)
        for number in range(self.size):
            self.weight[number] = shares[number]

    def read_ways(self, lengths: np.ndarray) -> None:
        """``way_demand`` has a row of words for each way, and ``takes`` a row of stocks."""
        counting, ways = self.counting, self.counting.ways
        self.way_demand = self.memory.adopt(
            np.ascontiguousarray(counting.packed(counting.demand).T)
        )
        self.stocks, self.allowed = len(ways.allowed), self.memory.copy_of(ways.allowed.tolist())
        self.takes = self.memory.adopt(np.ascontiguousarray(ways.takes.T))
        loads = counting.demand * lengths / np.maximum(counting.capacity, 1).reshape(-1, 1)
        # With no pool, and a little beside them, time itself counts.
        alone = lengths * _ALONE / self.size
        values = way_values(ways, loads + alone if len(loads) else alone.reshape(1, -1))
        self.value = cython.cast(cython.p_double, self.memory.adopt(values))

    def read_side(self, side: Pointer, links: Links, order: list[int], release: list[int]) -> None:
        start, item = self.memory.copy_of(links.start), self.memory.copy_of(links.item)
        wait = self.memory.adopt(self.counting.to_ticks(links.amount))
        most = start[self.size] + 3 * self.size
        side.row = cython.cast(cython.p_int, self.memory.block(4 * self.size + 4))
        side.before = cython.cast(cython.p_int, self.memory.block(4 * most))
        side.order = cython.cast(cython.p_int, self.memory.block(4 * self.size))
        side.delayed = cython.cast(cython.p_char, self.memory.block(self.size))
        side.wait, side.tail = self.memory.zeros(most), self.memory.zeros(self.size)
        side.release = self.memory.adopt(self.counting.to_ticks(release) * self.counting.counted)
        counted = self.memory.adopt(self.counting.counted.astype(np.int64))
        for number in range(self.size):
            side.order[number] = order[number]
            side.delayed[number] = side.release[number] > 0
            count, row = (start[number + 1] - start[number]) * counted[number], side.row[number]
            side.row[number + 1] = row + max(3, count)
            for link in range(max(3, count)):
                side.before[row + link] = self.entries - 1
            for link in range(count):
                side.before[row + link] = item[start[number] + link]
                side.wait[row + link] = wait[start[number] + link]
                side.delayed[number] |= side.wait[row + link] > 0

    def measure_tails(self, side: Pointer, other: Pointer) -> None:
        """The least time between an operation's end and the plan's."""
        for position in range(self.size):
            number = other.order[position]
            tail = other.release[number]
            for link in range(other.row[number], other.row[number + 1]):
                later = other.before[link]
                if later < self.size:
                    tail = max(tail, side.tail[later] + self.duration[later] + other.wait[link])
            side.tail[number] = tail
            self.critical_path = max(self.critical_path, tail + self.duration[number])
