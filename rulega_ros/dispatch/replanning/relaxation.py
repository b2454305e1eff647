"""Which tasks to ask less for, when the planner finds no plan for all of them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from enum import IntEnum
from typing import NamedTuple

from rulega_ros.dispatch.replanning.placeholders import in_words
from rulega_ros.dispatch.work.admission import amply_stocked
from rulega_ros.model.errors import NoPlanError
from rulega_ros.model.problem import Problem
from rulega_ros.planner.decoding.repair import repair


class Scope(IntEnum):
    """How much is asked of the planner for a task. Each step is tried when the last has no plan."""

    ALL = 0
    BARE = 1
    """With no margin on its windows, no standby, and no robot that a retry keeps off."""
    STOCKED = 2
    """Only what has the stock for each of its ways. The one that has it may be impossible."""
    OWED = 3
    """Only what closes its open spans and windows."""
    NOTHING = 4


class Relaxation(NamedTuple):
    scope: Scope = Scope.ALL
    cause: str = ""


NOT_RELAXED = Relaxation()
OTHER_LEVELS = "it could be planned with other levels of"


def next_relaxations(
    problem: Problem, error: NoPlanError, relaxations: Mapping[str, Relaxation]
) -> dict[str, Relaxation]:
    """The error names every task with something open, so those that fail alone go first."""

    def scope(name: str) -> Scope:
        return relaxations.get(name, NOT_RELAXED).scope

    every = [task.id for task in problem.tasks if scope(task.id) < Scope.NOTHING]
    named = [name for name in every if name in error.tasks] or every
    if not named:
        raise error
    causes = {}
    if len(named) > 1 or scope(named[0]) in (Scope.BARE, Scope.STOCKED):
        causes = {name: cause for name in named if (cause := _fails_alone(problem, name))}
    if not causes:
        # Giving up margins costs less than stopping a task, and the youngest has least to lose.
        # A task that is not named may be in the way too, by what it holds.
        culprits = (
            [name for name in named if scope(name) == Scope.ALL]
            or [name for name in every if name in problem.holding and scope(name) == Scope.ALL]
            or named[-1:]
        )
        causes = {name: str(error) for name in culprits}
        for name in (each for each in culprits if scope(each) == Scope.STOCKED):
            causes[name] += _word_on_stock(problem, name)
    return {
        name: Relaxation(Scope(scope(name) + 1), in_words(cause)) for name, cause in causes.items()
    }


def _word_on_stock(problem: Problem, name: str) -> str:
    """For a task that has a plan by itself when there is enough stock and room."""
    task = next(task for task in problem.tasks if task.id == name)
    forms = (form for operation in task.operations for form in operation.in_every_way())
    stocks = sorted({stock for form in forms for stock in (*form.takes, *form.gives)})
    if stocks and _fails_alone(problem, name, with_ample_stock=False):
        return f"; {OTHER_LEVELS} {', '.join(stocks)}"
    return ""


def _fails_alone(problem: Problem, name: str, *, with_ample_stock: bool = True) -> str:
    """Other tasks may be what gives it stock, or room, so it is tried as if it had enough."""
    alone = replace(
        problem,
        cell=amply_stocked(problem.cell) if with_ample_stock else problem.cell,
        refills=(),
        tasks=tuple(task for task in problem.tasks if task.id == name),
        started={key: each for key, each in problem.started.items() if key[0] == name},
        tied={key: robot for key, robot in problem.tied.items() if key[0] == name},
        holding=problem.holding & {name},
    )
    try:
        repair(alone)
    except NoPlanError as error:
        return str(error)
    return ""
