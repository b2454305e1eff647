"""A round of search, to be run off the dispatcher's thread."""

from __future__ import annotations

import threading
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from rulega_ros.dispatch.settings import Settings
from rulega_ros.model.plan import Assignment, Plan
from rulega_ros.model.problem import Problem
from rulega_ros.planner.search import solve


@dataclass(kw_only=True, eq=False)
class Search:
    """It shares nothing that changes with the dispatcher."""

    problem: Problem
    current: Plan
    settings: Settings
    seconds: float
    seed: int
    steady_ms: int = 0
    """Work that starts before this stays as it is in ``current``."""
    awaited: bool = False
    """The cell stands idle until the result comes."""
    cancel: threading.Event = field(default_factory=threading.Event)

    def run(self, *, schedules: int | None = None) -> Plan:
        """A whole plan for ``problem``. Given ``schedules``, the clock plays no part."""
        kept = tuple(each for each in self.current.operations if each.start_ms < self.steady_ms)
        rest = shifted(self.current.operations[len(kept) :], -self.steady_ms)
        plan = solve(
            self._after(kept) if self.steady_ms else self.problem,
            algorithm=self.settings.algorithm,
            time_limit=None if schedules else self.seconds,
            max_schedules=schedules or self.settings.max_schedules or None,
            threads=self.settings.search_threads,
            seed=self.seed,
            previous=Plan(operations=rest, rules=self.current.rules[len(kept) :]),
            cancel=self.cancel,
        )
        if not self.steady_ms:
            return plan
        return Plan(
            operations=kept + shifted(plan.operations, self.steady_ms),
            optimal=plan.optimal,
            rules=self.current.rules[: len(kept)] + plan.rules,
        )

    def _after(self, kept: tuple[Assignment, ...]) -> Problem:
        """The problem as it will stand at ``steady_ms``, if all goes to plan."""
        problem, delay = self.problem, self.steady_ms
        started = {each.key: each for each in shifted((*problem.started.values(), *kept), -delay)}
        tools = {(task.id, op.id): op.tool for task in problem.tasks for op in task.operations}
        robots = dict(problem.cell.robots)
        for assignment in kept:
            if tools[assignment.key]:
                for name in assignment.robots:
                    robots[name] = replace(robots[name], tool=tools[assignment.key])
        unfinished = {key[0] for key in tools if key not in started or started[key].end_ms > 0}
        tasks = tuple(
            replace(
                task,
                release_ms=task.release_ms - delay,
                due_ms=None if task.due_ms is None else task.due_ms - delay,
            )
            for task in problem.tasks
            if task.id in unfinished
        )
        begun = problem.holding | {assignment.task for assignment in kept}
        return Problem(
            cell=replace(problem.cell, robots=robots),
            tasks=tasks,
            started={key: each for key, each in started.items() if key[0] in unfinished},
            holding=frozenset(task.id for task in tasks if task.holds and task.id in begun),
            robot_ready_ms={n: t - delay for n, t in problem.robot_ready_ms.items() if t > delay},
        )


def shifted(assignments: Iterable[Assignment], by_ms: int) -> tuple[Assignment, ...]:
    return tuple(
        Assignment(each.task, each.id, each.start_ms + by_ms, each.end_ms + by_ms, each.robots)
        for each in assignments
    )
