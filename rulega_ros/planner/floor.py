# cython: language_level=3, infer_types=True, annotation_typing=False, cdivision=True
"""What is free at A1's present moment, in a cell with more to it than counted resources."""

import cython
from cython.cimports.rulega_ros.planner.banker import Banker
from cython.cimports.rulega_ros.planner.layout import Layout
from cython.cimports.rulega_ros.planner.memory import Memory, copy

from rulega_ros.planner.instance import NEVER

_TAKEN = cython.declare(cython.longlong, NEVER)


@cython.final
@cython.cclass
class Floor:
    """A robot that has idled for as long as a tool change takes counts as having any tool.

    If ``turn`` is set, it numbers the tasks in the order in which they must take what they hold.
    """

    def __init__(self, layout: Layout) -> None:
        self.layout, self.memory, self.banker = layout, Memory(), Banker(layout)
        self.blank = self.memory.zeros(self.layout.resources)
        copy(self.blank, self.layout.unheld, self.layout.resources)
        for resource, units, _ in self.layout.instance.busy:
            self.blank[resource] -= units
        self.turn = cython.NULL
        self.free = self.memory.zeros(self.layout.resources)
        self.robot_free = self.memory.zeros(self.layout.robots)
        self.robot_tool = self.memory.zeros(self.layout.robots)
        self.crew = self.memory.zeros(self.layout.seats)

    def reset(self) -> None:
        copy(self.free, self.blank, self.layout.resources)
        copy(self.robot_free, self.layout.robot_ready, self.layout.robots)
        copy(self.robot_tool, self.layout.robot_tool, self.layout.robots)
        self.banker.reset()
        self.turns = 0

    def allows(self, operation: int, time: int) -> bool:
        links, task = self.layout.uses, self.layout.task_of[operation]
        for link in range(links.start[operation], links.start[operation + 1]):
            if links.amount[link] > self.free[links.item[link]]:
                return False
        if self.banker.must_acquire(task):
            if self.turn and self.turn[task] != self.turns:
                return False
            links = self.layout.holds
            for link in range(links.start[task], links.start[task + 1]):
                used = self.layout.units_used(operation, links.item[link])
                if links.amount[link] + used > self.free[links.item[link]]:
                    return False
        missing = self.layout.first_seat[operation + 1] - self.layout.first_seat[operation]
        links = self.layout.options
        for option in range(links.start[operation], links.start[operation + 1]):
            if missing and self.is_ready(links.item[option], operation, time):
                missing -= 1
        return not missing and self.banker.admits(operation)

    def is_ready(self, robot: int, operation: int, time: int) -> bool:
        tool = self.layout.tool[operation]
        if tool and tool != self.robot_tool[robot]:
            time -= self.layout.robot_change[robot]
        return self.robot_free[robot] <= time

    def begin(self, operation: int, time: int) -> int:
        """Take all that it needs, and return its end."""
        options, task = self.layout.options, self.layout.task_of[operation]
        first, last = self.layout.first_seat[operation], self.layout.first_seat[operation + 1]
        end = time + self.layout.duration[operation]
        for seat in range(first, last):
            option = self.best_option(operation, time)
            self.crew[seat], self.robot_free[options.item[option]] = option, _TAKEN
            end = max(end, time + options.amount[option])
        for seat in range(first, last):
            robot = options.item[self.crew[seat]]
            self.robot_free[robot] = end
            if self.layout.tool[operation]:
                self.robot_tool[robot] = self.layout.tool[operation]
        if self.banker.must_acquire(task):
            self.turns += 1
            self.banker.acquire(task)
            self.banker.add_holds(self.free, task, -1)
        self.banker.settle(operation)
        self.add_uses(operation, -1)
        return end

    def best_option(self, operation: int, time: int) -> int:
        """The fastest robot that is ready; among equals, one that has the tool."""
        options, best = self.layout.options, -1
        for option in range(options.start[operation], options.start[operation + 1]):
            if best >= 0 and options.amount[option] > options.amount[best]:
                break
            if self.is_ready(options.item[option], operation, time):
                if self.robot_tool[options.item[option]] == self.layout.tool[operation]:
                    return option
                best = option if best < 0 else best
        return best

    def add_uses(self, operation: int, sign: int) -> None:
        uses = self.layout.uses
        for link in range(uses.start[operation], uses.start[operation + 1]):
            self.free[uses.item[link]] += sign * uses.amount[link]

    def release(self, task: int) -> None:
        self.banker.release(task)
        self.banker.add_holds(self.free, task, 1)
