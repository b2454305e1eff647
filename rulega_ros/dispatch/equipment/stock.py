"""The level of each stock, who gave what is in it, and the room that running work has claimed."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from rulega_ros.dispatch.context import Context
from rulega_ros.dispatch.events import Event
from rulega_ros.dispatch.protocol.open_command import Taking
from rulega_ros.model.cell import Stock

MOST_LOTS = 1000
"""Beyond these, the oldest things in a stock count as having no known giver."""


@dataclass(slots=True)
class StockChanged(Event):
    stock: str


@dataclass(slots=True)
class StockSet(StockChanged):
    """A refill or an operator has set its level, which no plan can have foreseen exactly."""

    news: str


@dataclass(slots=True)
class Bin:
    stated: Stock
    lots: list[tuple[str, int]] = field(default_factory=list)
    """What is in it, the oldest first: the task that gave each lot, if known, and its size."""
    level: int = 0
    coming: int = 0
    """What open commands will give to it."""
    refilled_after: int = 0
    """The id of the last command that went out before its latest refill ended."""

    def has_room(self, units: int) -> bool:
        capacity = self.stated.capacity
        return units <= 0 or capacity is None or self.level + self.coming + units <= capacity


class Stocks:
    """A cell file's ``level`` counts only until the journal has one."""

    def __init__(self, context: Context, stated: Mapping[str, Stock]) -> None:
        self._context = context
        self._bins = {name: _new_bin(each) for name, each in stated.items()}
        self.bins: Mapping[str, Bin] = self._bins

    def __getitem__(self, name: str) -> Bin:
        return self._bins[name]

    def take(self, wanted: Mapping[str, int]) -> tuple[Taking, ...]:
        """The oldest things go first. Of what is lacking, it takes as much as there is."""
        taken: list[Taking] = []
        for name, units in wanted.items():
            taken += (Taking(name, *lot) for lot in _remove(self._bins[name], units))
            self._context.emit(StockChanged(name))
        return tuple(taken)

    def returnable(self, taken: Iterable[Taking], command_id: int) -> list[Taking]:
        """Those of a command's takings that no refill has made up for since."""
        unfilled = {name for name, own in self._bins.items() if command_id > own.refilled_after}
        return [each for each in taken if each.stock in unfilled]

    def put_back(self, taken: Iterable[Taking], command_id: int) -> None:
        """A buffer may then be above its capacity."""
        for name, giver, units in reversed(self.returnable(taken, command_id)):
            _fill(self._bins[name], [(giver, units), *self._bins[name].lots])
            self._context.emit(StockChanged(name))

    def claim_room(self, gives: Mapping[str, int]) -> None:
        for name, units in gives.items():
            self._bins[name].coming += units

    def release_room(self, gives: Mapping[str, int]) -> None:
        for name, units in gives.items():
            self._bins[name].coming -= units

    def give(self, gives: Mapping[str, int], giver: str) -> None:
        for name, units in gives.items():
            _fill(self._bins[name], [*self._bins[name].lots, (giver, units)])
            self._context.emit(StockChanged(name))

    def set_level(self, name: str, level: int, news: str) -> None:
        own = self._bins[name]
        _remove(own, max(0, own.level - level))
        _fill(own, [*own.lots, ("", level - own.level)])
        self._context.emit(StockSet(name, news))

    def refill(self, name: str, level: int | None, last_command: int) -> None:
        """With no ``level`` it is full."""
        own = self._bins[name]
        own.refilled_after = last_command
        level = (own.stated.capacity or own.level) if level is None else level
        self.set_level(name, level, f"{name} has been refilled")

    def restore(self, name: str, lots: Iterable[tuple[str, int]], refilled_after: int) -> None:
        _fill(self._bins[name], lots)
        self._bins[name].refilled_after = refilled_after

    def restate(self, stated: Mapping[str, Stock]) -> None:
        """Take up a changed cell file. A stock that it had before keeps its level."""
        before = dict(self._bins)
        self._bins.clear()
        for name, each in stated.items():
            self._bins[name] = before.get(name) or _new_bin(each)
            self._bins[name].stated = each
        for name in {**before, **stated}:
            self._context.emit(StockChanged(name))


def _new_bin(stated: Stock) -> Bin:
    _fill(own := Bin(stated), [("", stated.level)])
    return own


def _fill(own: Bin, lots: Iterable[tuple[str, int]]) -> None:
    joined: list[tuple[str, int]] = []
    for giver, units in lots:
        if joined and joined[-1][0] == giver:
            units += joined.pop()[1]
        if units:
            joined.append((giver, units))
    if len(joined) > MOST_LOTS:
        joined[:2] = [("", joined[0][1] + joined[1][1])]
    own.lots, own.level = joined, sum(units for _, units in joined)


def _remove(own: Bin, units: int) -> list[tuple[str, int]]:
    removed: list[tuple[str, int]] = []
    while units and own.lots:
        giver, there = own.lots.pop(0)
        removed.append((giver, count := min(units, there)))
        if count < there:
            own.lots.insert(0, (giver, there - count))
        units, own.level = units - count, own.level - count
    return removed
