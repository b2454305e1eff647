"""Orders, stock and missing outcomes, to and from the message on the topic ``production``."""

from __future__ import annotations

from dataclasses import replace

from rulega_ros import msg
from rulega_ros.model.snapshot import AlarmReport, OrderReport, Snapshot, StockReport, TaskState
from rulega_ros.nodes.conversions import sendable, time_from_message, time_to_message

_NO_LIMIT = -1


def production_of(snapshot: Snapshot) -> tuple[object, ...]:
    """What the message would say, in a form that is quick to compare."""
    return snapshot.orders, snapshot.stock, snapshot.products, _missing_outcomes(snapshot)


def production_to_message(snapshot: Snapshot) -> msg.Production:
    return msg.Production(
        orders=list(map(order_to_message, snapshot.orders)),
        stock=list(map(_stock_to_message, snapshot.stock)),
        products=list(map(sendable, snapshot.products)),
        missing_outcomes=[
            msg.MissingOutcome(
                task_id=alarm.task_id,
                operation_id=alarm.operation_id,
                reason=sendable(alarm.reason),
                outcomes=list(alarm.outcomes),
                ways=list(alarm.ways),
            )
            for alarm in _missing_outcomes(snapshot)
        ],
    )


def with_production(snapshot: Snapshot, message: msg.Production) -> Snapshot:
    """Completes the snapshot that a ``Plan`` gave."""
    alarms = (
        AlarmReport(
            task_id=each.task_id,
            operation_id=each.operation_id,
            kind="outcome",
            reason=each.reason,
            outcomes=tuple(each.outcomes),
            ways=tuple(each.ways),
        )
        for each in message.missing_outcomes
    )
    return replace(
        snapshot,
        orders=tuple(map(order_from_message, message.orders)),
        stock=tuple(map(_stock_from_message, message.stock)),
        products=tuple(message.products),
        alarms=(*snapshot.alarms, *alarms),
    )


def order_to_message(report: OrderReport) -> msg.OrderStatus:
    return msg.OrderStatus(
        order_id=report.order_id,
        product=report.product,
        state=int(report.state),
        reason=sendable(report.reason),
        count=report.count,
        made=report.made,
        scrapped=report.scrapped,
        abandoned=report.abandoned,
        open_pieces=report.open_pieces,
        priority=report.priority,
        expected_finish=time_to_message(report.expected_finish_ms),
        due=time_to_message(report.due_ms),
        late=report.late,
    )


def order_from_message(message: msg.OrderStatus) -> OrderReport:
    """Raises ValueError for a state that the scheduler never sends."""
    return OrderReport(
        order_id=message.order_id,
        product=message.product,
        state=TaskState(message.state),
        reason=message.reason,
        count=message.count,
        made=message.made,
        scrapped=message.scrapped,
        abandoned=message.abandoned,
        open_pieces=message.open_pieces,
        priority=message.priority,
        expected_finish_ms=time_from_message(message.expected_finish),
        due_ms=time_from_message(message.due),
        late=message.late,
    )


def _missing_outcomes(snapshot: Snapshot) -> list[AlarmReport]:
    return [alarm for alarm in snapshot.alarms if alarm.kind == "outcome"]


def _stock_to_message(report: StockReport) -> msg.StockStatus:
    return msg.StockStatus(
        name=report.name,
        level=report.level,
        capacity=_NO_LIMIT if report.capacity is None else report.capacity,
        coming=report.coming,
        runs_out=time_to_message(report.runs_out_ms),
        refilled=time_to_message(report.refilled_ms),
        is_short=report.is_short,
        warning=sendable(report.warning),
    )


def _stock_from_message(message: msg.StockStatus) -> StockReport:
    return StockReport(
        name=message.name,
        level=message.level,
        capacity=None if message.capacity == _NO_LIMIT else message.capacity,
        coming=message.coming,
        runs_out_ms=time_from_message(message.runs_out),
        refilled_ms=time_from_message(message.refilled),
        is_short=message.is_short,
        warning=message.warning,
    )
