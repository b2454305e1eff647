# cython: language_level=3, infer_types=True, annotation_typing=False, cdivision=True
"""A1 for real cells. The steps are the paper's; the timeline says when an operation can start."""

import cython
from cython.cimports.rulega_ros.planner.decoding.banker import Banker
from cython.cimports.rulega_ros.planner.paper.priorities import RULES, Priorities
from cython.cimports.rulega_ros.planner.paper.rule_decoder import RuleDecoder
from cython.cimports.rulega_ros.planner.problem.data import NEVER, ProblemData
from cython.cimports.rulega_ros.planner.support.budget import Budget
from cython.cimports.rulega_ros.planner.support.chance import Chance
from cython.cimports.rulega_ros.planner.support.heap import Heap

from rulega_ros.planner.problem.solution import Solution

_THRIFTS = cython.declare(cython.double[3], [0.0, 0.3, 1.0])
_PATIENCES = cython.declare(cython.double[3], [1.0, 0.1, 0.5])
"""Each rule also has one of each: how it chooses a way, and how long a batch waits to be filled."""


@cython.cclass
class CellA1(RuleDecoder):
    """Z is the ready operations that can start soonest, and of those the ones of highest priority.

    One that the banker refuses leaves Z. If all do, the banker places one itself, by the ``known``
    solution if need be. With a ``width``, only that many operations are ready at once; the others
    wait in ``backlog``. A task's ``rank`` is its priority's, and it ``follows`` no other task,
    unless the search for an order of tasks says so.
    """

    def __init__(
        self, data: ProblemData, priorities: Priorities, chance: Chance, width: int, known: Solution
    ) -> None:
        super().__init__(data, priorities, chance)
        self.banker = Banker(data, known.order or self.data.obligations.order, known.crew or ())
        self.width, self.backlog = width, Heap(self.data.instance.by_urgency if width else ())
        self.ready, self.soonest = (
            self.memory.zeros(self.data.size),
            self.memory.zeros(self.data.size),
        )
        self.refused_at = self.memory.zeros(self.data.size)
        self.rank = self.memory.copy_of(self.data.instance.task_level)
        self.follows = self.memory.copy_of([-1] * self.data.tasks)
        self.order, self.crew = self.banker.decoder.order, self.banker.crews.crew
        self.start, self.end = self.banker.timeline.start, self.banker.timeline.end

    def decode(self, rules: cython.p_uchar, budget: Budget) -> bool:
        links = self.data.successors
        self.banker.reset()
        self.time = self.ready_count = self.backlog.count = 0
        for operation in range(self.data.size):
            if not self.banker.missing[operation]:
                self.offer(operation)
        for decision in range(self.data.size):
            self.banker.decoder.staffing.thrift = _THRIFTS[rules[decision] % 3]
            self.banker.decoder.staffing.patience = _PATIENCES[rules[decision] // 3 % 3]
            operation = self.decide(rules, decision, budget)
            if (operation < 0 or not decision % 64) and budget.expired():
                return False
            if operation < 0:
                return self.banker.repeat_hints()
            for link in range(links.start[operation], links.start[operation + 1]):
                if not self.banker.missing[links.item[link]]:
                    self.offer(links.item[link])
        return True

    def decide(self, rules: cython.p_uchar, decision: int, budget: Budget) -> int:
        """Place one operation, and return it; or -1."""
        self.refill(self.width - self.ready_count)
        while True:
            if self.ready_count > 64 and budget.expired():
                return -1
            count = self.most_urgent(self.find_able())
            if count:
                operation = self.choose(rules, decision, count)
                if self.banker.place(operation):
                    self.time = max(self.time, self.soonest[operation])
                    return operation
                self.refused_at[operation] = self.banker.version
            elif self.backlog.count and self.may_widen():
                self.refill(1)
            else:
                operation = self.banker.follow_way()
                for rule in range(RULES + 1 if decision == self.watched else 0):
                    self.choices[rule] = max(0, operation)
                return operation

    def may_widen(self) -> bool:
        """A banker with hints can always go on by itself, and that is cheaper than a wide Z."""
        if self.banker.next_on_way() >= 0:
            return False
        return self.ready_count < 3 * self.width or not self.banker.hints

    def find_able(self) -> int:
        """An operation's soonest start only grows, so most need no second look."""
        count, slot, least = 0, 0, NEVER
        while slot < self.ready_count:
            operation = self.ready[slot]
            if self.banker.placed[operation]:
                self.ready_count -= 1
                self.ready[slot] = self.ready[self.ready_count]
                continue
            slot += 1
            if self.soonest[operation] > least or self.refused_at[operation] == self.banker.version:
                continue
            leader = self.follows[self.data.task_of[operation]]
            if leader >= 0 and not self.banker.begun[leader]:
                continue
            if self.banker.is_premature(operation) or not self.banker.estimate(operation):
                self.refused_at[operation] = self.banker.version
                continue
            start = self.soonest[operation] = max(self.time, self.start[operation])
            if start < least:
                count, least = 0, start
            if start == least:
                self.able[count], count = operation, count + 1
        return count

    def most_urgent(self, count: int) -> int:
        top, kept = NEVER, 0
        for slot in range(count):
            level = self.rank[self.data.task_of[self.able[slot]]]
            if level < top:
                top, kept = level, 0
            if level == top:
                self.able[kept], kept = self.able[slot], kept + 1
        return kept

    def offer(self, operation: int) -> None:
        """Those that are ready may all be waiting for what a task that has begun keeps."""
        task = self.data.task_of[operation]
        self.soonest[operation], self.refused_at[operation] = 0, -1
        keeps = 1 if self.banker.can_lock or self.banker.timeline.holders[task] else 0
        if self.width and not (keeps and self.banker.begun[task]):
            self.backlog.push(operation)
        else:
            self.ready[self.ready_count] = operation
            self.ready_count += 1

    def refill(self, count: int) -> None:
        for _ in range(min(count, self.backlog.count)):
            self.ready[self.ready_count] = self.backlog.pop()
            self.ready_count += 1
