"""OR-Tools CP-SAT as a planner, to compare ours with."""

from __future__ import annotations

import logging
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from ortools.sat.python import cp_model

from benchmarks.peers.cpsat_floor import model_of
from benchmarks.peers.cpsat_model import Model
from benchmarks.peers.cpsat_pairwise import PairwiseModel
from benchmarks.peers.cpsat_process.model import ProcessModel
from rulega_ros.model.plan import Plan
from rulega_ros.model.problem import Problem
from rulega_ros.model.process_keys import uses_process_keys

_MOST_HINT_SECONDS = 60


class _Watcher(cp_model.CpSolverSolutionCallback):
    def __init__(self, unit: int, enough_ms: int, on_value: Callable[[int], None] | None) -> None:
        super().__init__()
        self._unit, self._enough_ms, self._on_value = unit, enough_ms, on_value

    def on_solution_callback(self) -> None:
        value_ms = round(self.objective_value) * self._unit
        if self._on_value:
            self._on_value(value_ms)
        if value_ms <= self._enough_ms:
            self.stop_search()


def solve_cpsat(
    problem: Problem,
    time_limit: float,
    *,
    workers: int = 2,
    hint: Plan | None = None,
    enough_ms: int = 0,
    pairwise: bool = False,
    on_makespan: Callable[[float, int], None] | None = None,
) -> Plan | None:
    """CP-SAT's best plan, if it finds one. Building the model is not counted in its time.

    It starts from ``hint``, and stops early at a makespan of ``enough_ms``. ``on_makespan`` gets
    the seconds spent and each better makespan. With priorities or due times, the objective's terms
    are minimised in turn, each with an equal share of the time left. With ``pairwise``, a floor's
    travel is stated for each pair of operations, in place of a circuit for each robot.
    """
    is_process = uses_process_keys(problem.cell, problem.tasks) or is_tight_shop(problem)
    of_floor = PairwiseModel if pairwise else model_of
    model = ProcessModel(problem, hint) if is_process else of_floor(problem)
    if hint:
        _start_from(model, hint)
    began = time.perf_counter()

    def report(value_ms: int) -> None:
        if on_makespan:
            on_makespan(time.perf_counter() - began, value_ms)

    is_bulky = (isinstance(model, ProcessModel) and model.has_circuits) or (
        isinstance(model, PairwiseModel) and model.has_chosen_places
    )
    best, proven, alone = None, True, len(model.goals) == 1
    for index, goal in enumerate(model.goals):
        solver = cp_model.CpSolver()
        left = max(0.0, time_limit - (time.perf_counter() - began))
        solver.parameters.max_time_in_seconds = left / (len(model.goals) - index)
        solver.parameters.num_workers = workers
        # Otherwise Ctrl-C ends only this solve, and its cut-short plan is taken for a result.
        solver.parameters.catch_sigint_signal = False
        if is_bulky:
            _spare_presolve(solver)
        model.model.minimize(goal)
        status = solver.solve(
            model.model, _Watcher(model.unit, enough_ms, report) if alone else None
        )
        proven &= status == cp_model.OPTIMAL
        if status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            best = solver
            model.model.add(goal <= solver.value(goal))
            _hint_all(model.model, solver)
        elif status == cp_model.INFEASIBLE and not best:
            return None
        elif status != cp_model.UNKNOWN:
            raise RuntimeError(f"CP-SAT calls the model {solver.status_name(status)}")
    if best is None:
        return None
    return replace(
        model.plan_of(best),
        lower_bound_ms=round(best.best_objective_bound) * model.unit if alone else 0,
        optimal=proven,
        seconds=time.perf_counter() - began,
    )


def is_tight_shop(problem: Problem) -> bool:
    """Whether it has windows or spans, and no choice of robots: no-wait, blocking or plating.

    CP-SAT does better on those with the process model than with the floor's.
    """
    operations = [each for task in problem.tasks for each in task.operations]
    return (
        not problem.started
        and (any(task.spans for task in problem.tasks) or any(op.within for op in operations))
        and all(len(problem.cell.able_robots(op)) == 1 for op in operations if op.robots)
    )


def _spare_presolve(solver: Any) -> None:
    """In a bulky model, probing and the linear relaxation would take all of the time."""
    parameters = solver.parameters
    parameters.cp_model_probing_level = parameters.symmetry_level = 0
    parameters.linearization_level, parameters.max_presolve_iterations = 0, 1


def _start_from(model: Model | ProcessModel, plan: Plan) -> None:
    """Where the model is stricter than the checker and refuses the plan, the partial hint stays."""
    model.hint(plan)
    if complete_hint(model.model):
        return
    if type(model) is Model:
        raise RuntimeError("CP-SAT's model refuses the plan that it was to start from")
    logging.getLogger(__name__).warning("CP-SAT's model refuses its first plan as it stands")


def complete_hint(model: Any) -> bool:
    """Have CP-SAT work out the variables that have no hint, since it makes little of a partial one.

    Returns whether the model allows the hinted values.
    """
    solver = cp_model.CpSolver()
    solver.parameters.fix_variables_to_their_hinted_value = True
    solver.parameters.max_time_in_seconds = _MOST_HINT_SECONDS
    solver.parameters.num_workers = 1
    is_allowed = solver.solve(model) == cp_model.OPTIMAL
    if is_allowed:
        _hint_all(model, solver)
    return is_allowed


def _hint_all(model: Any, solver: Any) -> None:
    model.clear_hints()
    for index, value in enumerate(solver.response_proto.solution):
        model.add_hint(model.get_int_var_from_proto_index(index), value)
