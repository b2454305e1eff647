"""A Problem as a CP-SAT model, under the same rules as the plan checker's.

Time is counted in the largest unit that divides every time in the problem. Like robots are one
cumulative resource, which spares the solver their symmetry; unlike robots get optional intervals.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

from ortools.sat.python import cp_model

from rulega_ros.model.plan import Assignment, Plan
from rulega_ros.model.problem import Problem
from rulega_ros.model.task import Key, Operation, Task


class Visit(NamedTuple):
    """An operation, if a given robot does it."""

    key: Key
    tool: str
    present: Any
    interval: Any
    least: int


class Model:
    """``starts``, ``ends`` and ``chosen`` are the decisions; ``goals`` are minimised in turn."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.model: Any = cp_model.CpModel()
        self.operations = {
            (task.id, operation.id): operation
            for task in problem.tasks
            for operation in task.in_order()
            if (task.id, operation.id) not in problem.started
        }
        self.unit = math.gcd(*self._times()) or 1
        self.horizon = self._horizon_ms() // self.unit
        self.starts: dict[Key, Any] = {}
        self.ends: dict[Key, Any] = {}
        self.chosen: dict[Key, dict[str, Any]] = {}
        self.pooled = self._robots_are_alike()
        self._visits: dict[str, list[Visit]] = defaultdict(list)
        self._loads: dict[str, list[tuple[Any, int]]] = defaultdict(list)
        self._crews: list[tuple[Any, int]] = []
        self._work: list[Any] = []
        task_ends = {task.id: self._add_task(task) for task in problem.tasks}
        for name, loads in self._loads.items():
            self._limit(loads, problem.cell.resources.get(name, 0))
        # The whole rule for like robots. Otherwise it is redundant, and slows job shops down.
        if self.pooled or any(robots > 1 for _, robots in self._crews):
            self._limit(self._crews, len(problem.cell.robots))
        for name, visits in self._visits.items():
            self._add_robot(name, visits)
        self.goals = list(
            goals_of(self.model, problem, self.unit, self.horizon, task_ends, self._work)
        )

    def _times(self) -> Iterator[int]:
        yield from self.problem.robot_ready_ms.values()
        yield from (each.end_ms for each in self.problem.started.values())
        yield from (robot.tool_change_ms for robot in self.problem.cell.robots.values())
        for task in self.problem.tasks:
            yield from (task.release_ms, task.due_ms or 0)
        for operation in self.operations.values():
            yield from (*_durations(operation), *operation.after.values())

    def _horizon_ms(self) -> int:
        """Long enough to do one thing at a time."""
        problem = self.problem
        change = max((robot.tool_change_ms for robot in problem.cell.robots.values()), default=0)
        begin = max(
            0,
            *(task.release_ms for task in problem.tasks),
            *(each.end_ms for each in problem.started.values()),
            *problem.robot_ready_ms.values(),
        )
        return begin + sum(
            max(_durations(operation)) + max(operation.after.values(), default=0) + change
            for operation in self.operations.values()
        )

    def _robots_are_alike(self) -> bool:
        cell = self.problem.cell
        return not (self.problem.started or self.problem.robot_ready_ms) and all(
            isinstance(operation.duration_ms, int)
            and not operation.tool
            and len(cell.able_robots(operation)) == len(cell.robots)
            for operation in self.operations.values()
            if operation.robots
        )

    def _time(self, earliest: int = 0) -> Any:
        return self.model.new_int_var(earliest, self.horizon, "")

    def _add_task(self, task: Task) -> Any:
        for operation in task.in_order():
            key = (task.id, operation.id)
            if key in self.operations:
                interval = self._add_operation(key, operation, max(0, task.release_ms) // self.unit)
                for name, wait in operation.after.items():
                    self.model.add(self.starts[key] >= self.ends[task.id, name] + wait // self.unit)
            else:
                self.ends[key] = self.problem.started[key].end_ms // self.unit
                interval = self.model.new_fixed_size_interval_var(0, max(0, self.ends[key]), "")
            for name, units in operation.uses.items():
                self._loads[name].append((interval, units))
        followed = {name for operation in task.operations for name in operation.after}
        end = self._time()
        lasts = [self.ends[task.id, op.id] for op in task.operations if op.id not in followed]
        self.model.add_max_equality(end, [0, *lasts])
        if task.holds:
            self._add_holds(task, end)
        return end

    def _add_holds(self, task: Task, end: Any) -> None:
        first = self._time()
        own = [start for key, start in self.starts.items() if key[0] == task.id]
        self.model.add_min_equality(first, [0] if task.id in self.problem.holding else own)
        span = self.model.new_interval_var(first, self._time(), end, "")
        for name, units in task.holds.items():
            self._loads[name].append((span, units))

    def _add_operation(self, key: Key, operation: Operation, release: int) -> Any:
        times = sorted({duration // self.unit for duration in _durations(operation)})
        if times[0] == 0 and (operation.robots or any(operation.uses.values())):
            raise ValueError(f"{key}: CP-SAT's cumulative ignores an operation of no length")
        start = self.starts[key] = self._time(release)
        if len(times) == 1:
            size, end = times[0], start + times[0]
        else:
            size = self.model.new_int_var_from_domain(cp_model.Domain.from_values(times), "")
            end = self._time()
        self.ends[key] = end
        interval = self.model.new_interval_var(start, size, end, "")
        if operation.robots:
            able = self.problem.cell.able_robots(operation)
            self._crews.append((interval, operation.robots))
            if not self.pooled:
                self._add_choice(key, operation, able, size)
        return interval

    def _add_choice(self, key: Key, operation: Operation, able: tuple[str, ...], size: Any) -> None:
        model, start = self.model, self.starts[key]
        chosen = self.chosen[key] = {name: model.new_bool_var("") for name in able}
        model.add(sum(chosen.values()) == operation.robots)
        times = {name: operation.duration_on((name,)) // self.unit for name in able}
        if operation.robots > 1:
            model.add_max_equality(size, [times[name] * chosen[name] for name in able])
        for name, present in chosen.items():
            if operation.robots > 1:
                interval = model.new_optional_interval_var(start, size, self.ends[key], present, "")
            else:
                model.add(size == times[name]).only_enforce_if(present)
                interval = model.new_optional_fixed_size_interval_var(
                    start, times[name], present, ""
                )
            self._visits[name].append(Visit(key, operation.tool, present, interval, times[name]))

    def _limit(self, loads: list[tuple[Any, int]], capacity: int) -> None:
        self.model.add_cumulative([each for each, _ in loads], [n for _, n in loads], capacity)

    def _add_robot(self, name: str, visits: list[Visit]) -> None:
        running = (each.end_ms for each in self.problem.started.values() if name in each.robots)
        ready = max(0, self.problem.robot_ready_ms.get(name, 0), *running) // self.unit
        intervals = [visit.interval for visit in visits]
        if ready:
            intervals.append(self.model.new_fixed_size_interval_var(0, ready, ""))
        tooled = [visit for visit in visits if visit.tool]
        change = self.problem.cell.robots[name].tool_change_ms // self.unit
        self.model.add_no_overlap(intervals)
        self._work.append(sum(visit.least * visit.present for visit in visits))
        if tooled and change:
            changes = self._add_tools(name, tooled, change, ready)
            self._keep_apart(changes, intervals)

    def _add_tools(self, name: str, visits: list[Visit], change: int, ready: int) -> list[Any]:
        """Give each operation a change, and allow no other tool's work from there to its end.

        Changes may coincide, which is how one change serves a batch. The tool that is on at first
        was changed to before time 0. Any other change ends as some work with its tool starts.
        This is exact, and CP-SAT does far better on it than on the usual circuit of set-up times.
        """
        model, changes, mounted = self.model, [], defaultdict(list)
        has_other_work = len(visits) < len(self._visits[name])
        for key, tool, present, _, _ in visits:
            moments = [[ready, self.horizon]]
            if tool == self.problem.cell.robots[name].tool:
                moments.append([-change, -change])
            at = model.new_int_var_from_domain(cp_model.Domain.from_intervals(moments), "")
            model.add(at + change <= self.starts[key]).only_enforce_if(present)
            if has_other_work:
                self._tie_to_a_start(at + change, present, [v for v in visits if v.tool == tool])
            changes.append(model.new_optional_fixed_size_interval_var(at, change, present, ""))
            length = model.new_int_var(0, self.horizon + change, "")
            mounted[tool].append(
                model.new_optional_interval_var(at, length, self.ends[key], present, "")
            )
        for tool, spans in mounted.items():
            self._keep_apart(spans, [visit.interval for visit in visits if visit.tool != tool])
        return changes

    def _tie_to_a_start(self, time: Any, present: Any, visits: list[Visit]) -> None:
        """Unless it is time 0, one of these visits starts then."""
        model, reasons = self.model, [self.model.new_bool_var("") for _ in range(len(visits) + 1)]
        for visit, reason in zip(visits, reasons, strict=False):
            model.add_implication(reason, visit.present)
            model.add(time == self.starts[visit.key]).only_enforce_if(reason)
        model.add(time == 0).only_enforce_if(reasons[-1])
        model.add_bool_or(reasons).only_enforce_if(present)

    def _keep_apart(self, sharing: list[Any], alone: list[Any]) -> None:
        room = len(sharing)
        self._limit([(each, 1) for each in sharing] + [(each, room) for each in alone], room)

    def hint(self, plan: Plan) -> None:
        for each in plan.operations:
            self.model.add_hint(self.starts[each.key], each.start_ms // self.unit)
            for name, chosen in self.chosen.get(each.key, {}).items():
                self.model.add_hint(chosen, name in each.robots)

    def plan_of(self, solver: Any) -> Plan:
        """Like robots were only counted, so they are named here: those free longest go first."""
        free_at = dict.fromkeys(self.problem.cell.robots, 0)
        assignments = []
        for key in sorted(self.operations, key=lambda key: solver.value(self.starts[key])):
            start, end = (solver.value(each[key]) * self.unit for each in (self.starts, self.ends))
            if self.pooled:
                robots = sorted(free_at, key=free_at.__getitem__)[: self.operations[key].robots]
                free_at.update(dict.fromkeys(robots, end))
            else:
                robots = [name for name, on in self.chosen.get(key, {}).items() if solver.value(on)]
            assignments.append(Assignment(*key, start, end, tuple(robots)))
        return Plan(operations=tuple(assignments))


def goals_of(
    model: Any, problem: Problem, unit: int, horizon: int, ends: dict[str, Any], works: list[Any]
) -> Iterator[Any]:
    """The terms of the objective. ``ends`` are by task, and ``works`` are each robot's total."""
    levels = sorted({task.priority for task in problem.tasks}, reverse=True)
    for priority in levels:
        tasks = [task for task in problem.tasks if task.priority == priority]
        lateness = []
        for task in tasks:
            if task.due_ms is not None:
                due = task.due_ms // unit
                lateness.append(model.new_int_var(0, max(0, horizon - due), ""))
                model.add(lateness[-1] >= ends[task.id] - due)
        if lateness:
            yield sum(lateness)
        last = model.new_int_var(0, horizon, "")
        model.add_max_equality(last, [ends[task.id] for task in tasks])
        for work in works if len(levels) == 1 else ():
            model.add(work <= last)
        yield last


def _durations(operation: Operation) -> list[int]:
    duration = operation.duration_ms
    return [duration] if isinstance(duration, int) else list(duration.values())
