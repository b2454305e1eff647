"""The sequencing stage: rounds of one search on every thread, until the budget ends."""

from __future__ import annotations

import math
import random
import time
from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise
from typing import Any, Protocol

from rulega_ros.planner.improving.sequencing.annealer import Annealer
from rulega_ros.planner.improving.sequencing.process_moves import (
    batching_operations,
    needy_operations,
)
from rulega_ros.planner.improving.sequencing.settings import MOVES, Heat, SequencingTuning
from rulega_ros.planner.problem.data import ProblemData
from rulega_ros.planner.problem.instance import Instance
from rulega_ros.planner.problem.solution import Solution
from rulega_ros.planner.support.budget import Budget
from rulega_ros.planner.support.chance import Chance
from rulega_ros.planner.support.elite import Elite
from rulega_ros.planner.support.incumbent import Incumbent
from rulega_ros.planner.support.team import Team, is_counted

_TURN = 600_000
"""Placements between two looks at the best plan."""
_FIRST_ROUND_SCHEDULES, _GROWTH = 300, 8
_LAST_ROUND = 10
"""A round takes all that is left, unless that is so many times its length."""
_LOWER_WORTH, _TIE_WORTH = 0.7, 0.1
_HIGHER_WEIGHT, _LOWER_WEIGHT = 8.0, 0.15
_UNGUIDED = 0.8
"""The share of the guided moves that are of no use to an operation with no robot."""


class Worker(Protocol):
    """One thread's search."""

    @property
    def elite(self) -> Elite: ...
    def load(self, solution: Solution, weights: Sequence[float], heat: Heat) -> None: ...
    def current(self) -> Solution | None: ...
    def cool_within(self, placements: int) -> None: ...
    def run(self, budget: Budget) -> None: ...
    def learn_from(self, other: Any) -> None: ...


WorkerMaker = Callable[[Elite, Chance], Worker]


class Sequencing:
    """A round takes each part of the score in turn, and cools from hot to cold for it.

    Rounds grow, so that a good plan comes early. At the longest that suits the problem they become
    restarts. The last one takes whatever is left. The workers are annealers unless told otherwise.
    """

    def __init__(
        self,
        data: ProblemData,
        incumbent: Incumbent,
        team: Team,
        seed: int,
        tuning: SequencingTuning,
        make_worker: WorkerMaker | None = None,
    ) -> None:
        self._instance: Instance = data.instance
        self._incumbent, self._team, self._tuning = incumbent, team, tuning
        self._budget, self._size = incumbent.budget, self._instance.size
        make_worker = make_worker or partial(Annealer, data, tuning=tuning)
        self._workers: list[Worker] = [
            make_worker(Elite(data, incumbent.goal), Chance(seed, ~stream))
            for stream in range(team.useful(incumbent.budget, self._size))
        ]
        forms = self._instance.forms
        self._partnered = sum(
            min(forms.robots[form] for form in forms.of(n)) > 1 for n in self._instance.varied
        )
        self._unstaffed = self._instance.crew_size.count(0) / self._size
        self._has_batches = bool(batching_operations(self._instance))
        self._has_chores = bool(needy_operations(self._instance))
        self._rng, self._began, self._spent = random.Random(seed), time.monotonic(), 0
        self._duration = _mean_duration(incumbent.solution)

    def run(self, solutions: Sequence[Solution], budget: Budget) -> None:
        """Spend ``budget`` on better plans, starting from the best of ``solutions``."""
        self._budget, self._began, self._spent = budget, time.monotonic(), 0
        length = _FIRST_ROUND_SCHEDULES * self._size
        longest = max(length, int(self._tuning.longest * self._size**3))
        starts = [solutions[0]] * len(self._workers)
        while not self._is_over():
            parts, is_restart = self._incumbent.short_parts(), length == longest
            is_last = self._affordable() < (2 if is_restart else _LAST_ROUND) * length
            for index, part in enumerate(parts):
                if part not in self._incumbent.short_parts() or self._is_over():
                    continue
                worths = self._worths(parts)
                whole, rivals = (
                    (self._affordable(), worths[index:]) if is_last else (length, worths)
                )
                share = max(4 * self._size, int(whole * worths[index] / sum(rivals)))
                for worker, start in zip(self._workers, starts, strict=True):
                    worker.load(start, self._weights(part), self._heat(part, share, is_restart))
                if not self._anneal(part, share, to_the_end=is_last and part == parts[-1]):
                    return
                starts = [self._incumbent.solution] * len(self._workers)
            for number, worker in enumerate(self._workers):
                if is_restart and self._rng.random() < 0.5 and not self._is_over():
                    starts[number] = worker.current() or starts[number]
            length = min(longest, length * _GROWTH)

    def _worths(self, parts: list[int]) -> list[float]:
        """By a priority's operations. A makespan that comes after lateness can only break ties."""
        instance, sizes = self._instance, [0] * self._instance.levels
        for level, size in zip(instance.task_level, instance.task_size, strict=True):
            sizes[level] += size
        return [
            (sizes[part // 2] or self._size)
            * _LOWER_WORTH ** min(20, rank)
            * (_TIE_WORTH if part % 2 and part - 1 in parts else 1)
            for rank, part in enumerate(parts)
        ]

    def _is_over(self) -> bool:
        too_few = self._budget.left() < 2 * len(self._workers) * self._size
        return bool(self._incumbent.optimal or too_few or self._budget.expired())

    def _affordable(self) -> int:
        """The placements that each worker can still make."""
        left, now = int(self._budget.left()) // len(self._workers), time.monotonic()
        if is_counted(self._budget) or not self._spent:
            return left
        return int(
            min(left, self._spent / (now - self._began) * max(0, self._budget.deadline - now))
        )

    def _weights(self, focus: int) -> list[float]:
        weights, parts = [0.0] * (2 * self._instance.levels), self._instance.open_parts
        for below, part in enumerate(parts, -parts.index(focus)):
            higher = _HIGHER_WEIGHT ** min(3, max(0, -below))
            weights[part] = higher if below <= 0 else _LOWER_WEIGHT / 4 ** min(20, below - 1)
        return weights

    def _heat(self, focus: int, length: int, is_restart: bool) -> Heat:
        """A round too short to recover from much heat gets less. Restarts vary theirs."""
        tuning, rng, is_sum = self._tuning, self._rng, focus % 2 == 0
        duration, unit = self._duration, math.sqrt(min(1, length / (tuning.ripe * self._size**2)))
        unit *= tuning.sum_heat if is_sum else 1
        boost = tuning.boost ** (rng.random() ** 1.5) if is_restart else 1
        hope = tuning.hope * duration if is_sum else 0.0
        ceiling = tuning.ceiling + self._unstaffed * (tuning.unstaffed_ceiling - tuning.ceiling)
        return Heat(
            duration=duration,
            hot=unit * tuning.hot * boost,
            cold=unit * tuning.cold * boost**0.4,
            ceiling=ceiling * duration * (tuning.sum_heat if is_sum else 1),
            thrift=tuning.thrift * (1.5 * rng.random() if is_restart else 1),
            focus=tuning.sum_focus if is_sum else tuning.focus,
            gain=max(1, round(tuning.gain * duration)),
            leeway=tuning.leeway * duration,
            margin=tuning.margin * duration + 4 * hope,
            hope=hope,
            chore_price=tuning.chore_price * duration,
            moves=self._moves(is_sum),
        )

    def _moves(self, is_sum: bool) -> list[int]:
        """The graph sees robots' lines well, and little else: the rest is left to chance."""
        instance, tuning, size = self._instance, self._tuning, self._size
        unseen = len(instance.spans.open) + sum(robots > 1 for robots in instance.crew_size)
        unseen += sum(map(bool, map(instance.stock.takes.span, range(size))))
        unseen += len(instance.form_uses.item) + len(instance.spans.windows.item)
        blind = tuning.blind * (1 + 100 * min(1, 2 * unseen / size))
        by_task = is_sum or instance.holds.item or instance.spans.open or self._has_batches
        tasks = 8 * tuning.whole_tasks if by_task and len(instance.task_size) > 1 else 0
        has_setups = instance.places.matter or instance.changes_tools
        guided = (200, 100 * tuning.reorder, 100, 50 if has_setups else 0)
        single = 1 - self._partnered / size - _UNGUIDED * self._unstaffed
        odds = [
            *(tuning.guided * single * each for each in guided),
            blind,
            blind / 2,
            blind / 4,
            tasks,
            tasks,
            tuning.recast * 400 * len(instance.varied) / size,
            tuning.rebatch * 30 if self._has_batches else 0,
            tuning.rehost * 30 if self._has_chores else 0,
        ]
        return [move for move in range(len(MOVES)) for _ in range(round(odds[move]))]

    def _anneal(self, part: int, length: int, *, to_the_end: bool) -> bool:
        """False if the workers could do nothing."""
        done, is_shared = 0, len(self._workers) > 1
        while done < length - 2 * self._size and not self._is_over():
            for worker in self._workers:
                worker.cool_within(length - done)
            turn = min(length - done, max(_TURN, 4 * self._size))
            spent = self._team.spend([worker.run for worker in self._workers], self._budget, turn)
            if not spent:
                return False
            done, self._spent = done + spent, self._spent + spent
            length = done + self._affordable() if to_the_end else length
            self._incumbent.gather(worker.elite for worker in self._workers)
            if part not in self._incumbent.short_parts():
                break
            for other, worker in pairwise(self._workers + self._workers[:1] * is_shared):
                worker.learn_from(other)
        return done > 0


def _mean_duration(solution: Solution) -> float:
    """Of the operations that take time."""
    times = [end - start for start, end in zip(solution.start, solution.end, strict=True)]
    return max(1.0, sum(times) / max(1, sum(map(bool, times))))
