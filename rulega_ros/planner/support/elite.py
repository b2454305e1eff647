# cython: language_level=3, infer_types=True, annotation_typing=False, cdivision=True
"""The best few plans that one search has seen."""

from collections.abc import Sequence

import cython
from cython.cimports.libc.string import memcmp
from cython.cimports.rulega_ros.planner.problem.data import ProblemData
from cython.cimports.rulega_ros.planner.support.memory import Memory, copy, listed

from rulega_ros.planner.problem.solution import Solution


@cython.final
@cython.cclass
class Elite:
    """Different plans, best first. Each is stored as its score, starts, ends, order and crew.

    ``goal`` is a score that no plan can beat.
    """

    def __init__(self, data: ProblemData, goal: Sequence[int], room: int = 1) -> None:
        self.data, self.memory, self.room = data, Memory(), room
        self.count = 0
        self.parts, self.goal = 2 * self.data.levels, self.memory.copy_of(goal)
        self.plans = cython.cast(cython.pp_longlong, self.memory.zeros(room))
        for rank in range(self.room):
            length = self.parts + 3 * self.data.size + self.data.seats
            self.plans[rank] = self.memory.zeros(length)

    def wants(self, score: cython.p_longlong) -> bool:
        return self.count < self.room or self.data.is_better(score, self.plans[self.room - 1])

    def add(
        self,
        score: cython.p_longlong,
        order: cython.p_longlong,
        start: cython.p_longlong,
        end: cython.p_longlong,
        crew: cython.p_longlong,
    ) -> bool:
        """Keep a plan that is wanted, and say whether it is the new best. ``crew`` may be null."""
        size, rank = self.data.size, 0
        while rank < self.count and not self.data.is_better(score, self.plans[rank]):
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
            copy(plan + self.parts + 3 * size, crew, self.data.seats)
        if rank:
            return False
        self.at_goal = not self.data.is_better(self.goal, score)
        return True

    def clear(self) -> None:
        self.count = 0

    def score(self) -> tuple[int, ...]:
        return tuple(listed(self.plans[0], self.parts))

    def solution(self, rank: int = 0) -> Solution:
        size, plan = self.data.size, self.plans[cython.cast(cython.longlong, rank)]
        times = plan + self.parts
        return Solution(
            tuple(listed(plan, self.parts)),
            listed(times + 2 * size, size),
            listed(times, size),
            listed(times + size, size),
            listed(times + 3 * size, self.data.seats) if self.has_crews else None,
        )
