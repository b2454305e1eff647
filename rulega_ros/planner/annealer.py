# cython: language_level=3, infer_types=True, annotation_typing=False, cdivision=True
"""Simulated annealing over the order and the crews, for any cell and the whole objective."""

from collections.abc import Sequence

import cython
from cython.cimports.libc.math import INFINITY, exp, log
from cython.cimports.libc.string import memcmp
from cython.cimports.rulega_ros.planner.budget import Budget
from cython.cimports.rulega_ros.planner.chance import Chance
from cython.cimports.rulega_ros.planner.elite import Elite
from cython.cimports.rulega_ros.planner.layout import Layout
from cython.cimports.rulega_ros.planner.memory import Memory, copy
from cython.cimports.rulega_ros.planner.moves import Moves
from cython.cimports.rulega_ros.planner.timeline import Timeline

from rulega_ros.planner.draft import Draft, named_crew
from rulega_ros.planner.tuning import Tuning

_MOVES_PER_SORT = cython.declare(cython.longlong, 20)
_MARGIN = 2.0
"""Temperatures by which a stretch may be later than the allowance, and still be followed up."""


@cython.final
@cython.cclass
class Annealer:
    """The order is cut into *stretches*, and the timeline's state is saved before each.

    A trial decodes only from the first stretch that its move changed, and stops once it is back
    in the saved state or is clearly late.
    """

    def __init__(self, layout: Layout, elite: Elite, chance: Chance, tuning: Tuning) -> None:
        self.layout, self.elite, self.chance, self.memory = layout, elite, chance, Memory()
        self.timeline = Timeline(layout)
        self.moves = Moves(layout, self.timeline, chance)
        self.cost = INFINITY
        self.margin = _MARGIN if tuning.early_refusal else INFINITY
        self.stride = max(8, self.timeline.state_size // 16)
        self.stretches = (self.layout.size + self.stride - 1) // self.stride
        self.states = cython.cast(cython.pp_longlong, self.memory.zeros(self.stretches + 1))
        self.trial_states = cython.cast(cython.pp_longlong, self.memory.zeros(self.stretches + 1))
        for stretch in range(self.stretches + 1):
            self.states[stretch] = self.memory.zeros(self.timeline.state_size)
            self.trial_states[stretch] = self.memory.zeros(self.timeline.state_size)
        copy(self.states[0], self.timeline.blank, self.timeline.state_size)
        self.start, self.end = (
            self.memory.zeros(self.layout.size),
            self.memory.zeros(self.layout.size),
        )
        self.score = self.memory.zeros(2 * self.layout.levels)
        self.weight = self.memory.reals(2 * self.layout.levels)

    def load(
        self, draft: Draft, weights: Sequence[float], tidiness: float, hot: float, cold: float
    ) -> None:
        """Go on from this plan, under these weights for the parts of the score."""
        crew = named_crew(self.layout.instance, draft)
        for position in range(self.layout.size):
            self.moves.order[position] = draft.order[position]
        for seat in range(self.layout.seats):
            self.moves.crew[seat] = crew[seat]
        for part in range(2 * self.layout.levels):
            self.weight[part] = weights[part]
        self.tidiness = tidiness / max(1, self.layout.robots)
        # Few moves change the last end of a large plan, so there the mean end guides the search.
        self.delay_weight = tidiness * min(3.0, self.layout.size / 300.0) / self.layout.size
        self.loaded, self.temperature, self.cold = False, hot, cold

    def cool_within(self, placements: int) -> None:
        self.cooling = log(self.cold / self.temperature) / placements

    def current(self) -> Draft:
        copy(self.timeline.state, self.states[self.stretches], self.timeline.state_size)
        return self.timeline.draft(self.moves.order)

    def run(self, budget: Budget) -> None:
        self.budget = budget
        with cython.nogil:
            self.loaded = self.loaded or self.settle()
            if self.loaded:
                self.wander()

    def wander(self) -> None:
        idle, trials, warmth = 0, 0, self.temperature
        while not self.elite.at_goal and self.budget.left() >= self.layout.size:
            if self.until_sort <= 0 and not self.sort():
                return
            if not self.moves.propose():
                self.moves.undo()
                idle += 1
                # Where nothing can move, the budget must still run out.
                if idle % 64 == 0 and not self.budget.take(1):
                    return
                continue
            trials += 1
            if trials % 16 == 0:
                self.temperature = warmth * exp(self.cooling * self.budget.spent)
            if self.try_out(-self.temperature * log(1 - self.chance.uniform())):
                self.accept()
                self.until_sort -= 1
            else:
                self.reject()
                if self.budget.stopped:
                    return

    def settle(self) -> bool:
        """Decode the whole order, and take it whatever it costs."""
        self.moves.first, self.moves.last = 0, self.layout.size - 1
        if not self.try_out(INFINITY):
            return False
        self.accept()
        return True

    def sort(self) -> bool:
        """Put the order back in order of start, so that near in it means near in time."""
        order, start = self.moves.order, self.start
        self.moves.first, self.moves.last = self.layout.size, self.layout.size - 1
        for position in range(1, self.layout.size):
            operation, hole = order[position], position
            while hole and start[order[hole - 1]] > start[operation]:
                order[hole] = order[hole - 1]
                hole -= 1
            if hole < position:
                order[hole] = operation
                self.moves.touch(hole)
        self.until_sort = _MOVES_PER_SORT
        if self.moves.first == self.layout.size:
            return True
        if self.try_out(INFINITY):
            self.accept()
        else:
            self.reject()
        return not self.budget.stopped and self.budget.left() >= self.layout.size

    def try_out(self, allowance: float) -> bool:
        """Whether the move costs no more than ``allowance``. ``reached`` is where it stopped."""
        size, state_size, order = self.layout.size, self.timeline.state_size, self.moves.order
        self.reached = self.moves.first // self.stride
        if not self.budget.take(size - self.reached * self.stride):
            return False
        copy(self.timeline.state, self.states[self.reached], state_size)
        self.delay = 0
        while self.reached < self.stretches:
            first = self.reached * self.stride
            last = min(size, first + self.stride)
            self.reached += 1
            placed = self.timeline.place(order, first, last)
            if placed < last:
                self.budget.refund(size - placed)
                return False
            delay = 0 * size
            for position in range(first, last):
                delay += self.timeline.end[order[position]] - self.end[order[position]]
            self.delay += delay
            if first > self.moves.last and last < size:
                if delay > self.stride * (allowance + self.margin * self.temperature):
                    self.budget.refund(size - last)
                    return False
                if not delay and self.has_rejoined(last):
                    self.budget.refund(size - last)
                    self.trial_cost = self.cost
                    copy(self.trial_states[self.reached], self.timeline.state, state_size)
                    return self.delay_weight * self.delay <= allowance
            copy(self.trial_states[self.reached], self.timeline.state, state_size)
        self.trial_cost = self.weigh()
        if self.elite.wants(self.score):
            self.elite.add(
                self.score, order, self.timeline.start, self.timeline.end, self.moves.crew
            )
        return self.trial_cost + self.delay_weight * self.delay <= self.cost + allowance

    def has_rejoined(self, placed: int) -> bool:
        """Whether all that is still to be placed will go where it is now."""
        if memcmp(self.timeline.state, self.states[self.reached], 8 * self.timeline.state_size):
            return False
        links = self.layout.successors
        for position in range(placed - 1, self.moves.first - 1, -1):
            operation = self.moves.order[position]
            if self.timeline.end[operation] != self.end[operation]:
                for link in range(links.start[operation], links.start[operation + 1]):
                    if self.moves.position[links.item[link]] >= placed:
                        return False
        return True

    def weigh(self) -> float:
        """The score alone is flat for most moves, so the robots' work and last ends count too."""
        self.layout.measure(self.timeline.task_end, self.score)
        cost = 0.0
        for part in range(2 * self.layout.levels):
            cost += self.weight[part] * self.score[part]
        ends = 0.0
        for robot in range(self.layout.robots):
            ends += self.timeline.robot_free[robot]
        return cost + self.tidiness * (0.3 * ends + 0.5 * self.timeline.work[0])

    def accept(self) -> None:
        self.cost = self.trial_cost
        order, first = self.moves.order, self.moves.first // self.stride
        for stretch in range(first + 1, self.reached + 1):
            saved = self.states[stretch]
            self.states[stretch], self.trial_states[stretch] = self.trial_states[stretch], saved
        for position in range(
            first * self.stride, min(self.layout.size, self.reached * self.stride)
        ):
            self.start[order[position]] = self.timeline.start[order[position]]
            self.end[order[position]] = self.timeline.end[order[position]]
        self.moves.keep()

    def reject(self) -> None:
        order, first = self.moves.order, self.moves.first // self.stride * self.stride
        for position in range(first, min(self.layout.size, self.reached * self.stride)):
            self.timeline.start[order[position]] = self.start[order[position]]
            self.timeline.end[order[position]] = self.end[order[position]]
        self.moves.undo()
