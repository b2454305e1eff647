"""Runs GA1+A1: alone, or as the first stage."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

from rulega_ros.planner.a1 import A1
from rulega_ros.planner.budget import Budget
from rulega_ros.planner.chance import Chance
from rulega_ros.planner.counts import counts_of
from rulega_ros.planner.draft import Draft
from rulega_ros.planner.elite import Elite
from rulega_ros.planner.ga1 import GA1
from rulega_ros.planner.incumbent import Incumbent
from rulega_ros.planner.layout import Layout
from rulega_ros.planner.rulebook import Rulebook
from rulega_ros.planner.rules import RULE_COUNT
from rulega_ros.planner.team import Team
from rulega_ros.planner.tuning import Tuning

_LONGEST_TURN = 500_000
"""Placements between two looks at the best plan."""


class Evolution:
    """Each thread evolves a population of its own."""

    def __init__(self, layout: Layout, rulebook: Rulebook, seed: int, tuning: Tuning) -> None:
        self._layout, self._rulebook, self._seed, self._tuning = layout, rulebook, seed, tuning
        self._counts = counts_of(layout.instance)
        self._islands: list[GA1] = []

    def run(
        self,
        incumbent: Incumbent,
        team: Team,
        budget: Budget,
        *,
        warm: Sequence[int],
        keep: int = 1,
        width: int = 0,
    ) -> None:
        """Spend from ``budget``, which is a part of the incumbent's."""
        layout, size = self._layout, self._layout.instance.size
        # A budget too small to share must still reach every rule.
        parts = budget.split(max(1, min(team.size, budget.left() // size // RULE_COUNT)))
        for stream in range(len(parts)):
            a1 = A1(layout, self._rulebook, self._counts, Chance(self._seed, stream), width)
            self._islands.append(GA1(a1, Elite(layout, incumbent.goal, keep), self._tuning, warm))
        # Without a first plan, one decode must be told at once.
        turn, charged, best = RULE_COUNT * size if incumbent.draft.score else 1, 0, None
        while not incumbent.optimal and not all(island.over for island in self._islands):
            pairs = list(zip(self._islands, parts, strict=True))
            team.run([partial(island.run, part, turn) for island, part in pairs[:turn]])
            spent = sum(part.spent for part in parts)
            incumbent.budget.charge(spent - charged)
            turn, charged = min(_LONGEST_TURN, max(2 * turn, RULE_COUNT * size)), spent
            for island in self._islands:
                if island.elite.count and (best is None or island.elite.score() < best):
                    best, incumbent.rules = island.elite.score(), island.rules()
                    incumbent.offer(island.elite.draft())

    def drafts(self) -> list[Draft]:
        elites = [island.elite for island in self._islands]
        return [elite.draft(rank) for elite in elites for rank in range(elite.count)]
