# cython: language_level=3, infer_types=True, annotation_typing=False, cdivision=True
"""The best few plans that one search has seen."""

from collections.abc import Sequence
from typing import Any

import cython
from cython.cimports.libc.string import memcmp
from cython.cimports.rulega_ros.planner.layout import Layout
from cython.cimports.rulega_ros.planner.memory import Memory, copy, listed

from rulega_ros.planner.draft import Draft

Array = Any


@cython.final
@cython.cclass
class Elite:
    """Different plans, best first. Each is stored as its score, starts, ends, order and crew.

    ``goal`` is a score that no plan can beat.
    """

    def __init__(self, layout: Layout, goal: Sequence[int], room: int = 1) -> None:
        self.layout, self.memory, self.room = layout, Memory(), room
        self.count = 0
        self.parts, self.goal = 2 * self.layout.levels, self.memory.copy_of(goal)
        self.plans = cython.cast(cython.pp_longlong, self.memory.zeros(room))
        for rank in range(self.room):
            length = self.parts + 3 * self.layout.size + self.layout.seats
            self.plans[rank] = self.memory.zeros(length)

    def wants(self, score: Array) -> bool:
        return self.count < self.room or self.layout.is_better(score, self.plans[self.room - 1])

    def add(self, score: Array, order: Array, start: Array, end: Array, crew: Array) -> bool:
        """Keep a plan that is wanted, and say whether it is the new best. ``crew`` may be null."""
        size, rank = self.layout.size, 0
        while rank < self.count and not self.layout.is_better(score, self.plans[rank]):
            if not memcmp(start, self.plans[rank] + self.parts, 8 * size):
                return False
            rank += 1
        self.count = min(self.count + 1, self.room)
        plan = self.plans[self.count - 1]
        for later in range(self.count - 1, rank, -1):
            self.plans[later] = self.plans[later - 1]
        self.plans[rank] = plan
        copy(plan, score, self.parts)
        copy(plan + self.parts, start, size)
        copy(plan + self.parts + size, end, size)
        copy(plan + self.parts + 2 * size, order, size)
        if crew:
            self.has_crews = True
            copy(plan + self.parts + 3 * size, crew, self.layout.seats)
        if rank:
            return False
        self.at_goal = not self.layout.is_better(self.goal, score)
        return True

    def clear(self) -> None:
        self.count = 0

    def score(self) -> tuple[int, ...]:
        return tuple(listed(self.plans[0], self.parts))

    def draft(self, rank: int = 0) -> Draft:
        size, plan = self.layout.size, self.plans[cython.cast(cython.longlong, rank)]
        times = plan + self.parts
        return Draft(
            tuple(listed(plan, self.parts)),
            listed(times + 2 * size, size),
            listed(times, size),
            listed(times + size, size),
            listed(times + 3 * size, self.layout.seats) if self.has_crews else None,
        )
