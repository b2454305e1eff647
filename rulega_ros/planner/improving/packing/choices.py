# cython: language_level=3, infer_types=True, annotation_typing=False, cdivision=True
"""Ways to choose and change the ways of a child, such that the stock suffices."""

from typing import Any

import cython
from cython.cimports.libc.math import INFINITY, exp, log
from cython.cimports.rulega_ros.planner.improving.packing.decoder import Decoder
from cython.cimports.rulega_ros.planner.improving.packing.keys import time_of
from cython.cimports.rulega_ros.planner.improving.packing.project import Project
from cython.cimports.rulega_ros.planner.support.chance import Chance

from rulega_ros.planner.improving.packing.tuning import PackingTuning

Pointer = Any

_CANDIDATES = cython.declare(cython.longlong, 8)
"""Of so many changes that save stock, the one that loses least is made."""


@cython.final
@cython.cclass
class Choices:
    """The ways are the decoder's. Each child has a *haste* of its own: what an operation's ending
    a tick sooner is worth, beside the value of its way.
    """

    def __init__(
        self, project: Project, decoder: Decoder, chance: Chance, tuning: PackingTuning
    ) -> None:
        self.project, self.decoder, self.chance = project, decoder, chance
        self.haste, self.switching, self.changes = (
            tuning.haste,
            tuning.switching,
            tuning.way_changes,
        )

    def begin(self, ways: Pointer) -> None:
        for number in range(self.project.size):
            if self.decoder.way[number] != ways[number]:
                self.decoder.set_way(number, ways[number])
        self.decoder.haste = self.haste * exp(3 * self.chance.uniform() - 1.5)

    def sample(self) -> bool:
        """Each operation's best way, with noise. False if the stock cannot be made to suffice."""
        self.begin(self.decoder.way)
        noise = self.decoder.haste * self.project.mean_duration * self.chance.uniform()
        for number in range(self.project.size):
            best, least = 0 * number, INFINITY
            for way in range(self.project.first_way[number], self.project.first_way[number + 1]):
                cost = self.project.value[way] + self.decoder.haste * self.project.way_duration[way]
                cost += noise * self.chance.uniform()
                if cost < least:
                    best, least = way, cost
            self.decoder.set_way(number, best)
        order = self.project.sides[0].order
        return self.economise(cython.NULL, order, 0, self.project.size, 4 * self.project.size)

    def vary(self, host: Pointer, donor: Pointer, order: Pointer, first: int, last: int) -> bool:
        """In this stretch of the list: the donor's ways or else the host's, and a few at random."""
        self.begin(host.sides[0].way)
        share = self.chance.uniform() if self.chance.below(2) else 0.0
        for position in range(first, last if share else 0):
            number = order[position]
            if (
                donor.sides[0].way[number] != self.decoder.way[number]
                and self.chance.uniform() < share
            ):
                self.decoder.set_way(number, donor.sides[0].way[number])
        for _ in range(
            cython.cast(cython.longlong, -self.changes * log(1 - self.chance.uniform()))
        ):
            best, best_way, least = 0 * first, 0 * first, INFINITY
            for _ in range(1 + self.chance.below(_CANDIDATES)):
                number = order[first + self.chance.below(last - first)]
                way = self.any_way(number)
                loss = self.loss(host, number, way)
                if way != self.decoder.way[number] and loss < least:
                    best, best_way, least = number, way, loss
            if least < INFINITY:
                self.decoder.set_way(best, best_way)
        self.decoder.switching = self.switching * self.chance.uniform()
        return self.economise(host, order, first, last, 8)

    def economise(self, host: Pointer, order: Pointer, first: int, last: int, tries: int) -> bool:
        """Change ways in this stretch until the stock suffices. False if it still does not."""
        while self.decoder.excess and tries:
            best, best_way, least, tries = 0 * first, 0 * first, INFINITY, tries - 1
            for _ in range(2 * _CANDIDATES):
                number = order[first + self.chance.below(last - first)]
                way = self.any_way(number)
                saved = self.decoder.excess - self.decoder.excess_with(number, way)
                if saved > 0 and self.loss(host, number, way) / saved < least:
                    best, best_way, least = number, way, self.loss(host, number, way) / saved
            if least < INFINITY:
                self.decoder.set_way(best, best_way)
        return not self.decoder.excess

    def loss(self, host: Pointer, number: int, way: int) -> float:
        """The value that the change adds, and the time, which counts less within its slack."""
        old = self.decoder.way[number]
        longer = self.project.way_duration[way] - self.project.way_duration[old]
        weight = self.decoder.haste
        if host:
            ends = time_of(host.sides[0].end[number]) + time_of(host.sides[1].end[number])
            slack = host.sides[0].makespan - ends + self.project.way_duration[old]
            weight *= 0.5 if slack >= max(1, longer) else 2
        return self.project.value[way] - self.project.value[old] + weight * longer

    def any_way(self, number: int) -> int:
        first = self.project.first_way[number]
        return first + self.chance.below(self.project.first_way[number + 1] - first)
