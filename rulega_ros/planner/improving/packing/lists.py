# cython: language_level=3, infer_types=True, annotation_typing=False, cdivision=True
"""Ways to make and change lists of operations, in which each stands after its predecessors."""

from typing import Any

import cython
from cython.cimports.libc.string import memcpy, memmove, memset
from cython.cimports.rulega_ros.planner.improving.packing.project import Project
from cython.cimports.rulega_ros.planner.support.chance import Chance
from cython.cimports.rulega_ros.planner.support.memory import Memory

Pointer = Any

_NOISE = cython.declare(cython.double, 0.3)
"""How far a random list moves an operation, as a share of the critical path. Less if long."""
_REACH = cython.declare(cython.longlong, 20)
"""The most places that a mutation moves an operation."""


@cython.final
@cython.cclass
class Lists:
    """``mark`` and ``tally`` are scratch space."""

    def __init__(self, project: Project, chance: Chance) -> None:
        self.project, self.chance, self.memory = project, chance, Memory()
        self.mark = cython.cast(cython.p_int, self.memory.block(4 * self.project.entries))
        self.tally = cython.cast(cython.p_int, self.memory.block(16 * self.project.entries))

    def sample(self, backward: bool, target: Pointer) -> None:
        """A random list that leans towards the longest tail first. It is sorted by counting."""
        size, side, key = self.project.size, self.project.sides[backward], self.mark
        scale = 1.0 / max(1, self.project.critical_path)
        noise = _NOISE * min(1.0, 300.0 / size) * (0.5 + self.chance.uniform())
        memset(self.tally, 0, 16 * self.project.entries)
        key[self.project.entries - 1] = 0
        for position in range(size):
            number = side.order[position]
            early = 1 - scale * (side.tail[number] + 0.5 * self.project.duration[number])
            share = (early + noise * self.chance.uniform()) / (1 + noise)
            key[number] = cython.cast(cython.int, 4 * size * share)
            for link in range(side.row[number], side.row[number + 1]):
                key[number] = max(key[number], key[side.before[link]])
            self.tally[key[number] + 1] += 1
        for value in range(4 * size):
            self.tally[value + 1] += self.tally[value]
        for position in range(size):
            number = side.order[position]
            target[self.tally[key[number]]] = number
            self.tally[key[number]] += 1

    def cross(self, host: Pointer, donor: Pointer, first: int, last: int, target: Pointer) -> None:
        """The host's list, but from ``first`` to ``last`` whatever the donor would do next."""
        taken, size, filled = self.mark, self.project.size, first
        memset(taken, 0, 4 * size)
        memcpy(target, host, 4 * first)
        for position in range(first):
            taken[host[position]] = 1
        position = 0
        while filled < last:
            number = target[filled] = donor[position]
            filled += 1 - taken[number]
            taken[number], position = 1, position + 1
        position = first
        while filled < size:
            number = target[filled] = host[position]
            filled, position = filled + 1 - taken[number], position + 1

    def reorder(
        self, host: Pointer, donor: Pointer, first: int, last: int, target: Pointer
    ) -> None:
        """The host's list, with the operations from ``first`` to ``last`` in the donor's order."""
        inside, filled = self.mark, first
        memset(inside, 0, 4 * self.project.size)
        memcpy(target, host, 4 * self.project.size)
        for position in range(first, last):
            inside[host[position]] = 1
        position = 0
        while filled < last:
            number = target[filled] = donor[position]
            filled, position = filled + inside[number], position + 1

    def shift(self, order: Pointer, first: int, last: int) -> None:
        """Move a random operation of this stretch to a random place in it where it may stand."""
        place = first + self.chance.below(last - first)
        number, low, high = order[place], place, place
        first, last = max(first, place - _REACH), min(last, place + _REACH + 1)
        memset(self.mark, 0, 4 * self.project.entries)
        for index in range(2):
            side = self.project.sides + index
            for link in range(side.row[number], side.row[number + 1]):
                self.mark[side.before[link]] = 1
        while low > first and not self.mark[order[low - 1]]:
            low -= 1
        while high < last - 1 and not self.mark[order[high + 1]]:
            high += 1
        goal = low + self.chance.below(high - low + 1)
        if goal < place:
            memmove(order + goal + 1, order + goal, 4 * (place - goal))
        else:
            memmove(order + place, order + place + 1, 4 * (goal - place))
        order[goal] = number
