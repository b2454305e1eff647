"""A whole problem, for work that has not started.

It is a little stricter than the checker. A trip or a change is not split by a break. On a robot
with hours, resumable work is batched only with work that is no longer. In a large problem, a stock
is refilled at most about twice as often as it must be.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import product
from typing import Any

from benchmarks.peers.cpsat_model import goals_of
from benchmarks.peers.cpsat_process.activities import Activity, Builder, Keeping, Mode, modes_of
from benchmarks.peers.cpsat_process.hours import add_resumable, rests_of
from benchmarks.peers.cpsat_process.lines import Line
from benchmarks.peers.cpsat_process.stock import add_stock
from rulega_ros.model.breaks import DAY_MS
from rulega_ros.model.crews import Crews
from rulega_ros.model.plan import Assignment, Plan, Refill, ToolChange
from rulega_ros.model.problem import Problem
from rulega_ros.model.task import Key, Operation, Place, PlaceOf, Task

_FEW_TAKINGS = 8
"""Up to so many, each taking may have a refill of its own."""


class ProcessModel:
    """``known`` is a plan to start from, which also limits the horizon."""

    def __init__(self, problem: Problem, known: Plan | None = None) -> None:
        if problem.started or problem.robot_ready_ms or problem.robot_places or problem.tied:
            raise ValueError("the process model is for work that has not started")
        self.problem, self._cell, self._crews = problem, problem.cell, Crews(problem.cell)
        self._operations = {(t.id, op.id): op for t in problem.tasks for op in t.in_order()}
        self._ways = {key: op.in_every_way() for key, op in self._operations.items()}
        self.unit = math.gcd(*self._times()) or 1
        self._builder = builder = Builder(self.unit, self._horizon_ms(known) // self.unit + 1)
        self.model = builder.model
        self._activities: dict[Key, Activity] = {}
        self._places: dict[Key, dict[str, Any]] = {}
        self._loads: dict[str, list[tuple[Any, Any]]] = defaultdict(list)
        self._lines = {name: Line(builder, problem, name) for name in self._cell.robots}
        ends = {task.id: self._add_task(task) for task in problem.tasks}
        self._refills = {name: self._add_refills(name, known) for name in self._cell.stock}
        for name, stock in self._cell.stock.items():
            add_stock(builder, name, stock, list(self._activities.values()), self._refills[name])
        for name, loads in self._loads.items():
            self.model.add_cumulative(*zip(*loads, strict=True), self._cell.resources[name])
        for name, line in self._lines.items():
            if self._cell.robots[name].batch > 1:
                line.form_batches()
        self._changes = [change for line in self._lines.values() for change in line.add_tools()]
        for change in self._changes:
            self._hand_out(change.activity)
        for line in self._lines.values():
            line.close()
        self.has_circuits = any(line.has_circuit for line in self._lines.values())
        work = [line.least_work for line in self._lines.values()]
        self.goals = list(goals_of(self.model, problem, self.unit, builder.horizon, ends, work))

    def _times(self) -> Iterator[int]:
        cell, refills = self._cell, [s.refill for s in self._cell.stock.values() if s.refill]
        for way in (*refills, *(way for ways in self._ways.values() for way in ways)):
            yield from (*_durations(way), *way.after.values(), *way.within.values())
        for task in self.problem.tasks:
            yield from (task.release_ms, task.due_ms or 0)
        tables = [cell.travel_ms]
        for robot in cell.robots.values():
            tables += robot.travel_ms, robot.tool_changes_ms
            yield robot.tool_change_ms
            if robot.has_hours and self.problem.clock_ms is not None:
                yield from (DAY_MS, self.problem.clock_ms, *(t for b in robot.breaks for t in b))
                yield from (
                    t for h in robot.shifts + robot.time_off for t in (h.start_ms, h.end_ms)
                )
        yield from (time for table in tables for row in table.values() for time in row.values())

    def _horizon_ms(self, known: Plan | None) -> int:
        """Long enough to do one thing at a time, while all robots work, or else a week more."""
        tasks, cell = self.problem.tasks, self._cell
        if known and all(t.due_ms is None and t.priority == tasks[0].priority for t in tasks):
            return known.makespan_ms + self.unit * len(known.refills)
        tables = [cell.travel_ms, *(robot.travel_ms for robot in cell.robots.values())]
        extra = 3 * max((sum(sum(r.values()) for r in t.values()) for t in tables), default=0)
        for robot in cell.robots.values():
            changes = (time for row in robot.tool_changes_ms.values() for time in row.values())
            extra += max([robot.tool_change_ms, *changes])
        extra += sum(max(_durations(each.refill)) for each in cell.stock.values() if each.refill)
        total = max(0, *(task.release_ms for task in tasks)) + sum(
            max(max(_durations(way)) for way in ways) + max([0, *ways[0].after.values()]) + extra
            for ways in self._ways.values()
        )
        whole = 2 * total + 8 * DAY_MS
        # Twice the work, since what is left of a stretch may be too short for the next operation.
        horizon = 2 * total
        for start, end in rests_of(self.problem, cell.robots, Builder(1, whole)):
            horizon += end - start if start < horizon else 0
        return max(min(horizon, whole), known.makespan_ms if known else 0)

    def _add_task(self, task: Task) -> Any:
        model, builder, own = self.model, self._builder, {}
        for operation in task.in_order():
            own[operation.id] = activity = self._activity((task.id, operation.id))
            model.add(activity.start >= task.release_ms // self.unit)
            for name, wait in operation.after.items():
                model.add(activity.start >= own[name].end + wait // self.unit)
                activity.ancestors |= own[name].ancestors | own[name].bit
            for name, most in operation.within.items():
                model.add(activity.start <= own[name].end + most // self.unit)
                for each in own.values():
                    is_inside = (each.ancestors | each.bit) & own[name].bit
                    each.is_in_window |= bool(is_inside and activity.ancestors & each.bit)
        end = builder.time()
        model.add_max_equality(end, [each.end for each in own.values()])
        if task.holds:
            model.add_min_equality(first := builder.time(), [each.start for each in own.values()])
            for name, units in task.holds.items():
                self._loads[name].append((builder.interval(first, end), units))
        for span in task.spans:
            opener, closer = own[span.first], own[span.last]
            for name, units in span.holds.items():
                self._loads[name].append((builder.interval(opener.start, closer.end), units))
            members = [own[name] for name in span.one_robot]
            leading = defaultdict(list)
            for mode in (mode for each in members for mode in each.modes if mode.robots):
                leading[mode.robots[0]].append(mode.chosen)
            taken = {name: builder.literal() for name in leading}
            model.add_at_most_one(taken.values())
            keeping = Keeping(opener, closer, len(members), taken)
            for name, literals in leading.items():
                model.add_max_equality(taken[name], literals)
                self._lines[name].keepings += [keeping] * span.is_exclusive
            for each in members if span.is_exclusive else ():
                each.spans.append(keeping)
        return end

    def _activity(self, key: Key) -> Activity:
        """Made when first needed, since a place may be that of a later operation."""
        if key not in self._activities:
            modes = []
            for number, way in enumerate(self._ways[key]):
                begins, ends = (self._whereabouts(key[0], place).items() for place in way.places)
                pairs = product(begins, ends) if way.is_carry else zip(begins, ends, strict=True)
                for (begin, here), (finish, there) in pairs:
                    index = number if self._operations[key].ways else None
                    for mode in modes_of(self._cell, self._crews, index, way, begin, finish):
                        modes.append(mode._replace(chosen=self._builder.literal()))
                        self.model.add_bool_and(here, there).only_enforce_if(modes[-1].chosen)
            activity = self._timed(modes, self._builder.true)
            activity.bit = 1 << len(self._activities)
            self._activities[key] = activity
        return self._activities[key]

    def _whereabouts(self, task: str, place: Place) -> dict[str, Any]:
        """Each place that it may be, with the literal under which it is."""
        if not isinstance(place, PlaceOf):
            return {place: self._builder.true}

        def place_of(mode: Mode) -> str:
            return mode.begin if mode.operation.at else self._cell.robots[mode.robots[0]].at

        if (key := (task, place.operation)) not in self._places:
            self._places[key] = self._builder.grouped(self._activity(key).modes, place_of)
        return {name: literal for name, literal in self._places[key].items() if name}

    def _timed(self, modes: list[Mode], present: Any) -> Activity:
        builder, model, robots = self._builder, self.model, self._cell.robots
        model.add(sum(mode.chosen for mode in modes) == present)
        rests = [m.operation.resumable and rests_of(self.problem, m.robots, builder) for m in modes]
        in_batch = [any(robots[name].batch > 1 for name in mode.robots) for mode in modes]
        activity = Activity(builder.time(), None, builder.time(), modes, present)
        if any(rests) or any(in_batch) or not modes:
            activity.size = builder.time(min((m.time_ms for m in modes), default=0) // self.unit)
            for mode, own_rests, may_ride in zip(modes, rests, in_batch, strict=True):
                if own_rests and mode.time_ms:
                    add_resumable(builder, activity, mode, own_rests)
                elif not may_ride:
                    model.add(activity.size == mode.time_ms // self.unit).only_enforce_if(
                        mode.chosen
                    )
        else:
            activity.size = builder.amount(activity, lambda mode: mode.time_ms // self.unit)
        interval = builder.interval(activity.start, activity.end, present, activity.size)
        for name in dict.fromkeys(name for mode in modes for name in mode.operation.uses):

            def units(mode: Mode, name: str = name) -> int:
                return 0 if mode.is_dropped else mode.operation.uses.get(name, 0)

            if any(units(mode) and not mode.time_ms for mode in modes):
                raise ValueError("CP-SAT's cumulative ignores an operation of no length")
            self._loads[name].append((interval, builder.amount(activity, units)))
        self._hand_out(activity)
        return activity

    def _hand_out(self, activity: Activity) -> None:
        by_robot = defaultdict(list)
        for mode in activity.modes:
            for name in mode.robots:
                by_robot[name].append(mode)
        for name, modes in by_robot.items():
            self._lines[name].add(activity, modes)

    def _add_refills(self, name: str, known: Plan | None) -> list[Activity]:
        stock, robots = self._cell.stock[name], self._cell.robots
        if not (refill := stock.refill):
            return []
        takings = [max(way.takes.get(name, 0) for way in ways) for ways in self._ways.values()]
        takers, needed = sum(map(bool, takings)), math.ceil(sum(takings) / (stock.capacity or 1))
        count = takers if takers <= _FEW_TAKINGS else min(takers, 2 * needed)
        count = max(count, sum(each.stock == name for each in known.refills) if known else 0)
        modes = modes_of(self._cell, self._crews, None, refill, refill.at, refill.at)
        able = [mode for mode in modes if all(robots[each].batch == 1 for each in mode.robots)]
        literal = self._builder.literal
        return [
            self._timed([mode._replace(chosen=literal()) for mode in able], literal())
            for _ in range(count)
        ]

    def hint(self, plan: Plan) -> None:
        for each in plan.operations:
            self._hint(self._activities[each.key], each.start_ms, each.robots, each.way)
        for name, refills in self._refills.items():
            planned = sorted((r for r in plan.refills if r.stock == name), key=lambda r: r.end_ms)
            for index, activity in enumerate(refills):
                self.model.add_hint(activity.present, index < len(planned))
                if index < len(planned):
                    self._hint(activity, planned[index].start_ms, planned[index].robots)

    def _hint(
        self, activity: Activity, start_ms: int, robots: tuple[str, ...], way: int | None = None
    ) -> None:
        self.model.add_hint(activity.start, -(-start_ms // self.unit))
        for mode in activity.modes:
            order = tuple if mode.operation.crew else sorted
            if mode.way != way or order(mode.robots) != order(robots):
                self.model.add_hint(mode.chosen, False)

    def plan_of(self, solver: Any) -> Plan:
        def read(activity: Activity) -> tuple[int, int, Mode]:
            mode = next(each for each in activity.modes if solver.value(each.chosen))
            start, end = (solver.value(time) * self.unit for time in (activity.start, activity.end))
            return start, end, mode

        operations, refills, changes = [], [], []
        for key in self._operations:
            start, end, mode = read(self._activities[key])
            operations.append(Assignment(*key, start, end, mode.robots, mode.way))
        for name, own in self._refills.items():
            for start, end, mode in (read(each) for each in own if solver.value(each.present)):
                refills.append(Refill(name, start, end, mode.robots))
        for change in self._changes:
            if solver.value(change.activity.present):
                start, end, mode = read(change.activity)
                changes.append(ToolChange(change.robot, change.tool, start, end, *mode.robots))
        operations.sort(key=lambda each: each.start_ms)
        return Plan(
            operations=tuple(operations), refills=tuple(refills), tool_changes=tuple(changes)
        )


def _durations(operation: Operation) -> list[int]:
    duration = operation.duration_ms
    return [duration] if isinstance(duration, int) else list(duration.values())
