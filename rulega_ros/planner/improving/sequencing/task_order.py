# cython: language_level=3, infer_types=True, annotation_typing=False, cdivision=True
"""A local search for the order of whole tasks, which moves of single operations seldom change."""

from collections.abc import Sequence

import cython
from cython.cimports.libc.string import memset
from cython.cimports.rulega_ros.planner.paper.a1_cell import CellA1
from cython.cimports.rulega_ros.planner.problem.data import NEVER
from cython.cimports.rulega_ros.planner.support.budget import Budget
from cython.cimports.rulega_ros.planner.support.elite import Elite
from cython.cimports.rulega_ros.planner.support.memory import Memory, copy

from rulega_ros.planner.paper.rules import LIKELY_RULES

_COST = cython.declare(cython.longlong, 20)
"""A decode counts as this many schedules: A1 weighs every ready operation at each step."""


@cython.final
@cython.cclass
class TaskOrder:
    """A1 decodes an order under one rule. Tasks take what they hold in that order, so a fixture
    may be kept for one that is released later. Each ``band`` of them has a claim on robots before
    the next.
    """

    def __init__(self, a1: CellA1, elite: Elite, tasks: Sequence[int]) -> None:
        self.a1, self.elite, self.memory, self.count = a1, elite, Memory(), len(tasks)
        self.data, self.chance = self.a1.data, self.a1.chance
        self.order, self.kept_order = self.memory.copy_of(tasks), self.memory.copy_of(tasks)
        self.score = self.memory.zeros(2 * self.data.levels)
        self.kept_score = self.memory.copy_of([NEVER] * (2 * self.data.levels))
        self.likely_rules, self.rule_count = self.memory.copy_of(LIKELY_RULES), len(LIKELY_RULES)
        self.rules = cython.cast(cython.p_uchar, self.memory.block(self.data.size))
        instance = self.data.instance
        self.queues = self.memory.copy_of(
            [bool(instance.holds.span(n)) > has for n, has in enumerate(instance.task_holding)]
        )
        self.kept_rule, self.kept_band = LIKELY_RULES[0], 1

    def run(self, budget: Budget) -> None:
        self.budget = budget
        with cython.nogil:
            self.climb()

    def climb(self) -> None:
        """An order as good as the last is kept too, so that it crosses level ground."""
        while not self.elite.at_goal and self.budget.take(_COST * self.data.size):
            copy(self.order, self.kept_order, self.count)
            self.rule, self.band = self.kept_rule, self.kept_band
            for _ in range(1 + self.chance.below(2) if self.elite.count else 0):
                self.change()
            if self.decode() and not self.data.is_better(self.kept_score, self.score):
                copy(self.kept_score, self.score, 2 * self.data.levels)
                copy(self.kept_order, self.order, self.count)
                self.kept_rule, self.kept_band = self.rule, self.band

    def change(self) -> None:
        kind, here = self.chance.below(16), self.chance.below(self.count)
        if kind == 0:
            self.band = 1 + here if self.chance.below(2) else 1
        elif kind < 3:
            self.rule = self.likely_rules[self.chance.below(self.rule_count)]
        else:
            there = (here + 1 + self.chance.below(self.count - 1)) % self.count
            # A swap is a move in one step.
            task, step = self.order[here], there - here if kind < 8 else (1 if there > here else -1)
            while here != there:
                self.order[here] = self.order[here + step]
                here += step
            self.order[there] = task

    def decode(self) -> bool:
        leader = -1 + 0 * self.count
        for place in range(self.count):
            task = self.order[place]
            self.a1.rank[task] = self.data.task_level[task] * self.count + place // self.band
            if self.queues[task]:
                self.a1.follows[task], leader = leader, task
        memset(self.rules, self.rule, self.data.size)
        if not self.a1.decode(self.rules, self.budget):
            return False
        self.data.measure(self.a1.start, self.a1.end, self.score)
        if self.elite.wants(self.score):
            self.elite.add(self.score, self.a1.order, self.a1.start, self.a1.end, self.a1.crew)
        return True
