"""A round of search, to be run off the dispatcher's thread."""

from __future__ import annotations

import threading
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from rulega_ros.dispatch.settings import Settings
from rulega_ros.model.errors import NoPlanError
from rulega_ros.model.plan import Plan
from rulega_ros.model.problem import Problem
from rulega_ros.model.process_keys import uses_process_keys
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
    alike: Sequence[Sequence[str]] = ()
    """Groups of tasks that could change places. In the result, each group begins in this order."""
    cancel: threading.Event = field(default_factory=threading.Event)

    def run(self, *, schedules: int | None = None) -> Plan:
        """A whole plan for ``problem``. Given ``schedules``, the clock plays no part."""
        return self.improve(self.current, schedules)

    def improve(self, current: Plan, schedules: int | None) -> Plan:
        try:
            return _in_turn(self._improve(current, schedules), self.alike)
        except NoPlanError:
            return current

    def _improve(self, current: Plan, schedules: int | None) -> Plan:
        problem = self.problem
        # A batch or a refill cannot be cut at a seam. ``is_worth_it`` keeps such a plan steady.
        steady_ms = 0 if uses_process_keys(problem.cell, problem.tasks) else self.steady_ms
        kept = tuple(each for each in current.operations if each.start_ms < steady_ms)
        rest = shifted(current.operations[len(kept) :], -steady_ms)
        plan = solve(
            advanced(problem, current.operations, steady_ms) if steady_ms else problem,
            algorithm=self.settings.algorithm,
            time_limit=None if schedules else self.seconds,
            max_schedules=schedules or self.settings.max_schedules or None,
            threads=self.settings.search_threads,
            seed=self.seed,
            previous=Plan(operations=rest, rules=current.rules[len(kept) :]),
            cancel=self.cancel,
        )
        if not steady_ms:
            return plan
        operations = kept + shifted(plan.operations, steady_ms)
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
            rules=current.rules[: len(kept)] + plan.rules,
        )


def _in_turn(plan: Plan, alike: Sequence[Sequence[str]]) -> Plan:
    """The same plan, with like tasks renamed so that the oldest goes first."""
    begins = {name: n for n, name in enumerate(dict.fromkeys(e.task for e in plan.operations))}
    names = {
        old: new
        for group in alike
        for old, new in zip(sorted(group, key=begins.__getitem__), group, strict=True)
        if old != new
    }
    if not names:
        return plan
    renamed = (replace(each, task=names.get(each.task, each.task)) for each in plan.operations)
    return replace(plan, operations=tuple(renamed))
