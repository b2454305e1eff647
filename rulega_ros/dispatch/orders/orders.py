"""The open orders, and the few that ended last. Times are cell time."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from rulega_ros.dispatch.context import Context
from rulega_ros.dispatch.events import Event
from rulega_ros.dispatch.work.admission import PreparedTask, copy_of
from rulega_ros.dispatch.work.task import OpenTask, Origin
from rulega_ros.dispatch.work.tasks import MADE_ANYWAY, TaskEnded, Tasks
from rulega_ros.model.snapshot import OrderReport, TaskState

RECENT_ORDERS = 10


@dataclass(frozen=True, slots=True)
class Terms:
    """What was ordered, with any change that an operator has made since."""

    product: str
    count: int
    priority: int
    due_ms: int | None
    data: Mapping[str, Any]


class Progress(NamedTuple):
    opened: int = 0
    """The number of its latest piece."""
    made: int = 0
    scrapped: int = 0
    abandoned: int = 0
    is_cancelled: bool = False


@dataclass(slots=True, eq=False)
class OpenOrder:
    id: str
    digest: str
    """Of the request, by which a repeat is known."""
    prepared: PreparedTask
    """The product as it was when the order was accepted."""
    number: int
    accepted_ms: int
    terms: Terms
    progress: Progress

    @property
    def urgency(self) -> tuple[int, float, int]:
        """Lower goes first."""
        due_ms = self.terms.due_ms
        return -self.terms.priority, float("inf") if due_ms is None else due_ms, self.number

    def report(self, state: TaskState, reason: str, **more: Any) -> OrderReport:
        terms, progress = self.terms, self.progress
        return OrderReport(
            order_id=self.id,
            product=terms.product,
            state=state,
            reason=reason,
            count=terms.count,
            made=progress.made,
            scrapped=progress.scrapped,
            abandoned=progress.abandoned,
            priority=terms.priority,
            **more,
        )


class EndedOrder(NamedTuple):
    """The report's times are cell time."""

    report: OrderReport
    digest: str


@dataclass(slots=True)
class OrderChanged(Event):
    order: str


@dataclass(slots=True)
class TermsChanged(OrderChanged):
    """The order is new, or an operator has changed it."""


@dataclass(slots=True)
class OrderEnded(OrderChanged):
    was: OpenOrder
    ended: EndedOrder


class Orders:
    def __init__(self, context: Context, tasks: Tasks) -> None:
        self._context, self._tasks = context, tasks
        self._open: dict[str, OpenOrder] = {}
        self.open: Mapping[str, OpenOrder] = self._open
        self.recent: deque[EndedOrder] = deque(maxlen=RECENT_ORDERS)
        context.events.subscribe(TaskEnded, self._count)

    def by_urgency(self) -> list[OpenOrder]:
        return sorted(self._open.values(), key=lambda order: order.urgency)

    def pieces(self) -> dict[str, list[OpenTask]]:
        """The open ones, by order, the oldest first."""
        pieces: dict[str, list[OpenTask]] = {name: [] for name in self._open}
        for work in self._tasks.own.values():
            if work.origin.order:
                pieces[work.origin.order].append(work)
        return pieces

    def accept(self, order_id: str, digest: str, prepared: PreparedTask, terms: Terms) -> OpenOrder:
        number = 1 + max((each.number for each in self._open.values()), default=0)
        now = self._context.clock.now
        self.restore(order := OpenOrder(order_id, digest, prepared, number, now, terms, Progress()))
        self._context.emit(TermsChanged(order_id))
        return order

    def restore(self, order: OpenOrder) -> None:
        self._open[order.id] = order

    def restore_past(self, recent: Iterable[EndedOrder]) -> None:
        self.recent.extend(recent)

    def open_piece(self, order: OpenOrder) -> OpenTask:
        self._advance(order, opened=(number := order.progress.opened + 1))
        product, priority, due_ms = order.terms.product, order.terms.priority, order.terms.due_ms
        return self._tasks.accept(
            copy_of(order.prepared, f"{order.id}-{number}"),
            None if due_ms is None else due_ms - self._context.clock.now,
            priority=priority,
            origin=Origin(product, order.id, number),
        )

    def change(self, order: OpenOrder, terms: Terms, news: str) -> None:
        """Its open pieces follow it. Those that it no longer needs go, unless they have begun."""
        before, order.terms, pieces = order.terms, terms, self.pieces()[order.id]
        self._context.emit(TermsChanged(order.id))
        for work in (
            pieces if (before.priority, before.due_ms) != (terms.priority, terms.due_ms) else ()
        ):
            own_ms = order.prepared.task.due_ms
            due_ms = own_ms if terms.due_ms is None else terms.due_ms - work.accepted_ms
            work.update(terms.priority, due_ms, news)
        surplus = order.progress.made + sum(not work.ending for work in pieces) - terms.count
        unbegun = [work for work in reversed(pieces) if not work.is_active]
        self._withdraw(order, unbegun[: max(0, surplus)], "its order needs fewer pieces")

    def cancel(self, order: OpenOrder, *, abort: bool) -> None:
        """With ``abort``, the pieces that have begun are stopped too."""
        self._advance(order, is_cancelled=True)
        pieces = [work for work in self.pieces()[order.id] if abort or not work.is_active]
        self._withdraw(order, pieces, "its order was cancelled")

    def _withdraw(self, order: OpenOrder, pieces: Iterable[OpenTask], reason: str) -> None:
        for work in pieces:
            self._tasks.withdraw(work, reason)
        self._end_if_over(order)

    def _advance(self, order: OpenOrder, **facts: Any) -> None:
        order.progress = order.progress._replace(**facts)
        self._context.emit(OrderChanged(order.id))

    def _count(self, event: TaskEnded) -> None:
        if order := self._open.get(event.work.origin.order):
            state, progress = event.ended.report.state, order.progress
            is_scrap = bool(event.work.scrap_cause)
            self._advance(
                order,
                made=progress.made + (state == TaskState.SUCCEEDED),
                scrapped=progress.scrapped + is_scrap,
                abandoned=progress.abandoned + (state == TaskState.FAILED and not is_scrap),
            )
            self._end_if_over(order)

    def _end_if_over(self, order: OpenOrder) -> None:
        is_made, now = order.progress.made >= order.terms.count, self._context.clock.now
        if order.id not in self._open or not (is_made or order.progress.is_cancelled):
            return
        if any(work.origin.order == order.id for work in self._tasks.own.values()):
            return
        del self._open[order.id]
        due_ms = order.terms.due_ms
        reason = MADE_ANYWAY if is_made else "cancelled by an operator"
        report = order.report(
            TaskState.SUCCEEDED if is_made else TaskState.CANCELED,
            reason if order.progress.is_cancelled else "",
            expected_finish_ms=now,
            due_ms=due_ms or 0,
            late=due_ms is not None and now > due_ms,
        )
        self.recent.append(ended := EndedOrder(report, order.digest))
        counts = f"{report.made} of {report.count} made, {report.scrapped} scrapped"
        self._context.log.tell("info", f"order {order.id} {report.state.name.lower()}: {counts}")
        self._context.emit(OrderEnded(order.id, order, ended))
