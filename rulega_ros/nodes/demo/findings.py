"""What the simulated robots find out. A command names its operation, but not what that can find."""

from __future__ import annotations

import json
import random
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

from rulega_ros.model.cell import Cell
from rulega_ros.model.findings import Finding
from rulega_ros.model.scenario import Scenario
from rulega_ros.model.task import Operation, Task
from rulega_ros.msg import DispatchCommand, Production
from rulega_ros.sim.equipment.outcomes import OutcomeDraws


class Findings:
    """Knows the cell's products and ``tasks``, and which product each order is for."""

    def __init__(self, cell: Cell, tasks: Iterable[Task], scenario: Scenario, seed: int) -> None:
        self._known = {name: product.task for name, product in cell.products.items()}
        self._known |= {task.id: task for task in tasks}
        self._batching = {name for name, robot in cell.robots.items() if robot.batch > 1}
        self._forced = scenario.outcomes
        self._draws = OutcomeDraws(seed, scenario.outcomes)
        self._random = random.Random(seed)
        self._ordered: dict[str, str] = {}

    def hear(self, message: Production) -> None:
        self._ordered = {order.order_id: order.product for order in message.orders}

    def of(self, command: DispatchCommand) -> Finding | None:
        """None if there is nothing to report. Each call is another round of the operation."""
        if members := command.robot in self._batching and _members(command.payload):
            found = (self._of(each["task"], each["operation"]) for each in members)
            return Finding(batch=batch) if (batch := tuple(filter(None, found))) else None
        own = self._of(command.task_id, command.operation_id)
        return own and replace(own, task="", operation="")

    def _of(self, task_id: str, name: str) -> Finding | None:
        """An inspection also scans a serial number, and a gauge gives a reading."""
        steps = ((task, op) for task in self._likely(task_id) for op in task.operations)
        unknown = Operation(id=name, duration_ms=0)
        if (task_id, name) in self._forced:
            unknown = replace(unknown, outcomes={"": 1.0})
        task, operation = next((each for each in steps if each[1].id == name), (None, unknown))
        values: dict[str, Any] = {}
        if outcome := self._draws.draw(task_id, operation):
            values["serial"] = f"SN-{task_id}"
        if task and any(name in each.results_of for each in task.operations):
            values["reading"] = round(self._random.random(), 3)
        if not (outcome or values):
            return None
        return Finding(outcome=outcome, values=values, task=task_id, operation=name)

    def _likely(self, task_id: str) -> Iterator[Task]:
        """The task that this id is a copy of, as far as can be told, and then all the others."""
        stem = task_id.rpartition("-")[0]
        names = (self._ordered.get(stem), task_id, stem, stem.removesuffix("-stock"))
        yield from (self._known[name] for name in names if name in self._known)
        yield from self._known.values()


def _members(payload: str) -> list[Any]:
    """Work that runs alone on a robot with a batch may have any payload."""
    try:
        members = json.loads(payload)["batch"]
        return [each for each in members if each["task"] and each["operation"]]
    except (ValueError, TypeError, KeyError):
        return []
