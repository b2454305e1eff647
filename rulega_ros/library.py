"""Planning and checking for callers outside the package, whose input is not trusted."""

from __future__ import annotations

import datetime
import math
import threading
from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import islice
from typing import Literal

from rulega_ros.model.branching import all_as_planned, as_planned
from rulega_ros.model.cell import Cell, Stock
from rulega_ros.model.checker import violations
from rulega_ros.model.conditions import Conditions
from rulega_ros.model.due_times import Start, clock_at, day_at, due_from_start
from rulega_ros.model.errors import InputError, NoPlanError
from rulega_ros.model.limits import MOST_STOCK
from rulega_ros.model.plan import Plan
from rulega_ros.model.problem import Problem
from rulega_ros.model.process_keys import uses_process_keys
from rulega_ros.model.process_validation import far_date_mistakes
from rulega_ros.model.task import Task
from rulega_ros.model.type_checks import check_cell_types, check_task_types
from rulega_ros.model.validation import validate
from rulega_ros.model.values import outcomes_in_words

_MOST_THREADS = 256
_MOST_SCHEDULES = 10**12


def plan(
    tasks: Task | Iterable[Task],
    cell: Cell,
    *,
    time_limit: float | None = None,
    max_schedules: int | None = None,
    threads: int = 1,
    seed: int = 0,
    algorithm: Literal["auto", "ga1"] = "auto",
    on_improvement: Callable[[Plan], None] | None = None,
    cancel: threading.Event | None = None,
    start: Start | None = None,
) -> Plan:
    """The best plan found for tasks that are all accepted at time 0, with their likeliest outcomes.

    The search ends after ``time_limit`` seconds or ``max_schedules`` schedules, when ``cancel`` is
    set, or when the plan is proven best. With neither limit it takes up to a second.
    ``on_improvement`` is given each better plan, perhaps on another thread. ``start`` is the local
    time at time 0, with or without its date. A task's ``due_at`` needs it, and without it the
    robots' shifts and breaks are left out. Without its date, it is today.

    Raises InputError if the cell cannot do the tasks, or an option makes no sense.
    """
    from rulega_ros.planner.search import solve

    _check_options(time_limit, max_schedules, threads, algorithm)
    problem = _problem(_listed(tasks), cell, start)
    return solve(
        replace(
            problem,
            tasks=tuple(due_from_start(task, start, problem.cell) for task in problem.tasks),
        ),
        algorithm=algorithm,
        time_limit=time_limit,
        max_schedules=max_schedules,
        threads=threads,
        seed=seed % 2**63,
        on_improvement=on_improvement,
        cancel=cancel,
    )


def check(
    tasks: Task | Iterable[Task],
    cell: Cell,
    plan: Plan | None = None,
    *,
    as_run: bool = False,
    start: Start | None = None,
) -> list[str]:
    """Every way in which the plan breaks the rules of the tasks and the cell; none if it is valid.

    With ``as_run`` the plan records what happened, so robots may have been faster or slower than
    stated. The plan must be for the likeliest outcomes. Raises InputError if the cell cannot do the
    tasks.
    """
    listed = _listed(tasks)
    problem = _problem(listed, cell, start)
    if plan is not None:
        return violations(problem, plan, as_run=as_run)
    has_hours = start is not None and any(robot.has_hours for robot in cell.robots.values())
    has_floor = any(task.uses_floor_keys for task in problem.tasks)
    if has_hours or has_floor or uses_process_keys(cell, problem.tasks):
        from rulega_ros.planner.decoding.repair import repair

        repair(problem)
    for task in {id(task.operations): task for task in listed}.values():
        if task.has_branches and task.uses_floor_keys:
            _try_other_rounds(task, problem)
    return []


def _try_other_rounds(task: Task, problem: Problem) -> None:
    """Look for a first plan for the less likely outcomes, with the task alone and ample stock."""
    from rulega_ros.planner.decoding.repair import repair

    cell = replace(problem.cell, stock=dict.fromkeys(problem.cell.stock, Stock(level=MOST_STOCK)))
    for found in islice(Conditions(task).rounds(), 1, None):
        try:
            repair(replace(problem, cell=cell, tasks=(as_planned(task, found),)))
        except NoPlanError as error:
            raise NoPlanError(f"{error} ({outcomes_in_words(found)})", error.tasks) from None


def _listed(tasks: Task | Iterable[Task]) -> tuple[Task, ...]:
    return tuple(tasks) if isinstance(tasks, Iterable) else (tasks,)


def _problem(listed: tuple[Task, ...], cell: Cell, start: Start | None) -> Problem:
    if not isinstance(cell, Cell) or not all(isinstance(task, Task) for task in listed):
        raise TypeError("expected tasks and then a cell, as load_task and load_cell return them")
    if not listed:
        raise InputError("there is no task")
    for task in listed:
        check_task_types(task)
    check_cell_types(cell)
    if not isinstance(start, datetime.time | datetime.datetime | None):
        raise TypeError("start must be a datetime.time or a datetime.datetime")
    validate(cell, listed)
    day = day_at(start)
    if day and (mistakes := list(far_date_mistakes(cell, day))):
        raise InputError(mistakes)
    return Problem(cell=cell, tasks=all_as_planned(listed), clock_ms=clock_at(start), day=day)


def _check_options(
    time_limit: float | None, max_schedules: int | None, threads: int, algorithm: str
) -> None:
    if time_limit is not None and not (math.isfinite(time_limit) and time_limit >= 0):
        raise InputError(f"the time limit is {time_limit}; it must be finite, and 0 or more")
    if max_schedules is not None and not 1 <= max_schedules <= _MOST_SCHEDULES:
        raise InputError(f"max schedules is {max_schedules}; it must be from 1 to 10^12")
    if not 1 <= threads <= _MOST_THREADS:
        raise InputError(f"threads is {threads}; it must be from 1 to {_MOST_THREADS}")
    if algorithm not in ("auto", "ga1"):
        raise InputError(f"algorithm is {algorithm!r}; it must be 'auto' or 'ga1'")
