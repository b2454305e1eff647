"""The one objective: higher priority first, then lateness, then makespan."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import chain

from rulega_ros.model.plan import Assignment
from rulega_ros.model.problem import Problem
from rulega_ros.model.task import Key


def task_ends(assignments: Iterable[Assignment]) -> dict[str, int]:
    """When each task's last operation ends."""
    ends: dict[str, int] = {}
    for assignment in assignments:
        if assignment.end_ms > ends.setdefault(assignment.task, assignment.end_ms):
            ends[assignment.task] = assignment.end_ms
    return ends


def score(problem: Problem, assignments: Iterable[Assignment]) -> tuple[int, ...]:
    """For each priority, highest first: its tasks' total lateness, then its last end.

    Scores compare as tuples, and lower is better. A window that has opened already may be past
    keeping, so where there is one, a first pair says by how much such windows are missed.
    """
    assignments = tuple(assignments)
    ends = task_ends(chain(problem.started.values(), assignments))
    levels: dict[int, list[int]] = {}
    for task in problem.tasks:
        level = levels.setdefault(task.priority, [0, 0])
        end = ends.get(task.id, 0)
        if task.due_ms is not None:
            level[0] += max(0, end - task.due_ms)
        level[1] = max(level[1], end)
    parts = [value for priority in sorted(levels, reverse=True) for value in levels[priority]]
    if limits := open_windows(problem):
        missed = (max(0, a.start_ms - limits[a.key]) for a in assignments if a.key in limits)
        return (sum(missed), 0, *parts)
    return tuple(parts)


def open_windows(problem: Problem) -> dict[Key, int]:
    """The latest start of each operation that waits in a window of one that has started."""
    limits: dict[Key, int] = {}
    started = problem.started
    for task in problem.tasks if started else ():
        for operation in task.operations:
            if operation.within and (key := (task.id, operation.id)) not in started:
                for name, most in operation.within.items():
                    if opener := started.get((task.id, name)):
                        limits[key] = min(opener.end_ms + most, limits.get(key, 2**62))
    return limits
