"""A problem as nothing but counted pools and whole ticks, if it is one."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from rulega_ros.planner.problem.instance import Instance

_NODE_BITS = 20
"""A time and a node of the profile share one 63-bit number, the node in the low bits."""
_WORD_BITS = 63
_MOST_WORDS = 16


@dataclass(frozen=True)
class Counting:
    """The pools that can run short. Each is a resource, or robots that no operation tells apart.

    An operation of no length still needs its units at its instant, so it gets one tick, and a
    ``unit`` of milliseconds gets more ``ticks`` than all such operations together. Rounding the
    starts down then gives a valid plan, and a shortest one if it was shortest in ticks.
    """

    capacity: list[int]
    demand: np.ndarray
    """A row for each pool, and a column for each operation."""
    busy: list[tuple[int, list[int]]]
    """(until, the units of each pool that then come free), by time."""
    unit: int
    ticks: int
    fields: list[tuple[int, int]]
    """Each pool's (word, lowest bit) where pools are packed into words, a guard bit above each."""

    @property
    def words(self) -> int:
        return self.fields[-1][0] + 1 if self.fields else 1

    def packed(self, amounts: np.ndarray) -> np.ndarray:
        """A row for each word, from a row for each pool."""
        words = np.zeros((self.words, *amounts.shape[1:]), np.int64)
        for (word, shift), row in zip(self.fields, amounts, strict=True):
            words[word] += row << shift
        return words

    def to_ticks(self, milliseconds: list[int]) -> np.ndarray:
        return np.array(milliseconds, np.int64) // self.unit * self.ticks

    def to_milliseconds(self, ticks: int) -> int:
        return ticks // self.ticks * self.unit

    def last_tick(self, milliseconds: int) -> int:
        """The last tick that rounds down to no more than this."""
        return (milliseconds // self.unit + 1) * self.ticks - 1


def counting_of(instance: Instance) -> Counting | None:
    """None if anything else matters: the objective, tools, holds or the choice of robot."""
    if not instance.makespan_only or instance.changes_tools:
        return None
    pools = _robot_pools(instance)
    resources = _resource_pools(instance) if pools is not None else None
    if pools is None or resources is None:
        return None
    pools += resources
    fields = _fields([pool.capacity for pool in pools])
    if fields and fields[-1][0] >= _MOST_WORDS:
        return None
    demand = np.zeros((len(pools), instance.size), np.int64)
    for row, pool in zip(demand, pools, strict=True):
        row[pool.operations] = pool.units
    busy = _busy_steps(pools)
    times = [*instance.duration, *instance.successors.amount]
    floors = [*instance.release, *(until for until, _ in busy)]
    instants = int((demand.any(axis=0) & (np.array(instance.duration) == 0)).sum())
    unit, ticks = math.gcd(*set(times), *set(floors)) or 1, instants + 1
    horizon = ((sum(times) + max(floors)) // unit + 1) * ticks
    if horizon >> (62 - _NODE_BITS) or 4 * (instance.size + len(busy) + 2) >> _NODE_BITS:
        return None
    return Counting([pool.capacity for pool in pools], demand, busy, unit, ticks, fields)


@dataclass(frozen=True)
class _Pool:
    capacity: int
    operations: np.ndarray
    units: np.ndarray
    busy: list[tuple[int, int]]
    """(until, units)."""

    def can_run_short(self, held: int = 0) -> bool:
        taken = sum(units for _, units in self.busy)
        return int(self.units.sum()) + held + taken > self.capacity


def _robot_pools(instance: Instance) -> list[_Pool] | None:
    """Each operation must have a whole pool to choose from, all equally fast."""
    start, robots, times = instance.options.start, instance.options.item, instance.options.amount
    groups: dict[tuple[int, ...], list[int]] = {}
    for number, crew in enumerate(instance.crew_size):
        if crew:
            first, last = start[number], start[number + 1]
            if times[first] != times[last - 1]:
                return None
            groups.setdefault(tuple(robots[first:last]), []).append(number)
    teams: dict[frozenset[int], list[int]] = {}
    for able, numbers in groups.items():
        teams.setdefault(frozenset(able), []).extend(numbers)
    if sum(map(len, teams)) > len(frozenset().union(*teams)):
        return None
    crews, ready = np.array(instance.crew_size), instance.robot_ready
    pools = [
        _Pool(
            len(team), np.array(numbers), crews[numbers], [(ready[n], 1) for n in team if ready[n]]
        )
        for team, numbers in teams.items()
    ]
    return [pool for pool in pools if pool.can_run_short()]


def _resource_pools(instance: Instance) -> list[_Pool] | None:
    """Holds do no harm where there is enough for everything at once."""
    uses = instance.uses
    users = np.repeat(np.arange(instance.size), np.diff(uses.start))
    resources, units = np.array(uses.item, np.int64), np.array(uses.amount, np.int64)
    held = [0] * len(instance.capacity)
    for resource, amount in zip(instance.holds.item, instance.holds.amount, strict=True):
        held[resource] += amount
    pools: list[_Pool] = []
    for resource in sorted({*uses.item, *instance.holds.item}):
        links = resources == resource
        busy = [(until, amount) for which, amount, until in instance.busy if which == resource]
        pool = _Pool(instance.capacity[resource], users[links], units[links], busy)
        if pool.can_run_short(held[resource]):
            if held[resource] or len(pools) > _MOST_WORDS * _WORD_BITS:
                return None
            pools.append(pool)
    return pools


def _fields(capacities: list[int]) -> list[tuple[int, int]]:
    fields, word, shift = [], 0, 0
    for capacity in capacities:
        width = capacity.bit_length() + 1
        if shift + width > _WORD_BITS:
            word, shift = word + 1, 0
        fields.append((word, shift))
        shift += width
    return fields


def _busy_steps(pools: list[_Pool]) -> list[tuple[int, list[int]]]:
    """Running work may take more than is in service: only the last units to return count."""
    steps: dict[int, list[int]] = {}
    for index, pool in enumerate(pools):
        room = pool.capacity
        for until, units in sorted(pool.busy, reverse=True):
            if counted := min(units, room):
                steps.setdefault(until, [0] * len(pools))[index] += counted
                room -= counted
    return sorted(steps.items())
