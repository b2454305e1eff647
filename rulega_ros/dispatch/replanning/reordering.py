"""Mends, without any search, what a repair loses by keeping to the old order and robots."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

from rulega_ros.dispatch.replanning.steadiness import is_worth_it
from rulega_ros.dispatch.settings import Settings
from rulega_ros.model.errors import NoPlanError
from rulega_ros.model.objective import score
from rulega_ros.model.plan import Assignment, Plan
from rulega_ros.model.problem import Problem

Decode = Callable[[Sequence[Assignment]], Plan]


def spread_out(
    problem: Problem, plan: Plan, order: Sequence[Assignment], decode: Decode, settings: Settings
) -> Plan:
    """The plan; or a better one, in this order and with its robots chosen anew.

    Keeping everything on its robot would leave one that has come back with nothing.
    """
    freed = [replace(each, robots=()) for each in order]
    return or_better(problem, plan, freed, decode, settings)


def or_better(
    problem: Problem, plan: Plan, order: Sequence[Assignment], decode: Decode, settings: Settings
) -> Plan:
    """The plan; or the one that this order gives, if it gains enough to be worth the change."""
    with suppress(NoPlanError):
        if is_worth_it(problem, plan, other := decode(order), settings):
            return other
    return plan


def by_priority(problem: Problem, plan: Plan, decode: Decode) -> Plan:
    """The plan; or a better one, if it begins a task ahead of one with a higher priority.

    A repair keeps to the old order where spans leave little room, even against priorities. So the
    tasks that have not begun are given to it anew, and those of the lowest priority then get their
    old order back.
    """
    if not (urgent := _passed_over(problem, plan)):
        return plan
    begun = {task for task, _ in problem.started}
    front = begun | urgent
    plans = [plan]
    with suppress(NoPlanError):
        fresh = decode([each for each in plan.operations if each.task in begun])
        order = [each for each in fresh.operations if each.task in front]
        order += (each for each in plan.operations if each.task not in front)
        plans.append(decode(order))
    if any(task.holds for task in problem.tasks):
        with suppress(NoPlanError):
            plans.append(decode(_holders_first(problem, plan)))
    return min(plans, key=lambda each: score(problem, each.operations))


def _holders_first(problem: Problem, plan: Plan) -> list[Assignment]:
    """And then strictly by priority.

    Otherwise, while an urgent task waits for one holder's units, a lesser task may take the rest.
    """
    ranks = {task.id: (task.id not in problem.holding, -task.priority) for task in problem.tasks}
    return sorted(plan.operations, key=lambda each: ranks[each.task])


def _passed_over(problem: Problem, plan: Plan) -> set[str]:
    """The tasks above the lowest priority, if one of them begins after a task below it."""
    priorities = {task.id: task.priority for task in problem.tasks}
    lowest = min(priorities.values(), default=0)
    if not (urgent := {name for name, priority in priorities.items() if priority > lowest}):
        return urgent
    seen, least = {task for task, _ in problem.started}, max(priorities.values())
    for each in plan.operations:
        if each.task not in seen:
            seen.add(each.task)
            if priorities[each.task] > least:
                return urgent
            least = priorities[each.task]
    return set()
