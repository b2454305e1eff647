"""The repair of a large plan, off the dispatcher's thread, while the old one is followed."""

from __future__ import annotations

from dataclasses import dataclass

from rulega_ros.dispatch.replanning.search import Search
from rulega_ros.dispatch.replanning.steadiness import is_worth_it
from rulega_ros.dispatch.replanning.timetable import Timetable
from rulega_ros.model.errors import NoPlanError
from rulega_ros.model.plan import Plan
from rulega_ros.planner.decoding.repair import repair


@dataclass(kw_only=True, eq=False)
class Renewal(Search):
    """Of ``current``, and of a search's ``proposal``, only the order and the robots count."""

    zero_ms: int
    proposal: Plan | None = None
    timetable: Timetable | None = None
    """The result, unless there is no plan for all of the work."""
    took_proposal: bool = False

    def run(self, *, schedules: int | None = None) -> Plan:
        try:
            plan = repair(self.problem, self.current.operations)
            if self.proposal:
                candidate = repair(self.problem, self.proposal.operations)
                self.took_proposal = is_worth_it(self.problem, plan, candidate, self.settings)
                plan = candidate if self.took_proposal else plan
        except NoPlanError:
            return self.current
        self.timetable = Timetable(self.problem, plan, self.zero_ms)
        return plan
