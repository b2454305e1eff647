# cython: language_level=3, infer_types=True, annotation_typing=False, cdivision=True
"""Changes to the decoder's order that keep each operation after its predecessors."""

import cython
from cython.cimports.rulega_ros.planner.improving.sequencing.graph import Graph
from cython.cimports.rulega_ros.planner.support.chance import Chance
from cython.cimports.rulega_ros.planner.support.memory import Memory, copy


@cython.final
@cython.cclass
class Edits:
    """A move changes the order and crews between ``first`` and ``last``, and is kept or undone."""

    def __init__(self, graph: Graph, chance: Chance, critical_share: float) -> None:
        self.graph, self.chance, self.memory = graph, chance, Memory()
        self.data, self.decoder, self.crews = self.graph.data, self.graph.decoder, self.graph.crews
        self.order, self.position, size = self.decoder.order, self.decoder.position, self.data.size
        self.kept_order, self.marked = self.memory.zeros(size), self.memory.zeros(size)
        self.aside, self.critical_share = self.memory.zeros(size), critical_share
        self.first, self.last, self.stamp = size, -1, 0

    def pick(self) -> int:
        """An operation to move: more often than not a critical one."""
        if self.graph.critical_count and self.chance.uniform() < self.critical_share:
            return self.graph.critical[self.chance.below(self.graph.critical_count)]
        return self.chance.below(self.data.size)

    def touch(self, position: int) -> None:
        self.first, self.last = min(self.first, position), max(self.last, position)

    def touch_crews(self) -> None:
        links = self.data.dependents
        for index in range(self.crews.changes):
            operation = self.crews.changed[index]
            self.touch(self.position[operation])
            for link in range(links.start[operation], links.start[operation + 1]):
                self.touch(self.position[links.item[link]])

    def shift(self, operation: int, target: int, keep_lanes: bool) -> None:
        """Move it there, and take along the predecessors or successors that it would pass.

        With ``keep_lanes``, those take along whatever they would pass on a robot or resource.
        """
        self.shift_from(operation, target, keep_lanes, 0)

    def shift_with_lanes(self, operation: int, target: int) -> None:
        """It too takes along whatever it would pass on a robot or resource."""
        self.shift_from(operation, target, True, self.graph.lanes(operation))

    def shift_from(self, operation: int, target: int, keep_lanes: bool, lanes: int) -> None:
        here = self.position[operation]
        if target == here:
            return
        step = 1 if target > here else -1
        links = self.data.successors if step > 0 else self.data.predecessors
        self.stamp += 1
        self.marked[operation] = self.stamp
        moved, hole, position = 0, here, here
        while position != target + step:
            member = self.order[position]
            if self.marked[member] == self.stamp or (lanes and lanes & self.graph.lanes(member)):
                self.aside[moved] = member
                if moved and keep_lanes:
                    lanes |= self.graph.lanes(member)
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

    def put_between(self, operation: int, before: int, after: int) -> None:
        """Either may be -1."""
        if before >= 0 and self.position[before] > self.position[operation]:
            self.shift(operation, self.position[before], True)
        elif after >= 0 and self.position[after] < self.position[operation]:
            self.shift(operation, self.position[after], True)

    def sort(self, keys: cython.p_longlong) -> None:
        """By insertion, since the order is nearly sorted. Keys must not fall along a precedence."""
        order = self.order
        for position in range(1, self.data.size):
            operation, hole = order[position], position
            while hole and keys[order[hole - 1]] > keys[operation]:
                order[hole] = order[hole - 1]
                self.position[order[hole]] = hole
                hole -= 1
            if hole < position:
                order[hole], self.position[operation] = operation, hole
                self.touch(hole)
                self.touch(position)

    def unblock(self) -> bool:
        """After a decode that a span has stopped: let the span end first, or else begin later."""
        span = self.blocking_span()
        if span < 0:
            return False
        stopped, closer = self.decoder.failed, self.data.span_last[span]
        opener, way = self.data.span_first[span], self.chance.below(5)
        changed = stopped
        if way == 0 and opener >= 0:
            changed = self.position[opener]
            self.shift(opener, stopped, False)
        elif way <= 2:
            self.shift(closer, stopped, False)
        else:
            self.shift(self.order[stopped], self.position[closer], False)
        self.decoder.failed = changed
        return True

    def blocking_span(self) -> int:
        held = self.data.span_holds
        if self.decoder.missed >= 0:
            return -1
        robot = self.decoder.timeline.busy_robot
        if robot >= 0 and self.decoder.timeline.batches.of[robot]:
            return self.last_span_inside(robot)
        if robot >= 0:
            return self.decoder.timeline.robots[robot].span
        best, stopped, first, last = (
            -1,
            self.decoder.failed,
            self.data.span_first,
            self.data.span_last,
        )
        for span in range(self.data.spans if self.decoder.timeline.busy_resource >= 0 else 0):
            if (first[span] < 0 or self.position[first[span]] < stopped) and self.position[
                last[span]
            ] > stopped:
                for link in range(held.start[span], held.start[span + 1]):
                    if held.item[link] == self.decoder.timeline.busy_resource and (
                        best < 0 or self.position[last[span]] < self.position[last[best]]
                    ):
                        best = span
        return best

    def last_span_inside(self, robot: int) -> int:
        """Of those that keep a robot with a batch where the decode stopped, the last to end."""
        closes, stopped = self.data.closes, self.decoder.failed
        left = self.decoder.timeline.batches.of[robot].inside
        for position in range(stopped + 1, self.data.size if left else 0):
            closer = self.order[position]
            for link in range(closes.start[closer], closes.start[closer + 1]):
                span = closes.item[link]
                opener = self.data.span_first[span]
                if self.crews.robot_of_span(span) == robot and (
                    opener < 0 or self.position[opener] < stopped
                ):
                    left -= 1
                    if not left:
                        return span
        return -1

    def keep(self) -> None:
        self.decoder.keep()
        if self.first <= self.last:
            copy(self.kept_order + self.first, self.order + self.first, self.last + 1 - self.first)
        self.first, self.last = self.data.size, -1

    def undo(self) -> None:
        if self.decoder.reached:
            self.decoder.reached = max(self.decoder.reached, self.last + 1)
        if self.decoder.reached or self.crews.changes:
            self.decoder.revert()
        for position in range(self.first, self.last + 1):
            member = self.kept_order[position]
            self.order[position], self.position[member] = member, position
        self.first, self.last = self.data.size, -1
