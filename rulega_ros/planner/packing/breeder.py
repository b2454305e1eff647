# cython: language_level=3, infer_types=True, annotation_typing=False, cdivision=True
"""One thread's genetic search: rework a stretch of a member, then justify the result."""

from typing import Any

import cython
from cython.cimports.libc.string import memcpy, memset
from cython.cimports.rulega_ros.planner.budget import Budget
from cython.cimports.rulega_ros.planner.chance import Chance
from cython.cimports.rulega_ros.planner.memory import Memory
from cython.cimports.rulega_ros.planner.packing.decoder import Decoder, copy_schedule, reserve_schedule
from cython.cimports.rulega_ros.planner.packing.keys import time_of
from cython.cimports.rulega_ros.planner.packing.lists import Lists
from cython.cimports.rulega_ros.planner.packing.population import Population
from cython.cimports.rulega_ros.planner.packing.project import Project

from rulega_ros.planner.packing.tuning import PackingTuning

Pointer = Any

_NO_LIMIT = cython.declare(cython.longlong, 2**62)


@cython.final
@cython.cclass
class Breeder:
    """Each thread has a copy of the population, and reworks its own share of the members."""

    def __init__(
        self, project: Project, chance: Chance, tuning: PackingTuning, goal: int, thread: int, threads: int
    ) -> None:
        self.project, self.chance, self.goal, self.memory = project, chance, goal, Memory()
        self.mutations, self.crossover = tuning.mutations, tuning.crossover
        self.partial = tuning.partial_decodes
        self.decoder, self.lists = Decoder(project, tuning.look_back), Lists(project, chance)
        self.population = Population(project, tuning.slack_worth)
        self.population.cap = tuning.x[14]
        self.order = cython.cast(cython.p_int, self.memory.block(4 * self.project.size))
        self.mirrored = cython.cast(cython.p_int, self.memory.block(4 * self.project.size))
        self.kept = cython.cast(cython.p_char, self.memory.block(self.project.size))
        reserve_schedule(cython.address(self.best), project, self.memory)
        self.best.makespan, self.thread, self.threads = _NO_LIMIT, thread, threads
        for index, value in enumerate(tuning.x):
            self.x[index] = value
        self.lists.noise = self.x[3]

    def makespan(self) -> int:
        return self.best.makespan

    def best_plan(self) -> tuple[list[int], list[int], list[int]]:
        """The operations by start, and the start and end of each in milliseconds."""
        size, duration, counting = self.project.size, self.project.duration, self.project.counting
        ticks = cython.declare(cython.longlong, counting.ticks)
        unit = cython.declare(cython.longlong, counting.unit)
        starts, ends = [], []
        for number in range(size):
            start = (time_of(self.best.end[number]) - duration[number]) // ticks * unit
            starts.append(start)
            ends.append(start + duration[number] // ticks * unit)
        return [self.best.order[position] for position in range(size)], starts, ends

    def adopt(self, order: list[int], budget: Budget) -> None:
        """Make a member of a plan from elsewhere, given by start."""
        self.budget = budget
        for position in range(self.project.size):
            self.order[position] = order[position]
        with cython.nogil:
            if self.decode(cython.NULL, False, _NO_LIMIT):
                self.settle(cython.NULL, False)

    def run(self, budget: Budget) -> None:
        """Until ``quota`` placements are spent. Random ``samples`` come before any breeding."""
        self.budget = budget
        with cython.nogil:
            while budget.spent < self.quota and self.best.makespan > self.goal:
                if budget.left() < self.project.size or not budget.take(1):
                    break
                # That placement stands for a child that turns out to need none.
                if self.samples or not self.population.count:
                    self.sample()
                    self.samples -= self.samples > 0
                    if not self.samples:
                        break
                else:
                    self.breed()

    def sample(self) -> None:
        backward = self.chance.below(2)
        self.lists.sample(backward, self.order)
        if self.decode(cython.NULL, backward, _NO_LIMIT):
            self.settle(cython.NULL, backward)

    def breed(self) -> None:
        size, members, count = self.project.size, self.population.members, self.population.count
        own = self.chance.below((count + self.threads - 1 - self.thread) // self.threads)
        host = members + (own * self.threads + self.thread) % count
        if self.chance.uniform() < self.x[10]:
            own = self.chance.below((count + self.threads - 1 - self.thread) // self.threads)
            rival = members + (own * self.threads + self.thread) % count
            host = rival if rival.cost < host.cost else host
        donor = members + self.chance.below(count) if self.crossover else host
        if self.crossover and self.chance.uniform() < self.x[11]:
            rival = members + self.chance.below(count)
            donor = rival if rival.cost < donor.cost else donor
        backward = self.chance.below(2)
        share = self.x[0] + (self.x[1] - self.x[0]) * self.chance.uniform()
        length = 2 + cython.cast(cython.longlong, min(size, self.x[12]) * share)
        # Stretches may stick out, or the ends of a plan would seldom change.
        first = self.chance.below(size + length // 2) - 3 * length // 4
        first, last = max(0, min(size - 1, first)), max(1, min(size, first + length))
        own_order, other = host.sides[backward].order, donor.sides[backward].order
        if self.chance.uniform() < self.x[9]:
            self.lists.reorder(own_order, other, first, last, self.order)
        else:
            self.lists.cross(own_order, other, first, last, self.order)
        for _ in range(self.mutations if self.chance.uniform() >= self.x[6] else 0):
            if self.chance.uniform() < self.x[13]:
                self.lists.drag(backward, self.order, first, last, cython.cast(cython.longlong, self.x[7]))
            else:
                self.lists.shift(self.order, first, last, cython.cast(cython.longlong, self.x[7]))
        if not self.rework(host, backward, last if self.partial else size):
            return
        if self.decode(host, not backward, self.population.limit + cython.cast(cython.longlong, self.x[8])):
            self.settle(host, not backward)

    def rework(self, host: Pointer, backward: bool, last: int) -> bool:
        """Decode the changed stretch only, and leave a list for the other side in ``order``.

        That list begins with the host's own for what follows the stretch, which therefore needs
        no decoding on either side. False if nothing has changed.
        """
        size, order, kept = self.project.size, self.order, self.kept
        first, stop = self.shared(host, backward), size
        own, opposite = host.sides + backward, host.sides[not backward].order
        memset(kept, 0, size)
        for position in range(size - last):
            kept[opposite[position]] = 1
        while stop and kept[order[stop - 1]]:
            stop -= 1
        if stop <= first:
            return False
        self.decoder.restore(backward, own, first)
        if not self.decoder.place(order, first, stop, _NO_LIMIT, self.budget):
            return False
        moved, count = 0, 0
        for position in range(first, stop):
            moved |= time_of(self.decoder.end[order[position]] ^ own.end[order[position]])
        if not moved:
            return False
        for position in range(stop):
            self.mirrored[count] = order[position]
            count += 1 - kept[order[position]]
        memcpy(order, opposite, 4 * (size - last))
        self.decoder.mirror(self.mirrored, count, order + size - last)
        return True

    def settle(self, host: Pointer, backward: bool) -> None:
        """Justify the decoder's schedule to and fro while it shrinks, and offer it a place."""
        child = self.population.child
        self.keep(backward)
        while True:
            backward = not backward
            if not self.decode(host, backward, _NO_LIMIT):
                return
            self.keep(backward)
            if child.sides[backward].makespan >= child.sides[not backward].makespan:
                break
        self.population.describe(child)
        self.population.admit(child)

    def decode(self, host: Pointer, backward: bool, limit: int) -> bool:
        """Decode ``order``, from where it parts from the host's."""
        first = self.shared(host, backward)
        self.decoder.restore(backward, host.sides + backward if first else cython.NULL, first)
        return self.decoder.place(self.order, first, self.project.size, limit, self.budget)

    def shared(self, host: Pointer, backward: bool) -> int:
        if not host or not self.partial:
            return 0
        count, order = 0, host.sides[backward].order
        while count < self.project.size and self.order[count] == order[count]:
            count += 1
        return count

    def keep(self, backward: bool) -> None:
        """Store the decoder's schedule in the child, and leave the other side's list in ``order``."""
        schedule = self.population.child.sides + backward
        self.decoder.store(self.order, schedule, self.mirrored)
        self.order, self.mirrored = self.mirrored, self.order
        if not backward and schedule.makespan < self.best.makespan:
            copy_schedule(cython.address(self.best), schedule, self.project)
