# cython: language_level=3, infer_types=True, annotation_typing=False, cdivision=True
"""A1, the paper's decoder: move through time, and start whatever the next rule picks."""

from typing import Any

import cython
from cython.cimports.rulega_ros.planner.a1_bits import BitA1
from cython.cimports.rulega_ros.planner.budget import Budget
from cython.cimports.rulega_ros.planner.chance import Chance
from cython.cimports.rulega_ros.planner.elite import Elite
from cython.cimports.rulega_ros.planner.floor import Floor
from cython.cimports.rulega_ros.planner.heap import Heap
from cython.cimports.rulega_ros.planner.layout import Layout
from cython.cimports.rulega_ros.planner.memory import Memory, copy
from cython.cimports.rulega_ros.planner.rulebook import RULES, Rulebook

from rulega_ros.planner.a1_bits import suits
from rulega_ros.planner.counts import Counts

Array = Any

# An event is an operation's number when it ends, or else ~(4 * subject + one of these kinds).
_WAIT_OVER = cython.declare(cython.longlong, 0)
_TASK_OVER = cython.declare(cython.longlong, 1)
_EARLIER_WORK_OVER = cython.declare(cython.longlong, 2)
_TOOL_CHANGED = cython.declare(cython.longlong, 3)


@cython.final
@cython.cclass
class A1:
    """The paper's Y is ``ready``, Z is ``able``, W is among the events, R(j) is ``free``, T is
    ``time``, C(i) is ``end`` and k is ``decision``.

    With a ``width``, only that many operations are ready at once; the others wait in ``backlog``.
    At the ``watched`` decision, ``choices`` gets the operation that each rule would pick.
    """

    def __init__(
        self, layout: Layout, rulebook: Rulebook, counts: Counts, chance: Chance, width: int = 0
    ) -> None:
        self.layout, self.rulebook, self.chance, self.memory = layout, rulebook, chance, Memory()
        instance, size, memory = self.layout.instance, self.layout.size, self.memory
        self.counted, self.guard, self.all_free = counts.suffice, counts.guard, counts.free
        self.need, self.returns = memory.copy_of(counts.needs), memory.copy_of(counts.returns)
        if not self.counted:
            self.floor = Floor(layout)
        self.width, self.backlog = width, Heap(instance.by_urgency if width else ())
        self.watched, self.task_rank, self.ranked = -1, self.layout.task_level, instance.levels > 1
        self.predecessors, self.opening = memory.zeros(size), memory.zeros(size)
        self.opening_count = 0
        for operation in range(size):
            rows = self.layout.predecessors.start
            self.predecessors[operation] = rows[operation + 1] - rows[operation]
            if not self.predecessors[operation]:
                self.opening[self.opening_count] = operation
                self.opening_count += 1
        self.busy_count = len(instance.busy)
        self.busy = memory.copy_of([number for row in instance.busy for number in row])
        events = 2 * size + self.layout.seats + self.layout.tasks + 2 * self.layout.robots
        self.event = memory.zeros(events + self.busy_count + 2)
        self.event_time = memory.zeros(events + self.busy_count + 2)
        self.event_time[0] = -1
        self.missing, self.not_before = memory.zeros(size), memory.zeros(size)
        self.ready, self.ready_need = memory.zeros(size + 1), memory.zeros(size + 1)
        self.able, self.urgent = memory.zeros(size + 1), memory.zeros(size)
        self.slot_of, self.choices = memory.zeros(size), memory.zeros(RULES + 1)
        self.order, self.start, self.end = (
            memory.zeros(size),
            memory.zeros(size),
            memory.zeros(size),
        )
        self.task_end = memory.zeros(self.layout.tasks)
        self.task_left = memory.zeros(self.layout.tasks)
        if suits(instance, counts) and not width:
            self.in_bits = BitA1(layout, rulebook, counts, chance)
            self.order, self.choices = self.in_bits.order, self.in_bits.choices
            self.start, self.end = self.in_bits.start, self.in_bits.end

    def decode(self, rules: Array, budget: Budget) -> bool:
        """Steps 1 to 7. False if the budget refuses it or ends, or if it cannot finish."""
        size = self.layout.size
        if not budget.take(size):
            return False
        if self.in_bits is not None:
            self.in_bits.decode(rules, self.watched)
            # Tasks have one priority and no due time, so only the last end of all counts.
            copy(self.task_end, self.layout.task_end, self.layout.tasks)
            task = self.layout.task_of[0]
            self.task_end[task] = max(self.task_end[task], self.in_bits.running[size] >> 7)
            return True
        self.initialize()
        count = self.find_able()
        for decision in range(size):
            while not count:
                if not self.advance():
                    budget.refund(size - decision)
                    return False
                count = self.find_able()
            if self.ready_count > 256 and budget.expired():
                budget.refund(size - decision)
                return False
            if decision == self.watched:
                for rule in range(1, RULES + 1):
                    self.choices[rule] = self.choose(rule, count)
            operation = self.choose(rules[decision], count)
            self.order[decision] = operation
            self.begin(operation)
            count = self.still_able(count, operation)
        return True

    def enter(self, elite: Elite, score: Array) -> bool:
        """Offer the last plan, which has this score. True if it is the best."""
        crew = cython.NULL if self.counted else self.floor.crew
        return elite.wants(score) and elite.add(score, self.order, self.start, self.end, crew)

    def initialize(self) -> None:
        """Step 1, with whatever was started before this plan."""
        self.time, self.free, self.ready_count, self.backlog.count = 0, self.all_free, 0, 0
        self.first_event, self.last_event = 1, 0
        copy(self.missing, self.predecessors, self.layout.size)
        copy(self.task_end, self.layout.task_end, self.layout.tasks)
        copy(self.not_before, self.layout.release, self.layout.size)
        if not self.counted:
            copy(self.task_left, self.layout.task_size, self.layout.tasks)
            self.floor.reset()
        for row in range(self.busy_count):
            self.expect(~(4 * row + _EARLIER_WORK_OVER), self.busy[3 * row + 2])
        for robot in range(self.layout.robots):
            time, change = self.layout.robot_ready[robot], self.layout.robot_change[robot]
            if time:
                self.expect(~(4 * (self.busy_count + robot) + _EARLIER_WORK_OVER), time)
            if change and not self.counted:
                self.expect(~_TOOL_CHANGED, time + change)
        for index in range(self.opening_count):
            self.offer(self.opening[index])

    def find_able(self) -> int:
        """Step 3. It has no branch that depends on the fit, since none could be predicted."""
        free, guard, count = self.free, self.guard, 0
        ready, needs, able = self.ready, self.ready_need, self.able
        for slot in range(self.ready_count):
            able[count] = ready[slot]
            count += 1 if (free - needs[slot]) & guard == guard else 0
        return count if self.counted else self.allowed(count)

    def still_able(self, count: int, started: int) -> int:
        """Step 3 again: at the same time, Z can only shrink."""
        free, guard, kept = self.free, self.guard, 0
        for slot in range(count):
            operation = self.able[slot]
            self.able[kept] = operation
            lost = ~(free - self.need[operation]) & guard | (1 if operation == started else 0)
            kept += 0 if lost else 1
        return kept if self.counted else self.allowed(kept)

    def allowed(self, count: int) -> int:
        kept = 0
        for slot in range(count):
            if self.floor.allows(self.able[slot], self.time):
                self.able[kept] = self.able[slot]
                kept += 1
        return kept

    def choose(self, rule: int, count: int) -> int:
        """The rule sees only the operations in Z whose tasks rank first: by priority, as a rule."""
        if not self.ranked:
            return self.rulebook.choose(rule, self.able, count, self.chance)
        top, kept = self.task_rank[self.layout.task_of[self.able[0]]], 0
        for slot in range(count):
            level = self.task_rank[self.layout.task_of[self.able[slot]]]
            if level < top:
                top, kept = level, 0
            if level == top:
                self.urgent[kept] = self.able[slot]
                kept += 1
        return self.rulebook.choose(rule, self.urgent, kept, self.chance)

    def begin(self, operation: int) -> None:
        """Step 4."""
        last, slot = self.ready_count - 1, self.slot_of[operation]
        self.ready[slot], self.ready_need[slot] = self.ready[last], self.ready_need[last]
        self.slot_of[self.ready[last]] = slot
        self.ready_count = last
        self.start[operation] = self.time
        if self.counted:
            self.free -= self.need[operation]
            self.end[operation] = self.time + self.layout.duration[operation]
        else:
            self.begin_on_floor(operation)
        task = self.layout.task_of[operation]
        self.task_end[task] = max(self.task_end[task], self.end[operation])
        self.expect(operation, self.end[operation])

    def begin_on_floor(self, operation: int) -> None:
        end, task = self.floor.begin(operation, self.time), self.layout.task_of[operation]
        self.end[operation] = end
        for seat in range(self.layout.first_seat[operation], self.layout.first_seat[operation + 1]):
            change = self.layout.robot_change[self.layout.options.item[self.floor.crew[seat]]]
            if change:
                self.expect(~_TOOL_CHANGED, end + change)
        self.task_left[task] -= 1
        if not self.task_left[task] and self.floor.banker.holding[task]:
            self.expect(~(4 * task + _TASK_OVER), max(end, self.task_end[task]))

    def advance(self) -> bool:
        """Steps 6 and 2: go to the next moment at which anything ends."""
        room = max(self.width - self.ready_count, 1 if self.first_event > self.last_event else 0)
        if self.backlog.count and room:
            for _ in range(min(room, self.backlog.count)):
                self.make_ready(self.backlog.pop())
            return True
        if self.first_event > self.last_event:
            return False
        self.time = self.event_time[self.first_event]
        while True:
            event = self.event[self.first_event]
            self.first_event += 1
            if event >= 0:
                self.finish(event)
            else:
                self.happen(~event)
            if self.first_event > self.last_event or self.event_time[self.first_event] > self.time:
                return True

    def finish(self, operation: int) -> None:
        self.free += self.need[operation]
        links = self.layout.successors
        if not self.counted:
            self.floor.add_uses(operation, 1)
        for link in range(links.start[operation], links.start[operation + 1]):
            successor, time = links.item[link], self.time + links.amount[link]
            self.not_before[successor] = max(self.not_before[successor], time)
            self.missing[successor] -= 1
            if not self.missing[successor]:
                self.offer(successor)

    def happen(self, event: int) -> None:
        subject, kind = event // 4, event % 4
        if kind == _WAIT_OVER:
            self.offer(subject)
        elif kind == _TASK_OVER:
            self.floor.release(subject)
        elif kind == _EARLIER_WORK_OVER and self.counted:
            self.free += self.returns[subject]
        elif kind == _EARLIER_WORK_OVER and subject < self.busy_count:
            free, row = self.floor.free, self.busy + 3 * subject
            free[row[0]] += row[1]

    def offer(self, operation: int) -> None:
        """Its predecessors have ended."""
        if self.not_before[operation] > self.time:
            self.expect(~(4 * operation + _WAIT_OVER), self.not_before[operation])
        elif not self.width:
            self.make_ready(operation)
        elif not self.counted and self.floor.banker.holding[self.layout.task_of[operation]]:
            # Those that are ready may all be waiting for what its task holds.
            self.make_ready(operation)
        else:
            self.backlog.push(operation)

    def make_ready(self, operation: int) -> None:
        slot = self.ready_count
        self.ready[slot], self.ready_need[slot] = operation, self.need[operation]
        self.slot_of[operation], self.ready_count = slot, slot + 1

    def expect(self, event: int, time: int) -> None:
        """Events stay sorted. Those that are past are no later than this one, and end the loop."""
        self.last_event += 1
        slot, times, events = self.last_event, self.event_time, self.event
        while times[slot - 1] > time:
            times[slot], events[slot] = times[slot - 1], events[slot - 1]
            slot -= 1
        times[slot], events[slot] = time, event
