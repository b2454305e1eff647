"""A problem with its hard parts left out, so that any bound on it bounds the problem too."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from itertools import product

from rulega_ros.model.breaks import DAY_MS
from rulega_ros.planner.bounds.heads_tails import HeadsTails
from rulega_ros.planner.problem.instance import Instance
from rulega_ros.planner.problem.links import NEVER
from rulega_ros.planner.problem.spans import OpenSpan

_MOST_ROBOT_SETS = 24
"""With a duration for each robot, nearly every operation can have a set of its own."""

_FORESIGHT = 2 * DAY_MS


@dataclass(slots=True)
class Pool:
    """Like units that work competes for: a resource, or a set of robots."""

    capacity: int
    units: dict[int, int] = field(default_factory=dict)
    """By operation number."""
    busy: list[tuple[int, int]] = field(default_factory=list)
    """(until, units) for what is taken at time 0."""
    extra_work: int = 0
    """Units times milliseconds that no one operation stands for: holds, spans and tool changes."""
    resting: int = 0
    """How many of its robots take breaks."""
    hours: list[tuple[int, int]] = field(default_factory=list)
    """The stretches between their breaks, each cut off at ``_FORESIGHT``."""


class Relaxation:
    """Precedence, and pools that each take no notice of the others."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.paths = HeadsTails(instance, instance.release, [0] * instance.size)
        self.running_end = max([0, *instance.task_end])
        times = {end for end in instance.task_end if end > 0}
        times.update(instance.duration, instance.options.amount, instance.successors.amount)
        times.update(instance.release, instance.robot_ready, instance.robot_change)
        if instance.has_floor_rules:
            times.update(self._floor_times())
        self.divisor = math.gcd(*times, *[until for _, _, until in instance.busy]) or 1
        """Some best plan has all its times at multiples of this."""
        horizon = self.paths.critical_path + sum(instance.duration)
        pools = [*self._resource_pools(), *self._robot_pools()]
        # Leaving a pool out keeps a bound true, and an overflow would not.
        self.pools = [pool for pool in pools if 0 < pool.capacity < 2**61 // (horizon + 1)]

    def _floor_times(self) -> set[int]:
        instance, spans = self.instance, self.instance.spans
        times = {*spans.windows.amount, *(end for _, _, end in spans.ending)}
        times.update(*{id(table): table for table in instance.places.arrivals}.values())
        times.update(each.duration_on(()) for each in instance.operations if not each.robots)
        if instance.hours.item:
            times.update(instance.hours.item, instance.hours.amount)
            times.update((instance.problem.clock_ms or 0, DAY_MS))
        return times - {NEVER}

    def _least_length(self, span: OpenSpan) -> int:
        """Its ends and members come one after another."""
        return sum(self.instance.duration[n] for n in {span.first, *span.members, span.last} - {-1})

    def _resource_pools(self) -> list[Pool]:
        instance, uses = self.instance, self.instance.uses
        pools = [Pool(capacity) for capacity in instance.capacity]
        number, starts = 0, uses.start
        for link, resource in enumerate(uses.item):
            while starts[number + 1] <= link:
                number += 1
            pools[resource].units[number] = uses.amount[link]
        for resource, units, until in instance.busy:
            pools[resource].busy.append((until, units))
        if instance.holds.item:
            self._add_holds(pools)
        for index, span in enumerate(instance.spans.open):
            for resource, units in instance.span_holds.pairs(index):
                # One that is open has its units already, even if they are now out of service.
                if span.first < 0:
                    pools[resource].busy.append((self._least_length(span), units))
                else:
                    pools[resource].extra_work += units * self._least_length(span)
        return [pool for pool in pools if pool.units or pool.extra_work]

    def _add_holds(self, pools: list[Pool]) -> None:
        """A task keeps what it holds for at least its own longest chain."""
        instance, holds = self.instance, self.instance.holds
        spans, ends = [0] * len(instance.task_end), list(instance.task_end)
        rows = instance.task_of, self.paths.heads(), instance.duration, self.paths.tails()
        for task, head, duration, tail in zip(*rows, strict=True):
            spans[task] = max(spans[task], duration + tail)
            ends[task] = max(ends[task], head + duration)
        for task, holding in enumerate(instance.task_holding):
            for link in holds.span(task):
                pool, units = pools[holds.item[link]], holds.amount[link]
                if holding:
                    pool.busy.append((ends[task], units))
                else:
                    pool.extra_work += spans[task] * units

    def _robot_pools(self) -> list[Pool]:
        """All robots in use, and the smallest sets that operations are confined to."""
        starts, robots = self.instance.options.start, self.instance.options.item
        groups: dict[frozenset[int], dict[int, int]] = {}
        for number, crew in enumerate(self.instance.crew_size):
            if crew and number not in self.instance.droppable:
                able = frozenset(robots[starts[number] : starts[number + 1]])
                groups.setdefault(able, {})[number] = crew
        if not groups:
            return []
        sets = {*sorted(groups, key=len)[:_MOST_ROBOT_SETS], frozenset().union(*groups)}
        return [
            self._robot_pool(team, [crews for able, crews in groups.items() if able <= team])
            for team in sets
        ]

    def _robot_pool(self, team: frozenset[int], groups: list[dict[int, int]]) -> Pool:
        """Each tool that none of the team has must be mounted at least once, and a robot is lost
        for all of a span. It might change its tool meanwhile, so only the greater of them counts.
        """
        instance, ready = self.instance, self.instance.robot_ready
        pool = Pool(len(team), busy=[(ready[robot], 1) for robot in team if ready[robot]])
        for crews in groups:
            pool.units.update(crews)
        clock = (instance.problem.clock_ms or 0) % DAY_MS
        for robot in team if instance.hours.item else ():
            pool.resting += bool(instance.hours.span(robot))
            for day, (start, end) in product(range(-1, 3), instance.hours.pairs(robot)):
                start, end = (min(_FORESIGHT, day * DAY_MS + t - clock) for t in (start, end))
                pool.hours.append((start, end))
        if change := min([instance.robot_change[robot] for robot in team]):
            mounted = {0, *[instance.robot_tool[robot] for robot in team]}
            pool.extra_work = change * len({instance.tool[n] for n in pool.units} - mounted)
        waiting = (
            self._least_length(span) - sum(instance.duration[n] for n in set(span.members))
            for span in instance.spans.open
            if any(member in pool.units for member in span.members)
        )
        pool.extra_work = max(pool.extra_work, sum(waiting))
        return pool
