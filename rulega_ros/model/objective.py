"""The one objective: higher priority first, then lateness, then makespan."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import chain

from rulega_ros.model.plan import Assignment
from rulega_ros.model.problem import Problem


def task_ends(assignments: Iterable[Assignment]) -> dict[str, int]:
    """When each task's last operation ends."""
    ends: dict[str, int] = {}
    for assignment in assignments:
        if assignment.end_ms > ends.setdefault(assignment.task, assignment.end_ms):
            ends[assignment.task] = assignment.end_ms
    return ends


def score(problem: Problem, assignments: Iterable[Assignment]) -> tuple[int, ...]:
    """For each priority, highest first: its tasks' total lateness, then its last end.

    Scores compare as tuples, and lower is better.
    """
    ends = task_ends(chain(problem.started.values(), assignments))
    levels: dict[int, list[int]] = {}
    for task in problem.tasks:
        level = levels.setdefault(task.priority, [0, 0])
        end = ends.get(task.id, 0)
        if task.due_ms is not None:
            level[0] += max(0, end - task.due_ms)
        level[1] = max(level[1], end)
    return tuple(value for priority in sorted(levels, reverse=True) for value in levels[priority])
