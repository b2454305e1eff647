"""The ways among which packing chooses, and what each is worth."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rulega_ros.planner.problem.instance import Instance
from rulega_ros.planner.problem.solution import Solution

_PRICING_ROUNDS = 80


class Listing(NamedTuple):
    """A plan as packing sees it: the operations by start, and the number of each one's way."""

    order: list[int]
    ways: list[int]


@dataclass(frozen=True)
class Ways:
    """Operation ``n`` has the ways from ``first[n]`` to ``first[n + 1]``, each with its form.

    It has a choice only if none of its ways needs a robot, and all do the same to any stock that
    is given. Otherwise its one way is that of the solution. ``takes`` has a row for each stock that
    the choice bears on, and ``allowed`` is what all the ways together may take of it.
    """

    first: list[int]
    forms: list[int]
    options: dict[int, int]
    """By way, for those that can be chosen."""
    takes: np.ndarray
    allowed: np.ndarray

    @property
    def operations(self) -> np.ndarray:
        """The operation of each way."""
        return np.repeat(np.arange(len(self.first) - 1), np.diff(self.first))

    def listing(self, instance: Instance, solution: Solution) -> Listing:
        ways, seats = self.first[:-1], instance.forms.first_seat
        for number in instance.varied if self.options and solution.crew else ():
            for way in range(self.first[number], self.first[number + 1]):
                if solution.crew and self.options.get(way) == solution.crew[seats[number]]:
                    ways[number] = way
        return Listing(solution.by_start(), ways)


def ways_of(instance: Instance, solution: Solution, level: int) -> Ways:
    """Tasks below this level keep their ways."""
    forms, stock, size = instance.forms, instance.stock, instance.size
    first, own, options = list(range(size + 1)), list(range(size)), {}
    if instance.varied and solution.crew:
        first, own = [0], []
        for number in range(size):
            if (
                _is_free(instance, number)
                and instance.task_level[instance.task_of[number]] <= level
            ):
                for option in forms.leads.span(number):
                    options[len(own)] = option
                    own.append(forms.form_of[option])
            elif forms.is_varied[number]:
                own.append(forms.form_of[solution.crew[forms.first_seat[number]]])
            else:
                own.append(number)
            first.append(len(own))
    scarce = [n for n in range(len(stock.names)) if n not in stock.given and n not in stock.refills]
    rows = {number: row for row, number in enumerate(scarce if options else ())}
    takes = np.zeros((len(rows), len(own)), np.int64)
    for way, form in enumerate(own if rows else ()):
        for number, units in stock.takes.pairs(form):
            if number in rows:
                takes[rows[number], way] = units
    allowed = np.array([stock.first_levels[number] for number in rows], np.int64)
    can_run_out = np.maximum.reduceat(takes, first[:-1], axis=1).sum(axis=1) > allowed
    return Ways(first, own, options, takes[can_run_out], allowed[can_run_out])


def _is_free(instance: Instance, number: int) -> bool:
    forms, stock = instance.forms, instance.stock
    if (
        not forms.is_varied[number]
        or instance.places.is_carry[number]
        or instance.dependents.span(number)
    ):
        return False
    own = forms.of(number)
    effects = {
        tuple(each for each in stock.effects(form) if each[0] in stock.given) for form in own
    }
    return len(effects) == 1 and not any(forms.robots[form] for form in own)


def way_values(ways: Ways, loads: np.ndarray) -> np.ndarray:
    """What each way adds to the makespan, at prices for the pools' time and for the stock.

    ``loads`` has a row for each pool: the time for which each way takes all of it. The prices near
    those of the linear programme that makes the busiest pool's load least, within the stock.
    """
    starts, operations = ways.first[:-1], ways.operations
    shares = ways.takes / np.maximum(1, ways.allowed)[:, None]
    weights, scale = (
        np.full(len(loads), 1 / len(loads)),
        loads.mean(axis=0).sum() * len(starts) / len(operations),
    )
    prices = np.full(len(shares), scale / 2)
    for step in range(_PRICING_ROUNDS):
        values = weights @ loads + prices @ shares
        chosen = values <= np.minimum.reduceat(values, starts)[operations]
        chosen = chosen / np.add.reduceat(chosen, starts, dtype=float)[operations]
        work, pace = loads @ chosen, 8 / (2 + step)
        weights *= np.exp(pace * np.clip(2 * (work / max(1e-9, work.max()) - 1), -0.5, 0))
        weights /= weights.sum()
        prices *= np.exp(pace * np.clip(4 * (shares @ chosen - 1), -0.5, 0.5))
    return values - np.minimum.reduceat(values, starts)[operations]
