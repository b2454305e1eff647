"""Which search, if any, suits the structure of a problem better than the annealer does."""

from __future__ import annotations

import time
from functools import partial
from typing import NamedTuple

from rulega_ros.planner.improving.sequencing.blocks.tabu import TabuSearch
from rulega_ros.planner.improving.sequencing.jobs.rebuilder import Rebuilder
from rulega_ros.planner.improving.sequencing.jobs.routes import Routes, jobs_of
from rulega_ros.planner.improving.sequencing.settings import SequencingTuning
from rulega_ros.planner.improving.sequencing.stage import WorkerMaker
from rulega_ros.planner.problem.data import ProblemData
from rulega_ros.planner.problem.instance import Instance
from rulega_ros.planner.support.budget import Budget
from rulega_ros.planner.support.incumbent import Incumbent
from rulega_ros.planner.support.team import is_counted

_LEAST_BOUND, _LEAST_STRICTLY_BOUND, _SURELY_BOUND = 0.75, 0.3, 0.6
"""Shares of the operations whose parts cannot wait: two for a trial, and one for no need of it."""
_LARGEST_JOB = 200
_SECONDS_TO_PREPARE = 7e-5
"""For each operation, with room to spare."""
_MOST_UNSEEN, _SURELY_SEEN = 0.3, 0.05
"""Shares of the operations that have more to them than the tabu search sees."""


class Specialist(NamedTuple):
    """One that ``is_sure`` need not prove itself against the annealer."""

    make_worker: WorkerMaker
    is_sure: bool


def specialist_for(
    data: ProblemData, incumbent: Incumbent, tuning: SequencingTuning
) -> Specialist | None:
    instance = data.instance
    bound, strictly_bound = _bound_shares(instance)
    if bound >= _LEAST_BOUND or strictly_bound >= _LEAST_STRICTLY_BOUND:
        if not _has_time_to_prepare(incumbent.budget, instance.size):
            return None
        jobs = jobs_of(instance)
        if len(jobs) < 2 or max(map(len, jobs)) > _LARGEST_JOB:
            return None
        routes = Routes(instance, jobs)
        is_sure = routes.is_whole and strictly_bound >= _SURELY_BOUND
        return Specialist(partial(Rebuilder, data, routes, tuning=tuning), is_sure)
    is_sum = any(part % 2 == 0 for part in incumbent.short_parts())
    if is_sum or (unseen := _unseen_share(instance)) > _MOST_UNSEEN:
        return None
    return Specialist(partial(TabuSearch, data, tuning=tuning), unseen <= _SURELY_SEEN)


def _has_time_to_prepare(budget: Budget, size: int) -> bool:
    """Laying out the jobs cannot be stopped. A counted budget is not steered by the clock."""
    if is_counted(budget):
        return not budget.expired()
    return bool(budget.deadline - time.monotonic() > _SECONDS_TO_PREPARE * size)


def _bound_shares(instance: Instance) -> tuple[float, float]:
    """Of the operations in a window, or in a span that cannot end until another has begun.

    The second share leaves out wide windows, and spans that keep no robot.
    """
    windows, spans = instance.spans.windows, instance.spans.open
    narrow = sum(instance.duration) / instance.size
    bound: set[int] = set()
    strictly: set[int] = set()
    for closer in range(instance.size if windows.item else 0):
        for opener, most in windows.pairs(closer):
            (strictly if most <= narrow else bound).update((opener, closer))
    firsts = {span.first for span in spans if span.first != span.last}
    lasts = {span.last for span in spans if span.first != span.last}
    for span in spans:
        if span.first in lasts or span.last in firsts:
            (strictly if span.is_exclusive else bound).update(
                (span.first, span.last, *span.members)
            )
    return len(bound | strictly) / instance.size, len(strictly) / instance.size


def _unseen_share(instance: Instance) -> float:
    """Of the operations with a choice, or with anything to heed but one robot and precedence."""
    unseen = len(instance.spans.open) + len(instance.spans.windows.item)
    for number, task in enumerate(instance.task_of):
        robots = instance.robots_of(number)
        unseen += bool(
            len(robots) > 1
            or instance.forms.is_varied[number]
            or instance.uses.span(number)
            or instance.holds.span(task)
            or instance.stock.takes.span(number)
            or (instance.changes_tools and instance.tool[number])
            or (instance.places.matter and instance.places.begin[number])
            or any(map(instance.calendars.has_hours, robots))
        )
    return unseen / instance.size
