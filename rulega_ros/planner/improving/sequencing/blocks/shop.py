# cython: language_level=3, infer_types=True, annotation_typing=False, cdivision=True
"""A plan as nothing but precedence and one line for each robot, with its heads and tails."""

import cython
from cython.cimports.rulega_ros.planner.decoding.crews import Crews
from cython.cimports.rulega_ros.planner.problem.data import NEVER, ProblemData
from cython.cimports.rulega_ros.planner.support.memory import Memory, copy

SLACK = -(NEVER >> 2)


@cython.final
@cython.cclass
class Shop:
    """Each operation is a *stop* with two sides: 0 looks back in time, and 1 looks ahead.

    On each side it has a ``neighbour`` on its robot, and a ``relative``: its one predecessor or
    successor, or -1 if it has several or a wait. The stop past the last stands for none. ``path``
    is the longest on that side, the operation included, and ``outer`` the longest that leaves its
    robot out. That is at least ``limit``: its release, or minus its task's target.
    """

    def __init__(self, data: ProblemData, crews: Crews) -> None:
        self.data, self.crews, self.memory = data, crews, Memory()
        self.size, self.stamp, self.effort = self.data.size, 0, 0
        self.links = cython.cast("Rows*", self.memory.zeros(6))
        self.links[0], self.links[1] = self.data.predecessors, self.data.successors
        self.stops = cython.cast("Stop*", self.memory.zeros(10 * (self.size + 1)))
        self.order, self.aside = self.memory.zeros(self.size), self.memory.zeros(self.size)
        self.last_on = self.memory.zeros(self.data.robots + 1)
        self.ready = self.memory.copy_of([*self.data.instance.robot_ready, 0])
        self.stops[self.size].sides[1].path = SLACK
        for side in range(2):
            links = self.links[side]
            for operation in range(self.size):
                first, count = (
                    links.start[operation],
                    links.start[operation + 1] - links.start[operation],
                )
                relative = links.item[first] if count == 1 and not links.amount[first] else -1
                self.stops[operation].sides[side].relative = relative if count else self.size

    def take_up(self, order: cython.p_longlong) -> None:
        """Have this order, under the present crews. The paths are still to be found."""
        copy(self.order, order, self.size)
        for robot in range(self.data.robots + 1):
            self.last_on[robot] = self.size
        for position in range(self.size):
            operation = order[position]
            stop, mode = self.stops + operation, self.crews.modes + operation
            stop.position, stop.duration = position, mode.duration
            stop.sides[0].limit = max(mode.release, self.ready[mode.robot])
            stop.sides[1].neighbour = self.size
            self.join(self.last_on[mode.robot], operation, 1)
            self.last_on[mode.robot] = operation if mode.seats else self.size

    def find_paths(self, side: int, position: int) -> None:
        """Those of one side, from that position in the order on."""
        stops, order, links, step = self.stops, self.order, self.links[side], 1 - 2 * side
        count = position + 1 if side else self.size - position
        for index in range(count):
            operation = order[position + step * index]
            own = stops[operation].sides + side
            outer = own.limit
            if own.relative >= 0:
                outer = max(outer, stops[own.relative].sides[side].path)
            else:
                for link in range(links.start[operation], links.start[operation + 1]):
                    outer = max(
                        outer, stops[links.item[link]].sides[side].path + links.amount[link]
                    )
            own.outer = outer
            own.path = max(outer, stops[own.neighbour].sides[side].path) + stops[operation].duration
        self.effort += count

    def find_all_paths(self) -> None:
        self.find_paths(0, 0)
        self.find_paths(1, self.size - 1)

    def move(self, operation: int, passed: int, side: int) -> bool:
        """To just beyond another on that side of it on its robot. False if that makes a cycle."""
        stops, order, step = self.stops, self.order, 2 * side - 1
        here, there = stops[operation].position, stops[passed].position
        if not self.mark_followers(operation, passed, side):
            return False
        self.join(stops[operation].sides[0].neighbour, stops[operation].sides[1].neighbour, 1)
        self.join(operation, stops[passed].sides[side].neighbour, side)
        self.join(passed, operation, side)
        hole, count = here, 0 * side
        for index in range((there - here) * step + 1):
            member = order[here + step * index]
            if stops[member].mark == self.stamp:
                self.aside[count], count = member, count + 1
            else:
                order[hole], stops[member].position, hole = member, hole, hole + step
        for index in range(count):
            member = self.aside[index]
            order[hole], stops[member].position, hole = member, hole, hole + step
        self.find_paths(0, min(here, there))
        self.find_paths(1, max(here, there))
        return True

    def mark_followers(self, operation: int, passed: int, side: int) -> bool:
        """Mark it, and what must stay beyond it. False if that includes one that it passes."""
        stops, links, step = self.stops, self.links[side], 2 * side - 1
        here, robot = stops[operation].position, self.crews.modes[operation].robot
        self.stamp = (self.stamp & 0x3FFFFFFF) + 1
        stops[operation].mark = self.stamp
        for index in range((stops[passed].position - here) * step + 1):
            member = self.order[here + step * index]
            if stops[member].mark == self.stamp:
                if index and self.crews.modes[member].robot == robot:
                    return False
                stops[stops[member].sides[side].neighbour if index else member].mark = self.stamp
                for link in range(links.start[member], links.start[member + 1]):
                    stops[links.item[link]].mark = self.stamp
        self.effort += (stops[passed].position - here) * step
        return True

    def join(self, one: int, other: int, side: int) -> None:
        """The other is to be the one's neighbour on that side."""
        self.stops[one].sides[side].neighbour = other
        self.stops[other].sides[1 - side].neighbour = one

    def charge(self, effort: int) -> None:
        self.effort += effort
