"""Checks that a command fits its operation: the robot's skill, the crew, and the payload."""

from __future__ import annotations

import json
from collections.abc import Iterator

from rulega_ros.dispatch.protocol import Command
from rulega_ros.model.cell import Cell
from rulega_ros.model.task import Operation
from rulega_ros.sim.referee.floor_rules import payload_told
from rulega_ros.sim.referee.order_book import OrderBook
from rulega_ros.sim.referee.product import Product


def work_order_lapses(
    cell: Cell, orders: OrderBook, product: Product, operation: Operation, command: Command
) -> Iterator[str]:
    """``operation`` is in its chosen way. Each lapse is the rest of a sentence about it."""
    task_id, skills = product.task.id, cell.robots[command.robot].skills
    if command.skill not in (operation.crew or (operation.skill,)) or command.skill not in {
        "",
        *skills,
    }:
        yield f"is given to {command.robot} for the skill {command.skill!r}"
    if len(command.partners) + 1 != operation.robots:
        yield f"is given to {len(command.partners) + 1} robots, and needs {operation.robots}"
    payload = payload_told(command)
    for each in payload.get("batch", ()) if cell.robots[command.robot].batch > 1 else ():
        if (each["task"], each["operation"]) == (task_id, operation.id):
            payload = each["payload"] or {}
    own = json.loads(operation.payload or "null")
    wanted = dict(own) if isinstance(own, dict) else {}
    if product.order:
        wanted["order"] = orders.payload_of(product.order, task_id)
    if stock := orders.refilled_by(task_id):
        wanted["stock"] = stock
    for key, value in wanted.items():
        if payload.get(key) != value:
            yield f"is sent with {key} {payload.get(key)!r}, and not {value!r}"
    if strays := payload.keys() - wanted.keys() - {"places", "results", "batch"}:
        yield f"is sent with {sorted(strays)}, which its payload lacks"
    for name in operation.results_of:
        # A reading is lost with the status that had it, but must never be an earlier round's.
        told, read = payload.get("results", {}).get(name), product.inspections.values.get(name)
        if told not in ({}, read):
            yield f"is sent {told!r} as the results of {name}, which read {read!r}"
