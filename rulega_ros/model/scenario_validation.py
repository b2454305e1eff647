"""Checks that a scenario names only robots, operations and outcomes that its run can have."""

from __future__ import annotations

from collections.abc import Callable

from rulega_ros.model.cell import Cell
from rulega_ros.model.errors import InputError
from rulega_ros.model.scenario import Scenario
from rulega_ros.model.task import Task
from rulega_ros.model.values import hint, shown


def check_scenario(scenario: Scenario, cell: Cell, task_of: Callable[[str], Task | None]) -> None:
    """Raises InputError. ``task_of`` gives the task that has, or would have, an id."""
    if unknown := {event.robot for event in scenario.events}.difference(cell.robots):
        raise InputError(f"the scenario names the unknown robot {min(unknown)!r}")
    for (task_id, name), outcomes in scenario.outcomes.items():
        subject = f"the scenario forces the outcome of {shown(f'{task_id}/{name}')}"
        if (task := task_of(task_id)) is None:
            raise InputError(f"{subject}, but no task of this run has the id {shown(task_id)}")
        known = {each.id: each.outcomes for each in task.operations if each.outcomes}
        if name not in known:
            raise InputError(
                f"{subject}, but that is not an operation with outcomes{hint(name, known)}"
            )
        for outcome in (each for each in outcomes if each not in known[name]):
            only = ", ".join(known[name])
            raise InputError(f"{subject}, but it has no outcome {shown(outcome)}, only {only}")


def refuse_requests(scenario: Scenario) -> None:
    """Raises InputError for the keys that only a forecast plays, so that none is dropped unsaid."""
    for key, verb in (("orders", "order"), ("stock", "set-stock")):
        if getattr(scenario, key):
            raise InputError(
                f"the scenario has the key {key!r}, which only `rulega forecast` uses; in "
                f"a running cell, use `rulega {verb}`"
            )
