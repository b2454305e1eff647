"""An order of operations in which none lacks stock, or room for what it gives.

Where operations both take and give, the greedy order can run dry. This search knows only
precedence and stock, so it is quick, and where it has tried everything it is a proof.
"""

from __future__ import annotations

import random
from collections.abc import Iterator, Sequence

from rulega_ros.model.errors import NoPlanError
from rulega_ros.planner.problem.instance import Instance
from rulega_ros.planner.problem.links import NEVER

_MOST_LOOKS = 1_500_000
"""At operations that are ready, in all attempts together."""
_FIRST_ATTEMPT, _GROWTH = 20, 1.2
"""The dead ends after which the first attempt is given up; and each later one, as a factor."""


def stock_order(instance: Instance, ranked: Sequence[int]) -> list[int] | None:
    """As near to ``ranked`` as it easily can be, with each operation in its first way.

    None if none was found. Raises NoPlanError if there is none in any way.
    """
    return _Search(instance, ranked).run()


class _Search:
    """Depth first, in ever longer attempts. They share what they learn of dead ends."""

    def __init__(self, instance: Instance, ranked: Sequence[int]) -> None:
        self._instance, self._stock, forms = instance, instance.stock, instance.forms
        self._effects = [
            self._stock.effects(forms.form_of[option] if forms.is_varied[number] else number)
            for number, option in enumerate(instance.first_options)
        ]
        self._rank = {number: float(position) for position, number in enumerate(ranked)}
        self._levels = self._stock.first_levels
        self._missing = [len(instance.predecessors.span(n)) for n in range(instance.size)]
        self._ready = {number for number, count in enumerate(self._missing) if not count}
        self._order: list[int] = []
        self._done, self._looks = 0, 0
        self._dead: set[int] = set()
        self._cause, self._deepest = "", -1

    def run(self) -> list[int] | None:
        rng, patience = random.Random(0), float(_FIRST_ATTEMPT)
        while self._looks < _MOST_LOOKS:
            trail, most_dead = [self._steps()], len(self._dead) + patience
            while trail and len(self._dead) < most_dead and self._looks < _MOST_LOOKS:
                if len(self._order) == self._instance.size:
                    return self._order
                if next(trail[-1], False):
                    trail.append(self._steps())
                else:
                    trail.pop()
            if not trail:
                return self._give_up()
            while self._order:
                self._take_back()
            patience *= _GROWTH
            self._rank = {number: rng.random() - self._worth(number) for number in self._rank}
        return None

    def _steps(self) -> Iterator[bool]:
        """Yields with one more operation done, for each that is worth trying."""
        if self._done in self._dead:
            return
        self._looks += len(self._ready)
        able = sorted(filter(self._can_go, self._ready), key=self._rank.__getitem__)
        if not able and len(self._order) > self._deepest:
            self._note_cause()
        for number in next(([each] for each in able if self._is_harmless(each)), able):
            self._do(number)
            yield True
            self._take_back()
        self._dead.add(self._done)

    def _can_go(self, number: int) -> bool:
        levels, capacity = self._levels, self._stock.capacity
        return all(
            takes <= levels[stock] and levels[stock] - takes + gives <= capacity[stock]
            for stock, takes, gives in self._effects[number]
        )

    def _is_harmless(self, number: int) -> bool:
        """Whether it leaves every other operation as able to go as it was."""
        given, capacity = self._stock.given, self._stock.capacity
        return all(
            takes == gives or stock not in given or (takes < gives and capacity[stock] == NEVER)
            for stock, takes, gives in self._effects[number]
        )

    def _worth(self, number: int) -> float:
        effects = self._effects[number]
        return sum(gives - takes for _, takes, gives in effects) / (
            1 + sum(gives + takes for _, takes, gives in effects)
        )

    def _do(self, number: int) -> None:
        self._order.append(number)
        self._book(number, 1)

    def _take_back(self) -> None:
        self._book(self._order.pop(), -1)

    def _book(self, number: int, sign: int) -> None:
        self._done ^= 1 << number
        self._ready ^= {number}
        for stock, takes, gives in self._effects[number]:
            self._levels[stock] += sign * (gives - takes)
        for successor in self._instance.successors.items(number):
            self._missing[successor] -= sign
            if self._missing[successor] == (sign < 0):
                self._ready ^= {successor}

    def _note_cause(self) -> None:
        instance, causes = self._instance, {}
        for number in sorted(self._ready):
            name = repr(instance.operations[number].id)
            for stock, takes, gives in self._effects[number]:
                level, what = self._levels[stock], repr(self._stock.names[stock])
                if takes > level:
                    causes[name] = f"{name} takes {takes} of {what}, which has {level}"
                elif (room := self._stock.capacity[stock] - level + takes) < gives:
                    causes[name] = f"{name} gives {gives} to {what}, which has room for {room}"
        self._deepest, self._cause = len(self._order), ", and ".join(list(causes.values())[:3])

    def _give_up(self) -> None:
        instance, forms = self._instance, self._instance.forms
        effects = (
            {self._stock.effects(form) for form in forms.of(n)} for n in range(instance.size)
        )
        if all(len(each) == 1 for each in effects):
            tasks = [task.id for task in instance.problem.tasks]
            raise NoPlanError(f"the stock locks in every order; at best, {self._cause}", tasks)
