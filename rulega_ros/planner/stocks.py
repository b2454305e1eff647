"""Where the timeline keeps each resource."""

from __future__ import annotations

from collections import Counter
from typing import NamedTuple

from rulega_ros.planner.instance import Instance, Links


class Stocks(NamedTuple):
    """A resource of one or two units, used one at a time and never held, is a *pair*: the two times
    at which its units are free. Any other has a *stock*, which timeline.py describes.
    """

    sizes: list[int]
    """In words: 2 for a pair."""
    pairs: list[list[int]]
    """For each operation, up to two pairs."""
    others: Links
    """For each operation, the rest of what it uses."""


def stocks_of(instance: Instance) -> Stocks:
    uses, capacity = instance.uses, instance.capacity
    givers = Counter([*uses.item, *instance.holds.item])
    taken = [0] * len(capacity)
    for resource, units, _ in instance.busy:
        givers[resource] += 1
        taken[resource] += units
    paired = {
        number for number, units in enumerate(capacity) if max(1, taken[number]) <= units <= 2
    }
    paired -= {item for item, units in zip(uses.item, uses.amount, strict=True) if units > 1}
    paired.difference_update(instance.holds.item)
    rows = [uses.item[uses.start[n] : uses.start[n + 1]] for n in range(instance.size)]
    for row in rows:
        if len(row) > 2:
            paired.difference_update([resource for resource in row if resource in paired][2:])
    for resource, units in zip(instance.holds.item, instance.holds.amount, strict=True):
        taken[resource] += units
    # Every entry of a stock but the first has a unit in it, and was made by something that ended.
    sizes = [
        2 if number in paired else 3 + 2 * min(givers[number], units + taken[number])
        for number, units in enumerate(capacity)
    ]
    if not paired:
        return Stocks(sizes, [[]] * instance.size, uses)
    others = Links.of(
        [(uses.item[at], uses.amount[at]) for at in uses.span(n) if uses.item[at] not in paired]
        if row
        else ()
        for n, row in enumerate(rows)
    )
    return Stocks(sizes, [[item for item in row if item in paired] for row in rows], others)
