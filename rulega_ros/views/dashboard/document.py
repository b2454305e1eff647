"""A snapshot as JSON, for the page and for ``rulega status --json``.

Times are seconds on the cell's clock, and null where they are not known.
"""

from __future__ import annotations

from dataclasses import asdict
from typing import Any

from rulega_ros.model.snapshot import (
    MOVE_TO,
    REFILL_OF,
    OrderReport,
    OutageReport,
    RobotReport,
    Snapshot,
    SpanReport,
    StockReport,
    TaskReport,
    TaskState,
    WindowReport,
    WorkReport,
)
from rulega_ros.views.dashboard.attention import concerns, is_open
from rulega_ros.views.dashboard.finishes import planned_finish_ms, task_finish_ms

Document = dict[str, Any]


def to_document(snapshot: Snapshot) -> Document:
    holders = parts_held(snapshot)
    return {
        "now": snapshot.now_ms / 1000,
        "revision": snapshot.revision,
        "reason": snapshot.reason,
        "finish": _seconds(planned_finish_ms(snapshot)),
        "lower_bound": _seconds(snapshot.lower_bound_ms),
        "paused": snapshot.paused,
        "halted": snapshot.halted,
        "attention": [asdict(concern) for concern in concerns(snapshot)],
        "tasks": [task_entry(task) for task in tasks_in_order(snapshot)],
        "robots": [_robot(robot, holders.get(robot.name, "")) for robot in snapshot.robots],
        "resources": [asdict(resource) for resource in snapshot.resources],
        "operations": [_work(work) for work in snapshot.operations],
        "spans": [_span(span) for span in snapshot.spans],
        "windows": [_window(window) for window in snapshot.windows],
        "outages": [_outage(outage) for outage in snapshot.outages],
        **production(snapshot),
    }


def production(snapshot: Snapshot) -> Document:
    """The document's orders, stock and products."""
    return {
        "orders": [order_entry(order) for order in orders_in_order(snapshot)],
        "stock": [_stock(stock) for stock in snapshot.stock],
        "products": list(snapshot.products),
    }


def orders_in_order(snapshot: Snapshot) -> list[OrderReport]:
    """The open ones, the most urgent first, and then the last ended."""
    return sorted(
        snapshot.orders, key=lambda e: (0, 0) if is_open(e) else (1, -e.expected_finish_ms)
    )


def parts_held(snapshot: Snapshot) -> dict[str, str]:
    """The task whose part each robot has, or is kept for."""
    return {span.robot: span.task_id for span in snapshot.spans if span.robot and not span.shared}


def tasks_in_order(snapshot: Snapshot) -> list[TaskReport]:
    """Those that need an operator, the other open ones as they will finish, then the last ended."""

    def place(task: TaskReport) -> tuple[int, float]:
        if task.state == TaskState.NEEDS_OPERATOR:
            return 0, 0
        if is_open(task):
            return 1, task.expected_finish_ms or float("inf")
        return (2, 0) if task.state == TaskState.REFUSED else (3, -task.expected_finish_ms)

    return sorted(snapshot.tasks, key=place)


def _seconds(milliseconds: int) -> float | None:
    return milliseconds / 1000 if milliseconds else None


def task_entry(task: TaskReport) -> Document:
    return {
        "id": task.task_id,
        "state": task.state.name.lower(),
        "reason": task.reason,
        "operations_done": task.operations_done,
        "operations_total": task.operations_total,
        "priority": task.priority,
        "expected_finish": _seconds(task_finish_ms(task)),
        "due": _seconds(task.due_ms),
        "late": task.late,
        "holds": dict(task.holds),
    }


def order_entry(order: OrderReport) -> Document:
    return {
        "id": order.order_id,
        "product": order.product,
        "state": order.state.name.lower(),
        "reason": order.reason,
        "count": order.count,
        "made": order.made,
        "scrapped": order.scrapped,
        "abandoned": order.abandoned,
        "open_pieces": order.open_pieces,
        "priority": order.priority,
        "expected_finish": _seconds(order.expected_finish_ms),
        "due": _seconds(order.due_ms),
        "late": order.late,
    }


def _stock(stock: StockReport) -> Document:
    return {
        "name": stock.name,
        "level": stock.level,
        "capacity": stock.capacity,
        "coming": stock.coming,
        "runs_out": _seconds(stock.runs_out_ms),
        "refilled": _seconds(stock.refilled_ms),
        "is_short": stock.is_short,
        "warning": stock.warning,
    }


def _span(span: SpanReport) -> Document:
    return {
        "task": span.task_id,
        "first": span.first,
        "last": span.last,
        "robot": span.robot,
        "shared": span.shared,
        "holds": dict(span.holds),
    }


def _window(window: WindowReport) -> Document:
    return {
        "task": window.task_id,
        "after": window.opener,
        "operation": window.closer,
        "closes": window.end_ms / 1000,
    }


def _outage(outage: OutageReport) -> Document:
    if outage.robot:
        times = {"from": _seconds(outage.from_ms), "until": _seconds(outage.until_ms)}
        return {"robot": outage.robot, **times, "task": outage.task_id}
    units = {"unit": outage.unit, "last_unit": outage.last_unit}
    return {"resource": outage.resource, **units, "task": outage.task_id}


def _robot(robot: RobotReport, holds: str) -> Document:
    return {
        "name": robot.name,
        "state": robot.state.name.lower(),
        "tool": robot.tool,
        "task": robot.task_id,
        "operation": robot.operation_id,
        "detail": robot.detail,
        "holds": holds,
    }


def _work(work: WorkReport) -> Document:
    is_move = not work.operation_id and work.reason.startswith(MOVE_TO)
    is_refill = work.reason.startswith(REFILL_OF)
    return {
        "task": work.task_id,
        "id": work.operation_id,
        "state": work.state.name.lower(),
        # On a simulated clock, work can really start at 0.
        "start": work.start_ms / 1000 if work.end_ms else None,
        "end": _seconds(work.end_ms),
        "robots": list(work.robots),
        "uses": dict(work.uses),
        "tool": work.tool,
        "reason": "" if is_move or is_refill else work.reason,
        **({"to": work.reason.removeprefix(MOVE_TO)} if is_move else {}),
        **({"refills": work.reason.removeprefix(REFILL_OF)} if is_refill else {}),
    }
