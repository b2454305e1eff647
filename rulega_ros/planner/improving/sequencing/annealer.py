# cython: language_level=3, infer_types=True, annotation_typing=False, cdivision=True
"""Simulated annealing over the order and the crews, for any cell and the whole objective."""

import math
from collections.abc import Sequence

import cython
from cython.cimports.libc.math import INFINITY, exp, log, pow
from cython.cimports.rulega_ros.planner.decoding.decoder import Decoder
from cython.cimports.rulega_ros.planner.improving.sequencing.edits import Edits
from cython.cimports.rulega_ros.planner.improving.sequencing.graph import Graph
from cython.cimports.rulega_ros.planner.improving.sequencing.insertions import Insertions
from cython.cimports.rulega_ros.planner.improving.sequencing.process_moves import ProcessMoves
from cython.cimports.rulega_ros.planner.improving.sequencing.recasting import Recasting
from cython.cimports.rulega_ros.planner.improving.sequencing.shuffles import Shuffles
from cython.cimports.rulega_ros.planner.problem.data import NEVER, ProblemData
from cython.cimports.rulega_ros.planner.support.budget import Budget
from cython.cimports.rulega_ros.planner.support.chance import Chance
from cython.cimports.rulega_ros.planner.support.elite import Elite
from cython.cimports.rulega_ros.planner.support.memory import Memory, copy

from rulega_ros.planner.improving.sequencing.settings import Heat, SequencingTuning
from rulega_ros.planner.problem.solution import Solution, named_crew

_TABLE = cython.declare(cython.longlong, 1024)
"""Entries in the tables from which a move and its allowance are drawn."""
_TRIAL_PLACEMENTS = cython.declare(cython.longlong, 8)
"""What pricing a move counts as: it takes about as long."""
_COLDEST = cython.declare(cython.double, 0.01)
_FIRST = cython.declare(cython.double, 0.05)
"""Temperatures, in mean durations."""


@cython.final
@cython.cclass
class Annealer:
    """The cost is the weighted score, and each robot's work at a price.

    The score alone is flat for most moves. Prices follow how busy each robot is, so that work is
    taken off the bottleneck before that shows in the score.

    The right temperature differs tenfold from one kind of cell to the next, but the share of trials
    that *climb*, making the score worse, is much the same. So that share is what is lowered, and
    the temperature follows it like a thermostat.
    """

    def __init__(
        self, data: ProblemData, elite: Elite, chance: Chance, tuning: SequencingTuning
    ) -> None:
        self.data, self.elite, self.chance, self.memory = data, elite, chance, Memory()
        self.decoder, parts = Decoder(data), 2 * self.data.levels
        self.graph = Graph(data, self.decoder)
        self.edits = Edits(self.graph, chance, tuning.critical_share)
        self.insertions, self.shuffles = Insertions(self.edits), Shuffles(self.edits)
        self.recasting = Recasting(self.edits, tuning.samples)
        self.process_moves = ProcessMoves(self.edits)
        self.decoder.tail, self.repairs = self.graph.tail, tuning.repairs
        self.score, self.trial_score = self.memory.zeros(parts), self.memory.zeros(parts)
        self.weight, self.usage = self.memory.reals(parts), self.memory.reals(self.data.robots)
        self.work, self.blur = self.memory.zeros(self.data.robots), tuning.blur
        self.response = tuning.response
        self.moves, self.allowances = self.memory.zeros(_TABLE), self.memory.reals(_TABLE)
        for index in range(_TABLE):
            self.allowances[index] = -log((index + 0.5) / _TABLE)

    def load(self, solution: Solution, weights: Sequence[float], heat: Heat) -> None:
        """Go on from this solution, under these weights for the parts of the score."""
        memory, data = cython.declare(Memory, Memory()), self.data
        crew = named_crew(self.data.instance, solution)
        self.decoder.take_up(memory.copy_of(solution.order), memory.copy_of(crew))
        for part in range(2 * data.levels):
            self.weight[part] = weights[part]
        for index in range(_TABLE):
            self.moves[index] = heat.moves[index * len(heat.moves) // _TABLE]
        self.climb_rate, self.cold, self.thrift = heat.hot, heat.cold, heat.thrift
        self.duration, self.temperature, self.climbs = heat.duration, _FIRST * heat.duration, 0
        self.insertions.gain, self.insertions.leeway = heat.gain, heat.leeway
        self.recasting.gain, self.chore_price = heat.gain, heat.chore_price
        self.margin, self.hope, self.ceiling = heat.margin, heat.hope, heat.ceiling
        self.focus = heat.focus
        self.is_loaded = self.is_priced = self.is_lost = False

    def current(self) -> Solution | None:
        return self.decoder.solution() if self.is_loaded else None

    def cool_within(self, placements: int) -> None:
        self.cooling = math.log(self.cold / self.climb_rate) / max(1, placements)

    def learn_from(self, other: "Annealer") -> None:
        """Each thread keeps to its own solution."""

    def run(self, budget: Budget) -> None:
        self.budget = budget
        with cython.nogil:
            self.anneal()

    def anneal(self) -> None:
        warmth, size = self.climb_rate, self.data.size
        while not self.elite.at_goal and self.budget.left() >= 2 * size:
            if not self.is_loaded:
                self.edits.first, self.edits.last = 0, size - 1
                if self.is_lost or not self.try_out(INFINITY):
                    self.is_lost = True
                    return
                self.accept()
                self.is_loaded, self.trials = True, 0
            if not self.trials % 32:
                if self.budget.expired():
                    return
                self.climb_rate = max(self.cold, warmth * exp(self.cooling * self.budget.spent))
                self.regulate(32)
            if not self.trials % 1024:
                self.reprice()
            self.trials += 1
            bits = self.chance.bits()
            allowance = self.temperature * self.allowances[bits >> 16 & _TABLE - 1]
            self.spend(_TRIAL_PLACEMENTS)
            if self.propose(
                self.moves[bits & _TABLE - 1], allowance + self.hope * (bits >> 40 & 255) / 255.0
            ) and self.try_out(allowance):
                self.climbs += self.is_climb()
                self.accept()
            else:
                self.edits.undo()

    def is_climb(self) -> bool:
        """Whether the trial is clearly worse in a part of the score that sets targets."""
        rise = 0.0
        for part in range(2 * self.data.levels):
            if self.weight[part] >= 1:
                rise += self.weight[part] * (self.trial_score[part] - self.score[part])
        return rise > min(0.5 * self.temperature, 0.1 * self.duration)

    def regulate(self, trials: int) -> None:
        """Warmer if these trials had fewer climbs than were wanted, and else colder."""
        warmer = self.temperature * exp(self.response * (trials * self.climb_rate - self.climbs))
        ceiling = self.ceiling * self.climb_rate / self.cold
        self.temperature = max(_COLDEST * self.duration, min(warmer, ceiling))
        self.insertions.noise, self.climbs = self.blur * self.temperature, 0
        self.recasting.noise = self.insertions.noise

    def propose(self, move: int, allowance: float) -> bool:
        """``move`` is a place in ``MOVES``."""
        if move == 0:
            return self.insertions.reassign(allowance)
        if move == 1:
            return self.insertions.reorder(allowance)
        if move == 2:
            return self.insertions.exchange(allowance)
        if move == 3:
            return self.insertions.swap_lines(allowance)
        if move == 4:
            return self.shuffles.drag()
        if move == 5:
            return self.shuffles.reseat()
        if move == 6:
            return self.shuffles.swap_robots()
        if move == 9:
            is_hopeful = self.recasting.recast(allowance)
            self.spend(2 * self.recasting.weighed)
            return is_hopeful
        if move > 9:
            return self.process_moves.rebatch() if move == 10 else self.process_moves.rehost()
        self.spend(self.data.size // 4)
        return self.shuffles.swap_tasks() if move == 7 else self.shuffles.shift_task()

    def try_out(self, allowance: float) -> bool:
        """Whether the edited solution is valid, and costs no more than ``allowance`` over now."""
        size = self.data.size
        self.edits.touch_crews()
        if self.edits.last < 0 or self.decoder.crews.excess:
            return False
        self.decoder.placements, self.decoder.limit = (
            0,
            cython.cast(cython.longlong, min(NEVER, allowance + self.margin)),
        )
        self.decoder.settled, repairs = (
            self.edits.last + 1,
            self.repairs if allowance < INFINITY else 0,
        )
        is_valid = self.decoder.decode(self.edits.first, size)
        while not is_valid and repairs and self.edits.unblock():
            self.decoder.settled, repairs = self.edits.last + 1, repairs - 1
            is_valid = self.decoder.decode(self.decoder.failed, size)
        self.spend(self.decoder.placements)
        if not is_valid:
            return False
        self.data.measure(self.decoder.timeline.start, self.decoder.timeline.end, self.trial_score)
        if self.elite.wants(self.trial_score):
            self.elite.add(
                self.trial_score,
                self.decoder.order,
                self.decoder.timeline.start,
                self.decoder.timeline.end,
                self.decoder.crews.crew,
            )
        self.trial_cost = self.weigh(self.trial_score)
        self.trial_cost += self.chore_price * self.decoder.timeline.chores_done[0]
        for robot in range(self.data.robots):
            self.trial_cost += self.graph.price[robot] * self.decoder.timeline.robots[robot].work
        return allowance == INFINITY or self.trial_cost <= self.cost + allowance

    def accept(self) -> None:
        self.cost = self.trial_cost
        copy(self.score, self.trial_score, 2 * self.data.levels)
        for robot in range(self.data.robots):
            self.work[robot] = self.decoder.timeline.robots[robot].work
        self.chores = self.decoder.timeline.chores_done[0]
        first = self.decoder.base
        self.edits.keep()
        self.graph.survey(first, self.score, self.weight)
        self.spend(self.data.size)

    def reprice(self) -> None:
        """Also put the order back in order of start, so that near in it means near in time."""
        most = 1e-9
        for robot in range(self.data.robots):
            work = self.work[robot] + self.graph.lines[robot].end
            self.usage[robot] += (0.1 if self.is_priced else 1) * (work - self.usage[robot])
            most = max(most, self.usage[robot])
        self.cost, self.is_priced = self.weigh(self.score) + self.chore_price * self.chores, True
        for robot in range(self.data.robots):
            self.graph.price[robot] = self.thrift * pow(self.usage[robot] / most, self.focus)
            self.cost += self.graph.price[robot] * self.work[robot]
        self.edits.sort(self.decoder.kept_start)
        # Chores and batches go by the order, so they may come out otherwise.
        is_steady = not (self.data.has_chores or self.data.has_batches)
        if self.try_out(INFINITY) and (
            is_steady or self.trial_cost <= self.cost + self.temperature
        ):
            self.accept()
        else:
            self.edits.undo()

    def weigh(self, score: cython.p_longlong) -> float:
        cost = 0.0
        for part in range(2 * self.data.levels):
            cost += self.weight[part] * score[part]
        return cost

    def spend(self, placements: int) -> None:
        self.budget.charge(min(placements, self.budget.left()))
