# cython: language_level=3, infer_types=True, annotation_typing=False, cdivision=True
"""Small random changes to an order of operations and their crews."""

import cython
from cython.cimports.rulega_ros.planner.chance import Chance
from cython.cimports.rulega_ros.planner.layout import Layout
from cython.cimports.rulega_ros.planner.memory import Memory
from cython.cimports.rulega_ros.planner.timeline import Timeline


@cython.final
@cython.cclass
class Moves:
    """A move changes ``order`` and ``crew`` between the positions ``first`` and ``last``.

    It is then kept or undone. Every move keeps each operation after its predecessors.
    """

    def __init__(self, layout: Layout, timeline: Timeline, chance: Chance) -> None:
        self.crew, self.stamp = cython.cast(Timeline, timeline).crew, 0
        self.layout, self.chance, self.memory = layout, chance, Memory()
        size = self.layout.size
        self.order, self.kept_order = self.memory.zeros(size), self.memory.zeros(size)
        self.position, self.marked = self.memory.zeros(size), self.memory.zeros(size)
        self.aside, self.resource_bits = self.memory.zeros(2 * size), self.memory.zeros(size)
        self.kept_crew = self.memory.zeros(self.layout.seats)
        uses, one = self.layout.uses, cython.cast(cython.longlong, 1)
        for operation in range(size):
            for link in range(uses.start[operation], uses.start[operation + 1]):
                self.resource_bits[operation] |= one << 62 - uses.item[link] % 31
        self.reach = max(4, 3 * (self.layout.robots + 1) // 2)

    def propose(self) -> bool:
        """False if nothing came of it. It must be undone even so."""
        self.first, self.last = self.layout.size, -1
        operation, kind = self.chance.below(self.layout.size), self.chance.below(200)
        if kind == 0:
            return self.swap_tasks(operation)
        if kind < 60 or self.any_seat(operation) < 0:
            return self.reorder(operation)
        if kind < 100:
            return self.reassign(operation)
        if kind < 145:
            return self.exchange(operation)
        if kind < 190:
            return self.join(operation)
        return self.swap_robots(operation)

    def reorder(self, operation: int) -> bool:
        """Pass one or more of those that share a robot or a resource with it."""
        step, lanes = 2 * self.chance.below(2) - 1, self.lanes(operation)
        target = self.position[operation] + step
        found = -1
        while 0 <= target < self.layout.size:
            if not lanes or lanes & self.lanes(self.order[target]):
                found = target
                if self.chance.below(2):
                    break
            target += step
        if found < 0:
            return False
        passed = self.order[found]
        self.shift(operation, found)
        return (self.position[operation] - self.position[passed]) * step > 0 or not lanes

    def reassign(self, operation: int) -> bool:
        """To another robot, at about the same time."""
        rows = self.layout.options.start
        option = rows[operation] + self.chance.below(rows[operation + 1] - rows[operation])
        if self.free_option(operation, self.layout.options.item[option]) < 0:
            return False
        self.seat(operation, self.any_seat(operation), option)
        self.shift(
            operation, self.clamp(operation, self.near(self.position[operation], self.reach))
        )
        return True

    def exchange(self, operation: int) -> bool:
        """Two operations trade robots and places."""
        here, seat = self.position[operation], self.any_seat(operation)
        for _ in range(4):
            there = self.near(here, 2 * self.reach)
            other = self.order[there]
            other_seat = self.any_seat(other)
            if other_seat < 0:
                continue
            option = self.free_option(operation, self.robot_in(other_seat))
            other_option = self.free_option(other, self.robot_in(seat))
            if option >= 0 and other_option >= 0:
                self.seat(operation, seat, option)
                self.seat(other, other_seat, other_option)
                self.shift(operation, self.clamp(operation, there))
                self.shift(other, self.clamp(other, here))
                return True
        return False

    def join(self, operation: int) -> bool:
        """Go next to an operation with the same tool, on its robot."""
        here, tool = self.position[operation], self.layout.tool[operation]
        for _ in range(8):
            there = self.near(here, 3 * self.reach)
            other = self.order[there]
            other_seat = self.any_seat(other)
            if other_seat < 0 or there == here or (tool and self.layout.tool[other] != tool):
                continue
            option = self.free_option(operation, self.robot_in(other_seat))
            if option >= 0:
                self.seat(operation, self.any_seat(operation), option)
            elif not self.lanes(operation) & self.lanes(other):
                continue
            if self.chance.below(2):
                there += 1 if there < here else -1
            self.shift(operation, there)
            return self.last >= 0
        return False

    def swap_robots(self, operation: int) -> bool:
        """Two robots trade whatever they can of a stretch of their work."""
        rows, here = self.layout.options.start, self.position[operation]
        option = rows[operation] + self.chance.below(rows[operation + 1] - rows[operation])
        one, other = self.robot_in(self.any_seat(operation)), self.layout.options.item[option]
        if one == other:
            return False
        for position in range(
            here, min(self.layout.size, here + 2 + self.chance.below(4 * self.reach))
        ):
            member = self.order[position]
            for seat in range(self.layout.first_seat[member], self.layout.first_seat[member + 1]):
                robot = self.robot_in(seat)
                if robot in (one, other):
                    option = self.free_option(member, one + other - robot)
                    if option >= 0:
                        self.seat(member, seat, option)
                        break
        return self.last >= 0

    def swap_tasks(self, operation: int) -> bool:
        """Two tasks trade their stretches of the order, each keeping its own sequence."""
        task_of, size = self.layout.task_of, self.layout.size
        one, other = (
            task_of[operation],
            task_of[self.order[self.near(self.position[operation], 100)]],
        )
        if one == other:
            return False
        ones, others = self.layout.task_size[one], self.layout.task_size[other]
        found_ones, found_others = 0, 0
        for position in range(size):
            member = self.order[position]
            if task_of[member] == one:
                self.aside[found_ones] = member
                found_ones += 1
            elif task_of[member] == other:
                self.aside[size + found_others] = member
                found_others += 1
        filled, seen_ones, seen_others, put_ones, put_others = 0, 0, 0, 0, 0
        for position in range(size):
            member = self.kept_order[position]
            if task_of[member] == one:
                seen_ones += 1
                self.touch(position)
                while put_others * ones < seen_ones * others:
                    self.order[filled] = self.aside[size + put_others]
                    filled, put_others = filled + 1, put_others + 1
            elif task_of[member] == other:
                seen_others += 1
                self.touch(position)
                while put_ones * others < seen_others * ones:
                    self.order[filled] = self.aside[put_ones]
                    filled, put_ones = filled + 1, put_ones + 1
            else:
                self.order[filled] = member
                filled += 1
        for position in range(self.first, self.last + 1):
            member = self.order[position]
            self.position[member] = position
            if self.any_seat(member) >= 0 and (task_of[member] == one or task_of[member] == other):
                self.crew[self.layout.first_seat[member]] = -1
        return True

    def near(self, position: int, reach: int) -> int:
        low, high = max(0, position - reach), min(self.layout.size - 1, position + reach)
        return low + self.chance.below(high + 1 - low)

    def any_seat(self, operation: int) -> int:
        """Or -1 if it needs no robot."""
        first = self.layout.first_seat[operation]
        seats = self.layout.first_seat[operation + 1] - first
        if seats > 1:
            return first + self.chance.below(seats)
        return first if seats else -1

    def robot_in(self, seat: int) -> int:
        return self.layout.options.item[self.crew[seat]]

    def lanes(self, operation: int) -> int:
        """A bit for each of its robots and resources. Where there are many, some share a bit."""
        bits = self.resource_bits[operation]
        for seat in range(self.layout.first_seat[operation], self.layout.first_seat[operation + 1]):
            bits |= cython.cast(cython.longlong, 1) << (self.robot_in(seat) & 31)
        return bits

    def free_option(self, operation: int, robot: int) -> int:
        """The robot's option, or -1 if it cannot do the operation or is on its crew already."""
        for seat in range(self.layout.first_seat[operation], self.layout.first_seat[operation + 1]):
            if self.robot_in(seat) == robot:
                return -1
        options = self.layout.options
        for option in range(options.start[operation], options.start[operation + 1]):
            if options.item[option] == robot:
                return option
        return -1

    def seat(self, operation: int, seat: int, option: int) -> None:
        self.crew[seat] = option
        self.touch(self.position[operation])

    def clamp(self, operation: int, target: int) -> int:
        """The nearest position to ``target`` between its predecessors and its successors."""
        links = self.layout.predecessors
        for link in range(links.start[operation], links.start[operation + 1]):
            target = max(target, self.position[links.item[link]] + 1)
        links = self.layout.successors
        for link in range(links.start[operation], links.start[operation + 1]):
            target = min(target, self.position[links.item[link]] - 1)
        return target

    def shift(self, operation: int, target: int) -> None:
        """Move it there, and take along the predecessors or successors that it would pass."""
        here = self.position[operation]
        if target == here:
            return
        step = 1 if target > here else -1
        links = self.layout.successors if step > 0 else self.layout.predecessors
        self.stamp += 1
        self.marked[operation] = self.stamp
        moved, hole, position = 0, here, here
        while position != target + step:
            member = self.order[position]
            if self.marked[member] == self.stamp:
                self.aside[moved] = member
                moved += 1
                for link in range(links.start[member], links.start[member + 1]):
                    self.marked[links.item[link]] = self.stamp
            else:
                self.order[hole], self.position[member] = member, hole
                hole += step
            position += step
        for index in range(moved):
            self.order[hole], self.position[self.aside[index]] = self.aside[index], hole
            hole += step
        self.touch(here)
        self.touch(target)

    def touch(self, position: int) -> None:
        self.first, self.last = min(self.first, position), max(self.last, position)

    def keep(self) -> None:
        for position in range(self.first, self.last + 1):
            member = self.order[position]
            self.kept_order[position], self.position[member] = member, position
            for seat in range(self.layout.first_seat[member], self.layout.first_seat[member + 1]):
                self.kept_crew[seat] = self.crew[seat]

    def undo(self) -> None:
        for position in range(self.first, self.last + 1):
            member = self.kept_order[position]
            self.order[position], self.position[member] = member, position
            for seat in range(self.layout.first_seat[member], self.layout.first_seat[member + 1]):
                self.crew[seat] = self.kept_crew[seat]
