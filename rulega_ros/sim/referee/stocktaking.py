"""Counts the stock a second time: from the commands that go out, and from what really gets done."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from rulega_ros.model.task import Key, Operation
from rulega_ros.sim.referee.editions import Editions


@dataclass(slots=True)
class _Booking:
    command_id: int
    operation: Operation
    refills: str
    is_done: bool = False
    is_given_up: bool = False
    level: int | None = None
    """What a refill has reported."""


class Stocktaking:
    """Each check yields what is wrong, as the rest of a sentence about the operation."""

    def __init__(self, editions: Editions) -> None:
        self._editions = editions
        self.levels = Counter({name: each.level for name, each in editions.now.stock.items()})
        self._claimed: Counter[str] = Counter()
        self._open: dict[Key, _Booking] = {}
        self._refilled_after: Counter[str] = Counter()
        self._last_id = 0

    def sent(self, command_id: int, work: Mapping[Key, Operation], refills: str) -> Iterator[str]:
        """All the members of a batch take first, and then claim their room."""
        self._last_id = command_id
        before = self.levels + self._claimed
        for key, operation in work.items():
            self._open[key] = _Booking(command_id, operation, refills)
            self.levels.subtract(operation.takes)
            self._claimed.update(operation.gives)
        for name, stated in self._editions.now.stock.items():
            full = self.levels[name] + self._claimed[name]
            if self.levels[name] < 0:
                yield f"takes {name} down to {self.levels[name]}"
            if stated.capacity is not None and full > max(stated.capacity, before[name]):
                yield f"would fill {name} to {full}, above its capacity"

    def done(self, key: Key, operation: Operation, refills: str) -> None:
        """With no command out, a person has done it with what there was."""
        if booking := self._open.get(key):
            booking.is_done = True
            return
        for name, units in operation.takes.items():
            self.levels[name] = max(0, self.levels[name] - units)
        self._deliver(operation, refills)

    def note_level(self, key: Key, level: object) -> None:
        """A refill has reported it. With anything but a count, the stock is taken to be full."""
        if booking := self._open.get(key):
            booking.level = level if isinstance(level, int) and level >= 0 else None

    def is_in_vain(self, key: Key) -> bool:
        """Whether it is a refill that leaves its stock no fuller, and not full."""
        level, name = self._open[key].level, self._open[key].refills
        return level is not None and level <= self.levels[name] and level < self._full(name)

    def give_up(self, key: Key) -> None:
        """Its part is thrown away, with all that was taken for it."""
        if booking := self._open.get(key):
            booking.is_given_up = True

    def closed(self, key: Key, *, was_cut_short: bool = False) -> None:
        booking = self._open.pop(key)
        self._claimed.subtract(booking.operation.gives)
        if booking.is_done and not (was_cut_short or booking.is_given_up):
            self._deliver(booking.operation, booking.refills, booking.level)
        elif not booking.is_given_up:
            for name, units in booking.operation.takes.items():
                self.levels[name] += units * (booking.command_id > self._refilled_after[name])

    def _full(self, name: str) -> int:
        return self._editions.now.stock[name].capacity or 0

    def _deliver(self, operation: Operation, refills: str, level: int | None = None) -> None:
        self.levels.update(operation.gives)
        if refills:
            self.levels[refills] = self._full(refills) if level is None else level
            self._refilled_after[refills] = self._last_id
