"""The history's entries, which stay in the journal until the history has them on disk."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from rulega_ros.dispatch.context import Context
from rulega_ros.dispatch.events import Event
from rulega_ros.history.entries import Batch

MOST_BATCHES = 20_000
"""In the journal while the history cannot be written. More would slow a restart."""


@dataclass(slots=True)
class BatchChanged(Event):
    """A batch has been added to the outbox, or dropped from it."""

    run: str
    number: int


class Outbox:
    """``batches`` are by run and number. Those that are not yet committed are not handed over."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._batches: dict[tuple[str, int], Batch] = {}
        self.batches: Mapping[tuple[str, int], Batch] = self._batches
        self._uncommitted: list[Batch] = []
        self._fresh: list[Batch] = []
        self._kept: list[tuple[str, int]] = []

    @property
    def is_full(self) -> bool:
        return len(self._batches) - len(self._kept) >= MOST_BATCHES

    def restore(self, batch: Batch) -> None:
        self._batches[batch.run, batch.number] = batch
        self._fresh.append(batch)

    def add(self, batch: Batch) -> None:
        self._batches[batch.run, batch.number] = batch
        self._uncommitted.append(batch)
        self._context.emit(BatchChanged(batch.run, batch.number))

    def drop_kept(self) -> None:
        """Call it when there is a commit anyway: this is not worth one of its own."""
        while self._kept:
            self._batches.pop(key := self._kept.pop(), None)
            self._context.emit(BatchChanged(*key))

    def committed(self) -> None:
        self._fresh += self._uncommitted
        self._uncommitted.clear()

    def exchange(self, kept: Iterable[Batch]) -> list[Batch]:
        """Take note of what the history now has, and hand over what is new in the journal."""
        self._kept += ((batch.run, batch.number) for batch in kept)
        fresh, self._fresh = self._fresh, []
        return sorted(fresh, key=lambda batch: (batch.run, batch.number))
