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

    def __init__(
        self, layout: Layout, rulebook: Rulebook, seed: int, tuning: Tuning, width: int = 0
    ) -> None:
        self._layout, self._rulebook, self._seed, self._tuning = layout, rulebook, seed, tuning
        self.counts, self._width = counts_of(layout.instance), width
        self._islands: list[GA1] = []

    def decoder(self, stream: int) -> A1:
        chance = Chance(self._seed, stream)
        return A1(self._layout, self._rulebook, self.counts, chance, self._width)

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
        layout, size = self._layout, self._layout.instance.size
        parts = budget.split(team.useful(budget, size))
        for stream in range(len(parts)):
            elite = Elite(layout, incumbent.goal, keep)
            self._islands.append(GA1(self.decoder(stream), elite, self._tuning, warm))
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
