# cython: language_level=3, infer_types=True, annotation_typing=False, cdivision=True
"""Runs of tabu search, each from a blend of the best plans that earlier runs have found."""

import math
from collections.abc import Sequence

import cython
from cython.cimports.libc.math import pow
from cython.cimports.rulega_ros.planner.decoding.decoder import Decoder
from cython.cimports.rulega_ros.planner.improving.sequencing.blocks.moves import Moves
from cython.cimports.rulega_ros.planner.improving.sequencing.blocks.pool import Pool
from cython.cimports.rulega_ros.planner.improving.sequencing.blocks.shop import SLACK, Shop
from cython.cimports.rulega_ros.planner.problem.data import NEVER, ProblemData
from cython.cimports.rulega_ros.planner.support.budget import Budget
from cython.cimports.rulega_ros.planner.support.chance import Chance
from cython.cimports.rulega_ros.planner.support.elite import Elite
from cython.cimports.rulega_ros.planner.support.memory import Memory, copy

from rulega_ros.planner.improving.sequencing.blocks.casts import Casts
from rulega_ros.planner.improving.sequencing.settings import Heat, SequencingTuning
from rulega_ros.planner.problem.solution import Solution, named_crew

_FEWEST_MEMBERS, _MOST_MEMBERS = 3, 30
_THRIFT_RANGE = cython.declare(cython.double, 3)
_LONE_PATIENCE = 10_000
"""Turns, where a round is too short for a pool."""
_EFFORT_PER_PLACEMENT = cython.declare(cython.longlong, 4)


@cython.final
@cython.cclass
class TabuSearch:
    """It shortens the last end of one priority, its ``level``.

    That level's ``target`` is just below the best end so far, and a task that comes before it in
    the objective has the end that it must keep. So a plan with no ``excess`` over any target is a
    better one.

    A *run* lasts until it has gained nothing for ``patience`` turns, and its best plan is its
    *base*. The next run starts from the pool; or from that base, if there is time for only a few.
    """

    def __init__(
        self,
        data: ProblemData,
        casts: Casts,
        elite: Elite,
        chance: Chance,
        tuning: SequencingTuning,
    ) -> None:
        self.data, self.elite, self.chance, self.memory = data, elite, chance, Memory()
        self.decoder, self.casts, self.tuning, size = Decoder(data), casts, tuning, self.data.size
        self.shop = Shop(data, self.decoder.crews, casts)
        self.moves, self.pool = Moves(self.shop, chance, tuning), Pool(self.shop, chance)
        self.best_order, self.best_cast = self.memory.zeros(size), self.memory.zeros(size)
        self.base_order, self.base_cast = self.memory.zeros(size), self.memory.zeros(size)
        self.score, self.thrift = self.memory.zeros(2 * self.data.levels), tuning.tabu_thrift
        self.turn, self.last_gain, self.base_excess = 0, 0, NEVER

    def load(self, solution: Solution, weights: Sequence[float], heat: Heat) -> None:
        """Go on from this solution. The last part with a weight of 1 or more is to be bettered."""
        memory, instance = cython.declare(Memory, Memory()), self.data.instance
        crew = named_crew(instance, solution)
        self.decoder.take_up(memory.copy_of(solution.by_start()), memory.copy_of(crew))
        self.shop.take_up(self.decoder.order, memory.copy_of(self.casts.nearest(crew)))
        self.far, self.round_length = int(2 * heat.duration), 0
        self.moves.thrift = self.thrift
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
        """A longer round has a larger pool, whose members may be ever more alike."""
        tuning, size = self.tuning, self.data.size
        if not self.round_length:
            self.round_length, self.patience = max(1, placements), int(tuning.patience * size)
            runs = placements * _EFFORT_PER_PLACEMENT / (2.0 * size * self.patience)
            room = min(_MOST_MEMBERS, int(tuning.members * math.sqrt(runs)))
            if room < _FEWEST_MEMBERS:
                room, self.patience = 0, _LONE_PATIENCE
            self.pool.clear(room, self.far)
        self.pool.spacing = tuning.spacing * min(1.0, 1.0 * placements / self.round_length)

    def learn_from(self, other: "TabuSearch") -> None:
        if self.pool.room:
            self.pool.learn_from(cython.cast(TabuSearch, other).pool)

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
                self.keep_as_base()
            if self.turn > self.last_gain + self.patience:
                self.begin_run()
            else:
                self.moves.make_best(operation)
        if self.is_news:
            self.confirm()

    def keep_as_base(self) -> None:
        self.last_gain = self.turn if self.excess < self.base_excess else self.last_gain
        self.base_excess = self.moves.to_beat = self.excess
        copy(self.base_order, self.shop.order, self.data.size)
        copy(self.base_cast, self.shop.cast, self.data.size)

    def begin_run(self) -> None:
        """The best thrift depends on how busy the robots are, so each run has its own."""
        self.shop.take_up(self.base_order, self.base_cast)
        self.shop.find_all_paths()
        self.last_gain = self.turn
        self.moves.thrift = self.thrift * pow(_THRIFT_RANGE, 2 * self.chance.uniform() - 1)
        if self.pool.room:
            self.pool.add(self.target + self.base_excess)
            self.pool.breed()
            self.base_excess = NEVER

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
        copy(self.best_cast, self.shop.cast, self.data.size)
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
        self.shop.charge(sinks.start[self.data.tasks])
        return worst

    def confirm(self) -> None:
        """Decode the best plan, and offer it to the elite."""
        start, end = self.decoder.timeline.start, self.decoder.timeline.end
        self.is_news = False
        self.decoder.reset()
        for position in range(self.data.size):
            operation = self.best_order[position]
            self.decoder.put(position, operation)
            self.shop.staff(operation, self.best_cast[operation])
        if self.decoder.decode(0, self.data.size):
            self.data.measure(start, end, self.score)
            if self.elite.wants(self.score):
                self.elite.add(self.score, self.decoder.order, start, end, self.decoder.crews.crew)
        self.budget.charge(min(self.data.size, self.budget.left()))

    def spend(self) -> bool:
        """Charge for the effort so far, and say whether there is room for more."""
        placements = (self.shop.effort + self.moves.effort) // _EFFORT_PER_PLACEMENT
        self.budget.charge(min(placements + 1, self.budget.left()))
        self.shop.effort = self.moves.effort = 0
        if not self.turn & 15 and self.budget.expired():
            return False
        return self.budget.left() > self.data.size
