# cython: language_level=3, infer_types=True, annotation_typing=False, cdivision=True
"""From an order of operations to start times, decoding again only from where it has changed."""

import cython
from cython.cimports.rulega_ros.planner.decoding.chores import Chores
from cython.cimports.rulega_ros.planner.decoding.hours import time_worked
from cython.cimports.rulega_ros.planner.decoding.staffing import Staffing
from cython.cimports.rulega_ros.planner.decoding.timeline import Timeline
from cython.cimports.rulega_ros.planner.problem.data import NEVER, ProblemData
from cython.cimports.rulega_ros.planner.support.memory import Memory, copy, listed

from rulega_ros.planner.problem.solution import Chore, Solution

_LOOK_BACK = cython.declare(cython.longlong, 128)
"""How far before a change it looks for pushes that may no longer be needed.

A batch must be no longer than its longest member, so there it looks as far as any push has gone.
"""
_MOST_PUSHES = cython.declare(cython.longlong, 200)
_MOST_TRIAL_PUSHES = cython.declare(cython.longlong, 12)
"""For one operation. In a tight plan a push runs through whole jobs; a trial gives up sooner."""


@cython.final
@cython.cclass
class Decoder:
    """The timeline's state is saved every ``stride`` positions. A trial is kept or reverted.

    Where an operation would miss a window, the one that opened it is *pushed* later, and decoding
    goes back to there. So is the leader of a batch, for a member that needs a later start or more
    time. After a failure, ``failed`` is the position, and ``missed`` the operation that was pushed
    in vain, or -1.

    Given a ``tail`` for each operation past the position ``settled``, it gives up as soon as one's
    start and tail pass ``limit``.
    """

    def __init__(self, data: ProblemData) -> None:
        self.data, self.timeline, self.memory = data, Timeline(data), Memory()
        self.crews, size = self.timeline.crews, self.data.size
        self.chores = Chores(self.timeline)
        self.staffing, self.has_pushes = (
            Staffing(self.chores),
            self.data.has_windows or self.data.has_batches,
        )
        self.look_back = _LOOK_BACK if self.data.has_windows else 0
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
        self.kept_length, self.kept_pushed_by = self.memory.zeros(size), self.memory.zeros(size)
        self.tail, self.settled, self.limit, self.placements = cython.NULL, size, NEVER, 0
        self.last_excess = 0
        self.reset()

    def reset(self) -> None:
        """Nothing is placed."""
        copy(self.kept_states[0], self.timeline.blank, self.timeline.state_size)
        copy(self.timeline.state, self.timeline.blank, self.timeline.state_size)
        self.at, self.base, self.reached = 0, self.data.size, 0
        self.is_half_done = False
        for operation in range(self.data.size if self.has_pushes else 0):
            self.timeline.floor[operation] = self.kept_floor[operation] = 0
            self.timeline.least_length[operation] = self.kept_length[operation] = 0

    def put(self, position: int, operation: int) -> None:
        self.order[position], self.position[operation] = operation, position

    def decode(self, first: int, last: int) -> bool:
        """Place the order up to ``last``. Before ``first`` it is as when last decoded."""
        first = min(first, self.at) if self.at >= 0 else first
        if self.has_pushes:
            first = self.unpush(first, last)
        if first != self.at or self.is_half_done:
            self.rewind(first)
        self.base = min(self.base, self.at)
        self.missed, self.last_closer, self.strikes = -1, -1, 0
        frontier, pushes, closer, excess = first, 0, self.last_closer, self.last_excess
        while not self.advance(last):
            self.failed = self.at
            if self.missed < 0:
                return False
            pushes, frontier = 0 if self.at > frontier else pushes + 1, max(frontier, self.at)
            self.pushed_by[self.missed] = frontier
            if self.at == frontier or self.data.has_batches:
                closer, excess = self.last_closer, self.last_excess
            # A cycle runs through the frontier, so its push is the one to compare the next with.
            self.last_closer, self.last_excess = closer, excess
            if self.timeline.least_length[self.missed]:
                self.look_back = max(self.look_back, frontier - self.position[self.missed] + 2)
            most = _MOST_TRIAL_PUSHES if self.limit < NEVER else _MOST_PUSHES
            if pushes > most or self.strikes > (4 if self.data.has_breaks else 0):
                return False
            self.rewind(self.position[self.missed])
            self.missed = -1
        return True

    def unpush(self, first: int, last: int) -> int:
        """Forget the pushes that were made for what has changed, and say where to begin."""
        floor, length, begin = self.timeline.floor, self.timeline.least_length, first
        for position in range(first - 1, max(-1, first - self.look_back), -1):
            operation = self.order[position]
            if (floor[operation] or length[operation]) and self.pushed_by[operation] >= first:
                begin = position
        for position in range(begin, last):
            floor[self.order[position]] = length[self.order[position]] = 0
        self.reached = max(self.reached, last)
        return begin

    def rewind(self, position: int) -> None:
        """To the last saved state at or before it. Those after ``base`` are the trial's."""
        index = position // self.stride
        self.at, self.is_half_done = index * self.stride, False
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
                if not self.place(self.order[self.at]):
                    return False
                self.at += 1
            if stop > self.settled and self.is_hopeless(max(first, self.settled), stop):
                self.timeline.busy_robot = self.timeline.busy_resource = -1
                return False
            if stop == index * self.stride:
                copy(self.states[index], self.timeline.state, self.timeline.state_size)
        return True

    def place(self, operation: int) -> bool:
        """If it fails after doing chores, those are still on the timeline: it ``is_half_done``."""
        self.staffing.staff(operation)
        mode = self.crews.modes + operation
        if mode.has_chores:
            self.is_half_done = True
            if not self.chores.prepare(operation):
                return False
        if not self.timeline.fit(operation):
            return False
        if self.has_pushes:
            self.missed = self.push_leader(operation) if mode.batch_kind else -1
            self.missed = self.push_openers(operation) if self.missed < 0 else self.missed
            if self.missed >= 0:
                return False
        self.timeline.commit(operation)
        self.is_half_done = False
        return True

    def is_hopeless(self, first: int, last: int) -> bool:
        longest = 0 * first
        for position in range(first, last):
            operation = self.order[position]
            longest = max(longest, self.timeline.start[operation] + self.tail[operation])
        return longest > self.limit

    def push_openers(self, operation: int) -> int:
        """Push the opener of a window that it would miss, and return that; or -1."""
        links, start, end = self.data.windows, self.timeline.start, self.timeline.end
        for link in range(links.start[operation], links.start[operation + 1]):
            opener = links.item[link]
            excess = start[operation] - end[opener] - links.amount[link]
            if excess > 0:
                self.note_push(link, excess)
                self.timeline.floor[opener] = start[opener] + excess
                return opener
        return -1

    def push_leader(self, operation: int) -> int:
        """Push the leader of its batch, if that has other times, and return that; or -1."""
        robot = self.crews.modes[operation].robot
        batch = self.timeline.batches.of[robot]
        start, end = self.timeline.start[operation], self.timeline.end[operation]
        if end == batch.end or not self.timeline.batches.follows(operation):
            return -1
        self.note_push(-2 - operation, end - batch.end)
        self.timeline.floor[batch.leader] = start
        self.timeline.least_length[batch.leader] = time_worked(self.data, robot, start, end)
        self.look_back = max(self.look_back, self.at - self.position[batch.leader] + 2)
        return batch.leader

    def note_push(self, cause: int, excess: int) -> None:
        """If the push before, for the same cause, has gained nothing, the order cannot work."""
        self.strikes += cause == self.last_closer and excess >= self.last_excess
        self.last_closer, self.last_excess = cause, excess

    def keep(self) -> None:
        """After a decode that succeeded."""
        for index in range(self.base // self.stride + 1, self.at // self.stride + 1):
            saved = self.kept_states[index]
            self.kept_states[index], self.states[index] = self.states[index], saved
        start, end, floor = self.timeline.start, self.timeline.end, self.timeline.floor
        for position in range(self.base, self.at):
            operation = self.order[position]
            self.kept_start[operation], self.kept_end[operation] = start[operation], end[operation]
            if self.has_pushes:
                self.kept_floor[operation] = floor[operation]
                self.kept_length[operation] = self.timeline.least_length[operation]
                self.kept_pushed_by[operation] = self.pushed_by[operation]
        self.base, self.reached = self.data.size, 0
        self.crews.keep()

    def revert(self) -> None:
        """The times and the crews. Putting back the order is the caller's part, afterwards."""
        start, end, floor = self.timeline.start, self.timeline.end, self.timeline.floor
        for position in range(self.base, self.reached):
            operation = self.order[position]
            start[operation], end[operation] = self.kept_start[operation], self.kept_end[operation]
            if self.has_pushes:
                floor[operation] = self.kept_floor[operation]
                self.timeline.least_length[operation] = self.kept_length[operation]
                self.pushed_by[operation] = self.kept_pushed_by[operation]
        if self.reached:
            self.at = -1
        self.base, self.reached = self.data.size, 0
        self.crews.revert(0)

    def take_up(self, order: cython.p_longlong, crew: cython.p_longlong) -> None:
        """Have this order and these crews, to be decoded next."""
        for operation in range(self.data.size):
            self.put(operation, order[operation])
            self.crews.assign_all(operation, crew + self.data.first_seat[operation])
            if self.data.has_chores:
                self.crews.host(operation, crew[self.data.first_chore + operation])

    def decoded(self, order: list[int], crew: list[int]) -> Solution | None:
        """The solution with this order and these crews, if there is one."""
        memory = cython.declare(Memory, Memory())
        self.reset()
        self.take_up(memory.copy_of(order), memory.copy_of(crew))
        return self.solution() if self.decode(0, self.data.size) else None

    def chores_in(self, solution: Solution) -> dict[int, list[Chore]]:
        """What is done just before each operation, found by placing it all again at its times."""
        memory, chores = cython.declare(Memory, Memory()), {}
        self.reset()
        self.take_up(memory.copy_of(solution.order), memory.copy_of(solution.crew))
        for position in range(self.data.size):
            operation, self.chores.count = self.order[position], 0
            start, end = solution.start[operation], solution.end[operation]
            self.timeline.floor[operation] = start
            if self.crews.modes[operation].batch_kind:
                robot = self.crews.modes[operation].robot
                self.timeline.least_length[operation] = time_worked(self.data, robot, start, end)
            if not self.place(operation) or self.timeline.end[operation] != end:
                raise RuntimeError("the solution's times do not follow from its order")
            if self.chores.count:
                chores[operation] = self.chores.done()
        return chores

    def solution(self) -> Solution:
        memory = cython.declare(Memory, Memory())
        size, score = self.data.size, memory.zeros(2 * self.data.levels)
        self.data.measure(self.timeline.start, self.timeline.end, score)
        return Solution(
            tuple(listed(score, 2 * self.data.levels)),
            listed(self.order, size),
            listed(self.timeline.start, size),
            listed(self.timeline.end, size),
            listed(self.crews.crew, self.data.seats),
        )
