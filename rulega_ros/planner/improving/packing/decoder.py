# cython: language_level=3, infer_types=True, annotation_typing=False, cdivision=True
"""In serial decoding, each operation of a list in turn goes to the first time at which it fits.

The *profile* is a linked list with a node for each time at which the free units change, so its
length does not depend on the time unit. A node packs all pools into a word, each under a guard
bit, and one subtraction tests them all. An operation's ``end`` is its time and node in one
number, so the largest among its predecessors says both when and where to start looking.
"""

from typing import Any

import cython
from cython.cimports.libc.math import INFINITY
from cython.cimports.libc.string import memcpy, memset
from cython.cimports.rulega_ros.planner.improving.packing.keys import key_of, node_of, time_of
from cython.cimports.rulega_ros.planner.improving.packing.project import Project
from cython.cimports.rulega_ros.planner.support.budget import Budget
from cython.cimports.rulega_ros.planner.support.chance import Chance
from cython.cimports.rulega_ros.planner.support.memory import Memory, copy

from rulega_ros.planner.improving.packing.ways import Listing

Pointer = Any

_LOOK_BACK = cython.declare(cython.longlong, 256)


@cython.final
@cython.cclass
class Decoder:
    """``restore`` begins a schedule, ``place`` extends it, and ``store`` keeps it.

    Node 0 is time 0, and the last of ``room`` nodes is the end of time.

    ``duration`` and ``demand`` are those of each operation's present ``way``. Together the ways
    have ``taken`` so much of each stock, and ``excess`` more than there is. As it is placed, an
    operation looks for a better way with the odds ``switching``.
    """

    def __init__(self, project: Project, chance: Chance) -> None:
        self.project, self.chance, self.memory = project, chance, Memory()
        entries, self.switching, self.haste = self.project.entries, 0.0, 0.0
        self.duration, self.demand = (
            self.memory.zeros(entries),
            self.memory.zeros(entries * self.project.words),
        )
        copy(self.duration, self.project.duration, entries)
        copy(self.demand, self.project.demand, entries * self.project.words)
        self.way = cython.cast(cython.p_int, self.memory.block(4 * entries))
        self.taken, self.excess = self.memory.zeros(self.project.stocks), 0
        for number in range(self.project.size):
            way = self.way[number] = self.project.first_way[number]
            for stock in range(self.project.stocks):
                self.taken[stock] += self.project.takes[way * self.project.stocks + stock]
        self.excess = self.excess_with(0, 0)
        # A restored node may be left unlinked, and each placement may add two.
        self.room = 4 * self.project.entries + 2
        self.time = self.memory.zeros(self.room)
        self.time[self.room - 1] = 2**62
        self.free = self.memory.zeros(self.room * self.project.words)
        self.following = cython.cast(cython.p_int, self.memory.block(4 * self.room))
        self.rank = cython.cast(cython.p_int, self.memory.block(4 * self.room))
        self.count = cython.cast(cython.p_int, self.memory.block(4 * self.room))
        self.start_node = cython.cast(cython.p_int, self.memory.block(4 * self.project.entries))
        self.end = self.memory.zeros(self.project.entries)
        self.blank = cython.cast("Schedule*", self.memory.block(cython.sizeof("Schedule")))
        reserve_schedule(self.blank, project, self.memory)
        self.blank.nodes = self.project.steps + 1
        for step in range(self.project.steps):
            entry = self.project.size + step
            self.blank.end[entry] = key_of(self.project.duration[entry], step + 1)

    def restore(self, backward: bool, source: Pointer, kept: int) -> None:
        """Begin with the first operations of a stored schedule where they were, with no search."""
        if not kept:
            source = self.blank
        self.backward, self.side = backward, self.project.sides + backward
        self.reach = 0
        memset(self.count, 0, 4 * source.nodes)
        for word in range(self.project.words):
            memset(self.free + word * self.room, 0, 8 * source.nodes)
        for step in range(0 if backward else self.project.steps):
            self.take_over(source, self.project.size + step)
        reach = self.reach
        for position in range(kept):
            number = source.order[position]
            self.take_over(source, number)
            reach = max(reach, time_of(source.end[number]) + self.side.tail[number])
        self.reach = reach
        self.link(source.nodes)

    def take_over(self, source: Pointer, entry: int) -> None:
        """Until ``link``, ``free`` has the change at each node, and ``count`` marks used ones."""
        first, end = source.start_node[entry], source.end[entry]
        last, demand = node_of(end), self.demand[entry]
        self.start_node[entry], self.end[entry] = first, end
        self.time[first], self.time[last] = (
            time_of(end) - self.duration[entry],
            time_of(end),
        )
        self.count[first] = self.count[last] = 1
        self.free[first] -= demand
        self.free[last] += demand
        for word in range(1, self.project.words):
            demand = self.demand[word * self.project.entries + entry]
            self.free[word * self.room + first] -= demand
            self.free[word * self.room + last] += demand

    def link(self, nodes: int) -> None:
        for word in range(self.project.words):
            free, level = self.free + word * self.room, self.project.capacity[word]
            for node in range(nodes):
                level += free[node]
                free[node] = level
        later = self.room - 1
        for node in range(nodes - 1, -1, -1):
            self.following[node] = later
            later = node if self.count[node] else later
        self.nodes = nodes

    def place(self, order: Pointer, first: int, last: int, limit: int, budget: Budget) -> bool:
        """False if the budget ran out, or as soon as the makespan must pass ``limit``.

        Nothing starts before what stands ``_LOOK_BACK`` places before it. That keeps a
        decode linear, and a list by start still gives a schedule in which nothing starts later.
        """
        if not budget.take(last - first):
            return False
        side, end, reach, floor = self.side[0], self.end, self.reach, 0
        for position in range(first, last):
            number = order[position]
            before = side.before + side.row[number]
            ready = max(end[before[0]], end[before[1]], end[before[2]])
            for link in range(3, side.row[number + 1] - side.row[number]):
                ready = max(ready, end[before[link]])
            if position >= _LOOK_BACK:
                node = self.start_node[order[position - _LOOK_BACK]]
                floor = max(floor, key_of(self.time[node], node))
            node = node_of(max(ready, floor))
            if side.delayed[number]:
                node = self.delayed_node(number, node)
            if self.switching and self.chance.uniform() < self.switching:
                self.switch_way(number, node, limit)
            if not self.duration[number]:
                self.start_node[number], end[number] = node, key_of(self.time[node], node)
            elif self.project.words == 1:
                self.occupy(number, node)
            else:
                self.occupy_wide(number, node)
            reach = max(reach, time_of(end[number]) + side.tail[number])
            if reach > limit:
                budget.refund(last - position - 1)
                return False
        self.reach = reach
        return True

    def set_way(self, number: int, way: int) -> None:
        stocks, words, takes = self.project.stocks, self.project.words, self.project.takes
        self.excess = self.excess_with(number, way)
        for stock in range(stocks):
            self.taken[stock] += (
                takes[way * stocks + stock] - takes[self.way[number] * stocks + stock]
            )
        for word in range(words):
            demand = self.project.way_demand[way * words + word]
            self.demand[word * self.project.entries + number] = demand
        self.way[number], self.duration[number] = way, self.project.way_duration[way]

    def excess_with(self, number: int, way: int) -> int:
        stocks, takes, excess = self.project.stocks, self.project.takes, 0 * way
        for stock in range(stocks):
            more = takes[way * stocks + stock] - takes[self.way[number] * stocks + stock]
            excess += max(0, self.taken[stock] + more - self.project.allowed[stock])
        return excess

    def switch_way(self, number: int, node: int, limit: int) -> None:
        """To the way whose value and end cost least, of those for which the stock suffices."""
        best, least = self.way[number] + 0 * number, INFINITY
        for way in range(self.project.first_way[number], self.project.first_way[number + 1]):
            soonest = self.time[node] + self.project.way_duration[way]
            if self.project.value[way] + self.haste * soonest < least and not self.excess_with(
                number, way
            ):
                end = self.end_in(way, node)
                cost = self.project.value[way] + self.haste * end
                cost += max(0, end + self.side.tail[number] - limit)
                if cost < least:
                    best, least = way, cost
        if best != self.way[number]:
            self.set_way(number, best)

    def end_in(self, way: int, node: int) -> int:
        """When an operation would end in this way, starting at this node or later."""
        duration, words = self.project.way_duration[way], self.project.words
        end, demand = self.time[node] + duration, self.project.way_demand + way * words
        while self.time[node] < end:
            last, node = node, self.following[node]
            for word in range(words):
                if self.project.guard[word] & ~(self.free[word * self.room + last] - demand[word]):
                    end = self.time[node] + duration
        return end

    def delayed_node(self, number: int, node: int) -> int:
        """The node, from this one on, at which an operation's release and waits are over."""
        side = self.side
        ready = max(self.time[node], side.release[number])
        for link in range(side.row[number], side.row[number + 1]):
            ready = max(ready, time_of(self.end[side.before[link]]) + side.wait[link])
        while self.time[self.following[node]] <= ready:
            node = self.following[node]
        return node if self.time[node] == ready else self.split(node, ready)

    def split(self, node: int, time: int) -> int:
        """A new node after this one."""
        new = self.nodes
        self.nodes += 1
        self.time[new], self.following[new] = time, self.following[node]
        self.following[node] = new
        for word in range(self.project.words):
            self.free[word * self.room + new] = self.free[word * self.room + node]
        return new

    def occupy(self, number: int, node: int) -> None:
        """Most of all time goes here. It uses masks where a branch could not be foreseen."""
        time, free, following = self.time, self.free, self.following
        duration, demand = self.duration[number], self.demand[number]
        guard, first, end = self.project.guard[0], node, time[node] + duration
        while True:
            last, node = node, following[node]
            blocked = -(guard & ~(free[last] - demand)) >> 63
            first ^= (first ^ node) & blocked
            end = max(end, (time[node] + duration) & blocked)
            if time[node] >= end:
                break
        new, inside = self.nodes, (end - time[node]) >> 63
        time[new], free[new], following[new] = end, free[last], node
        node ^= (node ^ new) & inside
        following[last], self.nodes = node, new - inside
        self.start_node[number], self.end[number] = first, key_of(end, node)
        while first != node:
            free[first] -= demand
            first = following[first]

    def occupy_wide(self, number: int, node: int) -> None:
        """The same, for pools that fill more than a word."""
        duration, first, last = self.duration[number], node, node
        while self.time[node] < self.time[first] + duration:
            last, node = node, self.following[node]
            if not self.fits(number, last):
                first = node
        end = self.time[first] + duration
        if self.time[node] > end:
            node = self.split(last, end)
        self.start_node[number], self.end[number] = first, key_of(end, node)
        while first != node:
            for word in range(self.project.words):
                demand = self.demand[word * self.project.entries + number]
                self.free[word * self.room + first] -= demand
            first = self.following[first]

    def fits(self, entry: int, node: int) -> bool:
        for word in range(self.project.words):
            demand = self.demand[word * self.project.entries + entry]
            if self.project.guard[word] & ~(self.free[word * self.room + node] - demand):
                return False
        return True

    def makespan(self) -> int:
        """Of a whole schedule. Mirrored, it must also leave room at its end for running work."""
        makespan, size = self.reach, self.project.size
        if not self.backward:
            return makespan
        for word in range(self.project.words if self.project.steps else 0):
            taken = 0
            for entry in range(size + self.project.steps - 1, size - 1, -1):
                taken += self.demand[word * self.project.entries + entry]
                node = 0
                while node != self.room - 1:
                    left = self.free[word * self.room + node] - taken
                    node = self.following[node]
                    if self.project.guard[word] & ~left:
                        makespan = max(makespan, self.time[node] + self.duration[entry])
        return makespan

    def rank_nodes(self) -> int:
        """Number the linked nodes by time, and say how many there are."""
        node, nodes, last = 0, 0, self.room - 1
        while node != last:
            self.rank[node] = nodes
            node, nodes = self.following[node], nodes + 1
        return nodes

    def mirror(self, order: Pointer, count: int, target: Pointer) -> None:
        """Sort placed operations by end, last first: a list for a decode of the other side."""
        nodes, rank, tally, end = self.rank_nodes(), self.rank, self.count, self.end
        memset(tally, 0, 4 * nodes)
        for position in range(count):
            tally[rank[node_of(end[order[position]])]] += 1
        total = 0
        for node in range(nodes - 1, -1, -1):
            total, tally[node] = total + tally[node], total
        for position in range(count - 1, -1, -1):
            node = rank[node_of(end[order[position]])]
            target[tally[node]] = order[position]
            tally[node] += 1

    def store(self, order: Pointer, target: Pointer, mirrored: Pointer) -> None:
        """Keep a whole schedule, by start, with its nodes numbered by time. Also ``mirror`` it."""
        size, rank, tally = self.project.size, self.rank, self.count
        self.mirror(order, size, mirrored)
        nodes = rank[node_of(self.end[mirrored[0]])] + 1
        for entry in range(size, size + (0 if self.backward else self.project.steps)):
            node = rank[node_of(self.end[entry])]
            target.end[entry], nodes = key_of(time_of(self.end[entry]), node), max(nodes, node + 1)
        target.makespan, target.nodes = self.makespan(), nodes
        memcpy(target.way, self.way, 4 * size if self.project.has_ways else 0)
        memset(tally, 0, 4 * nodes)
        for number in range(size):
            target.end[number] = key_of(time_of(self.end[number]), rank[node_of(self.end[number])])
            node = target.start_node[number] = rank[self.start_node[number]]
            tally[node] += 1
        total = 0
        for node in range(nodes):
            total, tally[node] = total + tally[node], total
        for position in range(size):
            node = target.start_node[order[position]]
            target.order[tally[node]] = order[position]
            tally[node] += 1


def reserve_schedule(schedule: Pointer, project: Project, memory: Memory) -> None:
    """Its arrays lie end to end, so that one copy takes them all."""
    schedule.end = cython.cast(cython.p_longlong, memory.block(_bytes_of(project)))
    schedule.order = cython.cast(cython.p_int, schedule.end + project.entries)
    schedule.start_node = schedule.order + project.entries
    schedule.way = schedule.start_node + project.entries


def copy_schedule(target: Pointer, source: Pointer, project: Project) -> None:
    target.makespan, target.nodes = source.makespan, source.nodes
    memcpy(target.end, source.end, _bytes_of(project))


def listing_of(schedule: Pointer, project: Project) -> Listing:
    order = [schedule.order[position] for position in range(project.size)]
    return Listing(order, [schedule.way[n] for n in range(project.size if project.has_ways else 0)])


def _bytes_of(project: Project) -> int:
    return (20 if project.has_ways else 16) * project.entries
