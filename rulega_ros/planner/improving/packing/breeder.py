# cython: language_level=3, infer_types=True, annotation_typing=False, cdivision=True
"""One thread's genetic search: rework a stretch of a member, then justify the result."""

from typing import Any

import cython
from cython.cimports.libc.string import memcpy, memset
from cython.cimports.rulega_ros.planner.improving.packing.choices import Choices
from cython.cimports.rulega_ros.planner.improving.packing.decoder import (
    Decoder,
    copy_schedule,
    listing_of,
    reserve_schedule,
)
from cython.cimports.rulega_ros.planner.improving.packing.keys import time_of
from cython.cimports.rulega_ros.planner.improving.packing.lists import Lists
from cython.cimports.rulega_ros.planner.improving.packing.population import Population
from cython.cimports.rulega_ros.planner.improving.packing.project import Project
from cython.cimports.rulega_ros.planner.support.budget import Budget
from cython.cimports.rulega_ros.planner.support.chance import Chance
from cython.cimports.rulega_ros.planner.support.memory import Memory

from rulega_ros.planner.improving.packing.tuning import PackingTuning
from rulega_ros.planner.improving.packing.ways import Listing

Pointer = Any

_NO_LIMIT = cython.declare(cython.longlong, 2**62)
_DONORS = cython.declare(cython.longlong, 3)


@cython.final
@cython.cclass
class Breeder:
    """Each thread has a copy of the population, and reworks its own share of the members."""

    def __init__(
        self,
        project: Project,
        chance: Chance,
        tuning: PackingTuning,
        thread: int,
        threads: int,
    ) -> None:
        self.project, self.chance, self.goal, self.memory = project, chance, 0, Memory()
        self.mutations, self.crossover = tuning.mutations, tuning.crossover
        self.partial, self.reordering = tuning.partial_decodes, tuning.reordering
        span = min(self.project.size, tuning.span)
        self.shortest, self.longest = span * tuning.shortest_stretch, span * tuning.longest_stretch
        self.decoder, self.lists = Decoder(project, chance), Lists(project, chance)
        self.choices = Choices(project, self.decoder, chance, tuning)
        self.population = Population(project, tuning)
        self.order = cython.cast(cython.p_int, self.memory.block(4 * self.project.size))
        self.mirrored = cython.cast(cython.p_int, self.memory.block(4 * self.project.size))
        self.kept = cython.cast(cython.p_char, self.memory.block(self.project.size))
        self.best = cython.cast("Schedule*", self.memory.block(cython.sizeof("Schedule")))
        reserve_schedule(self.best, project, self.memory)
        self.best.makespan, self.thread, self.threads = _NO_LIMIT, thread, threads
        self.quota = 0

    def makespan(self) -> int:
        return self.best.makespan

    def best_plan(self) -> tuple[Listing, list[int], list[int]]:
        """With the start and end of each operation, in milliseconds."""
        ticks = cython.declare(cython.longlong, self.project.counting.ticks)
        unit = cython.declare(cython.longlong, self.project.counting.unit)
        starts, ends = [], []
        for number in range(self.project.size):
            way = self.best.way[number] if self.project.has_ways else number
            start = (
                (time_of(self.best.end[number]) - self.project.way_duration[way]) // ticks * unit
            )
            starts.append(start)
            ends.append(start + self.project.way_duration[way] // ticks * unit)
        return listing_of(self.best, self.project), starts, ends

    def take_up(self, listing: Listing) -> None:
        order, ways = listing
        for position in range(self.project.size):
            self.order[position] = order[position]
            if self.project.has_ways:
                self.decoder.set_way(position, ways[position])
        self.decoder.switching = 0

    def ends(self, listing: Listing, budget: Budget) -> list[int]:
        """The tick at which each operation then ends. Empty if the budget is spent."""
        self.budget, size = budget, self.project.size
        self.take_up(listing)
        if not self.decode(cython.NULL, False, _NO_LIMIT):
            return []
        return [time_of(self.decoder.end[number]) for number in range(size)]

    def aim(self, goal: int) -> None:
        """Forget the best plan, and stop at the first that is no longer than this."""
        self.goal, self.best.makespan = goal, _NO_LIMIT

    def adopt(self, listing: Listing, budget: Budget) -> None:
        """Make a member of a plan from elsewhere."""
        self.budget = budget
        self.take_up(listing)
        with cython.nogil:
            if not self.decoder.excess and self.decode(cython.NULL, False, _NO_LIMIT):
                self.settle(cython.NULL, False)

    def sample(self, count: int, budget: Budget) -> None:
        """Offer a place to this many random plans."""
        self.budget = budget
        with cython.nogil:
            for _ in range(count):
                if not self.may_go_on():
                    break
                backward = self.chance.below(2)
                self.lists.sample(backward, self.order)
                if self.project.has_ways and not self.choices.sample():
                    continue
                if self.decode(cython.NULL, backward, _NO_LIMIT):
                    self.settle(cython.NULL, backward)

    def breed(self, budget: Budget) -> None:
        """Until ``quota`` placements are spent. Another thread may lower it meanwhile."""
        self.budget = budget
        with cython.nogil:
            while budget.spent < self.quota and self.may_go_on():
                if self.population.count:
                    self.make_child(self.choose_host(), self.chance.below(2))

    def may_go_on(self) -> bool:
        """Each child costs a placement, so that the budget ends even if none needs decoding."""
        if self.best.makespan <= self.goal or self.budget.left() <= self.project.size:
            return False
        return self.budget.take(1)

    def choose_host(self) -> Pointer:
        """Any from this thread's share of the members."""
        count = self.population.count
        share = (count + self.threads - 1 - self.thread) // self.threads
        number = self.chance.below(share) * self.threads + self.thread
        return self.population.members + number % count

    def choose_donor(self) -> Pointer:
        """The best of a few. Every member is thus reworked, and takes after the better ones."""
        members, count = self.population.members, self.population.count
        best = members + self.chance.below(count)
        for _ in range(_DONORS - 1):
            rival = members + self.chance.below(count)
            best = rival if rival.cost < best.cost else best
        return best

    def make_child(self, host: Pointer, backward: bool) -> None:
        size, donor = self.project.size, self.choose_donor() if self.crossover else host
        drawn = self.shortest + (self.longest - self.shortest) * self.chance.uniform()
        length = 2 + cython.cast(cython.longlong, drawn)
        # Stretches may stick out, or the ends of a plan would seldom change.
        first = self.chance.below(size + length // 2) - 3 * length // 4
        first, last = max(0, min(size - 1, first)), max(1, min(size, first + length))
        own, other = host.sides[backward].order, donor.sides[backward].order
        if self.chance.uniform() < self.reordering:
            self.lists.reorder(own, other, first, last, self.order)
        else:
            self.lists.cross(own, other, first, last, self.order)
        for _ in range(self.mutations):
            self.lists.shift(self.order, first, last)
        if self.project.has_ways and not self.choices.vary(host, donor, self.order, first, last):
            return
        if not self.rework(host, backward, last if self.partial else size):
            return
        if self.decode(host, not backward, self.population.limit):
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
        while stop and kept[order[stop - 1]] and self.has_same_way(host, order[stop - 1]):
            stop -= 1
        if stop <= first:
            return False
        self.decoder.restore(backward, own, first)
        if not self.decoder.place(order, first, stop, _NO_LIMIT, self.budget):
            return False
        moved, count = 0, 0
        for position in range(first, stop):
            moved |= time_of(self.decoder.end[order[position]] ^ own.end[order[position]])
            moved |= not self.has_same_way(host, order[position])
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
        child, self.decoder.switching = self.population.child, 0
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
        """For how many places ``order`` is the same as the host's list."""
        if not host or not self.partial:
            return 0
        count, order = 0, host.sides[backward].order
        while count < self.project.size and self.order[count] == order[count]:
            if not self.has_same_way(host, order[count]):
                break
            count += 1
        return count

    def has_same_way(self, host: Pointer, number: int) -> bool:
        return not self.project.has_ways or host.sides[0].way[number] == self.decoder.way[number]

    def keep(self, backward: bool) -> None:
        """Store the schedule in the child, and leave the other side's list in ``order``."""
        schedule = self.population.child.sides + backward
        self.decoder.store(self.order, schedule, self.mirrored)
        self.order, self.mirrored = self.mirrored, self.order
        if not backward and schedule.makespan < self.best.makespan:
            copy_schedule(self.best, schedule, self.project)
