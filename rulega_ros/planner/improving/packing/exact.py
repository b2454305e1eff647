# cython: language_level=3, infer_types=True, annotation_typing=False, cdivision=True
"""Branch and bound for small problems: it finds a shorter plan, or proves that there is none.

Operations are placed in order of start. A partial plan is dropped if a bound rules it out, or if
the same operations were tried before with nothing later. That memory also lets a search that
was interrupted find its place again quickly.
"""

from typing import Any

import cython
import numpy as np
from cython.cimports.rulega_ros.planner.improving.packing.keys import key_of, node_of, time_of
from cython.cimports.rulega_ros.planner.improving.packing.project import Project
from cython.cimports.rulega_ros.planner.support.budget import Budget
from cython.cimports.rulega_ros.planner.support.memory import Memory, copy, listed

Pointer = Any

MOST_OPERATIONS = 64
"""A set of operations is one word."""


@cython.final
@cython.cclass
class Exact:
    """Looks for a makespan of at most ``limit``, which falls with each plan that it finds.

    A *level* is the state after so many placements: the last start, what is running (as keys of
    end and entry, by end), the packed units that leaves free, and each pool's unplaced work.
    """

    def __init__(self, project: Project) -> None:
        self.project, self.memory = project, Memory()
        size, side = self.project.size, self.project.sides[0]
        self.needs = cython.cast(cython.p_ulonglong, self.memory.zeros(size))
        self.linger = self.memory.zeros(self.project.entries)
        for number in range(size):
            for link in range(side.row[number], side.row[number + 1]):
                before = side.before[link]
                if before < size:
                    self.needs[number] |= cython.cast(cython.ulonglong, 1) << before
                    self.linger[before] = max(self.linger[before], side.wait[link])
        self.end = self.memory.zeros(self.project.entries)
        self.path, self.best = self.memory.zeros(size), self.memory.zeros(size)
        self.room, self.used = 1 << min(20, 5 + size), 1
        self.buckets = self.room // 32
        self.heads = self.memory.zeros(self.buckets)
        self.seen = self.memory.adopt(np.empty(self.room, np.int64))
        self.limit = 0
        self.read_pools()
        self.lay_out_levels()

    def read_pools(self) -> None:
        """No two operations overlap that each take over half of a pool: that is a pool as well."""
        counting = self.project.counting
        large = 2 * counting.demand > np.array(counting.capacity, np.int64)[:, None]
        large = large[large.sum(axis=1) > 1]
        units = np.vstack([counting.demand, large]).astype(np.int64)
        self.pools = len(units)
        self.units = self.memory.adopt(units.T.flatten())
        self.capacity = self.memory.copy_of(counting.capacity + [1] * len(large))

    def lay_out_levels(self) -> None:
        size, duration = self.project.size, self.project.duration
        self.levels = cython.cast("Level*", self.memory.block(cython.sizeof("Level") * (size + 1)))
        for depth in range(size + 1):
            self.levels[depth].ends = self.memory.zeros(self.project.entries)
            self.levels[depth].options = self.memory.zeros(size)
            self.levels[depth].work = self.memory.zeros(self.pools)
        root = self.levels
        root.free, root.running = self.project.capacity[0], self.project.steps
        for entry in range(size, size + self.project.steps):
            root.ends[entry - size] = key_of(duration[entry], entry)
            root.free -= self.project.demand[entry]
        for number in range(size):
            for pool in range(self.pools):
                root.work[pool] += duration[number] * self.units[number * self.pools + pool]

    def run(self, budget: Budget) -> bool:
        """True if no plan within ``limit`` is left to find."""
        self.budget, self.found = budget, False
        with cython.nogil:
            finished = self.explore(0, 0)
        return finished

    def is_full(self) -> bool:
        """With no room to remember more, each run would only repeat the one before."""
        return self.used + self.project.entries + 4 > self.room

    def best_order(self) -> list[int]:
        return listed(self.best, self.project.size)

    def explore(self, depth: int, placed: int) -> bool:
        """False if the budget ended before every way to go on was tried."""
        level, duration = self.levels + depth, self.project.duration
        if depth == self.project.size:
            makespan = 0
            for number in range(depth):
                makespan = max(makespan, self.end[number])
            if makespan <= self.limit:
                self.limit, self.found = makespan - 1, True
                copy(self.best, self.path, depth)
            return True
        count = self.list_options(level, placed)
        soonest = time_of(level.options[0])
        if not count or self.has_too_much_work(level, soonest) or self.was_beaten(placed, soonest):
            return True
        for index in range(count):
            start, number = time_of(level.options[index]), node_of(level.options[index])
            if not self.budget.take(1):
                return False
            self.path[depth], self.end[number] = number, start + duration[number]
            self.advance(level, number, start)
            if not self.explore(depth + 1, placed | cython.cast(cython.ulonglong, 1) << number):
                return False
        self.remember(depth, placed)
        return True

    def list_options(self, level: Pointer, placed: int) -> int:
        """What may go next, as keys of start and operation, by start. None if one is too late.

        It never pays to start an operation when another could have been finished before it.
        """
        options, tail, duration = level.options, self.project.sides[0].tail, self.project.duration
        count, first_end = 0, key_of(self.limit + 1, 0)
        for number in range(self.project.size):
            if placed >> number & 1 or self.needs[number] & ~placed:
                continue
            start = self.earliest(level, number)
            if start + duration[number] + tail[number] > self.limit:
                return 0
            first_end = min(first_end, key_of(start + duration[number], number))
            hole, count = count, count + 1
            while hole and options[hole - 1] > key_of(start, number):
                options[hole], hole = options[hole - 1], hole - 1
            options[hole] = key_of(start, number)
        useful = 0
        for index in range(count):
            option = options[index]
            if time_of(option) < time_of(first_end) or node_of(option) == node_of(first_end):
                options[useful], useful = option, useful + 1
        return useful

    def earliest(self, level: Pointer, number: int) -> int:
        """All that is placed has begun, so from now on units only come free."""
        side, demand = self.project.sides, self.project.demand
        start = max(level.now, side.release[number])
        for link in range(side.row[number], side.row[number + 1]):
            start = max(start, self.end[side.before[link]] + side.wait[link])
        free, index = level.free, 0
        while self.project.guard[0] & ~(free - demand[number]):
            start = max(start, time_of(level.ends[index]))
            free, index = free + demand[node_of(level.ends[index])], index + 1
        return start

    def has_too_much_work(self, level: Pointer, now: int) -> bool:
        for pool in range(self.pools):
            work = level.work[pool]
            for index in range(level.running):
                end, entry = time_of(level.ends[index]), node_of(level.ends[index])
                if end > now and entry < self.project.size:
                    work += (end - now) * self.units[entry * self.pools + pool]
            if work > (self.limit - now) * self.capacity[pool]:
                return True
        return False

    def advance(self, level: Pointer, number: int, start: int) -> None:
        """Fill in the next level."""
        after, demand, index = level + 1, self.project.demand, 0
        after.now, after.free = start, level.free - demand[number]
        while index < level.running and time_of(level.ends[index]) <= start:
            after.free, index = after.free + demand[node_of(level.ends[index])], index + 1
        hole, key = level.running - index, key_of(self.end[number], number)
        copy(after.ends, level.ends + index, hole)
        after.running = hole + 1
        while hole and after.ends[hole - 1] > key:
            after.ends[hole], hole = after.ends[hole - 1], hole - 1
        after.ends[hole] = key
        for pool in range(self.pools):
            done = self.project.duration[number] * self.units[number * self.pools + pool]
            after.work[pool] = level.work[pool] - done

    def bucket(self, placed: int) -> Pointer:
        golden = cython.declare(cython.ulonglong, 0x9E3779B97F4A7C15)
        return self.heads + ((placed * golden) >> 40 & (self.buckets - 1))

    def was_beaten(self, placed: int, now: int) -> bool:
        """Whether whatever can follow from ``now`` on could also have followed an earlier try."""
        place = self.bucket(placed)[0]
        while place:
            record = self.seen + place
            place = record[0]
            if record[1] != cython.cast(cython.longlong, placed) or record[2] > now:
                continue
            for index in range(4, 4 + record[3]):
                end, number = time_of(record[index]), node_of(record[index])
                if end > self.end[number] and end + self.linger[number] > now:
                    break
            else:
                return True
        return False

    def remember(self, depth: int, placed: int) -> None:
        """A record is: the next record, the set, the last start, a count, and that many ends."""
        if self.used + self.project.entries + 4 > self.room:
            return
        record, head, now = self.seen + self.used, self.bucket(placed), self.levels[depth].now
        count = 0
        for position in range(depth):
            number = self.path[position]
            record[4 + count] = key_of(self.end[number], number)
            count += 1 if self.end[number] + self.linger[number] > now else 0
        record[0], record[1], record[2], record[3] = head[0], placed, now, count
        head[0], self.used = self.used, self.used + 4 + count
