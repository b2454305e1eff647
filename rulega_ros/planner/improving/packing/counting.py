"""A problem as nothing but counted pools and whole ticks.

What cannot be counted is taken from a solution: unlike robots keep their work, and an operation
grows by the setup that it had. Spans, windows, breaks, holds, chores and what tasks give each other
are left out. Such a counting is not exact, and gives only an order, which the timeline turns into a
valid plan.
"""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass
from itertools import chain

import numpy as np

from rulega_ros.planner.improving.packing.ways import Ways, ways_of
from rulega_ros.planner.problem.instance import Instance
from rulega_ros.planner.problem.links import Links
from rulega_ros.planner.problem.solution import Solution, named_crew, setup_times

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
    """A row for each pool, and a column for each way. Most operations have just one."""
    busy: list[tuple[int, list[int]]]
    """(until, the units of each pool that then come free), by time."""
    unit: int
    ticks: int
    fields: list[tuple[int, int]]
    """Each pool's (word, lowest bit) where pools are packed into words, a guard bit above each."""
    ways: Ways
    duration: list[int]
    """By way."""
    counted: np.ndarray
    """Whether each operation's task is of a priority that counts. The others take nothing."""
    crews: dict[int, list[int]]
    """The options of the operations that keep their robots."""
    is_exact: bool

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


def counting_of(instance: Instance, solution: Solution, level: int) -> Counting | None:
    """Of the tasks down to this level. None if its numbers do not fit the kernel's words."""
    ways = ways_of(instance, solution, level)
    robot_pools, crews = _robot_pools(instance, solution, ways)
    resource_pools, has_holds = _resource_pools(instance, ways)
    pools = robot_pools + resource_pools
    fields = _fields([pool.capacity for pool in pools])
    if fields and fields[-1][0] >= _MOST_WORDS:
        return None
    is_exact = not (crews or has_holds or instance.changes_tools or instance.has_floor_rules)
    is_exact &= not (instance.has_chores or instance.stock.given or instance.stock.coming)
    lengths = np.array(instance.duration if is_exact else np.subtract(solution.end, solution.start))
    for number, setup in setup_times(instance, solution).items():
        lengths[number] += setup
    counted = np.array(instance.task_level)[instance.task_of] <= level
    operations = ways.operations
    lengths = lengths[operations]
    lengths[list(ways.options)] = [instance.options.amount[each] for each in ways.options.values()]
    demand = np.zeros((len(pools), len(operations)), np.int64)
    for row, pool in zip(demand, pools, strict=True):
        row[pool.ways] = pool.units
    demand, lengths = demand * counted[operations], lengths * counted[operations]
    busy = _busy_steps(pools)
    duration = lengths.tolist()
    times = [*duration, *instance.successors.amount]
    floors = [*instance.release, *(until for until, _ in busy)]
    instants = int((demand.any(axis=0) & (lengths == 0)).sum())
    unit, ticks = math.gcd(*set(times), *set(floors)) or 1, instants + 1
    horizon = ((sum(times) + max(floors)) // unit + 1) * ticks
    if horizon >> (60 - _NODE_BITS) or 4 * (instance.size + len(busy) + 2) >> _NODE_BITS:
        return None
    capacity, is_exact = [pool.capacity for pool in pools], is_exact and bool(counted.all())
    return Counting(
        capacity, demand, busy, unit, ticks, fields, ways, duration, counted, crews, is_exact
    )


@dataclass(frozen=True)
class _Pool:
    capacity: int
    ways: np.ndarray
    units: np.ndarray
    busy: list[tuple[int, int]]
    """(until, units)."""

    def can_run_short(self, held: int = 0) -> bool:
        taken = sum(units for _, units in self.busy)
        return int(self.units.sum()) + held + taken > self.capacity


def _robot_pools(
    instance: Instance, solution: Solution, ways: Ways
) -> tuple[list[_Pool], dict[int, list[int]]]:
    """Robots are one pool if each operation can have all or none of them, all equally fast.

    Any other robot is a pool by itself, for the operations that the solution gives it.
    """
    start, robots, times = instance.options.start, instance.options.item, instance.options.amount
    groups: dict[tuple[int, ...], list[int]] = {}
    unlike: set[int] = set()
    varied = [n for n in instance.varied if ways.first[n] not in ways.options]
    if varied:
        unlike.update(instance.forms.options.item[start[-1] :], *map(instance.robots_of, varied))
    for number, size in enumerate(instance.crew_size):
        if size and not instance.forms.is_varied[number]:
            first, last = start[number], start[number + 1]
            groups.setdefault(tuple(robots[first:last]), []).append(number)
            if times[first] != times[last - 1]:
                unlike.update(robots[first:last])
    teams: dict[frozenset[int], list[int]] = {}
    for able, numbers in groups.items():
        teams.setdefault(frozenset(able), []).extend(numbers)
    unlike.update(robot for robot, count in Counter(chain(*teams)).items() if count > 1)
    kept = [number for team in teams if team & unlike for number in teams[team]]
    sizes, ready = np.array(instance.crew_size), instance.robot_ready
    shared = [(team, own, sizes[own]) for team, own in teams.items() if not team & unlike]
    crews = _crews(instance, solution, kept + varied)
    lines: dict[int, list[int]] = {}
    for number, crew in crews.items():
        for option in crew[: instance.forms.robots[ways.forms[ways.first[number]]]]:
            lines.setdefault(instance.forms.options.item[option], []).append(number)
    shared += [(frozenset([n]), line, np.ones(len(line), np.int64)) for n, line in lines.items()]
    room, first_way = instance.robot_batch, np.array(ways.first)
    pools = [
        _Pool(
            sum(room[n] for n in team),
            first_way[own],
            units,
            [(ready[n], room[n]) for n in team if ready[n]],
        )
        for team, own, units in shared
    ]
    return [pool for pool in pools if pool.can_run_short()], crews


def _crews(instance: Instance, solution: Solution, numbers: list[int]) -> dict[int, list[int]]:
    crew = named_crew(instance, solution) if numbers else []
    forms, crews = instance.forms, {}
    for number in numbers:
        seats = crew[forms.first_seat[number] : forms.first_seat[number + 1]]
        variant = forms.variant_in(number, seats)
        crews[number] = seats[: max(1, variant.robots)] if variant else seats
    return crews


def _resource_pools(instance: Instance, ways: Ways) -> tuple[list[_Pool], bool]:
    """Also whether holds matter. They do not where there is enough for everything at once."""
    uses = Links.of(map(instance.form_uses.pairs, ways.forms)) if instance.varied else instance.uses
    users = np.repeat(np.arange(len(ways.forms)), np.diff(uses.start))
    resources, units = np.array(uses.item, np.int64), np.array(uses.amount, np.int64)
    held = [0] * len(instance.capacity)
    for resource, amount in zip(instance.holds.item, instance.holds.amount, strict=True):
        held[resource] += amount
    pools: list[_Pool] = []
    has_holds = False
    for resource in sorted({*uses.item, *instance.holds.item}):
        links = resources == resource
        busy = [(until, amount) for which, amount, until in instance.busy if which == resource]
        pool = _Pool(instance.capacity[resource], users[links], units[links], busy)
        has_holds |= bool(held[resource]) and pool.can_run_short(held[resource])
        if pool.can_run_short() and len(pools) <= _MOST_WORDS * _WORD_BITS:
            pools.append(pool)
    return pools, has_holds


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
