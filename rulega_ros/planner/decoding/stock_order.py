"""Orders of operations, and their ways, in which none lacks stock or room for what it gives.

Where operations both take and give, the greedy order can run dry. This search knows only
precedence and stock, so it is quick, and where it has tried everything it is a proof.
"""

from __future__ import annotations

import random
from collections.abc import Iterator, Sequence

from rulega_ros.model.errors import NoPlanError
from rulega_ros.planner.problem.instance import Instance
from rulega_ros.planner.problem.links import NEVER

_MOST_LOOKS = 600_000
"""At operations that are ready, in all attempts together."""
_FIRST_ATTEMPT, _GROWTH = 20, 1.2
"""The dead ends after which the first attempt is given up; and each later one, as a factor."""

_Effects = tuple[tuple[int, int, int], ...]


def stock_orders(instance: Instance, ranked: Sequence[int]) -> Iterator[dict[int, list[int]]]:
    """Each has the operations in order, with a lead option for those whose way matters.

    The first keeps as near to ``ranked`` as it easily can. Raises NoPlanError if there is none.
    """
    return _Search(instance, ranked).run()


class _Search:
    """Depth first, in ever longer attempts. They share what they learn of dead ends.

    ``_ways`` has each operation's different effects on the stock, with an option that has each.
    """

    def __init__(self, instance: Instance, ranked: Sequence[int]) -> None:
        self._instance, self._stock, forms = instance, instance.stock, instance.forms
        self._ways: list[dict[_Effects, int]] = []
        for number, first in enumerate(instance.first_options):
            self._ways.append({})
            for option in (first, *forms.leads.span(number)) if forms.is_varied[number] else [-1]:
                form = forms.form_of[option] if option >= 0 else number
                self._ways[-1].setdefault(self._stock.effects(form), option)
        self._ranked, self._rng = ranked, random.Random(0)
        self._rank = {number: float(position) for position, number in enumerate(ranked)}
        self._levels = self._stock.first_levels
        self._missing = [len(instance.predecessors.span(n)) for n in range(instance.size)]
        self._ready = {number for number, count in enumerate(self._missing) if not count}
        self._order: dict[int, _Effects] = {}
        self._done, self._looks = 0, 0
        self._dead: set[tuple[int, ...]] = set()
        self._cause, self._deepest = "", -1

    def run(self) -> Iterator[dict[int, list[int]]]:
        patience, size = float(_FIRST_ATTEMPT), self._instance.size
        while self._looks < _MOST_LOOKS:
            trail, most_dead = [self._steps()], len(self._dead) + patience
            while len(self._order) < size and len(self._dead) < most_dead:
                if next(trail[-1], False):
                    trail.append(self._steps())
                elif trail.pop() and not trail:
                    tasks = [task.id for task in self._instance.problem.tasks]
                    cause = (
                        "the stock runs out or overflows in every order of the operations; in "
                        f"the best order, {self._cause}"
                    )
                    raise NoPlanError(cause, tasks)
            if len(self._order) == size:
                ways = self._ways
                yield {n: [ways[n][e]] if len(ways[n]) > 1 else [] for n, e in self._order.items()}
            else:
                patience *= _GROWTH
            while self._order:
                self._take_back()
            self._shuffle()

    def _shuffle(self) -> None:
        """Either whole tasks, which suits spans, or single operations, with the givers first."""
        rng, task_of = self._rng, self._instance.task_of
        if len(self._instance.task_size) > 1 and rng.random() < 0.7:
            turns = [rng.random() for _ in self._instance.task_size]
            ranked = sorted(self._ranked, key=lambda number: turns[task_of[number]])
            self._rank = {number: float(position) for position, number in enumerate(ranked)}
        else:
            self._rank = {n: rng.random() - max(map(_worth, self._ways[n])) for n in self._rank}
        for number, ways in enumerate(self._ways):
            if len(ways) > 1 and rng.random() < 0.3:
                self._ways[number] = dict(rng.sample(list(ways.items()), len(ways)))

    def _steps(self) -> Iterator[bool]:
        """Yields with one more operation done, for each that is worth trying."""
        if (state := (self._done, *self._levels)) in self._dead:
            return
        self._looks += len(self._ready)
        able = [
            (number, effects)
            for number in sorted(self._ready, key=self._rank.__getitem__)
            for effects in self._ways[number]
            if self._can_go(effects)
        ]
        if not able and len(self._order) > self._deepest:
            self._note_cause()
        harmless = next((each for each in able if self._is_harmless(*each)), None)
        # Nothing is lost by a harmless one. It is put first only once a dead end has been met,
        # since that takes the order far from the ranks.
        if harmless:
            able = [harmless] if self._dead else able[: able.index(harmless) + 1]
        for number, effects in able:
            self._order[number] = effects
            self._book(number, effects, 1)
            yield True
            self._take_back()
        self._dead.add(state)

    def _can_go(self, effects: _Effects) -> bool:
        levels, capacity = self._levels, self._stock.capacity
        return all(
            takes <= levels[stock] and levels[stock] - takes + gives <= capacity[stock]
            for stock, takes, gives in effects
        )

    def _is_harmless(self, number: int, effects: _Effects) -> bool:
        """Whether it leaves every other operation as able to go as it could ever be."""
        given, capacity = self._stock.given, self._stock.capacity
        return len(self._ways[number]) == 1 and all(
            takes == gives or stock not in given or (takes < gives and capacity[stock] == NEVER)
            for stock, takes, gives in effects
        )

    def _take_back(self) -> None:
        self._book(*self._order.popitem(), -1)

    def _book(self, number: int, effects: _Effects, sign: int) -> None:
        self._done ^= 1 << number
        self._ready ^= {number}
        for stock, takes, gives in effects:
            self._levels[stock] += sign * (gives - takes)
        for successor in self._instance.successors.items(number):
            self._missing[successor] -= sign
            if self._missing[successor] == (sign < 0):
                self._ready ^= {successor}

    def _note_cause(self) -> None:
        causes: dict[str, str] = {}
        tasks = self._instance.problem.tasks
        for number in sorted(self._ready):
            name = repr(self._instance.operations[number].id)
            task = tasks[self._instance.task_of[number]].id
            who = f"{name} of task {task!r}" if len(tasks) > 1 else name
            for stock, takes, gives in next(iter(self._ways[number])):
                level, what = self._levels[stock], repr(self._stock.names[stock])
                if takes > level:
                    causes.setdefault(name, f"{who} takes {takes} of {what}, which has {level}")
                elif (room := self._stock.capacity[stock] - level + takes) < gives:
                    cause = f"{who} gives {gives} to {what}, which has room for {room}"
                    causes.setdefault(name, cause)
        self._deepest, self._cause = len(self._order), ", and ".join(list(causes.values())[:3])


def _worth(effects: _Effects) -> float:
    """From -1, if it only takes, to 1, if it only gives."""
    net = sum(gives - takes for _, takes, gives in effects)
    return net / (1 + sum(gives + takes for _, takes, gives in effects))
