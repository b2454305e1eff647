# cython: language_level=3, infer_types=True, annotation_typing=False, cdivision=True
"""A priority queue of operations that needs no GIL."""

from collections.abc import Sequence

import cython
from cython.cimports.rulega_ros.planner.support.memory import Memory


@cython.final
@cython.cclass
class Heap:
    """Holds some of ``ranked``, each at most once. ``items[0]`` is the first of them there."""

    def __init__(self, ranked: Sequence[int]) -> None:
        self.memory = Memory()
        self.key, self.items = self.memory.zeros(len(ranked)), self.memory.zeros(len(ranked))
        for rank in range(len(ranked)):
            self.key[cython.cast(cython.longlong, ranked[rank])] = rank
        self.count, self.room = 0, len(ranked)

    def empty_copy(self) -> "Heap":
        """Another, with the same ranking."""
        other = cython.declare(Heap, Heap(()))
        other.memory, other.room, other.key = self.memory, self.room, self.key
        other.items = self.memory.zeros(self.room)
        return other

    def push(self, item: int) -> None:
        hole = self.count
        self.count += 1
        while hole and self.key[self.items[(hole - 1) // 2]] > self.key[item]:
            self.items[hole] = self.items[(hole - 1) // 2]
            hole = (hole - 1) // 2
        self.items[hole] = item

    def pop(self) -> int:
        first = self.items[0]
        self.count -= 1
        last = self.items[self.count]
        hole = 0
        while 2 * hole + 1 < self.count:
            child = 2 * hole + 1
            if self.key[self.items[child + 1]] < self.key[self.items[child]]:
                child += 1
            if self.key[self.items[child]] >= self.key[last]:
                break
            self.items[hole] = self.items[child]
            hole = child
        self.items[hole] = last
        return first
