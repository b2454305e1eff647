"""Planning and checking for callers outside the package, whose input is not trusted."""

from __future__ import annotations

import datetime
import math
import threading
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Literal

from rulega_ros.model.cell import Cell
from rulega_ros.model.checker import violations
from rulega_ros.model.due_times import Start, clock_at, due_from_start
from rulega_ros.model.errors import InputError
from rulega_ros.model.plan import Plan
from rulega_ros.model.problem import Problem
from rulega_ros.model.task import Operation, PlaceOf, Task
from rulega_ros.model.validation import validate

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
    """The best plan found for tasks that are all accepted at time 0.

    The search ends after ``time_limit`` seconds or ``max_schedules`` schedules, when ``cancel`` is
    set, or when the plan is proven best. With neither limit it takes up to a second.
    ``on_improvement`` is given each better plan, perhaps on another thread. ``start`` is the local
    time at time 0, with or without its date. A task's ``due_at`` needs it, and without it the
    robots' breaks are left out.

    Raises InputError if the cell cannot do the tasks, or an option makes no sense.
    """
    from rulega_ros.planner.search import solve

    _check_options(time_limit, max_schedules, threads, algorithm)
    problem = _problem(tasks, cell, start)
    return solve(
        replace(problem, tasks=tuple(due_from_start(task, start) for task in problem.tasks)),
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
    stated. Raises InputError if the cell cannot do the tasks.
    """
    problem = _problem(tasks, cell, start)
    if plan is not None:
        return violations(problem, plan, as_run=as_run)
    if any(task.uses_floor_keys for task in problem.tasks):
        from rulega_ros.planner.decoding.repair import repair

        repair(problem)
    return []


def _problem(tasks: Task | Iterable[Task], cell: Cell, start: Start | None) -> Problem:
    listed = tuple(tasks) if isinstance(tasks, Iterable) else (tasks,)
    if not isinstance(cell, Cell) or not all(isinstance(task, Task) for task in listed):
        raise TypeError("expected tasks and then a cell, as load_task and load_cell return them")
    if not listed:
        raise InputError("there is no task")
    for task in listed:
        if not isinstance(task.due_at, str):
            raise TypeError(f"task {task.id!r}: due_at must be text, such as '14:00'")
        for operation in task.operations:
            _check_types(operation)
    if not isinstance(start, datetime.time | datetime.datetime | None):
        raise TypeError("start must be a datetime.time or a datetime.datetime")
    validate(cell, listed)
    return Problem(cell=cell, tasks=listed, clock_ms=clock_at(start))


def _check_types(operation: Operation) -> None:
    """A file allows ``2.5`` and ``[a, b]`` here, so code that builds a task may try them too."""
    subject = f"operation {operation.id!r}"
    maps = {"after": operation.after, "uses": operation.uses, "within": operation.within}
    if isinstance(operation.duration_ms, Mapping):
        maps["duration_ms"] = operation.duration_ms
    elif not isinstance(operation.duration_ms, int):
        raise TypeError(f"{subject}: duration_ms must be a whole number, of type int")
    for key, given in maps.items():
        if not isinstance(given, Mapping) or not all(isinstance(n, int) for n in given.values()):
            raise TypeError(f"{subject}: {key} must map names to whole numbers, of type int")
    if not all(isinstance(place, str | PlaceOf) for place in (operation.at, *operation.places)):
        raise TypeError(f"{subject}: a place must be a name, or a PlaceOf")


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
