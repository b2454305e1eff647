# cython: language_level=3, infer_types=True, annotation_typing=False, cdivision=True
"""From an order of operations to start times, decoding again only from where it has changed."""

import cython
from cython.cimports.rulega_ros.planner.decoding.staffing import staff
from cython.cimports.rulega_ros.planner.decoding.timeline import Timeline
from cython.cimports.rulega_ros.planner.problem.data import NEVER, ProblemData
from cython.cimports.rulega_ros.planner.support.memory import Memory, copy, listed

from rulega_ros.planner.problem.solution import Solution

_LOOK_BACK = cython.declare(cython.longlong, 128)
"""How far before a change it looks for pushes that may no longer be needed."""


@cython.final
@cython.cclass
class Decoder:
    """The timeline's state is saved every ``stride`` positions. A trial is kept or reverted.

    Where an operation would miss a window, the one that opened it is *pushed* later, and decoding
    goes back to there. After a failure, ``failed`` is the position, and ``missed`` the opener of a
    window that cannot be met, or -1.

    Given a ``tail`` for each operation past the position ``settled``, it gives up as soon as one's
    start and tail pass ``limit``.
    """

    def __init__(self, data: ProblemData) -> None:
        self.data, self.timeline, self.memory = data, Timeline(data), Memory()
        self.crews, size = self.timeline.crews, self.data.size
        self.stride = max(16, self.timeline.state_size // 8)
        count = size // self.stride + 2
        self.kept_states = cython.cast(cython.pp_longlong, self.memory.zeros(count))
        self.states = cython.cast(cython.pp_longlong, self.memory.zeros(count))
        for index in range(count):
            self.kept_states[index] = self.memory.zeros(self.timeline.state_size)
            self.states[index] = self.memory.zeros(self.timeline.state_size)
        self.order, self.position = self.memory.zeros(size), self.memory.zeros(size)
        self.kept_start, self.kept_end = self.memory.zeros(size), self.memory.zeros(size)
        self.kept_floor, self.pushed_by = self.memory.zeros(size), self.memory.zeros(size)
        self.tail, self.settled, self.limit, self.placements = cython.NULL, size, NEVER, 0
        self.last_excess = 0
        self.reset()

    def reset(self) -> None:
        """Nothing is placed."""
        copy(self.kept_states[0], self.timeline.blank, self.timeline.state_size)
        copy(self.timeline.state, self.timeline.blank, self.timeline.state_size)
        self.at, self.base, self.reached = 0, self.data.size, 0
        for operation in range(self.data.size if self.data.has_windows else 0):
            self.timeline.floor[operation] = self.kept_floor[operation] = 0

    def put(self, position: int, operation: int) -> None:
        self.order[position], self.position[operation] = operation, position

    def decode(self, first: int, last: int) -> bool:
        """Place the order up to ``last``. Before ``first`` it is as when last decoded."""
        first = min(first, self.at) if self.at >= 0 else first
        if self.data.has_windows:
            first = self.unpush(first, last)
        if first != self.at:
            self.rewind(first)
        self.base = min(self.base, self.at)
        self.missed, self.last_closer, self.strikes = -1, -1, 0
        frontier, pushes = first, 0
        while not self.advance(last):
            self.failed = self.at
            if self.missed < 0:
                return False
            pushes, frontier = 0 if self.at > frontier else pushes + 1, max(frontier, self.at)
            self.pushed_by[self.missed] = frontier
            if pushes > 12 or self.strikes > (4 if self.data.has_breaks else 0):
                return False
            self.rewind(self.position[self.missed])
            self.missed = -1
        return True

    def unpush(self, first: int, last: int) -> int:
        """Forget the pushes that were made for what has changed, and say where to begin."""
        floor, begin = self.timeline.floor, first
        for position in range(first - 1, max(-1, first - _LOOK_BACK), -1):
            if floor[self.order[position]] and self.pushed_by[self.order[position]] >= first:
                begin = position
        for position in range(begin, last):
            floor[self.order[position]] = 0
        self.reached = max(self.reached, last)
        return begin

    def rewind(self, position: int) -> None:
        """To the last saved state at or before it. Those after ``base`` are the trial's."""
        index = position // self.stride
        self.at = index * self.stride
        self.base = min(self.base, self.at)
        source = self.states[index] if self.at > self.base else self.kept_states[index]
        copy(self.timeline.state, source, self.timeline.state_size)

    def advance(self, last: int) -> bool:
        """False if it stops short, or an opener has been pushed."""
        while self.at < last:
            index, first = self.at // self.stride + 1, self.at
            stop = min(last, index * self.stride)
            self.reached = max(self.reached, stop)
            self.placements += stop - first
            while True:
                self.at = self.timeline.place_plain(self.order, self.at, stop)
                if self.at == stop:
                    break
                operation = self.order[self.at]
                staff(self.timeline, operation)
                if not self.timeline.fit(operation):
                    return False
                if self.data.has_windows:
                    self.missed = self.push_openers(operation)
                    if self.missed >= 0:
                        return False
                self.timeline.commit(operation)
                self.at += 1
            if stop > self.settled and self.is_hopeless(max(first, self.settled), stop):
                self.timeline.busy_robot = self.timeline.busy_resource = -1
                return False
            if stop == index * self.stride:
                copy(self.states[index], self.timeline.state, self.timeline.state_size)
        return True

    def is_hopeless(self, first: int, last: int) -> bool:
        longest = 0 * first
        for position in range(first, last):
            operation = self.order[position]
            longest = max(longest, self.timeline.start[operation] + self.tail[operation])
        return longest > self.limit

    def push_openers(self, operation: int) -> int:
        """Push the opener of a window that it would miss, and return that; or -1.

        If the push before, for the same window, has gained nothing, the order cannot work.
        """
        links, start, end = self.data.windows, self.timeline.start, self.timeline.end
        for link in range(links.start[operation], links.start[operation + 1]):
            opener = links.item[link]
            excess = start[operation] - end[opener] - links.amount[link]
            if excess > 0:
                self.strikes += link == self.last_closer and excess >= self.last_excess
                self.last_closer, self.last_excess = link, excess
                self.timeline.floor[opener] = start[opener] + excess
                return opener
        return -1

    def keep(self) -> None:
        """After a decode that succeeded."""
        for index in range(self.base // self.stride + 1, self.at // self.stride + 1):
            saved = self.kept_states[index]
            self.kept_states[index], self.states[index] = self.states[index], saved
        start, end, floor = self.timeline.start, self.timeline.end, self.timeline.floor
        for position in range(self.base, self.at):
            operation = self.order[position]
            self.kept_start[operation], self.kept_end[operation] = start[operation], end[operation]
            self.kept_floor[operation] = floor[operation]
        self.base, self.reached = self.data.size, 0
        self.crews.keep()

    def revert(self) -> None:
        """The times and the crews. Putting back the order is the caller's part, afterwards."""
        start, end, floor = self.timeline.start, self.timeline.end, self.timeline.floor
        for position in range(self.base, self.reached):
            operation = self.order[position]
            start[operation], end[operation] = self.kept_start[operation], self.kept_end[operation]
            floor[operation] = self.kept_floor[operation]
        if self.reached:
            self.at = -1
        self.base, self.reached = self.data.size, 0
        self.crews.revert(0)

    def solution(self) -> Solution:
        size, score = self.data.size, self.memory.zeros(2 * self.data.levels)
        self.data.measure(self.timeline.start, self.timeline.end, score)
        return Solution(
            tuple(listed(score, 2 * self.data.levels)),
            listed(self.order, size),
            listed(self.timeline.start, size),
            listed(self.timeline.end, size),
            listed(self.crews.crew, self.data.seats),
        )
