# cython: language_level=3, infer_types=True, annotation_typing=False, cdivision=True
"""Good schedules that are kept apart: a newcomer competes with the members that resemble it."""

from typing import Any

import cython
from cython.cimports.libc.stdlib import abs as magnitude
from cython.cimports.libc.string import memcpy
from cython.cimports.rulega_ros.planner.improving.packing.decoder import (
    copy_schedule,
    listing_of,
    reserve_schedule,
)
from cython.cimports.rulega_ros.planner.improving.packing.keys import time_of
from cython.cimports.rulega_ros.planner.improving.packing.project import Project
from cython.cimports.rulega_ros.planner.support.memory import Memory

from rulega_ros.planner.improving.packing.tuning import PackingTuning
from rulega_ros.planner.improving.packing.ways import Listing

Pointer = Any


@cython.final
@cython.cclass
class Population:
    """A member is one plan pushed to both sides: as early as can be, and as late.

    Its ``outline`` says, in a byte for each operation, how far through the plan that comes. Two
    members are *near* if their outlines differ by no more than ``spacing`` in all. ``limit`` is
    the longest makespan that can still get in.
    """

    def __init__(self, project: Project, tuning: PackingTuning) -> None:
        self.project, self.slack_worth = project, tuning.slack_worth
        self.value_worth = tuning.value_worth
        self.most_slack = tuning.most_slack * self.project.mean_duration
        self.width = (self.project.size + 15) // 16 * 16

    def clear(self, room: int) -> None:
        """Begin again, with room for this many members. One more place is for the ``child``."""
        self.memory, self.count, self.room, self.spacing = Memory(), 0, room, 0
        size = (room + 1) * cython.sizeof("Member")
        self.members = cython.cast("Member*", self.memory.block(size))
        self.child = self.members + room
        for index in range(room + 1):
            member = self.members + index
            for side in range(2):
                reserve_schedule(member.sides + side, self.project, self.memory)
            member.outline = cython.cast(cython.p_uchar, self.memory.block(self.width))
        self.find_worst()

    def listings(self) -> list[Listing]:
        return [listing_of(self.members[index].sides, self.project) for index in range(self.count)]

    def describe(self, member: Pointer) -> None:
        """Of two plans of one length, the one whose work has more slack is nearer to shrinking.

        So is the one whose ways have the less value.
        """
        early, late, outline = member.sides[0].end, member.sides[1].end, member.outline
        duration, weight = self.project.duration, self.project.weight
        makespan = max(member.sides[0].makespan, member.sides[1].makespan)
        scale, slack = 127.75 / max(1, makespan), 0.0
        ways, value = member.sides[0].way, 0.0
        for number in range(self.project.size):
            length = duration[number]
            if self.project.has_ways:
                length = self.project.way_duration[ways[number]]
                value += self.project.value[ways[number]]
            end, latest_start = time_of(early[number]), makespan - time_of(late[number])
            slack += weight[number] * min(self.most_slack, latest_start + length - end)
            outline[number] = cython.cast(cython.int, (end + latest_start) * scale)
        member.cost = makespan - self.slack_worth * slack + self.value_worth * value

    def distance(self, one: Pointer, other: Pointer) -> int:
        """Compilers turn this into one instruction for 16 operations."""
        first, second = one.outline, other.outline
        total = cython.declare(cython.int, 0)
        for number in range(self.width):
            total += magnitude(cython.cast(cython.int, first[number]) - second[number])
        return total

    def admit(self, member: Pointer) -> None:
        """In place of the nearest member, if better than all that are near; else of the worst."""
        full = cython.declare(cython.bint, self.count == self.room)
        if full and member.cost > self.members[self.worst].cost:
            return
        place, least = self.worst if full else self.count, self.spacing
        for index in range(self.count):
            distance = self.distance(member, self.members + index)
            if distance <= self.spacing and self.members[index].cost < member.cost:
                return
            if distance <= least:
                place, least = index, distance
        self.count = max(self.count, place + 1)
        self.copy_member(self.members + place, member)
        self.members[place].fresh = True
        self.find_worst()

    def copy_member(self, target: Pointer, source: Pointer) -> None:
        for side in range(2):
            copy_schedule(target.sides + side, source.sides + side, self.project)
        memcpy(target.outline, source.outline, self.width)
        target.cost = source.cost

    def find_worst(self) -> None:
        worst = limit = 0
        for index in range(self.count):
            worst = index if self.members[index].cost > self.members[worst].cost else worst
            limit = max(limit, self.members[index].sides[0].makespan)
        self.worst, self.limit = worst, limit if self.count == self.room else 2**62

    def mean_distance(self) -> float:
        """Over enough pairs for an estimate."""
        total, pairs = 0.0, 0
        for index in range(self.count):
            for other in range(max(0, index - 16), index):
                total += self.distance(self.members + index, self.members + other)
                pairs += 1
        return total / max(1, pairs)

    def learn_from(self, other: "Population") -> None:
        """Offer a place to each member that another thread has admitted since they last agreed."""
        for index in range(other.count):
            if other.members[index].fresh:
                self.admit(other.members + index)

    def become(self, other: "Population") -> None:
        """Copy what either has changed since they last agreed. The other must do this last."""
        for index in range(other.count):
            if self is not other and (self.members[index].fresh or other.members[index].fresh):
                self.copy_member(self.members + index, other.members + index)
            self.members[index].fresh = False
        self.count = other.count
        self.find_worst()
