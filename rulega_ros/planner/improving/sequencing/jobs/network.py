# cython: language_level=3, infer_types=True, annotation_typing=False, cdivision=True
"""Points in time with least distances between them, and the longest paths that follow."""

from collections.abc import Sequence
from typing import Any

import cython
from cython.cimports.rulega_ros.planner.problem.data import NEVER
from cython.cimports.rulega_ros.planner.support.memory import Memory

Bookmark = Any
"""The struct ``Mark``, for which Python has no name."""

SLACK = -(NEVER >> 2)

_MOST_PASSES = cython.declare(cython.longlong, 60)
"""Paths that have not settled after this many looks at each node are taken to be a cycle."""


@cython.final
@cython.cclass
class Network:
    """A *point* lies a fixed ``offset`` after its ``anchor``, and only anchors have arcs. A window
    is an arc of negative length. A node's two ``paths`` are its head and its tail.

    While it ``is_live``, each new arc raises the heads at once, and can be undone. It fails if it
    closes a cycle, or if the ``excess``, the longest head and tail through the new arcs, passes
    ``limit``. Nodes whose ``time`` is more than ``reach`` after the head of ``lead`` pass nothing
    on: their tails speak for them.
    """

    def __init__(self, size: int, anchors: Sequence[int], fixed: int, arcs: int) -> None:
        """After ``size`` points come ``fixed`` ones: the origin, and those where paths end."""
        self.memory, self.size, self.count = Memory(), size + fixed, len(anchors) + fixed
        self.nodes = cython.cast("Node*", self.memory.zeros(7 * self.size))
        self.arcs = cython.cast("Arc*", self.memory.zeros(3 * (arcs + 1)))
        self.order = self.memory.copy_of([size, *anchors, *range(size + 1, size + fixed)])
        self.effort, self.excess, self.limit, self.lead, self.reach = 0, 0, 0, 0, 0
        self.marks = cython.cast("Mark*", self.memory.zeros(3))
        self.trail_room = 16 * self.count + 4096
        self.trail = self.memory.zeros(2 * self.trail_room)
        self.queue_mask = (1 << int(size + fixed).bit_length()) - 1
        self.queue = self.memory.zeros(self.queue_mask + 1)
        for point in range(self.size):
            self.nodes[point].anchor = point
        for point in range(self.size - fixed + 1, self.size):
            self.nodes[point].time = NEVER

    def clear(self) -> None:
        for rank in range(self.count):
            node = self.nodes + self.order[rank]
            node.first[0] = node.first[1] = node.paths[0] = 0
            node.paths[1], node.is_present = SLACK, False
        self.arc_count, self.trail_count, self.is_live = 0, 0, False

    def start(self, point: int) -> int:
        return self.nodes[self.nodes[point].anchor].paths[0] + self.nodes[point].offset

    def tail(self, point: int) -> int:
        return self.nodes[self.nodes[point].anchor].paths[1] - self.nodes[point].offset

    def link(self, earlier: int, later: int, length: int) -> bool:
        """The later point is to be at least this long after the earlier."""
        source, target = self.nodes[earlier].anchor, self.nodes[later].anchor
        length += self.nodes[earlier].offset - self.nodes[later].offset
        if source == target or length > -SLACK:
            return length <= 0
        arc, origin = self.arcs + self.arc_count, self.nodes + source
        if not self.is_live and self.arc_count and arc.ends[0] == target and arc.ends[1] == source:
            arc.length = max(arc.length, length)
            return True
        self.arc_count, arc = self.arc_count + 1, arc + 1
        arc.length, arc.ends[0], arc.ends[1] = length, target, source
        arc.following[0], arc.following[1] = origin.first[0], self.nodes[target].first[1]
        origin.first[0] = self.nodes[target].first[1] = self.arc_count
        self.effort += 1
        if not self.is_live:
            return True
        head = origin.paths[0] + length
        self.excess = max(self.excess, head + self.nodes[target].paths[1])
        if self.excess > self.limit:
            return False
        return head <= self.nodes[target].paths[0] or (
            self.lift(target, head) and self.spread(source)
        )

    def spread(self, source: int) -> bool:
        """From the newest arc. If that raises its own source, it has closed a cycle."""
        nodes, queue, mask = self.nodes, self.queue, self.queue_mask
        horizon, is_sound = self.start(self.lead) + self.reach, True
        queue[0], taken, given = self.arcs[self.arc_count].ends[0], 0 * mask, 1 + 0 * mask
        while taken < given:
            node = nodes + queue[taken & mask]
            node.is_waiting, link, taken = False, node.first[0], taken + 1
            while link and is_sound:
                arc = self.arcs + link
                head, other = node.paths[0] + arc.length, nodes + arc.ends[0]
                link, self.effort = arc.following[0], self.effort + 1
                self.excess = max(self.excess, head + other.paths[1])
                if head > other.paths[0]:
                    is_sound = arc.ends[0] != source and self.excess <= self.limit
                    is_sound = is_sound and self.lift(arc.ends[0], head)
                    if other.time <= horizon and not other.is_waiting:
                        other.is_waiting, queue[given & mask], given = True, arc.ends[0], given + 1
        return is_sound and self.excess <= self.limit

    def lift(self, number: int, head: int) -> bool:
        if self.trail_count == self.trail_room:
            return False
        entry = self.trail + 2 * self.trail_count
        entry[0], entry[1] = number, self.nodes[number].paths[0]
        self.nodes[number].paths[0], self.trail_count = head, self.trail_count + 1
        return True

    def mark(self) -> Bookmark:
        mark = self.marks[0]
        mark.arcs, mark.trail, mark.excess = self.arc_count, self.trail_count, self.excess
        return mark

    def undo(self, mark: Bookmark) -> None:
        for link in range(self.arc_count, mark.arcs, -1):
            arc = self.arcs + link
            self.nodes[arc.ends[1]].first[0] = arc.following[0]
            self.nodes[arc.ends[0]].first[1] = arc.following[1]
        for index in range(self.trail_count - 1, mark.trail - 1, -1):
            self.nodes[self.trail[2 * index]].paths[0] = self.trail[2 * index + 1]
        self.arc_count, self.trail_count, self.excess = mark.arcs, mark.trail, mark.excess

    def find_heads(self) -> bool:
        """False if there is a cycle. The nodes that are present get their heads as their times."""
        self.sort()
        if not self.find_paths(0):
            return False
        for rank in range(self.count):
            node = self.nodes + self.order[rank]
            node.time = node.paths[0] if node.is_present else node.time
        self.sort()
        return True

    def find_paths(self, side: int) -> bool:
        """Heads on side 0 and tails on side 1. It goes by time, and back where an arc does."""
        nodes, order, step = self.nodes, self.order, 1 - 2 * side
        for rank in range(self.count):
            nodes[order[rank]].is_waiting, nodes[order[rank]].rank = True, rank
        rank, left = side * (self.count - 1), _MOST_PASSES * self.count
        while 0 <= rank < self.count:
            node = nodes + order[rank]
            rank, self.effort = rank + step, self.effort + 1
            if not node.is_waiting:
                continue
            node.is_waiting, link, left = False, node.first[side], left - 1
            while link and left > 0:
                arc = self.arcs + link
                path, other = node.paths[side] + arc.length, nodes + arc.ends[side]
                link, self.effort = arc.following[side], self.effort + 1
                if path > other.paths[side]:
                    other.paths[side], other.is_waiting = path, True
                    rank = other.rank if (rank - other.rank) * step > 0 else rank
        return left > 0

    def sort(self) -> None:
        """By insertion, since the order is nearly sorted. The origin stays first."""
        nodes, order = self.nodes, self.order
        for rank in range(2, self.count):
            number, hole = order[rank], rank
            while hole > 1 and nodes[order[hole - 1]].time > nodes[number].time:
                order[hole], hole = order[hole - 1], hole - 1
            order[hole] = number
            self.effort += (rank - hole) >> 1

    def charge(self, effort: int) -> None:
        self.effort += effort
