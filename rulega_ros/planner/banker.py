# cython: language_level=3, infer_types=True, annotation_typing=False, cdivision=True
"""The banker's check: a task takes what it holds only if every holder can still finish.

Holds come back only when a task ends, so the first holder to end must do all its remaining work
beside all the others' holds. The check therefore refuses nothing that a valid plan could do.
"""

from typing import Any

import cython
from cython.cimports.rulega_ros.planner.layout import Layout
from cython.cimports.rulega_ros.planner.memory import Memory, copy

from rulega_ros.planner.instance import Links

Array = Any


@cython.final
@cython.cclass
class Banker:
    """Knows who holds what, and nothing of time.

    A *claim* is an operation's use of a resource that some task holds. ``version`` changes whenever
    an answer of ``admits`` may have.
    """

    def __init__(self, layout: Layout) -> None:
        self.layout, self.memory = layout, Memory()
        instance = self.layout.instance
        held, uses = set(instance.holds.item), instance.uses
        claims = [[] for _ in instance.task_size]  # type: list[list[tuple[int, int]]]
        self.claimant = self.memory.zeros(instance.size)
        for operation in range(instance.size if held else 0):
            for link in uses.span(operation):
                if uses.item[link] in held:
                    claims[instance.task_of[operation]].append((operation, link))
                    self.claimant[operation] = 1
        links = Links.of(claims)
        self.claims, self.version = self.layout.holds, 0
        self.claims.start = self.memory.copy_of(links.start)
        self.claims.item = self.memory.copy_of(links.item)
        self.claims.amount = self.memory.copy_of(links.amount)
        self.settled = self.memory.zeros(instance.size)
        self.holding = self.memory.zeros(self.layout.tasks)
        self.holders = self.memory.zeros(self.layout.tasks)
        self.pending = self.memory.zeros(self.layout.tasks)
        self.verdict = self.memory.zeros(self.layout.tasks)
        self.judged_at = self.memory.zeros(self.layout.tasks)
        self.unheld = self.memory.zeros(self.layout.resources)
        self.spare = self.memory.zeros(self.layout.resources)
        self.reset()

    def reset(self) -> None:
        self.version += 1
        self.holder_count = 0
        copy(self.unheld, self.layout.unheld, self.layout.resources)
        for claim in range(self.claims.start[self.layout.tasks]):
            self.settled[self.claims.item[claim]] = 0
        for task in range(self.layout.tasks):
            self.holding[task] = 0
            if self.layout.task_holding[task] and self.must_acquire(task):
                self.holding[task] = 1
                self.holders[self.holder_count] = task
                self.holder_count += 1

    def must_acquire(self, task: int) -> bool:
        rows = self.layout.holds.start
        return rows[task] < rows[task + 1] and not self.holding[task]

    def admits(self, operation: int) -> bool:
        """Whether the operation can be next, without waiting for any task to end."""
        task = self.layout.task_of[operation]
        units = self.unheld
        if self.must_acquire(task):
            if self.judged_at[task] != self.version:
                self.judged_at[task], self.verdict[task] = self.version, self.is_safe_with(task)
            if not self.verdict[task]:
                return False
            if self.claimant[operation]:
                units = self.spare
                copy(units, self.unheld, self.layout.resources)
                self.add_holds(units, task, -1)
        if self.claimant[operation]:
            uses = self.layout.uses
            for link in range(uses.start[operation], uses.start[operation + 1]):
                if uses.amount[link] > units[uses.item[link]]:
                    return False
        return True

    def acquire(self, task: int) -> None:
        self.version += 1
        self.holding[task] = 1
        self.holders[self.holder_count] = task
        self.holder_count += 1
        self.add_holds(self.unheld, task, -1)

    def release(self, task: int) -> None:
        """Give back whatever the task holds."""
        for index in range(self.holder_count if self.holding[task] else 0):
            if self.holders[index] == task:
                self.version += 1
                self.holder_count -= 1
                self.holders[index] = self.holders[self.holder_count]
                self.add_holds(self.unheld, task, 1)
                return

    def settle(self, operation: int) -> None:
        """The operation needs nothing more."""
        self.settled[operation] = 1
        self.version += self.claimant[operation]

    def is_safe_with(self, task: int) -> bool:
        """The others could all finish before, so it is enough that this one gets its turn."""
        holds = self.layout.holds
        for link in range(holds.start[task], holds.start[task + 1]):
            if holds.amount[link] > self.unheld[holds.item[link]]:
                return False
        if self.claims.start[task] == self.claims.start[task + 1]:
            return True
        copy(self.spare, self.unheld, self.layout.resources)
        self.add_holds(self.spare, task, -1)
        copy(self.pending, self.holders, self.holder_count)
        left = self.holder_count
        while not self.can_finish(task):
            before = left
            for index in range(before - 1, -1, -1):
                if self.can_finish(self.pending[index]):
                    self.add_holds(self.spare, self.pending[index], 1)
                    left -= 1
                    self.pending[index] = self.pending[left]
            if left == before:
                return False
        return True

    def can_finish(self, task: int) -> bool:
        uses = self.layout.uses
        for claim in range(self.claims.start[task], self.claims.start[task + 1]):
            link = self.claims.amount[claim]
            if self.settled[self.claims.item[claim]]:
                continue
            if uses.amount[link] > self.spare[uses.item[link]]:
                return False
        return True

    def add_holds(self, units: Array, task: int, sign: int) -> None:
        holds = self.layout.holds
        for link in range(holds.start[task], holds.start[task + 1]):
            units[holds.item[link]] += sign * holds.amount[link]
