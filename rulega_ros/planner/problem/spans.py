"""Spans and windows as numbers: what ties operations to one robot, or to each other in time."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from rulega_ros.model.objective import open_windows
from rulega_ros.model.problem import Problem
from rulega_ros.model.task import Key, Span, Task
from rulega_ros.planner.problem.links import Links


class OpenSpan(NamedTuple):
    """One that keeps a robot or a resource, and whose last operation has not started.

    ``first`` is -1 if that has started. Its robot is that of ``members``; or, if those have all
    started, the one named ``robot``.
    """

    first: int
    last: int
    members: tuple[int, ...]
    robot: str
    holds: Mapping[str, int]
    is_lone: bool
    """It has just one operation for its robot, so a batch can hold several such spans."""

    @property
    def is_exclusive(self) -> bool:
        return bool(self.members or self.robot)


class Spans:
    """``ties`` are the groups of operations that one robot must do."""

    def __init__(self, problem: Problem, number: Mapping[Key, int]) -> None:
        self._problem, self._number = problem, number
        self._has_batches = any(robot.batch > 1 for robot in problem.cell.robots.values())
        self.open: list[OpenSpan] = []
        self.ending: list[tuple[str, Mapping[str, int], int]] = []
        """The robot, holds and end of each span whose last operation is running."""
        self.tied = {number[key]: robot for key, robot in problem.tied.items() if key in number}
        self._tie_of: dict[int, set[int]] = {}
        windows = []
        for task in problem.tasks:
            for span in task.spans:
                self._add(task, span)
            for operation in task.operations:
                for name, most in operation.within.items():
                    if (opener := number.get((task.id, name))) is not None:
                        windows.append((number[task.id, operation.id], opener, most))
        self.ties = [sorted(tie) for tie in {id(t): t for t in self._tie_of.values()}.values()]
        self.windows = Links.sparse(len(number), windows)
        """For each operation, those that it must start soon after, and how soon."""
        self.latest_start = {number[key]: time for key, time in open_windows(problem).items()}

    def _add(self, task: Task, span: Span) -> None:
        started, number = self._problem.started, self._number
        keys = [(task.id, name) for name in span.one_robot]
        members = tuple(number[key] for key in keys if key in number)
        robot = next((name for key in keys if key in started for name in started[key].robots), "")
        if robot:
            self.tied.update(dict.fromkeys(members, robot))
        if len(members) > 1:
            tie = set(members).union(*(self._tie_of.get(member, ()) for member in members))
            self._tie_of.update(dict.fromkeys(tie, tie))
        is_lone = len(span.one_robot) == 1
        # A span that is nothing but its one operation would only keep that out of a batch.
        if not span.is_exclusive or (self._has_batches and is_lone and span.first == span.last):
            members, robot = (), ""
        if last := started.get((task.id, span.last)):
            if last.end_ms > 0:
                self.ending.append((robot, span.holds, last.end_ms))
        elif members or robot or any(span.holds.values()):
            first = number.get((task.id, span.first), -1)
            self.open.append(
                OpenSpan(first, number[task.id, span.last], members, robot, span.holds, is_lone)
            )
