# cython: language_level=3, infer_types=True, annotation_typing=False, cdivision=True
"""Hill climbing over the sequence of whole tasks, which single operations' moves cannot change."""

from collections.abc import Sequence

import cython
from cython.cimports.libc.string import memset
from cython.cimports.rulega_ros.planner.a1 import A1
from cython.cimports.rulega_ros.planner.budget import Budget
from cython.cimports.rulega_ros.planner.elite import Elite
from cython.cimports.rulega_ros.planner.memory import Memory, copy

from rulega_ros.planner.instance import NEVER
from rulega_ros.planner.rules import LIKELY_RULES


@cython.final
@cython.cclass
class Sequencer:
    """A1 decodes a sequence with one rule. Tasks take what they hold in that sequence, so a fixture
    can stay empty for a task that is not released yet. If ``strict``, of two tasks of one priority
    the earlier also has the first claim on robots.
    """

    def __init__(self, a1: A1, elite: Elite, sequence: Sequence[int]) -> None:
        self.a1, self.elite, self.memory = a1, elite, Memory()
        self.layout, self.chance, self.count = self.a1.layout, self.a1.chance, len(sequence)
        self.sequence, self.kept_sequence = (
            self.memory.zeros(self.count),
            self.memory.copy_of(sequence),
        )
        self.score = self.memory.zeros(2 * self.layout.levels)
        self.kept_score = self.memory.copy_of([NEVER] * (2 * self.layout.levels))
        self.rule_numbers, self.rule_count = self.memory.copy_of(LIKELY_RULES), len(LIKELY_RULES)
        self.rules = cython.cast(cython.p_uchar, self.memory.block(self.layout.size))
        self.rank, self.turn = (
            self.memory.zeros(self.layout.tasks),
            self.memory.zeros(self.layout.tasks),
        )
        self.a1.task_rank, self.a1.ranked = self.rank, True
        if not self.a1.counted:
            self.a1.floor.turn = self.turn
        self.kept_rule, self.kept_strict = LIKELY_RULES[1], not self.layout.instance.makespan_only

    def run(self, budget: Budget) -> None:
        self.budget = budget
        with cython.nogil:
            self.climb()

    def climb(self) -> None:
        parts = 2 * self.layout.levels
        while not self.elite.at_goal:
            copy(self.sequence, self.kept_sequence, self.count)
            self.rule, self.strict = self.kept_rule, self.kept_strict
            for _ in range(1 + self.chance.below(2) if self.elite.count else 0):
                self.change()
            if not self.decode():
                return
            if not self.layout.is_better(self.kept_score, self.score):
                copy(self.kept_score, self.score, parts)
                copy(self.kept_sequence, self.sequence, self.count)
                self.kept_rule, self.kept_strict = self.rule, self.strict

    def change(self) -> None:
        kind, sequence = self.chance.below(16), self.sequence
        if kind == 0:
            self.strict = not self.strict
        elif kind < 3:
            self.rule = self.rule_numbers[self.chance.below(self.rule_count)]
        else:
            here = self.chance.below(self.count)
            task, there = sequence[here], self.chance.below(self.count - 1)
            there += 1 if there >= here else 0
            if kind < 8:
                sequence[here] = sequence[there]
            elif here < there:
                copy(sequence + here, sequence + here + 1, there - here)
            else:
                copy(sequence + there + 1, sequence + there, here - there)
            sequence[there] = task

    def decode(self) -> bool:
        holds, turns = self.layout.holds.start, 0
        for place in range(self.count):
            task = self.sequence[place]
            self.rank[task] = self.layout.task_level[task] * self.count + (
                place if self.strict else 0
            )
            if holds[task] < holds[task + 1] and not self.layout.task_holding[task]:
                self.turn[task] = turns
                turns += 1
        memset(self.rules, self.rule, self.layout.size)
        if not self.a1.decode(self.rules, self.budget):
            return False
        self.layout.measure(self.a1.task_end, self.score)
        self.a1.enter(self.elite, self.score)
        return True
