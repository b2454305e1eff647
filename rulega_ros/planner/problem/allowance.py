"""A way for each operation, such that the stock suffices for all of them together.

The decoders begin from these, and choose another way only where the stock still suffices then.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from rulega_ros.model.errors import NoPlanError
from rulega_ros.planner.problem.forms import Forms
from rulega_ros.planner.problem.stock import Stock

_PASSES = 30
_MOST_STATES, _MOST_STEPS = 5_000, 400_000


class _Way(NamedTuple):
    """The fastest option with this effect, which is (stock, net change) for each that it has."""

    option: int
    time: int
    effect: tuple[tuple[int, int], ...]


def affordable_options(forms: Forms, stock: Stock, tasks: Sequence[str]) -> list[int]:
    """A lead option for each operation. Raises NoPlanError, naming these ``tasks``."""
    options = forms.leads.start[:-1]
    if len(stock.refills) == len(stock.names):
        return options
    effects = [
        tuple((n, gives - takes) for n, takes, gives in stock.effects(form) if gives != takes)
        for form in range(len(forms.robots))
    ]
    balance, choices = _Balance(stock), {}
    for number, is_varied in enumerate(forms.is_varied):
        ways: dict[object, _Way] = {}
        for option in forms.leads.span(number) if is_varied else ():
            effect = effects[forms.form_of[option]]
            ways.setdefault(effect, _Way(option, forms.leads.amount[option], effect))
        balance.book(next(iter(ways.values())).effect if ways else effects[number], 1)
        if len(ways) > 1:
            choices[number] = list(ways.values())
    chosen = {number: ways[0] for number, ways in choices.items()}
    if not _economise(balance, choices, chosen):
        for way in chosen.values():
            balance.book(way.effect, -1)
        chosen = _search(balance, choices, tasks)
    for number, way in chosen.items():
        options[number] = way.option
    return options


class _Balance:
    """The level at which each stock ends, and by how much those are out of bounds in all."""

    def __init__(self, stock: Stock) -> None:
        self.stock, self.levels = stock, stock.first_levels
        self.ceilings = list(map(max, stock.capacity, self.levels))
        """A running cell's stock can be above its capacity, once a taking has been put back."""
        self.excess = sum(map(self.excess_of, range(len(self.levels)), self.levels))

    def excess_of(self, stock: int, level: int) -> int:
        return max(0, -level, level - self.ceilings[stock])

    def book(self, effect: Iterable[tuple[int, int]], sign: int) -> None:
        for stock, change in effect:
            before = self.levels[stock]
            self.levels[stock] += sign * change
            self.excess += self.excess_of(stock, self.levels[stock]) - self.excess_of(stock, before)

    def exchange(self, old: _Way, new: _Way) -> None:
        self.book(old.effect, -1)
        self.book(new.effect, 1)

    def gain(self, old: _Way, new: _Way) -> int:
        if old is new:
            return 0
        changes, gain = dict(new.effect), 0
        for stock, change in old.effect:
            changes[stock] = changes.get(stock, 0) - change
        for stock, change in changes.items():
            level = self.levels[stock]
            gain += self.excess_of(stock, level) - self.excess_of(stock, level + change)
        return gain


def _economise(balance: _Balance, choices: dict[int, list[_Way]], chosen: dict[int, _Way]) -> bool:
    """Change the ways that save most stock for the time that they lose. True if that is enough."""
    for _ in range(_PASSES):
        if not balance.excess:
            break
        changes = sorted(
            ((way.time - chosen[number].time) / gain, number, way)
            for number, ways in choices.items()
            for way in ways
            if (gain := balance.gain(chosen[number], way)) > 0
        )
        if not changes:
            break
        for _, number, way in changes:
            if balance.excess and balance.gain(chosen[number], way) > 0:
                balance.exchange(chosen[number], way)
                chosen[number] = way
    return not balance.excess


def _search(
    balance: _Balance, choices: dict[int, list[_Way]], tasks: Sequence[str]
) -> dict[int, _Way]:
    """Follow every set of levels that can still end in bounds; or the roomiest, if too many can."""
    stock, stocks = balance.stock, range(len(balance.levels))
    changes = [
        [[dict(way.effect).get(n, 0) for n in stocks] for way in w] for w in choices.values()
    ]
    most = [sum(max(way[n] for way in ways) for ways in changes) for n in stocks]
    least = [sum(min(way[n] for way in ways) for ways in changes) for n in stocks]
    for n, name in enumerate(stock.names):
        if (short := -balance.levels[n] - most[n]) > 0:
            raise NoPlanError(f"there is too little of {name!r}: {short} more are needed", tasks)
        if (over := balance.levels[n] + least[n] - balance.ceilings[n]) > 0:
            raise NoPlanError(f"{name!r} has too little room: {over} would not fit", tasks)
    width = max(20, min(_MOST_STATES, _MOST_STEPS // (len(stocks) * sum(map(len, changes)))))
    trail: list[dict[tuple[int, ...], tuple[tuple[int, ...], int]]] = []
    states, is_proof = [tuple(balance.levels)], True
    for ways in changes:
        for n in stocks:
            most[n] -= max(way[n] for way in ways)
            least[n] -= min(way[n] for way in ways)
        trail.append({})
        for state in states:
            for index, way in enumerate(ways):
                trail[-1].setdefault(tuple(map(int.__add__, state, way)), (state, index))
        margins = {
            state: margin
            for state in trail[-1]
            for margin in [
                sorted(
                    min(state[n] + most[n], balance.ceilings[n] - state[n] - least[n])
                    for n in stocks
                )
            ]
            if margin[0] >= 0
        }
        states = sorted(margins, key=lambda each: -sum(margins[each]) - margins[each][0])[:width]
        is_proof &= len(states) == len(margins)
    if not states:
        names = " and ".join(
            repr(name) for n, name in enumerate(stock.names) if n not in stock.refills
        )
        cause = "no choice of ways fits" if is_proof else "no choice of ways was found that fits"
        raise NoPlanError(f"{cause} the stock of {names}", tasks)
    chosen, state = {}, states[0]
    for number, steps in zip(reversed(choices), reversed(trail), strict=True):
        state, index = steps[state]
        chosen[number] = choices[number][index]
    return chosen
