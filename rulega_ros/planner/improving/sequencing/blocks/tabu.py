# cython: language_level=3, infer_types=True, annotation_typing=False, cdivision=True
"""Tabu search that moves an operation to or from the end of its block on a critical path.

A move is judged from heads and tails, and only the one that is made has its paths found anew.
"""

from collections.abc import Sequence
from typing import Any

import cython
from cython.cimports.rulega_ros.planner.decoding.decoder import Decoder
from cython.cimports.rulega_ros.planner.improving.sequencing.blocks.shop import SLACK, Shop
from cython.cimports.rulega_ros.planner.problem.data import NEVER, ProblemData
from cython.cimports.rulega_ros.planner.support.budget import Budget
from cython.cimports.rulega_ros.planner.support.chance import Chance
from cython.cimports.rulega_ros.planner.support.elite import Elite
from cython.cimports.rulega_ros.planner.support.memory import Memory, copy

from rulega_ros.planner.improving.sequencing.settings import Heat, SequencingTuning
from rulega_ros.planner.problem.solution import Solution, named_crew

MovePointer = Any
"""To the struct ``Move``, for which Python has no name."""

_BARS = cython.declare(cython.longlong, 1 << 14)
"""Entries in the hash table of the pairs that may not be put back in their old order."""
_MOST_PASSED = cython.declare(cython.longlong, 40)
_EFFORT_PER_PLACEMENT = cython.declare(cython.longlong, 4)


@cython.final
@cython.cclass
class TabuSearch:
    """It shortens the last end of one priority, its ``level``, and keeps the crews as they are.

    That level's ``target`` is just below the best end so far, and a task that comes before it in
    the objective has the end that it must keep. So a plan with no ``excess`` over any target is a
    better one. A *block* is a run of the critical path on one robot.
    """

    def __init__(
        self, data: ProblemData, elite: Elite, chance: Chance, tuning: SequencingTuning
    ) -> None:
        self.data, self.elite, self.chance, self.memory = data, elite, chance, Memory()
        self.decoder, size = Decoder(data), self.data.size
        self.shop, self.score = (
            Shop(data, self.decoder.crews),
            self.memory.zeros(2 * self.data.levels),
        )
        self.path, self.best_order = self.memory.zeros(size), self.memory.zeros(size)
        self.base_order = self.memory.zeros(size)
        self.barred_until = cython.cast(cython.p_int, self.memory.zeros(_BARS // 2))
        self.tenure, self.patience = tuning.tenure, tuning.patience
        self.allowed = cython.cast("Move*", self.memory.zeros(10))
        self.forbidden, self.turn, self.last_gain, self.base_excess = self.allowed + 1, 0, 0, NEVER

    def load(self, solution: Solution, weights: Sequence[float], heat: Heat) -> None:
        """Go on from this solution. The last part with a weight of 1 or more is to be bettered."""
        memory, instance = cython.declare(Memory, Memory()), self.data.instance
        crew = named_crew(instance, solution)
        self.decoder.take_up(memory.copy_of(solution.by_start()), memory.copy_of(crew))
        self.shop.take_up(self.decoder.order)
        self.level = max([part for part, weight in enumerate(weights) if weight >= 1]) // 2
        ends = instance.task_ends(solution.end)
        for operation, task in enumerate(instance.task_of):
            part, target = 2 * instance.task_level[task], -SLACK
            if weights[part] >= 1:
                target = min(target, max(instance.task_due[task], ends[task]))
            if weights[part + 1] >= 1:
                target = min(target, solution.score[part + 1])
            self.shop.stops[cython.cast(cython.longlong, operation)].sides[1].limit = -target
        self.shop.find_paths(0, 0)
        self.aim_below()

    def current(self) -> Solution | None:
        """The decoder has seen only its best plans."""
        return None

    def cool_within(self, placements: int) -> None:
        """It has no temperature."""

    def run(self, budget: Budget) -> None:
        self.budget = budget
        with cython.nogil:
            self.search()

    def search(self) -> None:
        while self.spend():
            self.turn += 1
            operation = self.find_worst_end()
            if self.excess <= 0:
                self.aim_below()
                continue
            if self.excess <= self.base_excess:
                self.base_excess = self.excess
                copy(self.base_order, self.shop.order, self.data.size)
            if self.turn > self.last_gain + self.patience:
                self.shop.take_up(self.base_order)
                self.shop.find_all_paths()
                self.last_gain = self.turn
                continue
            self.trace_path(operation)
            self.weigh_blocks()
            if self.allowed.rivals:
                self.make(self.allowed)
            elif self.forbidden.rivals:
                self.make(self.forbidden)
        if self.is_news:
            self.confirm()

    def aim_below(self) -> None:
        """Keep the present plan as the best, and set the level's target below it."""
        stops, sinks, self.target = self.shop.stops, self.data.sinks, 0
        for link in range(sinks.start[self.data.tasks]):
            if self.data.task_level[self.data.task_of[sinks.item[link]]] == self.level:
                self.target = max(self.target, stops[sinks.item[link]].sides[0].path - 1)
        for link in range(sinks.start[self.data.tasks]):
            ahead = stops[sinks.item[link]].sides + 1
            if self.data.task_level[self.data.task_of[sinks.item[link]]] == self.level:
                ahead.limit = max(ahead.limit, -self.target)
        self.shop.find_paths(1, self.data.size - 1)
        copy(self.best_order, self.shop.order, self.data.size)
        self.is_news, self.last_gain, self.base_excess = True, self.turn, NEVER

    def find_worst_end(self) -> int:
        """One of the last operations that pass their targets most, which is by ``excess``."""
        sinks, worst, rivals, self.excess = self.data.sinks, 0 * self.turn, 0, 2 * SLACK
        for link in range(sinks.start[self.data.tasks]):
            stop = self.shop.stops + sinks.item[link]
            excess = stop.sides[0].path + stop.sides[1].limit
            if excess >= self.excess:
                rivals, self.excess = rivals + 1 if excess == self.excess else 1, excess
                worst = worst if self.chance.below(rivals) else sinks.item[link]
        self.shop.effort += sinks.start[self.data.tasks]
        return worst

    def trace_path(self, operation: int) -> None:
        """Back from there. Where the robot and a predecessor are both just in time, by chance."""
        stops, links, self.length = self.shop.stops, self.data.predecessors, 0
        while operation < self.data.size:
            self.path[self.length], self.length = operation, self.length + 1
            back = stops[operation].sides
            start, cause = back.path - stops[operation].duration, self.data.size
            for link in range(links.start[operation], links.start[operation + 1]):
                if stops[links.item[link]].sides[0].path + links.amount[link] == start:
                    cause = links.item[link]
            if stops[back.neighbour].sides[0].path == start and (
                cause == self.data.size or self.chance.below(2)
            ):
                cause = back.neighbour
            operation = cause
        self.shop.effort += 4 * self.length

    def weigh_blocks(self) -> None:
        """Each operation may go to either end of its block, and each end to anywhere inside."""
        self.allowed.rivals = self.forbidden.rivals = 0
        first, path = 0 * self.length, self.path
        for last in range(self.length):
            if (
                last + 1 < self.length
                and self.shop.stops[path[last]].sides[0].neighbour == path[last + 1]
            ):
                continue
            for index in range(first, last + 1):
                if index > first:
                    self.weigh(path[index], 1, 1 if index == last else index - first, index - first)
                if index < last:
                    self.weigh(
                        path[index], 0, 2 if index == first else max(2, last - index), last - index
                    )
            first = last + 1

    def weigh(self, operation: int, side: int, least: int, most: int) -> None:
        """The moves past so many on that side. It stops at one that may have to stay beyond it."""
        stops, back, own = self.shop.stops, 1 - side, self.shop.stops + operation
        run, longest = stops[own.sides[back].neighbour].sides[back].path, 2 * SLACK
        passed, is_barred = own.sides[side].neighbour, False
        for count in range(1, min(most, _MOST_PASSED) + 1 if least <= _MOST_PASSED else 0):
            stop = stops + passed
            if count > 1 and stop.sides[side].path < own.sides[side].outer:
                return
            run = max(run, stop.sides[back].outer) + stop.duration
            longest = max(longest, run + stop.sides[side].outer)
            is_barred |= self.bar(operation, passed, side)[0] > self.turn
            beyond, self.shop.effort = stop.sides[side].neighbour, self.shop.effort + 3
            if count >= least:
                excess = max(run, own.sides[back].outer) + own.duration
                excess += max(own.sides[side].outer, stops[beyond].sides[side].path)
                excess = max(excess, longest)
                if is_barred and excess > 0:
                    self.offer(self.forbidden, 0, operation, passed, side)
                else:
                    self.offer(self.allowed, excess, operation, passed, side)
            passed = beyond

    def offer(self, best: MovePointer, excess: int, operation: int, passed: int, side: int) -> None:
        """Of moves that are equally good, each is as likely to be kept."""
        if best.rivals and excess > best.excess:
            return
        best.rivals = best.rivals + 1 if best.rivals and excess == best.excess else 1
        if best.rivals == 1 or not self.chance.below(best.rivals):
            best.excess, best.operation, best.passed, best.side = excess, operation, passed, side

    def make(self, move: MovePointer) -> None:
        """Its way back is barred for a while; or the move itself, if it cannot be made."""
        until = self.turn + self.tenure + self.chance.below(self.tenure + 1)
        member = self.shop.stops[move.operation].sides[move.side].neighbour
        if not self.shop.move(move.operation, move.passed, move.side):
            self.bar(move.operation, move.passed, move.side)[0] = until
            return
        while member != move.operation:
            self.bar(member, move.operation, move.side)[0] = until
            member = self.shop.stops[member].sides[move.side].neighbour

    def bar(self, operation: int, passed: int, side: int) -> cython.p_int:
        """The turn until which the one may not pass the other on that side."""
        earlier, later = (passed if side else operation), (operation if side else passed)
        return self.barred_until + (earlier * 2477 + later & _BARS - 1)

    def confirm(self) -> None:
        """Decode the best plan, and offer it to the elite."""
        start, end = self.decoder.timeline.start, self.decoder.timeline.end
        self.is_news = False
        self.decoder.reset()
        for position in range(self.data.size):
            self.decoder.put(position, self.best_order[position])
        if self.decoder.decode(0, self.data.size):
            self.data.measure(start, end, self.score)
            if self.elite.wants(self.score):
                self.elite.add(self.score, self.decoder.order, start, end, self.decoder.crews.crew)
        self.budget.charge(min(self.data.size, self.budget.left()))

    def spend(self) -> bool:
        """Charge for the effort so far, and say whether there is room for more."""
        self.budget.charge(min(self.shop.effort // _EFFORT_PER_PLACEMENT + 1, self.budget.left()))
        self.shop.effort = 0
        if not self.turn & 15 and self.budget.expired():
            return False
        return self.budget.left() > self.data.size
