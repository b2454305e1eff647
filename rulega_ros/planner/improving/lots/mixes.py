"""Which tasks are lots, and how many of them one round of a cycle may make."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from rulega_ros.model.cell import Stock
from rulega_ros.model.problem import Problem
from rulega_ros.planner.problem.instance import Instance

_FEWEST_TASKS, _FEWEST_OPERATIONS = 6, 200
"""In a lot."""
_MOST_IN_ROUND, _FEWEST_ROUNDS = 110, 4
_MOST_SIZES = 4
_MOST_ROUNDS_A_REFILL = 4
"""A refill that is rarer is left out of the cycle, and is done when the stock runs out."""
_PLENTY = 10**12


class Lot(NamedTuple):
    """Like tasks, the most urgent first; and for each kind that gives them stock, the tasks of that
    kind and how many of those one needs.
    """

    tasks: list[int]
    suppliers: list[tuple[list[int], Fraction]]

    def mix(self, count: int) -> list[list[int]]:
        """For each task of a round that makes so many, the queue that it is drawn from."""
        givers = (queue for queue, share in self.suppliers for _ in range(int(count * share)))
        return [*givers, *[self.tasks] * count]


def lots_of(instance: Instance) -> list[Lot]:
    kinds, tasks = defaultdict(list), instance.problem.tasks
    for task, kind in enumerate(instance.task_kind):
        if instance.task_size[task]:
            kinds[instance.task_level[task], kind].append(task)
    queues = [
        sorted(alike, key=lambda task: (max(0, tasks[task].release_ms), instance.task_due[task]))
        for alike in kinds.values()
        if len(alike) > 1
    ]
    changes = [_changes(instance, queue[0]) for queue in queues]
    lots, supplying = [], set[int]()
    for queue, own in zip(queues, changes, strict=True):
        if (
            len(queue) >= _FEWEST_TASKS
            and len(queue) * instance.task_size[queue[0]] >= _FEWEST_OPERATIONS
        ):
            shares: dict[int, Fraction] = {}
            for stock in (stock for stock, change in own.items() if change < 0):
                givers = (n for n, theirs in enumerate(changes) if theirs[stock] > 0)
                if (giver := max(givers, key=lambda n: len(queues[n]), default=-1)) >= 0:
                    shares.setdefault(giver, Fraction(-own[stock], changes[giver][stock]))
            lots.append(Lot(queue, [(queues[giver], share) for giver, share in shares.items()]))
            supplying.update(queues[giver][0] for giver in shares)
    return [lot for lot in lots if lot.tasks[0] not in supplying]


def _changes(instance: Instance, task: int) -> Counter[int]:
    """What the task adds to each stock, in its first ways."""
    net, forms, stock = Counter[int](), instance.forms, instance.stock
    for number in range(*instance.first_of_task[task : task + 2]) if stock.names else ():
        form = forms.form_of[instance.first_options[number]] if forms.is_varied[number] else number
        for link in stock.takes.span(form):
            net[stock.takes.item[link]] += stock.gives[link] - stock.takes.amount[link]
    return net


def _round_changes(instance: Instance, mix: list[list[int]]) -> Counter[int]:
    net = Counter[int]()
    for queue in mix:
        net.update(_changes(instance, queue[0]))
    return net


def refill_rounds(instance: Instance, mix: list[list[int]]) -> dict[str, int]:
    """For each stock that is refilled as a part of the cycle: for how many rounds that lasts."""
    stock, net = instance.stock, _round_changes(instance, mix)
    lasts = {stock.names[n]: stock.capacity[n] // -net[n] for n in stock.refills if net[n]}
    return {name: rounds for name, rounds in lasts.items() if 0 < rounds <= _MOST_ROUNDS_A_REFILL}


def round_sizes(instance: Instance, lot: Lot) -> list[int]:
    """The numbers of its tasks that are worth trying in a round. Full batches come first,
    and then the number that uses up a feeder in whole rounds.
    """
    unit = math.lcm(*(share.denominator for _, share in lot.suppliers))
    operations = range(*instance.first_of_task[lot.tasks[0] : lot.tasks[0] + 2])
    batches = {instance.robot_batch[robot] for n in operations for robot in instance.robots_of(n)}
    full = max(batches, default=1)
    stock, own = instance.stock, _changes(instance, lot.tasks[0])
    fed = min((stock.capacity[n] // -own[n] for n in stock.refills if own[n]), default=0)
    wanted = [full, 2 * full, full - 1, (full + 1) // 2] if full > 1 else [2, 4, 1, 3, 6]
    if 0 < fed <= _MOST_ROUNDS_A_REFILL * wanted[0]:
        wanted.insert(1, fed // -(-fed // wanted[0]))
    sizes = dict.fromkeys(-(-count // unit) * unit for count in wanted)
    fitting = [
        count
        for count in sizes
        if count * _FEWEST_ROUNDS <= len(lot.tasks)
        if count == unit or sum(instance.task_size[q[0]] for q in lot.mix(count)) <= _MOST_IN_ROUND
    ]
    # A round that takes more than a feeder holds would not need the same refills each time.
    return ([count for count in fitting if not fed or count <= fed] or fitting)[:_MOST_SIZES] or [
        unit
    ]


def sample(instance: Instance, mix: list[list[int]], copies: int) -> Problem:
    """Copies of a round in an idle cell. Stock that a round does not balance is there in plenty.

    A refill that lasts for some rounds is done in each, in its share of the time.
    """
    problem, net = instance.problem, _round_changes(instance, mix)
    stock = dict.fromkeys(problem.cell.stock, Stock(level=_PLENTY))
    for number, name in enumerate(instance.stock.names):
        is_balanced = number in instance.stock.given and not net[number]
        if is_balanced or (
            number in instance.stock.refills and -net[number] > instance.stock.capacity[number]
        ):
            stock[name] = problem.cell.stock[name]
    for name, rounds in refill_rounds(instance, mix).items():
        if (refill := problem.cell.stock[name].refill) and isinstance(refill.duration_ms, int):
            refill = replace(refill, duration_ms=refill.duration_ms // rounds)
        stock[name] = Stock(level=_PLENTY - 1, capacity=_PLENTY, refill=refill)
    tasks = (
        replace(problem.tasks[queue[0]], id=str(number), release_ms=0, due_ms=None, priority=0)
        for number, queue in enumerate(mix * copies)
    )
    return Problem(cell=replace(problem.cell, stock=stock), tasks=tuple(tasks))
