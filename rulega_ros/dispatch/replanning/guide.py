"""The order of the backlog, which is searched for off the dispatcher's thread.

A plan for the near work alone would be shortest by running the cell empty, which is a poor way to
go on. So search takes the whole backlog, and the near work is only timed in its order.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from operator import itemgetter

from rulega_ros.dispatch.replanning.search import Search
from rulega_ros.dispatch.replanning.steadiness import is_worth_it
from rulega_ros.model.errors import NoPlanError
from rulega_ros.model.plan import Assignment, Plan
from rulega_ros.planner.decoding.repair import repair


class Guide:
    """Of its plan, only the order and the robots count. None of it changes."""

    def __init__(
        self, plan: Sequence[Assignment], urgencies: Mapping[str, object], robots: frozenset[str]
    ) -> None:
        """``urgencies`` and ``robots`` are those that the plan was made for."""
        self.urgencies, self.robots = urgencies, robots
        self.steps: dict[str, list[tuple[int, Assignment]]] = {}
        """By task, in the order in which they begin: each operation, with its place in the plan."""
        for position, each in enumerate(plan):
            self.steps.setdefault(each.task, []).append((position, each))

    def order_of(self, urgencies: Mapping[str, object]) -> list[Assignment]:
        """For those of these tasks that are still as urgent as they were."""
        kept = (name for name, now in urgencies.items() if self.urgencies.get(name) == now)
        steps = (step for name in kept for step in self.steps.get(name, ()))
        return [each for _, each in sorted(steps, key=itemgetter(0))]


@dataclass(kw_only=True, eq=False)
class GuideSearch(Search):
    """It starts from the ``earlier`` guide; or with none, from the order of ``current``."""

    earlier: Guide | None
    urgencies: Mapping[str, object]
    robots: frozenset[str]
    guide: Guide | None = None
    """The result, unless there is no plan for all of the work."""
    has_improved: bool = False

    def run(self, *, schedules: int | None = None) -> Plan:
        order = self.earlier.order_of(self.urgencies) if self.earlier else self.current.operations
        try:
            plan = self._start_from(order)
        except NoPlanError:
            return self.current
        if plan.operations and plan.operations[-1].start_ms >= self.steady_ms:
            found = self.improve(replace(plan, rules=self.current.rules), schedules)
            settings = replace(self.settings, steady_gain=0) if self.awaited else self.settings
            self.has_improved = is_worth_it(self.problem, plan, found, settings)
            plan = (
                found
                if self.has_improved
                else replace(plan, schedules=found.schedules, seconds=found.seconds)
            )
        self.guide = Guide(plan.operations, self.urgencies, self.robots)
        return plan

    def _start_from(self, order: Iterable[Assignment]) -> Plan:
        plan = repair(self.problem, order := list(order))
        if self.earlier and self.robots - self.earlier.robots:
            # Keeping everything on its robot would leave one that has come back with nothing.
            with suppress(NoPlanError):
                spread = repair(self.problem, [replace(each, robots=()) for each in order])
                if is_worth_it(self.problem, plan, spread, self.settings):
                    return spread
        return plan
