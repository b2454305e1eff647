# cython: language_level=3, infer_types=True, annotation_typing=False, cdivision=True
"""Simulated annealing whose one move takes a few jobs out, and fits them in again one by one."""

import math
from collections.abc import Sequence

import cython
from cython.cimports.libc.math import INFINITY, exp, log
from cython.cimports.libc.string import memset
from cython.cimports.rulega_ros.planner.decoding.decoder import Decoder
from cython.cimports.rulega_ros.planner.improving.sequencing.jobs.fitting import Fitting
from cython.cimports.rulega_ros.planner.improving.sequencing.jobs.lanes import Lanes
from cython.cimports.rulega_ros.planner.problem.data import NEVER, ProblemData
from cython.cimports.rulega_ros.planner.support.budget import Budget
from cython.cimports.rulega_ros.planner.support.chance import Chance
from cython.cimports.rulega_ros.planner.support.elite import Elite
from cython.cimports.rulega_ros.planner.support.memory import Memory, copy

from rulega_ros.planner.improving.sequencing.jobs.routes import MOST_TO_BUILD, Routes
from rulega_ros.planner.improving.sequencing.settings import Heat, SequencingTuning
from rulega_ros.planner.problem.solution import Solution, named_crew

_EFFORT_PER_PLACEMENT = cython.declare(cython.longlong, 4)
"""So many looks at an arc take about as long as a placement."""
_MOST_PASSES = cython.declare(cython.longlong, 4)
"""How often a decode may place each operation, as pushes send it back."""


@cython.final
@cython.cclass
class Rebuilder:
    """The cost is the weighted score. Where the network ``is_whole``, it gives the score, and only
    a new best plan is decoded. Otherwise every plan is, before it is accepted.

    It first builds a plan from nothing, since a first plan may have run the jobs one at a time, and
    moves would take long to mend that. ``built`` counts the jobs of its ``queue`` that are in.
    """

    def __init__(
        self,
        data: ProblemData,
        routes: Routes,
        elite: Elite,
        chance: Chance,
        tuning: SequencingTuning,
    ) -> None:
        self.data, self.elite, self.chance, self.memory = data, elite, chance, Memory()
        self.decoder, self.tuning, parts = Decoder(data), tuning, 2 * self.data.levels
        self.lanes = Lanes(data, self.decoder.timeline, routes)
        self.network, self.fitting = self.lanes.network, Fitting(self.lanes, routes, chance, tuning)
        self.is_whole, self.jobs = routes.is_whole, len(routes.jobs)
        self.anchors = routes.rigid.count(-1)
        most = tuning.most_rigid_taken if self.anchors < 2 * self.jobs else tuning.most_taken
        self.most_taken = min(self.jobs, most)
        self.nearness = max(2, int(tuning.nearness * most * self.anchors / self.jobs))
        self.score, self.best_score = self.memory.zeros(parts), self.memory.zeros(parts)
        self.weight, self.taken = self.memory.reals(parts), self.memory.zeros(self.most_taken)
        self.pivots = self.memory.zeros(self.most_taken)
        self.rank, self.kept_time = (
            self.memory.zeros(self.data.size),
            self.memory.zeros(self.data.size),
        )
        self.queue, self.front = self.memory.zeros(self.jobs), 0
        self.built = 0 if self.jobs * self.data.size <= MOST_TO_BUILD else self.jobs
        for index in range(self.data.size):
            self.rank[self.data.order[index]] = index

    def load(self, solution: Solution, weights: Sequence[float], heat: Heat) -> None:
        """Go on from this solution, under these weights for the parts of the score."""
        for part in range(2 * self.data.levels):
            self.weight[part], self.best_score[part] = weights[part], NEVER
        self.temperature = self.tuning.job_hot * heat.duration
        self.cold = self.tuning.job_cold * heat.duration
        self.fitting.noise = self.tuning.job_noise * heat.duration
        if 0 < self.built < self.jobs:
            return
        memory, order = cython.declare(Memory, Memory()), solution.by_start()
        crew = named_crew(self.data.instance, solution)
        self.decoder.take_up(memory.copy_of(order), memory.copy_of(crew))
        self.is_loaded = self.take_up(solution, False) or self.take_up(solution, True)
        jobs = dict.fromkeys([self.lanes.job_of[number] for number in order])
        copy(self.queue, memory.copy_of(list(jobs)), self.jobs)

    def take_up(self, solution: Solution, by_job: bool) -> bool:
        """A lane has one claim at a time, so a plan with batches may work only job by job."""
        self.lanes.load(solution, by_job)
        if not self.lanes.connect():
            return False
        self.measure()
        return self.settle(INFINITY)

    def current(self) -> Solution | None:
        """The decoder has seen only its best plans."""
        return None

    def cool_within(self, placements: int) -> None:
        self.cooling = math.log(self.cold / self.temperature) / max(1, placements)

    def learn_from(self, other: "Rebuilder") -> None:
        """Each thread keeps to its own plan."""

    def run(self, budget: Budget) -> None:
        self.budget = budget
        with cython.nogil:
            self.search()

    def search(self) -> None:
        warmth = self.temperature
        while self.is_loaded and not self.elite.at_goal and self.spend():
            if self.built < self.jobs:
                self.build()
                continue
            self.temperature = max(self.cold, warmth * exp(self.cooling * self.budget.spent))
            ceiling = self.cost - self.temperature * log(1 - self.chance.uniform())
            self.take_out()
            if not (self.put_back(ceiling) and self.settle(ceiling)):
                self.revert()

    def build(self) -> None:
        """One more job. The whole plan is kept if it is no worse than the one that was loaded."""
        if not self.built:
            for job in range(self.jobs):
                self.lanes.is_out[job] = True
            self.lanes.drop_jobs()
        self.taken[0], self.built = self.queue[self.built], self.built + 1
        if self.append(self.taken[0]):
            if self.built < self.jobs:
                return
            if self.lanes.connect() and self.measure() <= self.cost and self.settle(self.cost):
                return
        self.built = self.jobs
        self.revert()

    def append(self, job: int) -> bool:
        """Near the ``front``, where the last job began; or else after all that is on its lane."""
        if not self.lanes.connect():
            return False
        self.measure()
        self.set_targets(0)
        if not self.network.find_paths(1):
            return False
        if not (self.fitting.fit(job, NEVER >> 8, self.front) or self.fitting.fit_last(job)):
            return False
        self.front = max(self.front, self.fitting.start)
        return True

    def take_out(self) -> None:
        """Jobs that are near each other in time."""
        order, anchors = self.network.order, self.anchors
        centre, self.taken_count = self.chance.below(anchors), 0
        low, high = max(0, centre - self.nearness), min(anchors, centre + self.nearness)
        wanted = 2 + self.chance.below(self.most_taken - 1)
        for _ in range(3 * wanted):
            operation = order[1 + low + self.chance.below(high - low)]
            job = self.lanes.job_of[operation]
            if not self.lanes.is_out[job] and self.taken_count < wanted:
                self.lanes.is_out[job], self.taken[self.taken_count] = True, job
                self.pivots[self.taken_count] = self.kept_time[operation]
                self.taken_count += 1
        self.lanes.drop_jobs()

    def put_back(self, ceiling: float) -> bool:
        """False as soon as the cost must pass the ceiling. Else the network has the new plan."""
        for index in range(self.taken_count + 1):
            if not self.lanes.connect():
                return False
            room = ceiling - self.measure()
            if room < 0 or index == self.taken_count:
                return room >= 0
            limit = cython.cast(cython.longlong, min(room, NEVER >> 8))
            self.set_targets(limit)
            pivot = self.pivots[self.chance.below(self.taken_count)]
            if not self.network.find_paths(1) or not self.fitting.fit(
                self.taken[index], limit, pivot
            ):
                return False
        return False

    def settle(self, ceiling: float) -> bool:
        """Accept the network's plan, unless the decoder finds it invalid or too costly."""
        if self.decoder.crews.excess:
            return False
        cost = self.weigh()
        if not self.is_whole or self.data.is_better(self.score, self.best_score):
            if self.is_whole:
                copy(self.best_score, self.score, 2 * self.data.levels)
            if not self.confirm():
                return False
            cost = max(cost, self.weigh())
        if cost > ceiling:
            return False
        self.cost = cost
        self.lanes.keep()
        for rank in range(1, self.anchors + 1):
            operation = self.network.order[rank]
            self.kept_time[operation] = self.network.nodes[operation].time
        return True

    def revert(self) -> None:
        self.lanes.revert()
        memset(self.lanes.is_out, 0, 8 * self.jobs)
        for rank in range(1, self.anchors + 1):
            operation = self.network.order[rank]
            self.network.nodes[operation].time = self.kept_time[operation]
        self.network.sort()

    def measure(self) -> float:
        """The score and cost of the jobs that are in the network."""
        score = self.score
        for part in range(2 * self.data.levels):
            score[part] = 0
        for index in range(self.data.deadlines):
            start = self.network.start(self.lanes.first_deadline + index)
            score[0] += max(0, start - self.data.deadline[index])
        for task in range(self.data.tasks):
            part, end = (
                2 * self.data.task_level[task],
                self.network.start(self.lanes.first_goal + task),
            )
            score[part] += max(0, end - self.data.task_due[task])
            score[part + 1] = max(score[part + 1], end)
        return self.weigh()

    def weigh(self) -> float:
        cost = 0.0
        for part in range(2 * self.data.levels):
            cost += self.weight[part] * self.score[part]
        return cost

    def set_targets(self, room: int) -> None:
        """A goal's tail is minus the time past which it adds to the cost.

        One that weighs more may use less of the room. One that weighs little is only kept from
        ending far after the others.
        """
        last = 0 * room
        for level in range(self.data.levels):
            last = max(last, self.score[2 * level + 1])
        for task in range(self.data.tasks):
            goal, part = (
                self.network.nodes + self.lanes.first_goal + task,
                2 * self.data.task_level[task],
            )
            target = last + self.fitting.length[self.taken[0]]
            for side in range(2):
                time = (
                    self.score[part + 1] if side else max(self.data.task_due[task], goal.paths[0])
                )
                if self.weight[part + side] >= 1:
                    barred = room - room / self.weight[part + side]
                    target = min(target, time - cython.cast(cython.longlong, barred))
            goal.paths[1] = -target
        for index in range(self.data.deadlines):
            goal = self.network.nodes + self.lanes.first_deadline + index
            goal.paths[1] = -max(self.data.deadline[index], goal.paths[0])

    def confirm(self) -> bool:
        """Decode the network's plan, take its score from that, and offer it to the elite."""
        self.sort_order()
        self.lanes.instant = 0
        is_valid = (not self.lanes.has_instants or self.lanes.connect()) and self.decode()
        self.lanes.instant = 1
        if not is_valid:
            return False
        start, end = self.decoder.timeline.start, self.decoder.timeline.end
        self.data.measure(start, end, self.score)
        if self.elite.wants(self.score):
            self.elite.add(self.score, self.decoder.order, start, end, self.decoder.crews.crew)
        return True

    def sort_order(self) -> None:
        """The decoder's, by start and then by precedence."""
        order = self.decoder.order
        for position in range(self.data.size):
            operation, hole = order[position], position
            start = self.network.start(operation)
            while hole:
                other = order[hole - 1]
                later = self.network.start(other) - start
                if later < 0 or (not later and self.rank[other] < self.rank[operation]):
                    break
                self.decoder.put(hole, other)
                hole -= 1
            self.decoder.put(hole, operation)
            self.network.charge(position - hole)

    def decode(self) -> bool:
        """No operation starts before the network says, which spares the decoder its pushes."""
        self.decoder.reset()
        self.decoder.rewind(0)
        for operation in range(self.data.size):
            self.decoder.timeline.floor[operation] = self.network.start(operation)
        self.decoder.placements, self.decoder.missed = 0, -1
        most = _MOST_PASSES * self.data.size + 1000
        while not self.decoder.advance(self.data.size):
            if self.decoder.missed < 0 or self.decoder.placements > most:
                break
            self.decoder.rewind(self.decoder.position[self.decoder.missed])
            self.decoder.missed = -1
        self.network.charge(2 * _EFFORT_PER_PLACEMENT * self.decoder.placements)
        return self.decoder.at == self.data.size

    def spend(self) -> bool:
        """Charge for the effort so far, and say whether there is room for more."""
        placements = self.network.effort // _EFFORT_PER_PLACEMENT
        self.budget.charge(min(placements + 1, self.budget.left()))
        self.network.effort = 0
        return self.budget.left() > 0 and not self.budget.expired()
