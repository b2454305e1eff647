# cython: language_level=3, infer_types=True, annotation_typing=False, cdivision=True
"""A plan as nothing but precedence and one line for each robot, with its heads and tails."""

from typing import Any

import cython
from cython.cimports.rulega_ros.planner.decoding.crews import Crews
from cython.cimports.rulega_ros.planner.problem.data import NEVER, ProblemData
from cython.cimports.rulega_ros.planner.support.memory import Memory, copy

from rulega_ros.planner.improving.sequencing.blocks.casts import Casts

Gaps = Any
"""To a struct ``Gap`` for each seat: the two stops that an operation goes between."""

SLACK = -(NEVER >> 2)


@cython.final
@cython.cclass
class Shop:
    """Each operation is a *stop* with two sides: 0 looks back in time, and 1 looks ahead. Stop
    ``size`` stands for none. An operation with two ``seats`` has a ``twin`` past that, which is its
    stop on its partner's line.

    On each side a stop has a ``neighbour`` on its robot, and a ``relative``: its one predecessor or
    successor, or -1 if it has several or a wait. ``path`` is the longest on that side, the
    operation included, and ``outer`` the longest that leaves its robot out. That is at least
    ``limit``: its release, or minus its task's target.

    ``cast`` is -1 for an operation that keeps its crew. If any has a choice, ``lines`` has each
    robot's stops as an array too, between two that stand for none.
    """

    def __init__(self, data: ProblemData, crews: Crews, casts: Casts) -> None:
        self.data, self.crews, self.memory = data, crews, Memory()
        self.size, self.stamp, self.effort = self.data.size, 0, 0
        self.links = cython.cast("Rows*", self.memory.zeros(6))
        self.links[0], self.links[1] = self.data.predecessors, self.data.successors
        self.order, self.aside = self.memory.zeros(self.size), self.memory.zeros(self.size)
        self.cast, self.left = (
            self.memory.zeros(self.size),
            cython.cast("Gap*", self.memory.zeros(4)),
        )
        self.last_on = self.memory.zeros(self.data.robots + 1)
        self.ready = self.memory.copy_of([*self.data.instance.robot_ready, 0])
        self.has_choices = len(casts.lead) > 0
        self.has_pairs = max(self.data.instance.forms.robots) > 1
        self.line_length = self.memory.zeros(self.data.robots)
        self.lines = cython.cast(cython.pp_int, self.memory.zeros(self.data.robots))
        for robot in range(self.data.robots if self.has_choices else 0):
            self.lines[robot] = cython.cast(cython.p_int, self.memory.block(4 * self.size + 8))
        self.fill_casts(casts)
        self.fill_stops()

    def fill_casts(self, casts: Casts) -> None:
        self.first_cast, robots = self.memory.copy_of(casts.start), self.data.options.item
        self.casts = cython.cast("Cast*", self.memory.zeros(3 * len(casts.lead)))
        cast = self.casts
        for row in zip(casts.time, casts.lead, casts.partner, strict=True):
            cast.time, cast.lead, cast.partner = row
            cast.robots[0] = robots[cast.lead]
            cast.robots[1] = robots[cast.partner] if cast.partner >= 0 else self.data.robots
            cast += 1

    def fill_stops(self) -> None:
        self.stops = cython.cast("Stop*", self.memory.zeros(12 * (2 * self.size + 1)))
        self.stops[self.size].sides[1].path, self.stops[self.size].operation = SLACK, self.size
        for operation in range(self.size):
            stop = self.stops + operation
            stop.twin = self.size + 1 + operation
            stop.operation = self.stops[stop.twin].operation = operation
            self.stops[stop.twin].twin = operation
            for side in range(2):
                links = self.links[side]
                first = links.start[operation]
                count = links.start[operation + 1] - first
                relative = links.item[first] if count == 1 and not links.amount[first] else -1
                stop.sides[side].relative = relative if count else self.size

    def take_up(self, order: cython.p_longlong, cast: cython.p_longlong) -> None:
        """Have this order and these casts. The paths are still to be found."""
        copy(self.order, order, self.size)
        for robot in range(self.data.robots):
            self.last_on[robot] = self.size
        for position in range(self.size):
            operation = order[position]
            self.give(operation, cast[operation])
            own = self.stops + operation
            own.position, own.sides[0].neighbour, own.sides[1].neighbour = (
                position,
                self.size,
                self.size,
            )
            for seat in range(own.seats):
                stop = self.stop_in(operation, seat)
                self.join(self.last_on[self.stops[stop].robot], stop)
                self.join(stop, self.size)
                self.last_on[self.stops[stop].robot] = stop
        for robot in range(self.data.robots):
            self.list_line(robot, self.last_on[robot])

    def give(self, operation: int, cast: int) -> None:
        """Of a crew that it keeps, only the first two robots are seen."""
        self.cast[operation], mode, nobody = cast, self.crews.modes + operation, self.data.robots
        if cast >= 0:
            robots = self.casts[cast].robots
            self.seat(operation, robots[0], robots[1], self.casts[cast].time)
        else:
            lead = self.crews.robot_in(operation, 0) if mode.seats else nobody
            partner = self.crews.robot_in(operation, 1) if mode.seats > 1 else nobody
            self.seat(operation, lead, partner, mode.duration)

    def seat(self, operation: int, lead: int, partner: int, duration: int) -> None:
        stop = self.stops + operation
        stop.seats = 0 if lead == self.data.robots else 1 if partner == self.data.robots else 2
        stop.robot, stop.duration = lead, duration
        stop.sides[0].limit = max(
            self.data.release[operation], self.ready[lead], self.ready[partner]
        )
        if stop.seats > 1:
            self.stops[stop.twin].robot, self.stops[stop.twin].duration = partner, duration

    def staff(self, operation: int, cast: int) -> None:
        """Give the decoder's crews this cast."""
        if cast >= 0:
            self.crews.assign(operation, 0, self.casts[cast].lead)
            if self.casts[cast].partner >= 0:
                self.crews.assign(operation, 1, self.casts[cast].partner)

    def stop_in(self, operation: int, seat: int) -> int:
        return operation + seat * (self.size + 1)

    def list_line(self, robot: int, member: int) -> None:
        """Given any one of its stops, or none if it has none."""
        if not self.has_choices:
            return
        stops, line, count = self.stops, self.lines[robot], 1 + 0 * robot
        while member != self.size and stops[member].sides[0].neighbour != self.size:
            member = stops[member].sides[0].neighbour
        while member != self.size:
            line[count], count, member = member, count + 1, stops[member].sides[1].neighbour
        line[0] = line[count] = self.size
        self.line_length[robot] = count
        self.effort += count

    def job_path(self, operation: int, side: int) -> int:
        """The longest on that side that leaves all its robots out."""
        own, links = self.stops[operation].sides + side, self.links + side
        if own.relative >= 0:
            return max(own.limit, self.stops[own.relative].sides[side].path)
        path = own.limit
        for link in range(links.start[operation], links.start[operation + 1]):
            path = max(path, self.stops[links.item[link]].sides[side].path + links.amount[link])
        return path

    def find_paths(self, side: int, position: int) -> None:
        """Those of one side, from that position in the order on."""
        stops, order, step, has_pairs = self.stops, self.order, 1 - 2 * side, self.has_pairs
        count = position + 1 if side else self.size - position
        for index in range(count):
            stop = stops + order[position + step * index]
            own, outer = stop.sides + side, self.job_path(order[position + step * index], side)
            inner = stops[own.neighbour].sides[side].path
            if has_pairs and stop.seats > 1:
                twin = stops[stop.twin].sides + side
                twin.outer = max(outer, inner)
                outer = max(outer, stops[twin.neighbour].sides[side].path)
                twin.path = max(outer, inner) + stop.duration
            own.outer, own.path = outer, max(outer, inner) + stop.duration
        self.effort += count

    def find_all_paths(self) -> None:
        self.find_paths(0, 0)
        self.find_paths(1, self.size - 1)

    def move(self, operation: int, cast: int, gaps: Gaps) -> bool:
        """False, with nothing changed, if that makes a cycle."""
        stops, old_cast = self.stops, self.cast[operation]
        self.lift(operation)
        self.lower(operation, cast, gaps)
        first = last = stops[operation].position
        for seat in range(stops[operation].seats):
            if gaps[seat].ends[0] != self.size:
                last = max(last, stops[stops[gaps[seat].ends[0]].operation].position)
            if gaps[seat].ends[1] != self.size:
                first = min(first, stops[stops[gaps[seat].ends[1]].operation].position)
        if not self.mark_followers(operation, first, last):
            gaps[0], gaps[1] = self.left[0], self.left[1]
            self.lift(operation)
            self.lower(operation, old_cast, gaps)
            return False
        self.shift_marked(operation, first, last)
        self.find_paths(0, first)
        self.find_paths(1, last)
        return True

    def lift(self, operation: int) -> None:
        """Off its lines. ``left`` then has the gaps in which it was."""
        for seat in range(self.stops[operation].seats):
            stop = self.stops + self.stop_in(operation, seat)
            before, after = stop.sides[0].neighbour, stop.sides[1].neighbour
            self.left[seat].ends[0], self.left[seat].ends[1] = before, after
            self.join(before, after)
            self.list_line(stop.robot, after if before == self.size else before)

    def lower(self, operation: int, cast: int, gaps: Gaps) -> None:
        if cast >= 0:
            self.give(operation, cast)
        for seat in range(self.stops[operation].seats):
            stop = self.stop_in(operation, seat)
            self.join(gaps[seat].ends[0], stop)
            self.join(stop, gaps[seat].ends[1])
            self.list_line(self.stops[stop].robot, stop)

    def mark_followers(self, operation: int, first: int, last: int) -> bool:
        """All that must follow it, between two positions. False if it must follow itself."""
        self.stamp = (self.stamp & 0x3FFFFFFF) + 1
        self.mark_next(operation)
        for position in range(first, last + 1):
            member = self.order[position]
            if self.stops[member].mark == self.stamp and member != operation:
                self.mark_next(member)
        self.effort += last - first
        return self.stops[operation].mark != self.stamp

    def mark_next(self, operation: int) -> None:
        stops, links = self.stops, self.links + 1
        for seat in range(stops[operation].seats):
            after = stops[self.stop_in(operation, seat)].sides[1].neighbour
            stops[stops[after].operation].mark = self.stamp
        for link in range(links.start[operation], links.start[operation + 1]):
            stops[links.item[link]].mark = self.stamp

    def shift_marked(self, operation: int, first: int, last: int) -> None:
        """Between two positions, it and what is marked go behind all the rest."""
        stops, order, hole = self.stops, self.order, first
        self.aside[0], count = operation, 1 + 0 * first
        for position in range(first, last + 1):
            member = order[position]
            if stops[member].mark == self.stamp:
                self.aside[count], count = member, count + 1
            elif member != operation:
                order[hole], stops[member].position, hole = member, hole, hole + 1
        for index in range(count):
            member = self.aside[index]
            order[hole], stops[member].position, hole = member, hole, hole + 1

    def join(self, before: int, after: int) -> None:
        self.stops[before].sides[1].neighbour = after
        self.stops[after].sides[0].neighbour = before

    def charge(self, effort: int) -> None:
        self.effort += effort
