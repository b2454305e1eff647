# cython: language_level=3, infer_types=True, annotation_typing=False, cdivision=True
"""One decode that keeps the order of an old plan, and works new operations into it."""

from collections.abc import Mapping, Sequence

import cython
from cython.cimports.rulega_ros.planner.decoding.banker import Banker
from cython.cimports.rulega_ros.planner.problem.data import ProblemData
from cython.cimports.rulega_ros.planner.support.heap import Heap
from cython.cimports.rulega_ros.planner.support.memory import Memory, copy

from rulega_ros.planner.problem.solution import Solution

_WIDEST = cython.declare(cython.longlong, 24)
"""How many new operations compete for each place. A limit keeps the decode near-linear."""
_MOST_WEIGHED, _MOST_PLACEMENTS = 1_500_000, 750_000
"""In a whole decode: the options that are weighed, and the placements in the banker's trials."""
_MOST_IN_BATCH = 128
_LONG_ORDER = 200
_HEAD_START = cython.declare(cython.longlong, 100_000)


@cython.final
@cython.cclass
class ListScheduler:
    """``ranked`` is every operation: first ``old_count`` in their old order, then the new ones.

    ``crews`` has the options of those that keep their robots. An operation whose predecessors are
    placed waits in one of: ``old``; ``window`` and behind it ``new``; ``unreleased``; or among the
    parked, if the banker has refused it. One that the banker places itself is dropped when met.

    Each operation brings an ``allowance`` of placements for trials. While those are overspent, the
    banker's way out is followed, since that needs none.
    """

    def __init__(
        self,
        data: ProblemData,
        banker: Banker,
        ranked: Sequence[int],
        old_count: int,
        crews: Mapping[int, Sequence[int]],
    ) -> None:
        self.data, self.memory, self.old_count = data, Memory(), old_count
        self.banker, self.old = banker, Heap(ranked)
        self.timeline, self.new = self.banker.timeline, self.old.empty_copy()
        self.parked_begun, self.parked_old = self.old.empty_copy(), self.old.empty_copy()
        self.parked_new, self.flushed_at, self.parked_version = self.old.empty_copy(), -1, 0
        self.unreleased = Heap(sorted(ranked, key=self.data.instance.release.__getitem__))
        self.rank, self.window_count, self.clock = self.old.key, 0, 0
        options = len(self.data.instance.options.item) + self.data.size + 1
        self.width = max(2, min(_WIDEST, _MOST_WEIGHED // options))
        if self.data.has_batches:
            # The parts in a batch wait in the window, and must leave room for those that join it.
            self.width += min(_MOST_IN_BATCH, max(self.data.instance.robot_batch))
        self.allowance = _MOST_PLACEMENTS // max(1, self.data.size)
        self.window = self.memory.zeros(self.width + 1)
        for number, crew in crews.items():
            for seat, option in enumerate(crew):
                self.timeline.crews.assign(number, seat, option)
        self.timeline.crews.keep()
        self.unproven, self.proof_due, self.proof_gap = list(ranked[:old_count]), 0, _WIDEST
        for operation in range(self.data.size):
            if not self.banker.missing[operation]:
                self.offer(operation)

    def place_all(self) -> bool:
        """False if it is stuck, until the banker is shown a way out."""
        while self.banker.count < self.data.size:
            if self.banker.count >= self.proof_due:
                self.prove_old_order()
            if not self.place_up_to(min(self.data.size, self.proof_due)):
                return False
        return True

    def prove_old_order(self) -> None:
        """The old order needs no trials, as far as it is proven. Where a long one fails, the part
        well before that is proven now, and the rest once the trouble is past.
        """
        self.proof_due, placements = self.data.size, self.banker.decoder.placements
        if not self.banker.can_lock:
            return
        self.unproven = [each for each in self.unproven if not self.banker.is_placed(each)]
        count = len(self.unproven)
        self.banker.decoder.failed = self.banker.count
        if not self.banker.prove(self.unproven) and count > _LONG_ORDER:
            count = min(count, self.banker.decoder.failed - self.banker.count) - 2 * _WIDEST
            is_proven = count > 0 and self.banker.prove(self.unproven[:count])
            self.proof_gap = _WIDEST if is_proven else 3 * self.proof_gap // 2
            self.proof_due = self.banker.count + max(0, count) + self.proof_gap
        self.banker.decoder.placements = placements

    def solution(self) -> Solution:
        solution: Solution = self.banker.decoder.solution()
        return solution

    def place_up_to(self, count: int) -> bool:
        """The GIL is let go only now and then: a small decode would wait longer to get it back."""
        links = self.data.successors
        turns: cython.longlong = 0
        while self.banker.count < count:
            turns += 1
            if turns % 128 == 0 and self.data.size > 256:
                with cython.nogil:
                    pass
            spent = self.banker.decoder.placements - self.allowance * self.banker.count
            operation = -1 if spent > _HEAD_START and self.banker.may_follow() else self.choose()
            if operation < 0:
                operation = self.banker.follow_way()
                if operation < 0:
                    return False
            elif self.banker.place(operation):
                self.withdraw(operation)
            else:
                self.park(operation)
                continue
            for link in range(links.start[operation], links.start[operation + 1]):
                if not self.banker.missing[links.item[link]]:
                    self.offer(links.item[link])
        return True

    def offer(self, operation: int) -> None:
        if self.banker.placed[operation]:
            return
        if self.rank[operation] < self.old_count:
            self.old.push(operation)
        elif self.data.release[operation] > self.clock:
            self.unreleased.push(operation)
        else:
            slot = self.window_count
            while slot and self.rank[self.window[slot - 1]] > self.rank[operation]:
                self.window[slot] = self.window[slot - 1]
                slot -= 1
            self.window[slot] = operation
            if self.window_count < self.width:
                self.window_count += 1
            else:
                self.new.push(self.window[self.width])

    def park(self, operation: int) -> None:
        self.withdraw(operation)
        if self.banker.begun[self.data.task_of[operation]]:
            self.parked_begun.push(operation)
        elif self.rank[operation] < self.old_count:
            self.parked_old.push(operation)
        else:
            self.parked_new.push(operation)

    def unpark(self, parked: Heap, most: int) -> None:
        for _ in range(min(most, parked.count)):
            self.offer(parked.pop())

    def choose(self) -> int:
        """The next operation, with its times worked out; or -1 if none can go."""
        if self.parked_version != self.banker.version:
            self.parked_version = self.banker.version
            self.unpark(self.parked_begun, 4 * self.width)
            self.unpark(self.parked_old, self.width)
            self.unpark(self.parked_new, self.width)
        while True:
            old, new = self.first_old(), self.best_new()
            if old < 0 or new < 0:
                best = max(old, new)
            elif self.is_more_urgent(new, old):
                best = old if self.slips_in(old, new) else new
            else:
                best = new if self.slips_in(new, old) else old
            if self.unreleased.count:
                release = self.data.release[self.unreleased.items[0]]
                if best < 0 or release < self.timeline.end[best]:
                    self.clock = max(self.clock, release)
                    self.offer(self.unreleased.pop())
                    continue
            if best >= 0 or self.flushed_at == self.banker.count or self.banker.next_on_way() >= 0:
                return best
            self.flushed_at = self.banker.count
            self.unpark(self.parked_begun, self.data.size)
            self.unpark(self.parked_old, self.data.size)
            self.unpark(self.parked_new, self.data.size)

    def first_old(self) -> int:
        while self.old.count:
            operation = self.old.items[0]
            if self.banker.placed[operation]:
                self.withdraw(operation)
            elif self.banker.estimate(operation):
                return operation
            else:
                self.park(operation)
        return -1

    def best_new(self) -> int:
        """Among equally urgent operations, the one that can start first."""
        best, slot = -1, 0
        while slot < self.window_count:
            operation = self.window[slot]
            if self.banker.placed[operation]:
                self.withdraw(operation)
                continue
            if self.banker.is_premature(operation) or not self.banker.estimate(operation):
                self.park(operation)
                continue
            slot += 1
            if best >= 0 and self.is_more_urgent(best, operation):
                best = operation if self.slips_in(operation, best) else best
            elif best < 0 or self.timeline.start[operation] < self.timeline.start[best]:
                best = operation
        return best

    def is_more_urgent(self, operation: int, other: int) -> bool:
        task, rival = self.data.task_of[operation], self.data.task_of[other]
        if self.data.task_level[task] != self.data.task_level[rival]:
            return self.data.task_level[task] < self.data.task_level[rival]
        return self.data.task_due[task] < self.data.task_due[rival]

    def slips_in(self, operation: int, other: int) -> bool:
        """Whether it is over before the other, which has the better right, could start."""
        task, rival = self.data.task_of[operation], self.data.task_of[other]
        if self.timeline.must_acquire(task) and self.timeline.must_acquire(rival):
            return False
        if self.timeline.end[operation] > self.timeline.start[other]:
            return False
        if not self.is_more_urgent(other, operation):
            return True
        # What looks like a gap may be the other's own travel or tool change.
        return self.timeline.end[operation] <= self.banker.setup_start(other)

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
        while self.new.count and self.window_count < self.width:
            self.offer(self.new.pop())
