"""A valid plan at once, as close as can be to the one before."""

from __future__ import annotations

import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice

from rulega_ros.model.errors import NoPlanError
from rulega_ros.model.plan import Assignment, Plan
from rulega_ros.model.problem import Problem
from rulega_ros.planner.bounds.makespan import lower_bound
from rulega_ros.planner.decoding.backtracking import find_way_out, find_whole_plan
from rulega_ros.planner.decoding.banker import Banker
from rulega_ros.planner.decoding.kept_chores import kept_chores
from rulega_ros.planner.decoding.list_scheduler import ListScheduler
from rulega_ros.planner.decoding.spelling import spell_out
from rulega_ros.planner.decoding.stock_order import stock_orders
from rulega_ros.planner.problem.data import ProblemData
from rulega_ros.planner.problem.forms import Choice
from rulega_ros.planner.problem.instance import Instance
from rulega_ros.planner.problem.solution import Solution

_MOST_STOCK_ORDERS, _EFFORT = 60, 4000
"""How many orders are tried where stock has run dry, and their operations in all."""

_last: tuple[ProblemData, int] | None = None


def repair(
    problem: Problem, previous: Sequence[Assignment] = (), *, is_hurried: bool = False
) -> Plan:
    """One decode and no search. It keeps the order of ``previous``, and its robots where it can.

    Operations that ``previous`` lacks go in by priority, due time and latest start. Raises
    NoPlanError if spans, holds or windows leave no order that it can find. ``is_hurried`` cuts
    the last resort from over a second to a tenth, for a caller that can ask for less instead.
    """
    began = time.monotonic()
    data, bound = _prepared(problem)
    instance, solution = data.instance, repaired(data, previous, is_hurried=is_hurried)
    return replace(
        spell_out(data, solution),
        lower_bound_ms=bound,
        optimal=not instance.size or (instance.makespan_only and solution.score[1] <= bound),
        schedules=1 if instance.size else 0,
        seconds=time.monotonic() - began,
    )


def _prepared(problem: Problem) -> tuple[ProblemData, int]:
    """The dispatcher often repairs one problem several times in a row, and this is most of it."""
    global _last
    last = _last
    if last is None or last[0].instance.problem is not problem:
        instance = Instance(problem)
        last = _last = ProblemData(instance), lower_bound(instance)
    return last


def repaired(
    data: ProblemData, previous: Sequence[Assignment], *, is_hurried: bool = False
) -> Solution:
    instance: Instance = data.instance
    old: dict[int, Assignment] = {}
    for assignment in previous:
        if (number := instance.number.get((assignment.task, assignment.id))) is not None:
            old.setdefault(number, assignment)
    crews = _kept_crews(instance, old)
    return completed(data, list(old), crews, kept_chores(data, old, crews), is_hurried=is_hurried)


def completed(
    data: ProblemData,
    order: list[int],
    crews: Mapping[int, Sequence[int]],
    hosted: Mapping[int, int] | None = None,
    *,
    is_hurried: bool = False,
) -> Solution:
    """A solution that keeps as much as it can of this order, and of these crews, by option, and
    the chores that operations host.

    Each may be partial, or in conflict with the problem.
    """
    try:
        return _decoded(data, order, crews, hosted)
    except NoPlanError as error:
        if hosted:
            return completed(data, order, crews, is_hurried=is_hurried)
        if order:
            return completed(data, order if crews else [], {}, is_hurried=is_hurried)
        # Other work may have moved a robot, or changed its tool, so that a window no longer holds.
        instance, stuck = data.instance, set(error.tasks)
        first = {number for (task, _), number in instance.number.items() if task in stuck}
        if 0 < len(first) < instance.size:
            with suppress(NoPlanError):
                return _decoded(data, sorted(instance.order, key=lambda n: n not in first), {})
        orders = stock_orders(instance, _task_by_task(data)) if instance.stock.given else iter(())
        for found in islice(orders, max(2, min(_MOST_STOCK_ORDERS, _EFFORT // instance.size))):
            with suppress(NoPlanError):
                ways = {number: crew for number, crew in found.items() if crew}
                return _decoded(data, list(found), ways, backtracks=False)
        if instance.has_process_rules:
            return find_whole_plan(data, _task_by_task(data), is_hurried=is_hurried)
        raise


def _task_by_task(data: ProblemData) -> list[int]:
    instance: Instance = data.instance
    return sorted(data.obligations.order, key=instance.task_of.__getitem__)


def _decoded(
    data: ProblemData,
    order: list[int],
    crews: Mapping[int, Sequence[int]],
    hosted: Mapping[int, int] | None = None,
    *,
    backtracks: bool = True,
) -> Solution:
    instance: Instance = data.instance
    old = _with_predecessors(instance, order)
    known = set(old)

    def ranking(others: list[int]) -> list[int]:
        return old + [number for number in others if number not in known]

    cautious = ranking(data.obligations.order)
    banker = Banker(data, cautious)
    for number, chore in hosted.items() if hosted else ():
        banker.decoder.crews.host(number, chore)
    urgent = old if len(old) == instance.size else ranking(instance.by_urgency)
    scheduler = ListScheduler(data, banker, urgent, len(old), crews)
    rank: list[int] = []
    while not scheduler.place_all():
        if not backtracks:
            raise NoPlanError("no plan can be built in this order")
        rank = rank or sorted(range(instance.size), key=cautious.__getitem__)
        find_way_out(instance, banker, rank)
    solution: Solution = scheduler.solution()
    return solution


def _with_predecessors(instance: Instance, old: list[int]) -> list[int]:
    """An operation that must be done again goes just before the first old one that needs it."""
    if len(old) in (0, instance.size):
        return old
    place = {number: position for position, number in enumerate(old)}
    links, needed = instance.successors, []
    for number in reversed(instance.order):
        if number not in place:
            later = [place[links.item[at]] for at in links.span(number) if links.item[at] in place]
            if later:
                place[number] = min(later)
                needed.append(number)
    return sorted([*reversed(needed), *old], key=place.__getitem__)


def _kept_crews(instance: Instance, old: dict[int, Assignment]) -> dict[int, list[int]]:
    """An operation that ran with the one before it on its robot joins that one's batch again."""
    crews: dict[int, list[int]] = {}
    latest: dict[tuple[str, ...], tuple[int, int]] = {}
    forms = instance.forms
    for number, each in old.items():
        if forms.is_varied[number]:
            times = each.start_ms, each.end_ms
            joins = each.start_ms < each.end_ms and latest.get(each.robots) == times
            latest[each.robots] = times
            choice = Choice(each.robots, each.way, joins, each.tool_ahead, each.place_ahead)
            crew = forms.crew_for(number, choice)
        else:
            crew = forms.plain_crew_for(number, each.robots)
        if crew:
            crews[number] = crew
    return crews
