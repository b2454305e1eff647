# cython: language_level=3, infer_types=True, annotation_typing=False, cdivision=True
"""A job shop's plan as a graph: predecessors, and a line of operations on each robot."""

from typing import Any

import cython
from cython.cimports.rulega_ros.planner.chance import Chance
from cython.cimports.rulega_ros.planner.layout import Layout
from cython.cimports.rulega_ros.planner.memory import Memory

Array = Any


@cython.final
@cython.cclass
class Graph:
    """A node's ``end`` is the longest path up to its end, and its ``tail`` the longest from its
    start. ``ready`` and ``behind`` are the longest before and after it that leave its robot out.

    After the operations' nodes comes an empty one, then one for each robot, which ends when the
    robot is first free. A line has that node at index 0, and the empty node after its last.
    """

    def __init__(self, layout: Layout) -> None:
        self.layout, self.memory = layout, Memory()
        size, robots = self.layout.size, self.layout.robots
        block = self.memory.block(
            (size + 1 + robots) * cython.sizeof(cython.cast("Node*", cython.NULL)[0])
        )
        self.nodes = cython.cast("Node*", block)
        self.order, self.sinks = self.memory.zeros(size), self.memory.zeros(size)
        self.marked, self.aside = self.memory.zeros(size + 1 + robots), self.memory.zeros(size)
        self.line_length, self.sink_count, self.stamp = self.memory.zeros(robots), 0, 0
        for option in range(self.layout.options.start[size]):
            self.line_length[self.layout.options.item[option]] += 1
        self.lines = cython.cast(cython.pp_longlong, self.memory.zeros(robots))
        for robot in range(robots):
            self.lines[robot] = self.memory.zeros(self.line_length[robot] + 2)
            self.nodes[size + 1 + robot].end = self.layout.robot_ready[robot]
        before, after = self.layout.predecessors, self.layout.successors
        for operation in range(size):
            node = self.nodes + operation
            node.release, node.duration = (
                self.layout.release[operation],
                self.layout.duration[operation],
            )
            node.robot = -1
            node.previous = node.following = node.predecessor = node.successor = size
            first, last = before.start[operation], before.start[operation + 1]
            node.more_before = last > first + 1
            if last > first:
                node.predecessor, node.wait_before = before.item[first], before.amount[first]
            first, last = after.start[operation], after.start[operation + 1]
            node.more_after = last > first + 1
            if last > first:
                node.successor, node.wait_after = after.item[first], after.amount[first]
            else:
                self.sinks[self.sink_count] = operation
                self.sink_count += 1

    def load(self, order: list[int], crew: list[int]) -> None:
        """The paths are out of date until the next ``update``."""
        size, seats = self.layout.size, self.layout.first_seat
        for robot in range(self.layout.robots):
            self.lines[robot][0], self.lines[robot][1] = size + 1 + robot, size
            self.line_length[robot] = 0
        for position in range(size):
            operation = cython.cast(cython.longlong, order[position])
            self.order[position], self.nodes[operation].position = operation, position
            if seats[operation] < seats[operation + 1]:
                option = cython.cast(cython.longlong, crew[seats[operation]])
                self.insert(
                    operation, option, self.line_length[self.layout.options.item[option]] + 1
                )

    def insert(self, operation: int, option: int, index: int) -> None:
        nodes, robot = self.nodes, self.layout.options.item[option]
        node, line = nodes + operation, self.lines[robot]
        self.line_length[robot] += 1
        for later in range(self.line_length[robot] + 1, index, -1):
            line[later] = line[later - 1]
            nodes[line[later]].index = later
        line[index] = operation
        node.robot, node.option, node.index = robot, option, index
        node.duration = self.layout.options.amount[option]
        node.previous, node.following = line[index - 1], line[index + 1]
        nodes[node.previous].following = nodes[node.following].previous = operation

    def remove(self, operation: int) -> None:
        nodes = self.nodes
        node = nodes + operation
        line = self.lines[node.robot]
        nodes[node.previous].following, nodes[node.following].previous = (
            node.following,
            node.previous,
        )
        for later in range(node.index, self.line_length[node.robot] + 1):
            line[later] = line[later + 1]
            nodes[line[later]].index = later
        self.line_length[node.robot] -= 1

    def move(self, operation: int, option: int, index: int) -> int:
        """To ``index`` of the line as it is without it. Returns the placements that this took."""
        nodes, size = self.nodes, self.layout.size
        node = nodes + operation
        first, last = node.position, node.position
        self.remove(operation)
        self.insert(operation, option, index)
        if node.previous < size and nodes[node.previous].position > first:
            last = nodes[node.previous].position
            self.shift(operation, last)
        elif node.following < size and nodes[node.following].position < first:
            first = nodes[node.following].position
            self.shift(operation, first)
        return self.update(first, last)

    def shift(self, operation: int, target: int) -> None:
        """Move it in ``order``, with whatever must stay on the same side of it."""
        nodes, position = self.nodes, self.nodes[operation].position
        step = 1 if target > position else -1
        links = self.layout.successors if step > 0 else self.layout.predecessors
        self.stamp += 1
        self.marked[operation] = self.stamp
        moved, hole = 0, position
        while position != target + step:
            member = self.order[position]
            if self.marked[member] == self.stamp:
                self.aside[moved] = member
                moved += 1
                self.marked[nodes[member].following if step > 0 else nodes[member].previous] = (
                    self.stamp
                )
                for link in range(links.start[member], links.start[member + 1]):
                    self.marked[links.item[link]] = self.stamp
            else:
                self.order[hole], nodes[member].position = member, hole
                hole += step
            position += step
        for index in range(moved):
            self.order[hole], nodes[self.aside[index]].position = self.aside[index], hole
            hole += step

    def update(self, first: int, last: int) -> int:
        """Ends from position ``first`` on, and tails from ``last`` back. Returns how many."""
        nodes, order, links = self.nodes, self.order, self.layout.predecessors
        for position in range(first, self.layout.size):
            operation = order[position]
            node = nodes + operation
            time = max(node.release, nodes[node.predecessor].end + node.wait_before)
            if node.more_before:
                for link in range(links.start[operation] + 1, links.start[operation + 1]):
                    time = max(time, nodes[links.item[link]].end + links.amount[link])
            node.ready, node.end = time, max(time, nodes[node.previous].end) + node.duration
        links = self.layout.successors
        for position in range(last, -1, -1):
            operation = order[position]
            node = nodes + operation
            time = nodes[node.successor].tail + node.wait_after
            if node.more_after:
                for link in range(links.start[operation] + 1, links.start[operation + 1]):
                    time = max(time, nodes[links.item[link]].tail + links.amount[link])
            node.behind, node.tail = time, max(time, nodes[node.following].tail) + node.duration
        time = 0
        for sink in range(self.sink_count):
            time = max(time, nodes[self.sinks[sink]].end)
        self.makespan = time
        return self.layout.size - first + last + 1

    def critical_path(self, path: Array, chance: Chance) -> int:
        """One of the longest paths, at random, from its end. Returns its length."""
        nodes, links, size = self.nodes, self.layout.predecessors, self.layout.size
        sink = chance.below(self.sink_count)
        while nodes[self.sinks[sink]].end != self.makespan:
            sink = sink + 1 if sink + 1 < self.sink_count else 0
        operation, length = self.sinks[sink], 0
        while operation < size:
            node = nodes + operation
            path[length] = operation
            length += 1
            start, before = node.end - node.duration, node.previous
            if node.ready == start and (nodes[before].end < start or chance.below(2)):
                before = size
                for link in range(links.start[operation], links.start[operation + 1]):
                    if nodes[links.item[link]].end + links.amount[link] == start:
                        before = links.item[link]
            operation = before
        return length
