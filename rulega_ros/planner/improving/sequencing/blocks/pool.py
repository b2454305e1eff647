# cython: language_level=3, infer_types=True, annotation_typing=False, cdivision=True
"""The good plans that the tabu search has found, and the blends of them that it starts from."""

from typing import Any

import cython
from cython.cimports.rulega_ros.planner.improving.sequencing.blocks.shop import Shop
from cython.cimports.rulega_ros.planner.support.chance import Chance
from cython.cimports.rulega_ros.planner.support.memory import Memory, copy

MemberPointer = Any
"""To the struct ``Member``, for which Python has no name."""


@cython.final
@cython.cclass
class Pool:
    """A member is each operation's start and cast. The distance between two counts the casts
    that differ, and the starts that lie ``far`` apart. They are *alike* if that is at most the
    share ``spacing`` of the ``widest`` distance seen, and then only the better one stays.
    """

    def __init__(self, shop: Shop, chance: Chance) -> None:
        self.shop, self.chance, self.count, self.room = shop, chance, 0, 0
        self.data, self.size = self.shop.data, self.shop.size
        self.spacing = 0.0

    def clear(self, room: int, far: int) -> None:
        self.memory, self.count, self.room, self.far, self.widest = Memory(), 0, room, far, 0
        self.keys, self.order = self.memory.zeros(self.size), self.memory.zeros(self.size)
        self.members = cython.cast("Member*", self.memory.zeros(4 * (room + 1)))
        self.newcomer = self.members + room
        for index in range(room + 1):
            self.members[index].start = self.memory.zeros(self.size)
            self.members[index].cast = self.memory.zeros(self.size)

    def add(self, end: int) -> None:
        """Offer a place to the shop's plan, which has this end."""
        stops, self.newcomer.end, self.newcomer.is_fresh = self.shop.stops, end, True
        for operation in range(self.size):
            stop = stops + operation
            self.newcomer.start[operation] = stop.sides[0].path - stop.duration
        copy(self.newcomer.cast, self.shop.cast, self.size)
        self.admit(self.newcomer)

    def admit(self, member: MemberPointer) -> None:
        """In place of the nearest that is alike; or else of the worst, if there is no room."""
        worst, nearest, least = 0 * self.count, -1 + 0 * self.count, 2 * self.size
        for index in range(self.count):
            distance = self.distance(member, self.members + index)
            self.widest = max(self.widest, distance)
            if distance <= self.spacing * self.widest:
                if self.members[index].end < member.end:
                    return
                if distance <= least:
                    nearest, least = index, distance
            worst = index if self.members[index].end > self.members[worst].end else worst
        if nearest < 0 and self.count < self.room:
            nearest, self.count = self.count, self.count + 1
        elif nearest < 0 and self.members[worst].end < member.end:
            return
        place = self.members + (worst if nearest < 0 else nearest)
        place.end, place.is_fresh = member.end, member == self.newcomer
        copy(place.start, member.start, self.size)
        copy(place.cast, member.cast, self.size)

    def distance(self, one: MemberPointer, other: MemberPointer) -> int:
        total = 0 * self.size
        for operation in range(self.size):
            gap = one.start[operation] - other.start[operation]
            total += 1 if max(gap, -gap) > self.far else 0
            total += 1 if one.cast[operation] != other.cast[operation] else 0
        self.shop.charge(self.size // 4)
        return total

    def learn_from(self, other: "Pool") -> None:
        """Offer a place to what another thread has found since it was last asked."""
        for index in range(other.count):
            if other.members[index].is_fresh:
                other.members[index].is_fresh = False
                self.admit(other.members + index)

    def breed(self) -> None:
        """Give the shop a new plan. Until the pool is full, that is one far from its members."""
        one = self.chance.below(self.count)
        if self.count < self.room:
            self.scatter(self.members + one)
        else:
            other = (one + 1 + self.chance.below(self.count - 1)) % self.count
            self.blend(self.members + one, self.members + other)
        self.sort()
        self.shop.take_up(self.order, self.newcomer.cast)
        self.shop.find_all_paths()

    def scatter(self, member: MemberPointer) -> None:
        """Each job begins at a time of its own."""
        links, keys = self.data.predecessors, self.keys
        copy(self.newcomer.cast, member.cast, self.size)
        for index in range(self.size):
            operation = self.data.order[index]
            keys[operation] = cython.cast(cython.longlong, self.chance.uniform() * member.end / 2)
            for link in range(links.start[operation], links.start[operation + 1]):
                before = links.item[link]
                keys[operation] = keys[before] + self.shop.stops[before].duration

    def blend(self, one: MemberPointer, other: MemberPointer) -> None:
        """The first part of one and the rest of the other; or else starts between theirs."""
        share, is_cut = 0.3 + 0.4 * self.chance.uniform(), self.chance.below(2)
        for operation in range(self.size):
            start, others = one.start[operation], other.start[operation]
            if is_cut:
                is_first = start < share * one.end
                self.keys[operation] = start if is_first else others + one.end
            else:
                is_first = self.chance.uniform() < share
                key = share * start + (1 - share) * others
                self.keys[operation] = cython.cast(cython.longlong, key)
            self.newcomer.cast[operation] = (one if is_first else other).cast[operation]

    def sort(self) -> None:
        """The order by the keys, once those have been made to rise along each precedence."""
        links, keys, order = self.data.predecessors, self.keys, self.order
        for position in range(self.size):
            operation, hole = self.shop.order[position], position
            for link in range(links.start[operation], links.start[operation + 1]):
                keys[operation] = max(keys[operation], keys[links.item[link]])
            while hole and keys[order[hole - 1]] > keys[operation]:
                order[hole], hole = order[hole - 1], hole - 1
            order[hole] = operation
            self.shop.charge(1 + (position - hole) // 4)
