"""Which search, if any, suits the structure of a problem better than the annealer does."""

from __future__ import annotations

import time
from functools import partial
from typing import NamedTuple

from rulega_ros.planner.improving.sequencing.blocks.casts import Casts, is_simple
from rulega_ros.planner.improving.sequencing.blocks.tabu import TabuSearch
from rulega_ros.planner.improving.sequencing.jobs.rebuilder import Rebuilder
from rulega_ros.planner.improving.sequencing.jobs.routes import (
    LARGEST_JOB,
    MOST_TO_BUILD,
    Routes,
    jobs_of,
    suits_lanes,
)
from rulega_ros.planner.improving.sequencing.settings import SequencingTuning
from rulega_ros.planner.improving.sequencing.stage import WorkerMaker
from rulega_ros.planner.problem.data import ProblemData
from rulega_ros.planner.problem.instance import Instance
from rulega_ros.planner.support.budget import Budget
from rulega_ros.planner.support.incumbent import Incumbent
from rulega_ros.planner.support.team import is_counted

_LEAST_BOUND, _LEAST_STRICTLY_BOUND, _SURELY_BOUND = 0.75, 0.3, 0.6
"""Shares of the operations whose parts cannot wait: two for a trial, and one for no need of it."""
_SECONDS_FOR_JOBS, _SECONDS_FOR_CASTS, _SECONDS_TO_BUILD = 7e-5, 2.5e-5, 1e-4
"""For each operation, with room to spare: to lay those out, and to build a plan of jobs too."""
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
        if not _has_time(incumbent.budget, _SECONDS_FOR_JOBS * instance.size):
            return None
        jobs = jobs_of(instance)
        if len(jobs) < 2 or max(map(len, jobs)) > LARGEST_JOB:
            return None
        routes = Routes(instance, jobs)
        is_sure = routes.is_whole and strictly_bound >= _SURELY_BOUND
        return Specialist(partial(Rebuilder, data, routes, tuning=tuning), is_sure)
    is_sum = any(part % 2 == 0 for part in incumbent.short_parts())
    if is_sum or not _has_time(incumbent.budget, _SECONDS_FOR_CASTS * instance.size):
        return None
    if (unseen := _unseen_share(instance)) > _MOST_UNSEEN:
        return None
    return Specialist(
        partial(TabuSearch, data, Casts(instance), tuning=tuning), unseen <= _SURELY_SEEN
    )


def is_built_by_jobs(instance: Instance, budget: Budget) -> bool:
    """Whether the search over whole jobs will build a plan, and a better one than a lot's cycle."""
    return (
        suits_lanes(instance)
        and len(instance.task_size) * instance.size <= MOST_TO_BUILD
        and _has_time(budget, _SECONDS_TO_BUILD * instance.size)
        and _bound_shares(instance)[1] >= _SURELY_BOUND
    )


def is_job_shop(instance: Instance) -> bool:
    """Whether the tabu search sees nearly all that there is to it."""
    return not instance.uses.item and _unseen_share(instance) <= _SURELY_SEEN


def _has_time(budget: Budget, seconds: float) -> bool:
    """Laying out jobs or casts cannot be stopped. A counted budget is not steered by the clock."""
    if is_counted(budget):
        return not budget.expired()
    return bool(budget.deadline - time.monotonic() > seconds)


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
    """Of the operations with anything to heed but precedence, and one robot or a crew of two."""
    unseen = len(instance.spans.open) + len(instance.spans.windows.item)
    for number, task in enumerate(instance.task_of):
        robots = instance.robots_of(number)
        variants = instance.forms.of(number) if instance.forms.is_varied[number] else ()
        unseen += bool(
            instance.crew_size[number] > 1
            or not all(is_simple(instance, form) for form in variants)
            or instance.uses.span(number)
            or instance.holds.span(task)
            or instance.stock.takes.span(number)
            or (instance.changes_tools and instance.tool[number])
            or (instance.places.matter and instance.places.begin[number])
            or any(map(instance.calendars.has_hours, robots))
        )
    return unseen / instance.size
