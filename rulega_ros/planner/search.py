"""The driver: a first plan at once, then better ones until the budget ends."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass

from rulega_ros.model.plan import Plan
from rulega_ros.model.problem import Problem
from rulega_ros.planner.bounds.makespan import lower_bound
from rulega_ros.planner.decoding.repair import repair, repaired
from rulega_ros.planner.improving.lots.stage import plan_lots
from rulega_ros.planner.improving.ordering import order_tasks
from rulega_ros.planner.improving.turns import improve
from rulega_ros.planner.paper.evolution import Evolution
from rulega_ros.planner.paper.priorities import Priorities
from rulega_ros.planner.problem.data import ProblemData
from rulega_ros.planner.problem.instance import Instance
from rulega_ros.planner.problem.solution import Solution
from rulega_ros.planner.support.budget import Budget
from rulega_ros.planner.support.incumbent import Incumbent
from rulega_ros.planner.support.team import Team, is_counted, share_of
from rulega_ros.planner.tuning import Tuning

ALGORITHMS = ("auto", "ga1")
DEFAULT_TIME_LIMIT = 1.0

_DEFAULT_TUNING = Tuning()
_WRITING_SHARE = 0.5
"""Writing out a plan takes up to this share of the time that reading the problem took."""
_PLACEMENTS_FOR_STRONG_BOUND = 20_000
_SEEDS = 16
_MOST_FOR_WHOLE_A1, _WIDTH = 500, 48
"""Past this many operations, ``auto`` shows A1 only the most urgent, so that it stays linear."""
_BANKER_WIDTH, _BANKER_COST = 8, 10
"""Where the cell can lock, each may cost the banker a trial. So it sees fewer, and gets less of
the budget.
"""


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
    tuning: Tuning = _DEFAULT_TUNING,
) -> Plan:
    """The best plan found within the limits; with neither given, in a second.

    The first plan is made whatever the time limit. ``previous`` may be stale or partial, and the
    result is never worse than its repair.
    """
    began = time.monotonic()
    if algorithm not in ALGORITHMS:
        raise ValueError(f"the algorithm must be one of {ALGORITHMS}, not {algorithm!r}")
    if threads < 1 or (max_schedules is not None and max_schedules < 1):
        raise ValueError("threads and max_schedules must be at least 1")
    instance = Instance(problem)
    if not instance.size:
        plan = repair(problem)
        if on_improvement:
            on_improvement(plan)
        return plan
    if time_limit is None and max_schedules is None:
        time_limit = DEFAULT_TIME_LIMIT
    data, bound = ProblemData(instance), lower_bound(instance)
    writing = _WRITING_SHARE * (time.monotonic() - began)
    budget = Budget(
        None if time_limit is None else began + time_limit - writing,
        None if max_schedules is None else max_schedules * instance.size,
        cancel,
    )
    incumbent = Incumbent(data, budget, began, on_improvement)
    incumbent.raise_bound(bound)
    with closing(Team(threads)) as team:
        previous = previous or Plan(operations=())
        run = _Run(data, incumbent, budget, team, seed, previous, tuning, began)
        if algorithm == "ga1":
            run.ga1()
        else:
            run.auto()
    incumbent.tidy()
    return incumbent.final()


@dataclass
class _Run:
    data: ProblemData
    incumbent: Incumbent
    budget: Budget
    team: Team
    seed: int
    previous: Plan
    tuning: Tuning
    began: float

    def ga1(self) -> None:
        can_lock = self.data.obligations.exist or self.data.instance.has_process_rules
        if self.previous.operations or can_lock:
            self._repair()
        evolution = self._evolution()
        if evolution:
            evolution.run(self.incumbent, self.team, self.budget.part(), warm=self.previous.rules)
        if not self.incumbent.solution.score:
            # The time ran out inside the first decode, which does not count.
            self.budget.refund(self.budget.spent)
            self._repair()

    def auto(self) -> None:
        self._repair()
        if self.tuning.improve and self.tuning.lots.share and not self.incumbent.is_final():
            plan_lots(self.data, self.incumbent, self.team, self.seed, self.tuning.lots)
        first = self.incumbent.solution
        self._strengthen_bound()
        width = _WIDTH if self.data.instance.size > _MOST_FOR_WHOLE_A1 else 0
        evolution = self._evolution(_BANKER_WIDTH if self.data.obligations.exist else width)
        solutions = [first, *self._first_stage(evolution)]
        if evolution and self.tuning.improve:
            share = self.tuning.task_order_share
            solutions += order_tasks(self.data, evolution, self.incumbent, self.team, share)
        solutions.sort(key=lambda solution: solution.score)
        if evolution and self.tuning.improve and not self.incumbent.is_final():
            improve(self.data, solutions, self.incumbent, self.team, self.seed, self.tuning)

    def _repair(self) -> None:
        self.incumbent.rules = self.previous.rules[: self.data.instance.size]
        self.budget.charge(self.data.instance.size)
        self.incumbent.offer(repaired(self.data, self.previous.operations))

    def _strengthen_bound(self) -> None:
        """It cannot be stopped, and takes a few times as long as the first plan did."""
        if self.incumbent.is_final() or self.budget.left() < _PLACEMENTS_FOR_STRONG_BOUND:
            return
        now = time.monotonic()
        if is_counted(self.budget) or self.budget.deadline - now > 4 * (now - self.began):
            self.incumbent.raise_bound(lower_bound(self.data.instance, strong=True))

    def _evolution(self, width: int = 0) -> Evolution | None:
        if self.incumbent.is_final():
            return None
        priorities = Priorities(self.data, self.budget)
        if not priorities.complete or self.budget.expired():
            return None
        return Evolution(self.data, priorities, self.seed, self.tuning, width)

    def _first_stage(self, evolution: Evolution | None) -> list[Solution]:
        """GA1+A1 on its share of the budget. Returns its best plans."""
        share, size = self.tuning.ga1_share, self.data.instance.size
        if not evolution or not share:
            return []
        cost = _BANKER_COST if self.data.obligations.exist else 1
        most = self.tuning.ga1_most_schedules // cost
        part = share_of(self.budget, share / cost, size, most * size)
        evolution.run(
            self.incumbent,
            Team(1),
            part,
            warm=self.previous.rules,
            keep=_SEEDS,
        )
        return evolution.solutions()
