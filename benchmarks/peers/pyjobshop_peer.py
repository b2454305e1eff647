"""PyJobShop's own model, solved by CP-SAT, for the problems that it has the words for.

Those are ways, crews, resources, stock that is only taken, waits and windows; a span that keeps the
one robot of one operation; and travel, for robots all of whose work has named places.
"""

from __future__ import annotations

import math
from collections import defaultdict
from itertools import permutations
from typing import Any

from pyjobshop import Model, SolveStatus
from pyjobshop.solvers.ortools import CPModel

from benchmarks.peers.cpsat import complete_hint
from benchmarks.peers.cpsat_process.activities import Mode, modes_of
from rulega_ros.model.crews import Crews
from rulega_ros.model.plan import Assignment, Plan
from rulega_ros.model.problem import Problem
from rulega_ros.model.task import Key


def solve_pyjobshop(
    problem: Problem, time_limit: float, *, workers: int = 2, hint: Plan | None = None
) -> Plan | None:
    """Its best plan, if it finds one. Raises ValueError for a key that is not translated.

    It starts from ``hint``, whose makespan then also bounds every time in the model.
    """
    if cause := _untranslated(problem):
        raise ValueError(f"the model for PyJobShop has no {cause}")
    shop = _Shop(problem)
    solver = CPModel(shop.model.data())
    if hint:
        _start_from(solver, shop, hint)
    result = solver.solve(
        time_limit=time_limit, display=False, num_workers=workers, catch_sigint_signal=False
    )
    if result.status not in (SolveStatus.OPTIMAL, SolveStatus.FEASIBLE):
        return None
    steps = []
    for key, done in zip(shop.tasks, result.best.tasks, strict=False):
        mode = shop.modes[done.mode]
        times = done.start * shop.unit, done.end * shop.unit
        steps.append(Assignment(*key, *times, mode.robots, mode.way))
    return Plan(
        operations=tuple(sorted(steps, key=lambda each: each.start_ms)),
        lower_bound_ms=round(result.lower_bound) * shop.unit,
        optimal=result.status == SolveStatus.OPTIMAL,
        seconds=result.runtime,
    )


def _start_from(solver: CPModel, shop: _Shop, plan: Plan) -> None:
    """PyJobShop 0.0.9's own ``initial_solution`` is of no use where there are set-up times.

    It hints an arc of the machine's circuit from each task to every later one, and not only to the
    next, so CP-SAT finds the hint infeasible.
    """
    starts = {each.key: each.start_ms // shop.unit for each in plan.operations}
    for key, task in zip(shop.tasks, solver.variables.task_vars, strict=False):
        solver.model.add_hint(task.start, starts[key])
    for task in solver.variables.task_vars:
        solver.model.add(task.end <= plan.makespan_ms // shop.unit)
    if not complete_hint(solver.model):
        raise RuntimeError("the model for PyJobShop refuses the plan that it was to start from")


def _untranslated(problem: Problem) -> str:
    cell, tasks = problem.cell, problem.tasks
    ways = [way for task in tasks for each in task.operations for way in each.in_every_way()]
    spans = [span for task in tasks for span in task.spans]
    found = {
        "work that has started": problem.started,
        "priorities or due times": any(t.priority or t.due_ms is not None for t in tasks),
        "holds": any(each.holds for each in (*tasks, *spans)),
        "spans of several operations": any(len(s.one_robot) > 1 or s.shared for s in spans),
        "tools": any(way.tool for way in ways),
        "stock that is given": any(w.gives for w in ways)
        or any(s.refill for s in cell.stock.values()),
        "batches or hours": any(r.batch > 1 or r.has_hours for r in cell.robots.values()),
        "place of an operation": any(not isinstance(p, str) for way in ways for p in way.places),
    }
    return next((cause for cause, is_there in found.items() if is_there), "")


class _Shop:
    """The operations are its first tasks, and their modes its first modes."""

    def __init__(self, problem: Problem) -> None:
        self._cell = cell = problem.cell
        crews, self.model = Crews(cell), Model()
        operations = {(t.id, op.id): op for t in problem.tasks for op in t.in_order()}
        self._modes_of = {
            key: [
                mode
                for number, way in enumerate(each.in_every_way())
                for mode in modes_of(cell, crews, number if each.ways else None, way, *way.places)
            ]
            for key, each in operations.items()
        }
        self.modes = [mode for modes in self._modes_of.values() for mode in modes]
        tables = (cell.travel_of(name) for name in cell.robots)
        self.unit = max(1, math.gcd(
            *(mode.time_ms for mode in self.modes),
            *(t for op in operations.values() for t in (*op.after.values(), *op.within.values())),
            *(task.release_ms for task in problem.tasks),
            *(time for table in tables for row in table.values() for time in row.values()),
        ))  # fmt: skip
        model = self.model
        self._robots = {name: model.add_machine() for name in cell.robots}
        self._resources = {name: model.add_renewable(n) for name, n in cell.resources.items()}
        self._stock = {name: model.add_consumable(s.level) for name, s in cell.stock.items()}
        releases = {task.id: task.release_ms // self.unit for task in problem.tasks}
        self.tasks = {key: model.add_task(earliest_start=releases[key[0]]) for key in operations}
        spans = {(t.id, span.one_robot[0]): span for t in problem.tasks for span in t.spans}
        for key, operation in operations.items():
            for mode in self._modes_of[key]:
                self._add_mode(self.tasks[key], mode, is_kept=key in spans)
            for name, wait in operation.after.items():
                model.add_end_before_start(
                    self.tasks[key[0], name], self.tasks[key], wait // self.unit
                )
            for name, most in operation.within.items():
                model.add_start_before_end(
                    self.tasks[key], self.tasks[key[0], name], -most // self.unit
                )
        for key, span in spans.items():
            self._add_span(key, self.tasks[key[0], span.first], self.tasks[key[0], span.last])
        if cell.has_travel:
            self._add_travel()

    def _add_mode(self, task: Any, mode: Mode, *, is_kept: bool) -> None:
        needs = [(self._robots[name], 0) for name in mode.robots if not is_kept]
        needs += ((self._resources[name], n) for name, n in mode.operation.uses.items())
        needs += ((self._stock[name], n) for name, n in mode.operation.takes.items())
        resources, demands = [each for each, _ in needs], [n for _, n in needs]
        self.model.add_mode(task, resources, mode.time_ms // self.unit, demands)

    def _add_span(self, key: Key, first: Any, last: Any) -> None:
        """The robot is given to a task that may idle, in place of the operation."""
        mode, *others = self._modes_of[key]
        if others or len(mode.robots) != 1:
            raise ValueError("the model for PyJobShop has no span with a choice of robots")
        kept = self.model.add_task(allow_idle=True)
        self.model.add_mode(kept, self._robots[mode.robots[0]], mode.time_ms // self.unit)
        self.model.add_start_at_start(first, kept)
        self.model.add_end_at_end(last, kept)

    def _add_travel(self) -> None:
        """Setup times. An empty task at time 0 stands for where the robot starts."""
        stops: dict[str, dict[Key, tuple[str, str]]] = defaultdict(dict)
        for key, modes in self._modes_of.items():
            for mode in modes:
                for name in (n for n in mode.robots if not self._cell.robots[n].dedicated):
                    places = mode.begin, mode.finish
                    if not mode.begin or stops[name].setdefault(key, places) != places:
                        raise ValueError("the model for PyJobShop needs one place for all work")
        for name, own in stops.items():
            machine, home = self._robots[name], self.model.add_task(latest_start=0)
            self.model.add_mode(home, machine, 0)
            legs = [(home, self._cell.robots[name].at, key) for key in own]
            legs += ((self.tasks[a], own[a][1], b) for a, b in permutations(own, 2))
            for before, origin, key in legs:
                time = self._cell.travel_time(name, origin, own[key][0]) or 0
                self.model.add_setup_time(machine, before, self.tasks[key], time // self.unit)
                if before is home:
                    self.model.add_end_before_start(home, self.tasks[key], time // self.unit)
