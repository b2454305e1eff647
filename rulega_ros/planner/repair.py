"""A valid plan at once, as close as can be to the one before."""

from __future__ import annotations

import time
from collections.abc import Sequence

from rulega_ros.model.plan import Assignment, Plan
from rulega_ros.model.problem import Problem
from rulega_ros.planner.bounds import lower_bound
from rulega_ros.planner.draft import Draft, spell_out
from rulega_ros.planner.instance import Instance
from rulega_ros.planner.layout import Layout
from rulega_ros.planner.merge import Merge

_last: tuple[Layout, int] | None = None


def repair(problem: Problem, previous: Sequence[Assignment] = ()) -> Plan:
    """One decode and no search. It keeps the order of ``previous``, and its robots where it can.

    Operations that ``previous`` lacks go in by priority, due time and latest start.
    """
    began = time.monotonic()
    layout, bound = _prepared(problem)
    instance, draft = layout.instance, repaired(layout, previous)
    operations, tool_changes = spell_out(instance, draft)
    return Plan(
        operations=operations,
        tool_changes=tool_changes,
        lower_bound_ms=bound,
        optimal=not operations or (instance.makespan_only and draft.score[1] <= bound),
        schedules=1 if operations else 0,
        seconds=time.monotonic() - began,
    )


def _prepared(problem: Problem) -> tuple[Layout, int]:
    """The dispatcher often repairs one problem several times in a row, and this is most of it."""
    global _last
    last = _last
    if last is None or last[0].instance.problem is not problem:
        instance = Instance(problem)
        last = _last = Layout(instance), lower_bound(instance)
    return last


def repaired(layout: Layout, previous: Sequence[Assignment]) -> Draft:
    instance: Instance = layout.instance
    old: dict[int, tuple[str, ...]] = {}
    for assignment in previous:
        if (number := instance.number.get((assignment.task, assignment.id))) is not None:
            old.setdefault(number, assignment.robots)
    ranked = _with_predecessors(instance, list(old))
    old_count = len(ranked)
    if old_count < instance.size:
        known = set(ranked)
        ranked += [number for number in instance.by_urgency if number not in known]
    draft: Draft = Merge(layout, ranked, old_count, _kept_crews(instance, old)).decode()
    return draft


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


def _kept_crews(instance: Instance, old: dict[int, tuple[str, ...]]) -> dict[int, list[int]]:
    names, options, crews = instance.robot_names, instance.options, {}
    for number, robots in old.items():
        crew = [option for option in options.span(number) if names[options.item[option]] in robots]
        if len(crew) == instance.crew_size[number]:
            crews[number] = crew
    return crews
