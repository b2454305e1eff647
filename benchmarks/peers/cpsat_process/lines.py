"""What each robot does in turn: its work or batches, its trips, and its tool changes.

A robot has one circuit through its work with places, and another through its work with tools.
Trips and changes are intervals of their own. A trip may lie in any gap. A change comes just before
the work that needs it, or before earlier work in the same window or span, as the checker allows.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator
from itertools import permutations
from typing import Any, NamedTuple

from benchmarks.peers.cpsat_process.activities import Activity, Builder, Keeping, Mode
from benchmarks.peers.cpsat_process.hours import rests_of
from rulega_ros.model.problem import Problem
from rulega_ros.model.task import Operation


class Change(NamedTuple):
    """A tool change that may be needed. Its modes have the helper as their one robot."""

    robot: str
    tool: str
    activity: Activity


class _Stop(NamedTuple):
    """A node of a circuit: the place or tool that it needs, and the one that it leaves."""

    activity: Activity
    present: Any
    needs: str
    leaves: str


class _Gap(NamedTuple):
    """The time for a trip or a change, before a stop."""

    start: Any
    size: Any
    end: Any
    is_needed: Any


class Line:
    """Call ``add_tools`` on all lines, hand the changes to their helpers, and then ``close``."""

    def __init__(self, builder: Builder, problem: Problem, name: str) -> None:
        self._builder, self._problem, self._name = builder, problem, name
        self._robot = problem.cell.robots[name]
        self._rests = rests_of(problem, [name], builder)
        self._work: list[tuple[Activity, list[Mode]]] = []
        """A batch is here once, as its longest member."""
        self._riders: dict[Activity, list[tuple[Activity, Any]]] = defaultdict(list)
        self._changes: list[Any] = []
        self._waits: list[Any] = []
        """From the start of each change to the robot's next work."""
        self.keepings: list[Keeping] = []
        self.least_work: Any = 0
        self.has_circuit = False

    def add(self, activity: Activity, modes: list[Mode]) -> None:
        self._work.append((activity, modes))

    def form_batches(self) -> None:
        """A mode either leads a batch, or rides in that of one that is no shorter."""
        builder, model, most = self._builder, self._builder.model, self._robot.batch
        kinds: dict[Hashable, list[tuple[Activity, Mode, Any]]] = defaultdict(list)
        leading, extents = [], []
        for activity, modes in self._work:
            leaders = []
            for mode in modes:
                operation, leads = mode.operation, mode.chosen
                is_alone = len(activity.spans) > 1 or any(s.members > 1 for s in activity.spans)
                if len(mode.robots) == 1 and not operation.is_carry and not is_alone:
                    kind = operation.crew or (operation.skill,), operation.tool, mode.begin
                    kinds[kind].append((activity, mode, leads := builder.literal()))
                    extents.append(builder.interval(*self._extent(activity), mode.chosen))
                leaders.append(mode._replace(chosen=leads))
                if not (operation.resumable and self._has_rests(mode)):
                    time = mode.time_ms // builder.unit
                    model.add(activity.size == time).only_enforce_if(leads)
            leading.append((activity, leaders))
        for members in kinds.values():
            members.sort(key=lambda each: -each[1].time_ms)
            riding: list[list[Any]] = [[] for _ in members]
            for index, (activity, mode, leads) in enumerate(members):
                choices = [leads]
                for (leader, other, _), riders in zip(members[:index], riding, strict=False):
                    if leader is not activity:
                        choices.append(rides := builder.literal())
                        model.add(activity.start == leader.start).only_enforce_if(rides)
                        model.add(activity.end == leader.end).only_enforce_if(rides)
                        if other.operation.resumable and not mode.operation.resumable:
                            unbroken = other.time_ms // builder.unit
                            model.add(leader.size == unbroken).only_enforce_if(rides)
                        riders.append(rides)
                        self._riders[leader].append((activity, rides))
                model.add(sum(choices) == mode.chosen)
            for (*_, leads), riders in zip(members, riding, strict=True):
                model.add(sum(riders) <= (most - 1) * leads)
                for rides in riders:
                    model.add_implication(rides, leads)
        model.add_cumulative(extents, [1] * len(extents), most)  # Redundant.
        self._work = leading

    def add_tools(self) -> list[Change]:
        """The changes that need a helper."""
        robot, builder, found = self._robot, self._builder, []
        if not (robot.tool_change_ms or robot.is_changed_empty):
            return found
        stops = list(self._stops(lambda m: (m.operation.tool * m.is_led_by(self._name),) * 2))
        for stop, gap in zip(
            stops, self._circuit(stops, robot.tool, robot.change_time), strict=True
        ):
            self._changes.append(builder.interval(gap.start, gap.end, gap.is_needed, gap.size))
            self._waits.append(self._wait_after(gap, stop.activity))
            if robot.changed_by:
                modes = [mode._replace(chosen=builder.literal()) for mode in self._helpers()]
                builder.model.add(sum(mode.chosen for mode in modes) == gap.is_needed)
                activity = Activity(gap.start, gap.size, gap.end, modes, gap.is_needed)
                found.append(Change(self._name, stop.needs, activity))
        return found

    def _wait_after(self, change: _Gap, needing: Activity) -> Any:
        builder, model, end = self._builder, self._builder.model, self._builder.time()
        reasons = []
        for activity, modes in self._work:
            is_in_span = self._robot.is_changed_empty and any(
                one is other for one in activity.spans for other in needing.spans
            )
            is_in_window = activity.is_in_window and needing.ancestors & activity.bit
            if activity is needing or is_in_span or is_in_window:
                reasons.append(is_next := builder.literal())
                model.add_bool_or(mode.chosen for mode in modes).only_enforce_if(is_next)
                model.add(end == activity.start).only_enforce_if(is_next)
        model.add_bool_or(reasons).only_enforce_if(change.is_needed)
        return builder.interval(change.start, end, change.is_needed)

    def _helpers(self) -> Iterator[Mode]:
        cell = self._problem.cell
        at = self._robot.at if cell.has_travel else ""
        for name, robot in cell.robots.items():
            is_able = self._robot.changed_by in robot.skills and robot.batch == 1
            if is_able and name != self._name:
                yield Mode(None, Operation(id="change"), (name,), at, at, 0)

    def close(self) -> None:
        builder, model, name = self._builder, self._builder.model, self._name
        busy, unbroken, outside_spans = [], [], []
        for activity, modes in self._work:
            groups = builder.grouped(modes, lambda m: (m.is_led_by(name), m.operation.resumable))
            for (leads, is_resumable), present in groups.items():
                size = self._size_of(activity, modes)
                busy.append(
                    interval := builder.interval(activity.start, activity.end, present, size)
                )
                is_instant = any(not mode.time_ms for mode in modes)
                unbroken += [] if is_resumable and not is_instant else [interval]
                if self._is_load(activity) and leads:
                    outside_spans.append(self._load(activity, present))
                elif not (activity.spans and leads):
                    outside_spans.append(interval)
        setups = [*self._changes, *self._trips()]
        model.add_no_overlap(busy + setups)
        if self._waits:
            model.add_no_overlap(busy + self._waits)
        if rests := [model.new_fixed_size_interval_var(a, b - a, "") for a, b in self._rests]:
            model.add_no_overlap(unbroken + setups + rests)
        kept = [
            builder.interval(each.first.start, each.last.end, each.taken[name])
            for each in self.keepings
            if self._robot.batch == 1 or each.members > 1
        ]
        if self.keepings:
            changes = self._changes if self._robot.is_changed_empty else []
            model.add_no_overlap(kept + outside_spans + changes)
        times = ((mode.time_ms // builder.unit, mode) for _, modes in self._work for mode in modes)
        self.least_work = sum(time * mode.chosen for time, mode in times)

    def _size_of(self, activity: Activity, modes: list[Mode]) -> Any:
        """Its sizes on this robot alone, which bound the robot's line better than all of them."""
        if any(mode.operation.resumable or not mode.time_ms for mode in modes):
            return activity.size
        return self._builder.one_of(mode.time_ms // self._builder.unit for mode in modes)

    def _has_rests(self, mode: Mode) -> bool:
        return bool(mode.time_ms and rests_of(self._problem, mode.robots, self._builder))

    def _is_load(self, activity: Activity) -> bool:
        return self._robot.batch > 1 and all(each.members == 1 for each in activity.spans)

    def _extent(self, activity: Activity) -> tuple[Any, Any]:
        span = activity.spans[0] if activity.spans else None
        return (span.first.start, span.last.end) if span else (activity.start, activity.end)

    def _load(self, leader: Activity, present: Any) -> Any:
        """From the first loading of a batch to its last unloading."""
        start, end = self._builder.time(), self._builder.time()
        for member, is_in in [(leader, present), *self._riders[leader]]:
            opens, closes = self._extent(member)
            self._builder.model.add(start <= opens).only_enforce_if(is_in)
            self._builder.model.add(end >= closes).only_enforce_if(is_in)
        return self._builder.interval(start, end, present)

    def _trips(self) -> list[Any]:
        cell, robot = self._problem.cell, self._robot
        if not cell.has_travel or (robot.dedicated and robot.at):
            return []
        stops = list(self._stops(lambda mode: (mode.begin, mode.finish)))
        gaps = self._circuit(stops, robot.at, lambda a, b: cell.travel_time(self._name, a, b))
        has_other_work = any(not mode.begin for _, modes in self._work for mode in modes)
        if not (has_other_work or self._changes or self._rests):
            return []
        return [self._builder.interval(g.start, g.end, g.is_needed, g.size) for g in gaps]

    def _stops(self, states: Callable[[Mode], tuple[str, str]]) -> Iterator[_Stop]:
        for activity, modes in self._work:
            relevant = (mode for mode in modes if states(mode)[0])
            for (needs, leaves), present in self._builder.grouped(relevant, states).items():
                yield _Stop(activity, present, needs, leaves)

    def _circuit(
        self, stops: list[_Stop], at_first: str, time_of: Callable[[str, str], int | None]
    ) -> list[_Gap]:
        builder, model = self._builder, self._builder.model
        if not stops:
            return []
        states = {at_first, *(stop.leaves for stop in stops)}
        times = {(a, b): time_of(a, b) for a in states for b in {stop.needs for stop in stops}}
        gaps, arcs = [], [(0, 0, is_idle := builder.literal())]
        for node, stop in enumerate(stops, 1):
            sizes = ((times[state, stop.needs] or 0) // builder.unit for state in states)
            gap = _Gap(builder.time(), builder.one_of(sizes), builder.time(), builder.literal())
            gaps.append(gap)
            model.add(gap.end <= stop.activity.start).only_enforce_if(gap.is_needed)
            model.add_implication(gap.is_needed, stop.present)
            model.add_implication(is_idle, ~stop.present)
            arcs += [(node, node, ~stop.present), (node, 0, builder.literal())]

        def link(node: int, free: Any, state: str, index: int) -> None:
            stop, gap = stops[index], gaps[index]
            if (time_ms := times[state, stop.needs]) is None:
                return
            time = time_ms // builder.unit
            arcs.append((node, index + 1, is_next := builder.literal()))
            model.add(stop.activity.start >= free + time).only_enforce_if(is_next)
            model.add_implication(is_next, ~gap.is_needed if state == stop.needs else gap.is_needed)
            if state != stop.needs:
                model.add(gap.size == time).only_enforce_if(is_next)
                model.add(gap.start >= free).only_enforce_if(is_next)

        for index in range(len(stops)):
            link(0, 0, at_first, index)
        for one, other in permutations(range(len(stops)), 2):
            before, after = stops[one].activity, stops[other].activity
            if before is not after and not before.ancestors & after.bit:
                link(one + 1, before.end, stops[one].leaves, other)
        model.add_circuit(arcs)
        self.has_circuit = True
        return gaps
