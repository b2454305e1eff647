# cython: language_level=3, infer_types=True, annotation_typing=False, cdivision=True
"""Simulated annealing over an order of operations that is repeated without end."""

from collections.abc import Sequence

import cython
from cython.cimports.libc.math import INFINITY, floor, log, sqrt
from cython.cimports.rulega_ros.planner.decoding.decoder import Decoder
from cython.cimports.rulega_ros.planner.problem.data import ProblemData
from cython.cimports.rulega_ros.planner.support.budget import Budget
from cython.cimports.rulega_ros.planner.support.chance import Chance
from cython.cimports.rulega_ros.planner.support.memory import Memory, copy, listed

_JUST = cython.declare(cython.double, 1e-6)
"""The difference in phase that puts one operation right beside another."""


@cython.final
@cython.cclass
class Cycle:
    """``data`` has several ``copies`` of a few tasks, each copy ``size`` operations in a row.

    Each round does every operation of one copy or another once, in the order of ``line``. An
    operation's ``phase`` is its place in the round, from 0 to 1, plus its ``lag``: the rounds by
    which it comes after its copy began. So one copy ends while the next ones begin.

    A cycle is decoded until every operation has had some ``measured`` rounds after its first. Its
    *pace* is the longest time that a round then takes. The lot has this many ``repeats``, and each
    has its share of the time that it takes to fill and empty the cell.
    """

    def __init__(
        self,
        data: ProblemData,
        copies: int,
        measured: int,
        repeats: float,
        chance: Chance,
        thrift: float,
    ) -> None:
        self.data, self.chance, self.memory, self.decoder = data, chance, Memory(), Decoder(data)
        self.crews, self.size = self.decoder.crews, self.data.size // copies
        self.copies, self.measured, self.repeats, self.thrift = copies, measured, repeats, thrift
        self.seats, size = self.data.first_seat[self.size], self.size
        self.phase, self.kept_phase = self.memory.reals(size), self.memory.reals(size)
        self.best_phase, self.best_crew = self.memory.reals(size), self.memory.zeros(self.seats)
        self.best_hosted = self.memory.zeros(size)
        self.line, self.lag = self.memory.copy_of(range(size)), self.memory.zeros(size)
        self.forward = self.memory.copy_of([n for n in self.data.instance.order if n < size])
        self.first_of = self.memory.copy_of(self.data.instance.first_of_task)
        self.best_pace, self.temperature = INFINITY, 0.0

    def load(self, phases: Sequence[float], crew: Sequence[int], hosted: Sequence[int]) -> bool:
        """Go on from these phases, options and chores of the first copy. False if they fail."""
        memory = cython.declare(Memory, Memory())
        seats = memory.copy_of(crew)
        for operation in range(self.size):
            self.phase[operation] = phases[operation]
            self.crews.assign_all(operation, seats + self.data.first_seat[operation])
            if hosted[operation]:
                self.crews.host(operation, hosted[operation])
                self.has_chores = True
        self.repeat_crews()
        self.keep(self.measure())
        return self.cost < INFINITY

    def best(self) -> tuple[list[float], list[int], list[int]]:
        """As ``load`` takes them."""
        phases = [self.best_phase[n] for n in range(self.size)]
        return phases, listed(self.best_crew, self.seats), listed(self.best_hosted, self.size)

    def run(self, budget: Budget) -> None:
        self.budget = budget
        with cython.nogil:
            self.anneal()

    def anneal(self) -> None:
        while self.budget.take(self.size):
            self.decoder.placements = 0
            cost = self.measure() if self.change() else INFINITY
            self.budget.charge(min(self.decoder.placements, self.budget.left()))
            if cost < self.cost - self.temperature * log(1 - self.chance.uniform()):
                self.keep(cost)
            else:
                self.crews.revert(0)
                for operation in range(self.size):
                    self.phase[operation] = self.kept_phase[operation]

    def change(self) -> bool:
        operation, kind = self.chance.below(self.size), self.chance.below(20)
        by = self.chance.uniform() * self.chance.uniform() * (1 if self.chance.below(2) else -1)
        if self.has_chores and not kind:
            self.rehost(operation)
        elif kind < 9:
            self.move_beside(operation)
        elif kind < 12:
            self.move(operation, 0.5 * by, False)
        elif kind < 14:
            self.move(operation, by, True)
        elif not (self.trade(operation) if kind < 16 else self.recast(operation)):
            return False
        else:
            self.repeat_crews()
            if kind > 17:
                self.move_beside(operation)
        return True

    def move_beside(self, operation: int) -> None:
        """Past one or more of those that share its robot, or of all if it has none."""
        step, passed = 1 if self.chance.below(2) else -1, 1 + self.chance.below(2)
        passed += self.chance.below(self.size // 4 + 1) if self.chance.below(2) else 0
        robot, place = self.crews.modes[operation].robot, 0 * operation
        while self.line[place] != operation:
            place += 1
        for distance in range(1, self.size):
            other = self.line[(place + step * distance + self.size) % self.size]
            if robot == self.data.robots or self.crews.has_seat(
                other, robot, self.crews.modes[other].seats
            ):
                passed -= 1
                if not passed:
                    gap = step * (self.phase[other] - self.phase[operation])
                    self.move(operation, step * (gap - floor(gap) + 64 * _JUST), False)
                    return

    def move(self, operation: int, by: float, with_task: bool) -> None:
        """What it passes of its successors or predecessors goes along."""
        task = self.data.task_of[operation]
        for member in range(self.first_of[task], self.first_of[task + 1]):
            self.phase[member] += by if with_task or member == operation else 0
        links = self.data.successors if by > 0 else self.data.predecessors
        for index in range(0 if with_task else self.size):
            member = self.forward[index if by > 0 else self.size - 1 - index]
            for link in range(links.start[member], links.start[member + 1]):
                other = links.item[link]
                if by > 0:
                    self.phase[other] = max(self.phase[other], self.phase[member] + _JUST)
                else:
                    self.phase[other] = min(self.phase[other], self.phase[member] - _JUST)

    def recast(self, operation: int) -> bool:
        """One of its seats gets another option."""
        mode, options = self.crews.modes + operation, self.data.options
        seat = self.chance.below(mode.seats) if mode.seats > 1 else 0
        row = self.data.seat_row(operation, mode.form, seat)
        if options.start[row + 1] - options.start[row] < 2:
            return False
        option = options.start[row] + self.chance.below(options.start[row + 1] - options.start[row])
        is_new_form = self.data.is_varied[operation] and not seat
        if not is_new_form and self.crews.has_seat(operation, options.item[option], mode.seats):
            return False
        self.crews.assign(operation, seat, option)
        return True

    def trade(self, operation: int) -> bool:
        """It and another operation swap their robots, and perhaps their places in the round."""
        other = self.chance.below(self.size)
        one, two = self.crews.modes + operation, self.crews.modes + other
        if one.seats != 1 or two.seats != 1 or one.robot == two.robot:
            return False
        own, theirs = (
            self.crews.option_for(operation, 0, two.robot),
            self.crews.option_for(other, 0, one.robot),
        )
        if own < 0 or theirs < 0:
            return False
        self.crews.assign(operation, 0, own)
        self.crews.assign(other, 0, theirs)
        gap = self.phase[other] - self.phase[operation]
        gap -= floor(gap + 0.5)
        if self.chance.below(2):
            self.move(operation, gap, False)
            self.move(other, -gap, False)
        return True

    def rehost(self, operation: int) -> None:
        """It swaps chores with an operation that hosts one."""
        hosted, other = self.crews.crew + self.data.first_chore, self.chance.below(self.size)
        while not hosted[other]:
            other = (other + 1) % self.size
        chore = hosted[other]
        self.crews.host(other, hosted[operation])
        self.crews.host(operation, chore)
        self.repeat_crews()

    def repeat_crews(self) -> None:
        """Give every copy the crews that have changed in the first."""
        for index in range(self.crews.changes):
            operation = self.crews.changed[index]
            seats = self.crews.crew + self.data.first_seat[operation]
            count = self.data.first_seat[operation + 1] - self.data.first_seat[operation]
            count = min(count, max(1, self.data.form_robots[self.crews.modes[operation].form]))
            for number in range(self.copies if operation < self.size else 0):
                twin = operation + number * self.size
                shift = self.data.options.start[twin] - self.data.options.start[operation]
                if self.has_chores:
                    self.crews.host(twin, self.crews.crew[self.data.first_chore + operation])
                self.crews.assign(twin, 0, seats[0] + shift if count else -1)
                for seat in range(1, count):
                    self.crews.assign(
                        twin, seat, seats[seat] + (0 if self.data.is_varied[twin] else shift)
                    )

    def line_up(self) -> int:
        """Work out the line and the lags from the phases. Returns the greatest lag."""
        earliest, most = INFINITY, 0 * self.size
        for operation in range(self.size):
            earliest = min(earliest, self.phase[operation])
        for operation in range(self.size):
            self.phase[operation] -= earliest
            self.lag[operation] = cython.cast(cython.longlong, self.phase[operation])
            most = max(most, self.lag[operation])
        for place in range(1, self.size):
            operation, hole = self.line[place], place
            within = self.phase[operation] - self.lag[operation]
            while hole and self.phase[self.line[hole - 1]] - self.lag[self.line[hole - 1]] > within:
                self.line[hole], hole = self.line[hole - 1], hole - 1
            self.line[hole] = operation
        return most

    def measure(self) -> float:
        """The cost is the pace, and a price on the work of the busiest robots."""
        last, count = self.line_up() + self.measured, 0 * self.size
        if last >= self.copies:
            return INFINITY
        self.decoder.reset()
        for turn in range(last + 1):
            for place in range(self.size):
                operation = self.line[place]
                if turn >= self.lag[operation]:
                    self.decoder.put(count, operation + (turn - self.lag[operation]) * self.size)
                    count += 1
        if not self.decoder.decode(0, count):
            return INFINITY
        end, longest, depth = self.decoder.timeline.end, 0 * count, 0.0
        for operation in range(self.size):
            twin = operation + (last - self.lag[operation]) * self.size
            longest = max(longest, end[twin] - end[twin - self.measured * self.size])
            depth = max(depth, self.phase[operation])
        self.pace = longest * (1 + max(0.0, depth - 1) / self.repeats) / self.measured
        busiest = 0.0
        for robot in range(self.data.robots):
            work = 1.0 * self.decoder.timeline.robots[robot].work * self.size / count
            busiest += work * work * work * work
        return self.pace + self.thrift * sqrt(sqrt(busiest))

    def keep(self, cost: float) -> None:
        """The phases are spread out evenly again."""
        self.cost = cost
        self.crews.keep()
        for place in range(self.size):
            operation = self.line[place]
            self.phase[operation] = self.kept_phase[operation] = (
                self.lag[operation] + 1.0 * place / self.size
            )
        if cost < INFINITY and self.pace < self.best_pace:
            self.best_pace = self.pace
            copy(self.best_crew, self.crews.crew, self.seats)
            if self.has_chores:
                copy(self.best_hosted, self.crews.crew + self.data.first_chore, self.size)
            for operation in range(self.size):
                self.best_phase[operation] = self.phase[operation]
