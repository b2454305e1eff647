"""What a part's inspections have really found, and so which of its operations are to run."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Mapping
from typing import Any

from rulega_ros.model.task import Operation


class Inspections:
    """It works from the task's own keys, and shares no code with the dispatcher's courses."""

    def __init__(self, operations: Mapping[str, Operation]) -> None:
        self._operations = operations
        self.seen: dict[str, str] = {}
        """What each has found in this round."""
        self.found: dict[str, str] = {}
        """What that counts as. One that an operator must decide is missing."""
        self.values: dict[str, Mapping[str, Any]] = {}
        self.rounds: Counter[str] = Counter()

    def note(self, name: str, outcome: str, *, by_operator: bool = False) -> None:
        self.seen.setdefault(name, outcome)
        self.found[name] = outcome
        while spent := [each for each in self._spent() if name in each.when]:
            if not spent[0].otherwise:
                if not by_operator:
                    del self.found[name]
                return
            self.found[name] = spent[0].otherwise

    def forget(self, names: Collection[str]) -> None:
        for name in names:
            self.seen.pop(name, None)
            self.found.pop(name, None)

    def is_skipped(self, name: str) -> bool:
        return any(
            self.is_skipped(other) or self.found.get(other, wanted[0]) not in wanted
            for other, wanted in self._operations[name].when.items()
        )

    def is_due(self, name: str) -> bool:
        when = self._operations[name].when
        return all(self.found.get(other) in wanted for other, wanted in when.items())

    def due_ends(self) -> list[Operation]:
        """The operations with ``back_to`` or ``scraps`` that what was found leads to."""
        return [e for e in self._operations.values() if e.ends_round and self.is_due(e.id)]

    def _spent(self) -> list[Operation]:
        return [e for e in self.due_ends() if e.back_to and self.rounds[e.id] >= e.at_most]
