"""Runs GA1+A1: alone, or as the first stage."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

from rulega_ros.planner.paper import a1, a1_bits
from rulega_ros.planner.paper.a1_cell import CellA1
from rulega_ros.planner.paper.ga1 import GA1
from rulega_ros.planner.paper.priorities import Priorities
from rulega_ros.planner.paper.rule_decoder import RuleDecoder
from rulega_ros.planner.paper.rules import RULE_COUNT
from rulega_ros.planner.problem.data import ProblemData
from rulega_ros.planner.problem.solution import Solution
from rulega_ros.planner.support.budget import Budget
from rulega_ros.planner.support.chance import Chance
from rulega_ros.planner.support.elite import Elite
from rulega_ros.planner.support.incumbent import Incumbent
from rulega_ros.planner.support.team import Team
from rulega_ros.planner.tuning import Tuning

_LONGEST_TURN = 500_000
"""Placements between two looks at the best plan."""


class Evolution:
    """Each thread evolves a population of its own."""

    def __init__(
        self, data: ProblemData, priorities: Priorities, seed: int, tuning: Tuning, width: int = 0
    ) -> None:
        self._data, self._priorities, self._seed, self._tuning = data, priorities, seed, tuning
        self._width = width
        self._islands: list[GA1] = []

    def _decoder(self, stream: int, known: Solution) -> RuleDecoder:
        data, instance = self._data, self._data.instance
        parts = data, self._priorities, Chance(self._seed, stream)
        if self._width or not a1.suits(instance):
            return CellA1(*parts, self._width, known)
        return a1_bits.BitA1(*parts) if a1_bits.suits(instance) else a1.A1(*parts)

    def cell_decoder(self, stream: int, known: Solution) -> CellA1:
        return CellA1(self._data, self._priorities, Chance(self._seed, stream), self._width, known)

    def run(
        self,
        incumbent: Incumbent,
        team: Team,
        budget: Budget,
        *,
        warm: Sequence[int],
        keep: int = 1,
    ) -> None:
        """Spend from ``budget``, which is a part of the incumbent's."""
        data, size = self._data, self._data.instance.size
        parts = budget.split(team.useful(budget, size))
        for stream in range(len(parts)):
            elite = Elite(data, incumbent.goal, keep)
            self._islands.append(
                GA1(self._decoder(stream, incumbent.solution), elite, self._tuning, warm)
            )
        # Without a first plan, one decode must be told at once.
        turn, charged, best = RULE_COUNT * size if incumbent.solution.score else 1, 0, None
        while not incumbent.optimal and not all(island.over for island in self._islands):
            pairs = list(zip(self._islands, parts, strict=True))
            team.run([partial(island.run, part, turn) for island, part in pairs[:turn]])
            spent = sum(part.spent for part in parts)
            incumbent.budget.charge(spent - charged)
            turn, charged = min(_LONGEST_TURN, max(2 * turn, RULE_COUNT * size)), spent
            for island in self._islands:
                if island.elite.count and (best is None or island.elite.score() < best):
                    best, incumbent.rules = island.elite.score(), island.rules()
                    incumbent.offer(island.elite.solution())

    def solutions(self) -> list[Solution]:
        elites = [island.elite for island in self._islands]
        return [elite.solution(rank) for elite in elites for rank in range(elite.count)]
