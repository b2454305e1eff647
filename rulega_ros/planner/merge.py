# cython: language_level=3, infer_types=True, annotation_typing=False, cdivision=True
"""One decode that keeps the order of an old plan, and works new operations into it."""

from collections.abc import Mapping, Sequence

import cython
from cython.cimports.rulega_ros.planner.banker import Banker
from cython.cimports.rulega_ros.planner.heap import Heap
from cython.cimports.rulega_ros.planner.layout import Layout
from cython.cimports.rulega_ros.planner.memory import Memory, copy
from cython.cimports.rulega_ros.planner.timeline import BLOCKED, Timeline

from rulega_ros.planner.draft import Draft

_WINDOW = cython.declare(cython.longlong, 24)
"""How many new operations compete for each place. A limit keeps the decode near-linear."""


@cython.final
@cython.cclass
class Merge:
    """``ranked`` is every operation: first ``old_count`` in their old order, then the new ones.

    ``crews`` has the options of those that keep their robots. An operation whose predecessors are
    placed waits in one of: ``old``; ``window`` and behind it ``new``; ``unreleased``; or
    ``parked``, if the banker has refused it.
    """

    def __init__(
        self,
        layout: Layout,
        ranked: Sequence[int],
        old_count: int,
        crews: Mapping[int, Sequence[int]],
    ) -> None:
        self.layout, self.memory, self.old_count = layout, Memory(), old_count
        self.timeline, self.banker = Timeline(layout), Banker(layout)
        self.old, self.new = Heap(ranked), Heap(ranked)
        self.unreleased = Heap(sorted(ranked, key=self.layout.instance.release.__getitem__))
        self.rank, self.window_count, self.parked_count, self.clock = self.old.key, 0, 0, 0
        self.keeps_crew = self.memory.zeros(self.layout.size)
        for operation, crew in crews.items():
            self.keeps_crew[operation] = 1
            for seat, option in enumerate(crew):
                self.timeline.crew[self.layout.first_seat[operation] + seat] = option
        self.missing = self.memory.zeros(self.layout.size)
        self.parked = self.memory.zeros(self.layout.size)
        self.order = self.memory.zeros(self.layout.size)
        self.window = self.memory.zeros(_WINDOW + 1)

    def decode(self) -> Draft:
        # The GIL is kept: this is short, and the dispatcher would wait longer to get it back.
        if not self.place_all():
            raise ValueError("the resources in service are too few for the tasks to finish")
        return self.timeline.draft(self.order)

    def place_all(self) -> bool:
        links = self.layout.predecessors
        for operation in range(self.layout.size):
            self.missing[operation] = links.start[operation + 1] - links.start[operation]
            if not self.missing[operation]:
                self.offer(operation)
        for position in range(self.layout.size):
            operation = self.choose()
            if operation < 0 or self.timeline.start[operation] >= BLOCKED:
                return False
            self.order[position] = operation
            self.withdraw(operation)
            self.commit(operation)
        return True

    def offer(self, operation: int) -> None:
        if self.rank[operation] < self.old_count:
            self.old.push(operation)
        elif self.layout.release[operation] > self.clock:
            self.unreleased.push(operation)
        else:
            slot = self.window_count
            while slot and self.rank[self.window[slot - 1]] > self.rank[operation]:
                self.window[slot] = self.window[slot - 1]
                slot -= 1
            self.window[slot] = operation
            if self.window_count < _WINDOW:
                self.window_count += 1
            else:
                self.new.push(self.window[_WINDOW])

    def park(self, operation: int) -> None:
        """``parked`` stays in order of rank."""
        self.withdraw(operation)
        slot = self.parked_count
        while slot and self.rank[self.parked[slot - 1]] > self.rank[operation]:
            self.parked[slot] = self.parked[slot - 1]
            slot -= 1
        self.parked[slot] = operation
        self.parked_count += 1

    def unpark(self) -> bool:
        """Bring back the first few old and new operations that the banker now admits."""
        self.parked_version = self.banker.version
        kept, old, new = 0, 0, 0
        for slot in range(self.parked_count):
            operation = self.parked[slot]
            is_old = 1 if self.rank[operation] < self.old_count else 0
            if (old if is_old else new) < _WINDOW and self.banker.admits(operation):
                old, new = old + is_old, new + 1 - is_old
                self.offer(operation)
            else:
                self.parked[kept] = operation
                kept += 1
        self.parked_count = kept
        return old + new > 0

    def choose(self) -> int:
        """The next operation, with its times worked out; or -1 if none can go."""
        if self.parked_version != self.banker.version:
            self.unpark()
        while True:
            old, new = self.first_old(), self.best_new()
            if old < 0 or new < 0:
                best = max(old, new)
            elif self.is_more_urgent(new, old):
                best = old if self.slips_in(old, new) else new
            else:
                best = new if self.slips_in(new, old) else old
            if self.unreleased.count:
                release = self.layout.release[self.unreleased.items[0]]
                if best < 0 or release < self.timeline.end[best]:
                    self.clock = max(self.clock, release)
                    self.offer(self.unreleased.pop())
                    continue
            if best >= 0 or not self.unpark():
                return best

    def first_old(self) -> int:
        while self.old.count:
            operation = self.old.items[0]
            if self.banker.admits(operation):
                self.try_out(operation)
                return operation
            self.park(operation)
        return -1

    def best_new(self) -> int:
        """Among equally urgent operations, the one that can start first."""
        best, slot = -1, 0
        while slot < self.window_count:
            operation = self.window[slot]
            if not self.banker.admits(operation):
                self.park(operation)
                continue
            slot += 1
            self.try_out(operation)
            if best >= 0 and self.is_more_urgent(best, operation):
                best = operation if self.slips_in(operation, best) else best
            elif best < 0 or self.timeline.start[operation] < self.timeline.start[best]:
                best = operation
        return best

    def try_out(self, operation: int) -> None:
        ready = self.timeline.ready_time(operation)
        if not self.keeps_crew[operation]:
            self.timeline.choose_crew(operation, ready)
        self.timeline.fit(operation, ready)

    def is_more_urgent(self, operation: int, other: int) -> bool:
        task, rival = self.layout.task_of[operation], self.layout.task_of[other]
        if self.layout.task_level[task] != self.layout.task_level[rival]:
            return self.layout.task_level[task] < self.layout.task_level[rival]
        return self.layout.task_due[task] < self.layout.task_due[rival]

    def slips_in(self, operation: int, other: int) -> bool:
        """Whether it is over before the other, which has the better right, could start."""
        task, rival = self.layout.task_of[operation], self.layout.task_of[other]
        if self.banker.must_acquire(task) and self.banker.must_acquire(rival):
            return False
        return self.timeline.end[operation] <= self.timeline.start[other]

    def withdraw(self, operation: int) -> None:
        """Take it from the top of ``old`` or out of the window."""
        if self.rank[operation] < self.old_count:
            self.old.pop()
            return
        slot = 0
        while self.window[slot] != operation:
            slot += 1
        self.window_count -= 1
        copy(self.window + slot, self.window + slot + 1, self.window_count - slot)
        if self.new.count:
            self.offer(self.new.pop())

    def commit(self, operation: int) -> None:
        task = self.layout.task_of[operation]
        if self.banker.must_acquire(task):
            self.banker.acquire(task)
        self.timeline.commit(operation)
        self.banker.settle(operation)
        if not self.timeline.task_left[task]:
            self.banker.release(task)
        links = self.layout.successors
        for link in range(links.start[operation], links.start[operation + 1]):
            self.missing[links.item[link]] -= 1
            if not self.missing[links.item[link]]:
                self.offer(links.item[link])
