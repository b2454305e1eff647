"""The verb that accepts an order, and what ``update`` and ``cancel`` do to one."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from rulega_ros.dispatch.live_cell import LiveCell
from rulega_ros.dispatch.operator.desk import Answer, Desk, Refusal, verb
from rulega_ros.dispatch.operator.equipment import leave_product
from rulega_ros.dispatch.operator.times import cell_time_of, due_time_of, due_words
from rulega_ros.dispatch.operator.values import check_priority, check_windows
from rulega_ros.dispatch.orders.orders import OpenOrder, Terms
from rulega_ros.model.causes import Cause
from rulega_ros.model.limits import MOST_ORDERS, MOST_PIECES
from rulega_ros.model.requests import Due
from rulega_ros.model.snapshot import TaskState
from rulega_ros.model.values import check_name, hint

_ROOM_FOR_NUMBER = 12


@verb("order", about_task=True, opens_work=True)
def order(
    desk: Desk,
    order_id: str,
    product: str,
    count: int,
    priority: int | None = None,
    due: Due | None = None,
    data: Mapping[str, Any] | None = None,
) -> Answer:
    """With no ``priority`` or ``due``, the product's own count."""
    live, data = desk.live, _checked_data(desk.live, data or {})
    _check_id(live, order_id)
    asked = json.dumps([product, count, priority, due and list(due), data], sort_keys=True)
    digest = hashlib.sha256(asked.encode()).hexdigest()[:32]
    if known := live.orders.open.get(order_id) or desk.find_ended_order(order_id):
        if known.digest != digest:
            taken = f"the id {order_id!r} is already used by an order with different content"
            raise Refusal(taken, Cause.CONFLICT)
        repeated = f"order {order_id!r} was accepted before, and is made only once"
        return Answer(True, repeated, Cause.REPEATED)
    if product not in live.cell.products:
        names, name = live.cell.products, product[:200]
        advice = hint(name, names) or f"; the cell file has {', '.join(names) or 'no products'}"
        raise Refusal(f"unknown product {name!r}{advice}", Cause.UNKNOWN)
    _check_count(count)
    if clash := live.names.clash_for_order(order_id):
        raise Refusal(clash, Cause.CONFLICT)
    task, objection, prepared = desk.product(product)
    if prepared is None:
        raise Refusal(f"the product {product!r} cannot be made: {objection}", Cause.OUT_OF_RANGE)
    check_windows(live, task)
    if len(live.orders.open) >= MOST_ORDERS:
        raise Refusal(f"{MOST_ORDERS} orders are open, which is the limit")
    priority = task.priority if priority is None else check_priority(live, priority)
    try:
        due_ms = due_time_of(live, due) if due else None
        if due_ms is None and task.due_at:
            due_ms = cell_time_of(live, task.due_at)
    except Refusal as refusal:
        raise Refusal(f"due: {refusal}", Cause.OUT_OF_RANGE) from None
    live.orders.accept(order_id, digest, prepared, Terms(product, count, priority, due_ms, data))
    when = "" if due_ms is None else f"; it {due_words(live, due_ms)}"
    return Answer(True, f"order {order_id!r} is accepted, for {count} of {product}{when}")


def update_order(
    live: LiveCell, order: OpenOrder, priority: int | None, due: Due | None, count: int | None
) -> str:
    terms, news = order.terms, []
    if count is not None:
        if order.progress.is_cancelled:
            raise Refusal(f"order {order.id!r} is cancelled, so its count cannot change")
        terms = replace(terms, count=_check_count(count))
        news.append(f"is for {count} of {terms.product}")
    if priority is not None:
        terms = replace(terms, priority=check_priority(live, priority))
        news.append(f"has priority {priority}")
    if due:
        terms = replace(terms, due_ms=(when := due_time_of(live, due)))
        news.append(
            "has no due time" if when is None else due_words(live, when, as_length=not due.at)
        )
    if not news:
        raise Refusal("give a priority, a due time or a count")
    if terms != order.terms:
        live.orders.change(order, terms, f"order {order.id} {' and '.join(news)}")
    return f"order {order.id!r} {' and '.join(news)}"


def update_ended_order(desk: Desk, order_id: str, count: int | None) -> str | None:
    """None if no such order has ended. A lower count can end an order, and may be repeated."""
    if (ended := desk.find_ended_order(order_id)) is None:
        return None
    if count != ended.report.count:
        raise Refusal(f"order {order_id!r} has ended: {ended.report.state.name}")
    return f"order {order_id!r} has ended, and was for {count} of {ended.report.product}"


def cancel_order(desk: Desk, order_id: str, *, keep: bool, abort: bool) -> str | None:
    """None if there has never been such an order."""
    live = desk.live
    if (order := live.orders.open.get(order_id)) is None:
        if (ended := desk.find_ended_order(order_id)) is None:
            return None
        if not ended.report.reason:
            raise Refusal(f"order {order_id!r} has ended: {ended.report.state.name}")
        if ended.report.state != TaskState.CANCELED:
            return f"order {order_id!r} has ended: {ended.report.reason}"
        return f"order {order_id!r} is cancelled already; nothing is changed"
    if keep and not abort:
        raise Refusal(
            "'keep' needs 'abort', because otherwise the pieces that have begun are finished"
        )
    begun = [work for work in live.orders.pieces()[order_id] if work.is_active]
    leftovers = [(work.id, leave_product(live, work, keep=keep)) for work in begun if abort]
    live.orders.cancel(order, abort=abort)
    how = f"; {len(begun)} begun piece(s) will be {'stopped' if abort else 'finished'}"
    words = (f"; {name}:{text[1:]}" for name, text in leftovers if text)
    return f"order {order_id!r} is cancelled{how if begun else ''}{''.join(words)}"


def _check_id(live: LiveCell, order_id: str) -> None:
    limits = live.settings.limits
    for _, text in check_name("id", order_id, limits):
        raise Refusal(f"order {order_id[:200]!r}: {text}", Cause.OUT_OF_RANGE)
    if len(order_id) > (longest := limits.max_name_length - _ROOM_FOR_NUMBER):
        raise Refusal(
            f"an order's id may have {longest} characters, to leave room for a piece's number",
            Cause.OUT_OF_RANGE,
        )


def _check_count(count: int) -> int:
    if not 1 <= count <= MOST_PIECES:
        raise Refusal(f"count is {count}; it must be from 1 to {MOST_PIECES:,}", Cause.OUT_OF_RANGE)
    return count


def _checked_data(live: LiveCell, data: Mapping[str, Any]) -> dict[str, Any]:
    """As the journal will give it back."""
    try:
        text = json.dumps(dict(data), allow_nan=False)
    except (TypeError, ValueError, RecursionError) as error:
        raise Refusal(f"the order's data is not JSON: {error}", Cause.OUT_OF_RANGE) from None
    if len(text) > (limit := live.settings.limits.max_payload_bytes):
        size = f"the order's data is {len(text)} bytes; the limit is {limit} (max_payload_bytes)"
        raise Refusal(size, Cause.OUT_OF_RANGE)
    return dict(json.loads(text))
