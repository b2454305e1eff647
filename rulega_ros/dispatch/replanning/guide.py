"""The order of the backlog, which is searched for off the dispatcher's thread.

A plan for the near work alone would be shortest by running the cell empty, which is a poor way to
go on. So search takes the whole backlog, and the near work is only timed in its order.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

from rulega_ros.dispatch.replanning.reordering import by_priority, spread_out
from rulega_ros.dispatch.replanning.search import Search
from rulega_ros.dispatch.replanning.steadiness import is_worth_it
from rulega_ros.model.errors import NoPlanError
from rulega_ros.model.plan import Assignment, Plan
from rulega_ros.planner.decoding.repair import repair

Step = tuple[int, Assignment]
"""An operation's place in the order, and how it was planned."""


class Guide(NamedTuple):
    """``urgencies`` and ``robots`` are those that it was made for."""

    steps: Mapping[str, Sequence[Step]]
    """By task, in the order in which they begin."""
    urgencies: Mapping[str, object]
    robots: frozenset[str]
    pace: float
    """The time that a unit of ``Outline.work_ms`` takes."""

    def order_of(self, urgencies: Mapping[str, object]) -> list[Assignment]:
        """For those of these tasks that are still as urgent as they were."""
        kept = (name for name, now in urgencies.items() if self.urgencies.get(name) == now)
        steps = sorted(step for name in kept for step in self.steps.get(name, ()))
        return [planned for _, planned in steps]


class Guidance(NamedTuple):
    guide: Guide
    is_better: bool
    """Than the order that the search began with."""


@dataclass(kw_only=True, eq=False)
class GuideSearch(Search):
    """It starts from the ``earlier`` guide; or with none, from the order of ``current``.

    It can be pickled, since it is mostly Python and had better run in a process of its own.
    """

    earlier: Guide | None
    urgencies: Mapping[str, object]
    robots: frozenset[str]
    work_ms: float
    """Of all its tasks."""
    result: Guidance | None = None
    """None if there is no plan for all of the work."""

    def run(self, *, schedules: int | None = None) -> Plan:
        order = self.earlier.order_of(self.urgencies) if self.earlier else self.current.operations
        try:
            plan, is_better = self._start_from(order), False
        except NoPlanError:
            return self.current
        if plan.operations and plan.operations[-1].start_ms >= self.steady_ms:
            found = self.improve(replace(plan, rules=self.current.rules), schedules)
            settings = replace(self.settings, steady_gain=0) if self.awaited else self.settings
            is_better = is_worth_it(self.problem, plan, found, settings)
            kept = replace(plan, schedules=found.schedules, seconds=found.seconds)
            plan = found if is_better else kept
        steps: dict[str, list[Step]] = {}
        for position, each in enumerate(plan.operations):
            steps.setdefault(each.task, []).append((position, each))
        pace = plan.makespan_ms / max(1.0, self.work_ms)
        self.result = Guidance(Guide(steps, self.urgencies, self.robots, pace), is_better)
        return plan

    def _start_from(self, order: Sequence[Assignment]) -> Plan:
        problem, decode = self.problem, partial(repair, self.problem)
        plan = by_priority(problem, decode(order), decode)
        if self.earlier and self.robots - self.earlier.robots:
            return spread_out(problem, plan, plan.operations, decode, self.settings)
        return plan
