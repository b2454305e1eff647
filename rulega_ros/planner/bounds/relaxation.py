"""A problem with its hard parts left out, so that any bound on it bounds the problem too."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

from rulega_ros.planner.bounds.heads_tails import HeadsTails
from rulega_ros.planner.problem.instance import Instance
from rulega_ros.planner.problem.links import NEVER
from rulega_ros.planner.problem.spans import OpenSpan

_MOST_ROBOT_SETS = 24
"""With a duration for each robot, nearly every operation can have a set of its own."""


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
    """The stretches between their breaks, each cut off at the calendars' foresight."""


class Relaxation:
    """Precedence, and pools that each take no notice of the others."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.paths = HeadsTails(instance, instance.release, [0] * instance.size)
        self.running_end = max([0, *instance.task_end])
        times = {end for end in instance.task_end if end > 0}
        times.update(instance.duration, instance.successors.amount)
        times.update(instance.release, instance.robot_ready, instance.forms.options.amount)
        times.update(*map(instance.changeovers.times, range(len(instance.robot_names))))
        if instance.stock.refills:
            times.add(1)  # A refill may end any moment after a taking.
        times.discard(NEVER)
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
        times.update(instance.places.all_times())
        times.update(
            each.duration_on(()) for each in instance.operations if not (each.robots or each.ways)
        )
        if instance.calendars.exist:
            stretches = instance.calendars.stretches
            times.update(stretches.item, stretches.amount, [instance.calendars.period])
        return times - {NEVER}

    def _least_length(self, span: OpenSpan) -> int:
        """Its ends and members come one after another."""
        numbers = {span.first, *span.members, span.last} - {-1}
        return sum(map(self.instance.duration.__getitem__, numbers))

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
        for number, able, count in self._partners():
            crews = groups.setdefault(able, {})
            crews[number] = crews.get(number, 0) + count
        if not groups:
            return []
        sets = {*sorted(groups, key=len)[:_MOST_ROBOT_SETS], frozenset().union(*groups)}
        return [
            self._robot_pool(team, [crews for able, crews in groups.items() if able <= team])
            for team in sets
        ]

    def _partners(self) -> Iterator[tuple[int, frozenset[int], int]]:
        """Operations that need partners in every variant: who those can be, and how many."""
        forms, known = self.instance.forms, {}
        for number in self.instance.varied:
            if (own := tuple(forms.of(number))) not in known:
                rows = {row for form in own for row in forms.partners.items(form)}
                able = frozenset(robot for row in rows for robot in forms.options.items(row))
                known[own] = able, min(forms.robots[form] for form in own) - 1
            if known[own][1] > 0 and number not in self.instance.droppable:
                yield number, *known[own]

    def _robot_pool(self, team: frozenset[int], groups: list[dict[int, int]]) -> Pool:
        """A robot has as many units as its batch has room."""
        instance, ready, room = self.instance, self.instance.robot_ready, self.instance.robot_batch
        busy = [(ready[robot], room[robot]) for robot in team if ready[robot]]
        pool = Pool(sum(room[robot] for robot in team), busy=busy)
        for crews in groups:
            if instance.varied:
                crews = {number: pool.units.get(number, 0) + n for number, n in crews.items()}
            pool.units.update(crews)
        stretches, foresight = instance.calendars.stretches, instance.calendars.foresight
        for robot in team if stretches.item else ():
            pool.resting += room[robot] if stretches.span(robot) else 0
            pool.hours += [(a, min(b, foresight)) for a, b in stretches.pairs(robot)] * room[robot]
        pool.extra_work = self._lost_time(team, pool) + self._refill_time(team)
        return pool

    def _lost_time(self, team: frozenset[int], pool: Pool) -> int:
        """Each tool that none of the team has must be mounted at least once, and a robot is lost
        for all of a span. It might change its tool meanwhile, so only the greater of them counts.
        """
        instance, quickest = self.instance, self.instance.changeovers.quickest_to
        led = set(pool.units)
        if instance.varied:
            led = {n for n in led if team.issuperset(instance.options.items(n))}
        mounted = {0, *[instance.robot_tool[robot] for robot in team]}
        wanted = {instance.tool[number] for number in led} - mounted
        changing = sum(min(quickest(robot, tool) for robot in team) for tool in wanted)
        waiting = (
            self._least_length(span) - sum(instance.duration[n] for n in set(span.members))
            for span in instance.spans.open
            if not led.isdisjoint(span.members)
        )
        return max(changing, sum(waiting))

    def _refill_time(self, team: frozenset[int]) -> int:
        """Of the refills that no plan can do without, and that only this team can do."""
        instance, stock, time = self.instance, self.instance.stock, 0
        for number, refill in stock.refills.items():
            row = instance.size + refill.seat
            if refill.seat >= 0 and team.issuperset(instance.forms.options.items(row)):
                coming = stock.capacity[number] if number in stock.refilled_at else 0
                lacking = max(0, self._least_takings[number] - stock.level[number] - coming)
                refills = -(-lacking // max(1, stock.capacity[number]))
                time += refills * instance.forms.options.pairs(row)[0][1]
        return time

    @cached_property
    def _least_takings(self) -> Counter[int]:
        instance, takes, total = self.instance, self.instance.stock.takes, Counter[int]()
        for number in range(instance.size):
            ways = [dict(takes.pairs(form)) for form in instance.forms.of(number)]
            for stock in ways[0]:
                total[stock] += min(way.get(stock, 0) for way in ways)
        return total
