"""The improvement stage for any cell and the whole objective.

It first sequences whole tasks, then anneals single operations in rounds.
"""

from __future__ import annotations

import math
import random
import time
from collections.abc import Sequence

from rulega_ros.planner.annealer import Annealer
from rulega_ros.planner.chance import Chance
from rulega_ros.planner.draft import Draft
from rulega_ros.planner.elite import Elite
from rulega_ros.planner.evolution import Evolution
from rulega_ros.planner.incumbent import Incumbent
from rulega_ros.planner.layout import Layout
from rulega_ros.planner.sequencer import Sequencer
from rulega_ros.planner.team import Team, is_counted, share_of
from rulega_ros.planner.tuning import Tuning

_TURN = 300_000
"""Placements between two looks at the best plan."""
_SEQUENCES_PER_PAIR = 40
"""Decodes for each pair of tasks, after which their sequence is unlikely to improve."""
_LONGEST_SEQUENCING = 1_000_000
_FIRST_ROUND_SCHEDULES, _GROWTH = 300, 6
_LONGEST_ROUND, _RIPE_ROUND = 20, 300
"""Placements over the cube of the operations, and over their square."""
_HOT, _COLD = 0.15, 0.03
"""Temperatures, in mean durations."""
_MOST_BOOST = 10
"""How much hotter a restart may be. Only the hottest get past a wrong sequence of tasks."""
_HIGHER_WEIGHT, _LOWER_WEIGHT = 8.0, 0.15


def improve(
    layout: Layout,
    evolution: Evolution,
    incumbent: Incumbent,
    team: Team,
    seed: int,
    tuning: Tuning,
) -> None:
    """Spend the incumbent's budget on better plans."""
    others = _sequence_tasks(layout, evolution, incumbent, team, tuning.sequencing_share)
    if not incumbent.is_final():
        _Rounds(layout, incumbent, team, seed, tuning).run([incumbent.draft, *others])


def _sequence_tasks(
    layout: Layout, evolution: Evolution, incumbent: Incumbent, team: Team, share: float
) -> list[Draft]:
    """Returns the plans of the threads that did not win."""
    instance, budget = layout.instance, incumbent.budget
    if not share or (instance.makespan_only and not instance.holds.item):
        return []
    sequences = [
        list(dict.fromkeys(instance.task_of[number] for number in order))
        for order in (incumbent.draft.by_start(), instance.by_urgency)
    ]
    if len(sequences[0]) < 2:
        return []
    most = min(_LONGEST_SEQUENCING, _SEQUENCES_PER_PAIR * len(sequences[0]) ** 2 * instance.size)
    part = share_of(budget, share, 0, most * team.size)
    workers = [
        Sequencer(evolution.decoder(1 + n), Elite(layout, incumbent.goal), sequences[n % 2])
        for n in range(team.useful(part, instance.size))
    ]
    while not incumbent.optimal:
        before = part.spent
        team.spend([worker.run for worker in workers], part, max(_TURN // 8, instance.size))
        budget.charge(part.spent - before)
        incumbent.gather(worker.elite for worker in workers)
        if part.spent == before or part.expired():
            break
    elites = [worker.elite for worker in workers if worker.elite.count]
    return [elite.draft() for elite in elites if elite.score() > incumbent.draft.score]


class _Rounds:
    """A round takes each part of the score in turn, and cools from hot to cold for it.

    Rounds grow, so that a good plan comes early. At the longest that suits the problem they become
    restarts. The last one takes whatever is left.
    """

    def __init__(
        self, layout: Layout, incumbent: Incumbent, team: Team, seed: int, tuning: Tuning
    ) -> None:
        self.instance, self.budget, self.size = (
            layout.instance,
            incumbent.budget,
            layout.instance.size,
        )
        self.incumbent, self.team, self.tuning = incumbent, team, tuning
        self.workers = [
            Annealer(layout, Elite(layout, incumbent.goal), Chance(seed, ~stream), tuning)
            for stream in range(team.useful(self.budget, self.size))
        ]
        self.rng, self.began, self.spent = random.Random(seed), time.monotonic(), 0

    def run(self, drafts: Sequence[Draft]) -> None:
        length = _FIRST_ROUND_SCHEDULES * self.size
        longest = max(length, _LONGEST_ROUND * self.size**3)
        starts = [drafts[number % len(drafts)] for number in range(len(self.workers))]
        while not self._is_over():
            parts, is_restart = self._short_parts(), length == longest
            is_last = self._affordable() < (2 if is_restart else 4) * length
            for done, part in enumerate(parts):
                if part not in self._short_parts() or self._is_over():
                    continue
                share = (
                    self._affordable() // (len(parts) - done) if is_last else length // len(parts)
                )
                share = max(share, 4 * self.size)
                self._heat(starts, part, share, is_restart)
                if not self._anneal(share, to_the_end=is_last and part == parts[-1]):
                    return
                starts = [self.incumbent.draft] * len(self.workers)
            for number, worker in enumerate(self.workers):
                if is_restart and self.rng.random() < 0.5 and not self._is_over():
                    starts[number] = worker.current()
            length = min(longest, length * _GROWTH)

    def _short_parts(self) -> list[int]:
        """The parts of the score that may still be bettered."""
        score, goal = self.incumbent.draft.score, self.incumbent.goal
        parts: list[int] = self.instance.open_parts
        return [part for part in parts if score[part] > goal[part]] or parts[-1:]

    def _is_over(self) -> bool:
        return self.incumbent.is_final(2 * len(self.workers))

    def _affordable(self) -> int:
        """The placements that each worker can still make."""
        left, now = int(self.budget.left()) // len(self.workers), time.monotonic()
        if is_counted(self.budget) or not self.spent:
            return left
        return int(min(left, self.spent / (now - self.began) * max(0, self.budget.deadline - now)))

    def _heat(self, starts: Sequence[Draft], focus: int, length: int, is_restart: bool) -> None:
        """A round too short to recover from much heat gets less. Restarts vary theirs."""
        unit = max(1, sum(self.instance.duration) / self.size)
        unit *= math.sqrt(min(1, length / (_RIPE_ROUND * self.size**2)))
        weights, parts = [0.0] * (2 * self.instance.levels), self.instance.open_parts
        for below, part in enumerate(parts, -parts.index(focus)):
            higher, lower = _HIGHER_WEIGHT ** min(3, max(0, -below)), _LOWER_WEIGHT
            weights[part] = higher if below <= 0 else lower / 4 ** min(20, below - 1)
        tidiness = max(weights[parts[-1]], _LOWER_WEIGHT) * self.tuning.tidiness
        for worker, start in zip(self.workers, starts, strict=True):
            boost = _MOST_BOOST ** (self.rng.random() ** 1.5) if is_restart else 1
            own = tidiness * self.rng.random() if is_restart else tidiness
            worker.load(start, weights, own, unit * _HOT * boost, unit * _COLD * boost**0.4)

    def _anneal(self, length: int, *, to_the_end: bool) -> bool:
        """False if the workers could do nothing."""
        done = 0
        while done < length - 2 * self.size and not self._is_over():
            for worker in self.workers:
                worker.cool_within(length - done)
            turn = min(length - done, max(_TURN, 4 * self.size))
            spent = self.team.spend([worker.run for worker in self.workers], self.budget, turn)
            if not spent:
                return False
            done, self.spent = done + spent, self.spent + spent
            length = done + self._affordable() if to_the_end else length
            self.incumbent.gather(worker.elite for worker in self.workers)
        return done > 0
