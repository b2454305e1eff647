# cython: language_level=3, infer_types=True, annotation_typing=False, cdivision=True
"""The inner loops of the lower bounds, which every repair runs."""

from typing import Any

import cython
import numpy as np
from cython.cimports.rulega_ros.planner.support.heap import Heap
from cython.cimports.rulega_ros.planner.support.memory import Memory, listed

from rulega_ros.planner.problem.instance import Instance


@cython.final
@cython.cclass
class HeadsTails:
    """An operation's *head* is the least time before it starts, and its *tail* the least time
    between its end and the plan's. Each operation takes its shortest duration.
    """

    def __init__(self, instance: Instance, heads: list[int], tails: list[int]) -> None:
        """What is known of the heads and tails is carried on along the precedences."""
        links, self.memory, self.size = instance.predecessors, Memory(), instance.size
        self.row, self.before = self.memory.copy_of(links.start), self.memory.copy_of(links.item)
        self.wait, self.left = self.memory.copy_of(links.amount), self.memory.zeros(self.size)
        self.order = self.memory.copy_of(instance.order)
        self.duration = self.memory.copy_of(instance.duration)
        self.head, self.tail = self.memory.copy_of(heads), self.memory.copy_of(tails)
        self.critical_path = 0
        self.propagate()
        self.by_head = self.memory.adopt(np.argsort(self.heads()).astype(np.int64))
        self.waiting = Heap(np.argsort(self.tails())[::-1].tolist())

    def propagate(self) -> None:
        for position in range(self.size):
            number = self.order[position]
            for link in range(self.row[number], self.row[number + 1]):
                end = self.head[self.before[link]] + self.duration[self.before[link]]
                self.head[number] = max(self.head[number], end + self.wait[link])
        for position in range(self.size - 1, -1, -1):
            number = self.order[position]
            rest = self.duration[number] + self.tail[number]
            self.critical_path = max(self.critical_path, self.head[number] + rest)
            for link in range(self.row[number], self.row[number + 1]):
                before = self.before[link]
                self.tail[before] = max(self.tail[before], rest + self.wait[link])

    def heads(self) -> list[int]:
        return listed(self.head, self.size)

    def tails(self) -> list[int]:
        return listed(self.tail, self.size)

    def fit(self, units: dict[int, int], capacity: int) -> tuple[Any, ...]:
        """For operations that take these units of a pool: their work, their least tail, and the
        most that any set of them needs (its least head, all its work, then its least tail).

        The last is the best plan if the pool is one fast machine whose work may be interrupted.
        Jackson's rule finds it: always work on the longest tail. Times are scaled by the capacity.
        """
        work, least_tail, now, bound = 0, self.critical_path, 0, 0
        for key, value in units.items():
            number = cython.cast(cython.longlong, key)
            self.left[number] = self.duration[number] * cython.cast(cython.longlong, value)
            work, least_tail = work + self.left[number], min(least_tail, self.tail[number])
        for position in range(self.size):
            number = self.by_head[position]
            if self.left[number]:
                bound = max(bound, self.serve(now, self.head[number] * capacity, capacity))
                now = self.head[number] * capacity
                self.waiting.push(number)
        bound = max(bound, self.serve(now, now + work, capacity))
        return work, least_tail, (bound + capacity - 1) // capacity

    def serve(self, now: int, until: int, capacity: int) -> int:
        """Work for so long. Returns the latest end and tail of what was finished."""
        bound = 0
        while self.waiting.count and now < until:
            number = self.waiting.items[0]
            done = min(self.left[number], until - now)
            self.left[number] -= done
            now += done
            if not self.left[number]:
                self.waiting.pop()
                bound = max(bound, now + self.tail[number] * capacity)
        return bound
