"""A round of search, to be run off the dispatcher's thread."""

from __future__ import annotations

import threading
from dataclasses import dataclass, field, replace

from rulega_ros.dispatch.settings import Settings
from rulega_ros.model.errors import NoPlanError
from rulega_ros.model.plan import Plan
from rulega_ros.model.problem import Problem
from rulega_ros.model.progress import advanced, shifted
from rulega_ros.planner.decoding.repair import repair
from rulega_ros.planner.search import solve


@dataclass(kw_only=True, eq=False)
class Search:
    """Looks for a better plan than ``current``. It shares nothing that the dispatcher changes."""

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
        try:
            return self._run(schedules)
        except NoPlanError:
            return self.current

    def _run(self, schedules: int | None) -> Plan:
        kept = tuple(each for each in self.current.operations if each.start_ms < self.steady_ms)
        rest = shifted(self.current.operations[len(kept) :], -self.steady_ms)
        plan = solve(
            advanced(self.problem, self.current.operations, self.steady_ms)
            if self.steady_ms
            else self.problem,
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
        operations = kept + shifted(plan.operations, self.steady_ms)
        if (
            any(task.uses_floor_keys for task in self.problem.tasks)
            or self.problem.clock_ms is not None
        ):
            # Moves and windows reach across the seam, so the whole is timed again.
            whole = repair(self.problem, operations)
            return replace(whole, optimal=plan.optimal, schedules=plan.schedules)
        return Plan(
            operations=operations,
            optimal=plan.optimal,
            rules=self.current.rules[: len(kept)] + plan.rules,
        )
