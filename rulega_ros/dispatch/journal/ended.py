"""What the journal keeps for good of each task and order that has ended."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import fields
from typing import Any

from rulega_ros.dispatch.journal.fields import given, pick
from rulega_ros.dispatch.journal.store import Journal
from rulega_ros.dispatch.orders.orders import EndedOrder, OrderEnded
from rulega_ros.dispatch.work.names import first_numbered
from rulega_ros.dispatch.work.tasks import EndedTask, TaskEnded
from rulega_ros.model.snapshot import OrderReport, TaskReport, TaskState

_REPORT = (
    *("task_id", "state", "reason", "operations_done", "operations_total"),
    *("priority", "expected_finish_ms", "due_ms", "late"),
)
_ORDER_REPORT = tuple(each.name for each in fields(OrderReport))
_MOST_GROWTH = 64


class Ended:
    """Also knows those that are still to be committed. Every call may raise JournalError."""

    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self._unsaved: dict[str, EndedTask | EndedOrder | None] = {}

    @property
    def has_unsaved(self) -> bool:
        return bool(self._unsaved)

    def note_task(self, event: TaskEnded) -> None:
        self._unsaved[event.task] = event.ended if event.is_worth_keeping else None

    def note_order(self, event: OrderEnded) -> None:
        self._unsaved[event.order] = event.ended

    def rows(self) -> list[tuple[str, Any]]:
        return [(name, ended and record_of(ended)) for name, ended in self._unsaved.items()]

    def committed(self) -> list[EndedTask | EndedOrder]:
        ended, self._unsaved = self._unsaved, {}
        return list(filter(None, ended.values()))

    def task(self, task_id: str) -> EndedTask | None:
        found = self._find(task_id)
        return found if isinstance(found, EndedTask) else None

    def order(self, order_id: str) -> EndedOrder | None:
        found = self._find(order_id)
        return found if isinstance(found, EndedOrder) else None

    def last_tasks(self, count: int) -> list[EndedTask]:
        """Oldest first. The rows of orders lie among theirs."""
        rows = count
        while True:
            found = list(map(ended_from, self._journal.last_ended(rows)))
            tasks = [each for each in found if isinstance(each, EndedTask)]
            if len(tasks) >= count or len(found) < rows or rows > _MOST_GROWTH * count:
                return tasks[max(0, len(tasks) - count) :]
            rows *= 2

    def kind_of(self, name: str) -> str:
        found = self._find(name)
        return "" if found is None else "order" if isinstance(found, EndedOrder) else "task"

    def first_numbered(self, stem: str) -> str:
        def names() -> Iterator[str]:
            yield from self._unsaved
            yield from self._journal.ended_ids(f"{stem}-")

        return first_numbered(stem, names())

    def _find(self, name: str) -> EndedTask | EndedOrder | None:
        record = self._journal.ended(name)
        return self._unsaved.get(name) if record is None else ended_from(record)


def record_of(ended: EndedTask | EndedOrder) -> dict[str, Any]:
    if isinstance(ended, EndedOrder):
        return {"digest": ended.digest, "order": pick(ended.report, _ORDER_REPORT)}
    report = pick(ended.report, _REPORT)
    return {"digest": ended.digest, "report": report, **given(resolved=ended.resolved)}


def ended_from(record: Any) -> EndedTask | EndedOrder:
    facts = record.get("order") or record["report"]
    facts = {**facts, "state": TaskState(facts["state"])}
    if "order" in record:
        return EndedOrder(OrderReport(**facts), record["digest"])
    return EndedTask(TaskReport(**facts), record["digest"], record.get("resolved", {}))
