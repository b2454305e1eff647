"""All of a problem's counted resources in one machine word, so that one subtraction tests a fit."""

from __future__ import annotations

from functools import reduce
from operator import or_
from typing import NamedTuple

from rulega_ros.planner.instance import Instance

_WORD_BITS = 62


class Counts(NamedTuple):
    """Each resource has a field, topped by a ``guard`` bit that is lost if too much is taken."""

    suffice: bool
    """Whether an operation that fits can start. If not, the word counts nothing."""
    guard: int
    free: int
    needs: list[int]
    returns: list[int]
    """For each row of the instance's ``busy``, then for each robot."""
    fields: list[tuple[int, int]]
    """The shift and the mask of each field that some operation needs."""


def counts_of(instance: Instance) -> Counts:
    free = [*instance.capacity, instance.robot_ready.count(0)]
    for resource, units, _ in instance.busy:
        free[resource] -= units
    shifts, guard, capacities = [], 0, (*instance.capacity, len(instance.robot_names))
    for capacity in capacities:
        shifts.append(guard.bit_length())
        guard |= 1 << shifts[-1] + capacity.bit_length()
    if guard >> _WORD_BITS or min(free) < 0 or not _only_counts_matter(instance):
        return Counts(False, 0, 0, [0] * instance.size, [], [])
    uses = instance.uses
    fields = [units << shifts[item] for item, units in zip(uses.item, uses.amount, strict=True)]
    needs = [
        sum(fields[uses.start[number] : uses.start[number + 1]], robots << shifts[-1])
        for number, robots in enumerate(instance.crew_size)
    ]
    returns = [units << shifts[resource] for resource, units, _ in instance.busy]
    returns += [1 << shifts[-1] if ready else 0 for ready in instance.robot_ready]
    word = guard + sum(units << shift for units, shift in zip(free, shifts, strict=True))
    needed = reduce(or_, needs)
    masks = [(1 << units.bit_length()) - 1 for units in capacities]
    places = [pair for pair in zip(shifts, masks, strict=True) if needed >> pair[0] & pair[1]]
    return Counts(True, guard, word, needs, returns, places)


def _only_counts_matter(instance: Instance) -> bool:
    options, uses = instance.options, instance.uses
    staffed = [number for number, robots in enumerate(instance.crew_size) if robots]
    return (
        not instance.holds.item
        and len(options.item) == len(staffed) * len(instance.robot_names)
        and all(
            options.amount[options.start[n]] == options.amount[options.start[n + 1] - 1]
            for n in staffed
        )
        and all(n <= instance.capacity[r] for r, n in zip(uses.item, uses.amount, strict=True))
        and not instance.changes_tools
    )
