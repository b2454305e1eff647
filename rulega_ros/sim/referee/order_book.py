"""The orders that were placed, the tasks that may come of them, and the pieces really made."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from rulega_ros.model.snapshot import OrderReport, TaskState
from rulega_ros.model.task import Task
from rulega_ros.sim.referee.editions import Editions

_PIECE = re.compile(r"(.+)-(\d+)")
_UNASKED = re.compile(r"(.+)-(stock|refill)-\d+\+*")


@dataclass(slots=True)
class Order:
    task: Task
    count: int
    data: Mapping[str, Any]
    is_cancelled: bool = False
    most: int = 0
    """The highest count that it has had."""
    ends: Counter[str] = field(default_factory=Counter)
    """How many of its pieces were ``made`` and ``scrapped``."""


class OrderBook:
    def __init__(self, editions: Editions) -> None:
        self._editions = editions
        self.orders: dict[str, Order] = {}
        self.open: set[str] = set()
        """Those that are not yet reported ended."""

    def place(self, order_id: str, product: str, count: int, data: Mapping[str, Any]) -> None:
        if order_id not in self.orders:
            self.orders[order_id] = Order(
                self._editions.now.products[product].task, count, data, most=count
            )
            self.open.add(order_id)

    def recount(self, order_id: str, count: int) -> None:
        order = self.orders[order_id]
        order.count, order.most = count, max(order.most, count)

    def task_of(self, task_id: str) -> tuple[Task, str] | None:
        """What a task that the scheduler has opened must be, by its id; and its order, if any."""
        if (piece := _PIECE.fullmatch(task_id)) and piece[1] in self.orders:
            return replace(self.orders[piece[1]].task, id=task_id), piece[1]
        if stock := self.refilled_by(task_id):
            refill = self._editions.now.stock[stock].refill
            assert refill
            return Task(id=task_id, operations=(replace(refill, id="refill"),)), ""
        found = _UNASKED.fullmatch(task_id)
        if found and (product := self._editions.now.products.get(found[1])) and product.keeps:
            return replace(product.task, id=task_id), ""
        return None

    def refilled_by(self, task_id: str) -> str:
        found = _UNASKED.fullmatch(task_id) if self._editions.now.stock else None
        return (
            found[1]
            if found and found[2] == "refill" and found[1] in self._editions.now.stock
            else ""
        )

    def payload_of(self, order_id: str, task_id: str) -> dict[str, Any]:
        piece = int(task_id.rpartition("-")[2])
        return {"id": order_id, "piece": piece, "data": self.orders[order_id].data}

    def hear_end(self, report: OrderReport) -> Iterator[str]:
        """Yields what is wrong with the claim. The same one may come again after a restart."""
        self.open.discard(report.order_id)
        order = self.orders[report.order_id]
        made, scrapped = order.ends["made"], order.ends["scrapped"]
        if (report.made, report.scrapped) != (made, scrapped):
            told = f"{report.made} made and {report.scrapped} scrapped"
            yield f"counts {told}, where there are {made} and {scrapped}"
        if made > order.most or (report.state == TaskState.SUCCEEDED and made < order.count):
            yield f"ends with {made} pieces, and is for {order.count}"
        if report.state != TaskState.SUCCEEDED and not order.is_cancelled:
            yield f"is reported {report.state.name}, unasked"
