# cython: language_level=3, infer_types=True, annotation_typing=False, cdivision=True
"""An instance as the kernels see it, and the objective. It never changes, so threads share one."""

from itertools import accumulate
from typing import Any

import cython
from cython.cimports.rulega_ros.planner.memory import Memory

from rulega_ros.planner.instance import Instance, Links
from rulega_ros.planner.stocks import stocks_of

Array = Any

_WEIGHT_RATIO = 4.0
"""How much more each part of the objective counts than the next, where one number is needed."""


@cython.final
@cython.cclass
class Layout:
    """Each operation has a *seat* for each robot that it needs, from ``first_seat`` on.

    A *crew* array says who fills each seat, as an index into ``options``.
    """

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.memory = Memory()
        self.size, self.levels = instance.size, instance.levels
        self.robots, self.resources = len(instance.robot_names), len(instance.capacity)
        self.tasks, self.seats = len(instance.task_size), sum(instance.crew_size)
        self.predecessors = self.rows(instance.predecessors)
        self.successors = self.rows(instance.successors)
        self.uses = self.rows(instance.uses)
        self.stocks = stocks_of(instance)
        self.other_uses = self.rows(self.stocks.others)
        self.holds = self.rows(instance.holds)
        self.options = self.rows(instance.options)
        self.order = self.memory.copy_of(instance.order)
        self.duration = self.memory.copy_of(instance.duration)
        self.release = self.memory.copy_of(instance.release)
        self.task_of = self.memory.copy_of(instance.task_of)
        self.tool = self.memory.copy_of(instance.tool)
        self.first_seat = self.memory.copy_of(list(accumulate(instance.crew_size, initial=0)))
        self.robot_ready = self.memory.copy_of(instance.robot_ready)
        self.robot_tool = self.memory.copy_of(instance.robot_tool)
        self.robot_change = self.memory.copy_of(instance.robot_change)
        self.task_level = self.memory.copy_of(instance.task_level)
        self.task_due = self.memory.copy_of(instance.task_due)
        self.task_end = self.memory.copy_of(instance.task_end)
        self.task_size = self.memory.copy_of(instance.task_size)
        self.task_holding = self.memory.copy_of(instance.task_holding)
        # Below zero if units were taken out of service while they were held.
        self.unheld = self.memory.copy_of(instance.capacity)
        for task in range(self.tasks):
            for link in range(self.holds.start[task], self.holds.start[task + 1]):
                if self.task_holding[task]:
                    self.unheld[self.holds.item[link]] -= self.holds.amount[link]
        self.weigh()

    def rows(self, links: Links) -> Any:
        rows = self.uses
        rows.start = self.memory.copy_of(links.start)
        rows.item = self.memory.copy_of(links.item)
        rows.amount = self.memory.copy_of(links.amount)
        return rows

    def weigh(self) -> None:
        """Weights fall from 1, over the parts of the objective that a plan can still change."""
        self.weight = self.memory.reals(2 * self.levels)
        for rank, part in enumerate(self.instance.open_parts):
            self.weight[part] = _WEIGHT_RATIO ** -min(rank, 20)

    def units_used(self, operation: int, resource: int) -> int:
        for link in range(self.uses.start[operation], self.uses.start[operation + 1]):
            if self.uses.item[link] == resource:
                return self.uses.amount[link]
        return 0

    def measure(self, task_end: Array, score: Array) -> float:
        """Fill in the model's score, and return its weighted sum: the *cost* that guides GA1.

        Where only the makespan counts, the cost is the makespan.
        """
        for part in range(2 * self.levels):
            score[part] = 0
        for task in range(self.tasks):
            part = 2 * self.task_level[task]
            score[part] += max(0, task_end[task] - self.task_due[task])
            score[part + 1] = max(score[part + 1], task_end[task])
        cost = 0.0
        for part in range(2 * self.levels):
            cost += self.weight[part] * score[part]
        return cost

    def is_better(self, score: Array, other: Array) -> bool:
        for part in range(2 * self.levels):
            if score[part] != other[part]:
                return score[part] < other[part]
        return False
