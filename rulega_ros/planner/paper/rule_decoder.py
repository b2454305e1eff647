# cython: language_level=3, infer_types=True, annotation_typing=False, cdivision=True
"""What GA1 asks of A1, in each of its forms: from a vector of rules to start times."""

import cython
from cython.cimports.rulega_ros.planner.paper.priorities import RULES, Priorities
from cython.cimports.rulega_ros.planner.problem.data import ProblemData
from cython.cimports.rulega_ros.planner.support.budget import Budget
from cython.cimports.rulega_ros.planner.support.chance import Chance
from cython.cimports.rulega_ros.planner.support.memory import Memory


@cython.cclass
class RuleDecoder:
    """``able`` is the paper's Z. ``crew`` is null where like robots are only counted.

    At the ``watched`` decision, ``choices`` gets the operation that each rule would pick.
    """

    def __init__(self, data: ProblemData, priorities: Priorities, chance: Chance) -> None:
        self.data, self.priorities, self.chance, self.memory = data, priorities, chance, Memory()
        size, self.watched, self.crew = self.data.size, -1, cython.NULL
        self.able, self.choices = self.memory.zeros(size + 1), self.memory.zeros(RULES + 1)
        self.order, self.start = self.memory.zeros(size), self.memory.zeros(size)
        self.end = self.memory.zeros(size)

    def run(self, rules: cython.p_uchar, budget: Budget) -> bool:
        """False if the budget refuses it or ends, or if it cannot finish."""
        if not budget.take(self.data.size):
            return False
        if self.decode(rules, budget):
            return True
        budget.refund(self.data.size)
        return False

    def decode(self, rules: cython.p_uchar, budget: Budget) -> bool:
        """Each form has its own."""
        return False

    def choose(self, rules: cython.p_uchar, decision: int, count: int) -> int:
        """The paper's z*, of the first ``count`` in ``able``."""
        if decision == self.watched:
            self.note_choices(count)
        return self.priorities.choose(rules[decision], self.able, count, self.chance)

    def note_choices(self, count: int) -> None:
        for rule in range(1, RULES + 1):
            self.choices[rule] = self.priorities.choose(rule, self.able, count, self.chance)
