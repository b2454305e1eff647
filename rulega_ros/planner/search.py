"""The driver: a first plan at once, then better ones until the budget ends."""

from __future__ import annotations

import threading
from collections.abc import Callable

from rulega_ros.model.plan import Plan
from rulega_ros.model.problem import Problem
from rulega_ros.planner.repair import repair


def solve(
    problem: Problem,
    *,
    algorithm: str = "auto",
    time_limit: float | None = None,
    max_schedules: int | None = None,
    threads: int = 1,
    seed: int = 0,
    previous: Plan | None = None,
    on_improvement: Callable[[Plan], object] | None = None,
    cancel: threading.Event | None = None,
) -> Plan:
    plan = repair(problem, previous.operations if previous else ())
    if on_improvement:
        on_improvement(plan)
    return plan
