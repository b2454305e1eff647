# cython: language_level=3, infer_types=True, annotation_typing=False, cdivision=True
"""A1, the paper's decoder: move through time, and start whatever the next rule picks.

a1_bits.py is the same, faster, for small projects. a1_cell.py has what real cells add.
"""

import cython
from cython.cimports.rulega_ros.planner.paper.priorities import Priorities
from cython.cimports.rulega_ros.planner.paper.rule_decoder import RuleDecoder
from cython.cimports.rulega_ros.planner.problem.data import ProblemData
from cython.cimports.rulega_ros.planner.support.budget import Budget
from cython.cimports.rulega_ros.planner.support.chance import Chance
from cython.cimports.rulega_ros.planner.support.memory import copy

from rulega_ros.planner.problem.instance import Instance


def suits(instance: Instance) -> bool:
    """Whether it is the paper's problem: precedence, like robots and counted resources."""
    options, uses = instance.options, instance.uses
    staffed = [number for number, robots in enumerate(instance.crew_size) if robots]
    delays = instance.release, instance.successors.amount, instance.robot_ready, instance.busy
    return (
        instance.levels == 1
        and not (instance.holds.item or instance.has_floor_rules or instance.changes_tools)
        and not instance.has_process_rules
        and not any(any(times) for times in delays)
        and len(options.item) == len(staffed) * len(instance.robot_names)
        and all(
            options.amount[options.start[n + 1] - 1] == options.amount[options.start[n]]
            for n in staffed
        )
        and all(n <= instance.capacity[r] for r, n in zip(uses.item, uses.amount, strict=True))
    )


@cython.cclass
class A1(RuleDecoder):
    """The paper's Y is ``ready``, Z is ``able``, W is ``running``, R(j) is ``free``, T is ``time``,
    C(i) is ``end`` and k is ``decision``. The robots are one more resource.
    """

    def __init__(self, data: ProblemData, priorities: Priorities, chance: Chance) -> None:
        super().__init__(data, priorities, chance)
        self.capacity = self.memory.copy_of(self.data.instance.capacity)
        self.free = self.memory.zeros(self.data.resources)
        self.missing = self.memory.zeros(self.data.size)
        self.ready = self.memory.zeros(self.data.size)
        self.running = self.memory.zeros(self.data.size)

    def decode(self, rules: cython.p_uchar, budget: Budget) -> bool:
        """Steps 1 to 7."""
        self.initialize()
        count = self.keep_able(self.ready, self.ready_count, -1)
        for decision in range(self.data.size):
            while not count:
                self.advance()
                count = self.keep_able(self.ready, self.ready_count, -1)
            if self.ready_count > 256 and budget.expired():
                return False
            operation = self.order[decision] = self.choose(rules, decision, count)
            self.begin(operation)
            count = self.keep_able(self.able, count, operation)
        return True

    def initialize(self) -> None:
        """Steps 1 and 2: everything is free, and what has no predecessor is ready."""
        rows = self.data.predecessors.start
        self.time = self.ready_count = self.running_count = 0
        self.free_robots = self.data.robots
        copy(self.free, self.capacity, self.data.resources)
        for operation in range(self.data.size):
            self.missing[operation] = rows[operation + 1] - rows[operation]
            if not self.missing[operation]:
                self.ready[self.ready_count] = operation
                self.ready_count += 1

    def keep_able(self, operations: cython.p_longlong, count: int, started: int) -> int:
        """Step 3: Z is those that fit in what is free. At one time it can only shrink."""
        uses, seats, kept = self.data.uses, self.data.first_seat, 0
        for slot in range(count):
            operation = operations[slot]
            spare = self.free_robots - (seats[operation + 1] - seats[operation])
            for link in range(uses.start[operation], uses.start[operation + 1]):
                spare = min(spare, self.free[uses.item[link]] - uses.amount[link])
            self.able[kept] = operation
            kept += 1 if spare >= 0 and operation != started else 0
        return kept

    def begin(self, operation: int) -> None:
        """Step 4: it leaves Y for W, which is sorted with the soonest end last."""
        self.start[operation] = self.time
        end = self.end[operation] = self.time + self.data.duration[operation]
        self.count_resources(operation, -1)
        slot = 0
        while self.ready[slot] != operation:
            slot += 1
        self.ready_count -= 1
        self.ready[slot] = self.ready[self.ready_count]
        slot = self.running_count
        while slot and self.end[self.running[slot - 1]] < end:
            self.running[slot] = self.running[slot - 1]
            slot -= 1
        self.running[slot] = operation
        self.running_count += 1

    def advance(self) -> None:
        """Steps 6 and 2: go to the next end, free what has ended, and see what is then ready."""
        links = self.data.successors
        self.time = self.end[self.running[self.running_count - 1]]
        while self.running_count and self.end[self.running[self.running_count - 1]] == self.time:
            self.running_count -= 1
            operation = self.running[self.running_count]
            self.count_resources(operation, 1)
            for link in range(links.start[operation], links.start[operation + 1]):
                self.missing[links.item[link]] -= 1
                if not self.missing[links.item[link]]:
                    self.ready[self.ready_count] = links.item[link]
                    self.ready_count += 1

    def count_resources(self, operation: int, sign: int) -> None:
        uses, seats = self.data.uses, self.data.first_seat
        self.free_robots += sign * (seats[operation + 1] - seats[operation])
        for link in range(uses.start[operation], uses.start[operation + 1]):
            self.free[uses.item[link]] += sign * uses.amount[link]
