"""What simulated inspections find."""

from __future__ import annotations

import random
from collections import Counter
from collections.abc import Mapping, Sequence

from rulega_ros.model.task import Key, Operation


class OutcomeDraws:
    """Luck goes by the names of task and operation, so two cells are compared on the same parts."""

    def __init__(self, seed: int, forced: Mapping[Key, Sequence[str]]) -> None:
        self._seed, self._forced = seed, forced
        self._rounds: dict[str, Counter[str]] = {}

    def draw(self, task_id: str, operation: Operation) -> str:
        """Each call is another round. Empty for an operation that has no outcomes."""
        if not operation.outcomes:
            return ""
        rounds, key = self._rounds.setdefault(task_id, Counter()), (task_id, operation.id)
        number, rounds[operation.id] = rounds[operation.id], rounds[operation.id] + 1
        if number < len(forced := self._forced.get(key, ())):
            return forced[number]
        rng = random.Random(f"{self._seed} {key} round {number}")
        return rng.choices(list(operation.outcomes), list(operation.outcomes.values()))[0]

    def forget(self, task_id: str) -> None:
        self._rounds.pop(task_id, None)
