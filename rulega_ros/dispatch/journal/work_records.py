"""The records of open orders and tasks, and of how far each has got."""

from __future__ import annotations

from dataclasses import asdict, replace
from typing import Any

from rulega_ros.dispatch.journal.ended import ended_from, record_of
from rulega_ros.dispatch.journal.fields import given, grant_from, pick
from rulega_ros.dispatch.journal.store import Encoded, encode
from rulega_ros.dispatch.journal.task_text import task_from
from rulega_ros.dispatch.live_cell import LiveCell
from rulega_ros.dispatch.orders.orders import (
    EndedOrder,
    OpenOrder,
    Progress,
    Terms,
)
from rulega_ros.dispatch.work.admission import PreparedTask, prepare
from rulega_ros.dispatch.work.results import Result
from rulega_ros.dispatch.work.task import Origin, RetryState, Standing
from rulega_ros.dispatch.work.tracking import OpenSpan
from rulega_ros.model.plan import Assignment
from rulega_ros.model.snapshot import TaskState


def _prepared(live: LiveCell, body: Any, digest: str) -> PreparedTask:
    return prepare(task_from(body), live.cell, digest, encode(body))


def write_order(live: LiveCell, order_id: str, _item: str) -> Any:
    if (order := live.orders.open.get(order_id)) is None:
        return None
    record = pick(order, ("digest", "number", "accepted_ms"))
    rest = encode({**record, "terms": asdict(order.terms), "product": order.prepared.digest})
    return Encoded(f'{{"task":{order.prepared.text},{rest[1:]}')


def read_order(live: LiveCell, order_id: str, _item: str, record: Any) -> None:
    prepared = _prepared(live, record["task"], record["product"])
    facts = record["digest"], prepared, record["number"], record["accepted_ms"]
    live.orders.restore(OpenOrder(order_id, *facts, Terms(**record["terms"]), Progress()))


def write_progress(live: LiveCell, order_id: str, _item: str) -> Any:
    order = live.orders.open.get(order_id)
    return order and order.progress._asdict()


def read_progress(live: LiveCell, order_id: str, _item: str, record: Any) -> None:
    live.orders.restore(replace(live.orders.open[order_id], progress=Progress(**record)))


def write_recent_orders(live: LiveCell, *_: str) -> Any:
    return list(map(record_of, live.orders.recent))


def read_recent_orders(live: LiveCell, _owner: str, _item: str, records: Any) -> None:
    live.orders.restore_past(e for e in map(ended_from, records) if isinstance(e, EndedOrder))


def write_task(live: LiveCell, task_id: str, _item: str) -> Any:
    work = live.tasks[task_id]
    record = {"digest": work.prepared.digest, **pick(work, ("number", "accepted_ms"))}
    rest = encode(record | given(origin=given(**work.origin._asdict())))
    return Encoded(f'{{"task":{work.prepared.text},{rest[1:]}')


def read_task(live: LiveCell, _owner: str, _item: str, record: Any) -> None:
    prepared = _prepared(live, record["task"], record["digest"])
    origin = Origin(**record.get("origin", {}))
    live.tasks.restore(prepared, record["number"], record["accepted_ms"], origin)


def write_result(live: LiveCell, task_id: str, name: str) -> Any:
    result = live.tasks[task_id].results.by_operation.get(name)
    return result and result._asdict()


def read_result(live: LiveCell, task_id: str, name: str, record: Any) -> None:
    live.tasks.restore_result(live.tasks[task_id], name, Result(**record))


def write_standing(live: LiveCell, task_id: str, _item: str) -> Any:
    standing = live.tasks[task_id].standing
    update = standing.update and dict(zip(("priority", "due_ms"), standing.update, strict=True))
    record = pick(standing, ("granted", "ending", "ending_reason"))
    return record | given(
        update=update, **pick(standing, ("resolved", "just_resolved", "was_reported"))
    )


def read_standing(live: LiveCell, task_id: str, _item: str, record: Any) -> None:
    update = record.get("update")
    standing = Standing(
        granted=grant_from(record["granted"]),
        ending=TaskState(record["ending"]) if record["ending"] else None,
        ending_reason=record["ending_reason"],
        update=(update["priority"], update["due_ms"]) if update else None,
        resolved=record.get("resolved", {}),
        just_resolved=record.get("just_resolved", ""),
        was_reported=record.get("was_reported", False),
    )
    live.tasks[task_id].restore_standing(standing)


def write_tracking(live: LiveCell, task_id: str, _item: str) -> Any:
    """A span goes by its index in the task as it was submitted, whatever its present course."""
    tracking, numbers = live.tasks[task_id].tracking, live.tasks[task_id].course.span_numbers
    return {
        **pick(tracking, ("anchors", "waived", "origins")),
        "void": [numbers[index] for index in tracking.void],
        "spans": {numbers[index]: held for index, held in tracking.spans.items()},
        "ended_ms": tracking.opened_ms,
        **given(ways=tracking.ways),
    }


def read_tracking(live: LiveCell, task_id: str, _item: str, record: Any) -> None:
    spans, index = record["spans"].items(), live.tasks[task_id].course.span_numbers.index
    live.tasks[task_id].tracking.restore(
        spans={index(int(n)): OpenSpan(robot, grant_from(units)) for n, (robot, units) in spans},
        void=list(map(index, record["void"])),
        opened_ms=record["ended_ms"],
        ways=record.get("ways", {}),
        **{key: record[key] for key in ("anchors", "waived", "origins")},
    )


def write_done(live: LiveCell, task_id: str, name: str) -> Any:
    done = live.tasks[task_id].done.get(name)
    way = () if done is None or done.way is None else ("way",)
    return done and pick(done, ("start_ms", "end_ms", "robots", *way))


def read_done(live: LiveCell, task_id: str, name: str, record: Any) -> None:
    times = record["start_ms"], record["end_ms"]
    done = Assignment(task_id, name, *times, tuple(record["robots"]), record.get("way"))
    live.tasks[task_id].restore_done(done)


def write_retries(live: LiveCell, task_id: str, name: str) -> Any:
    retries = live.tasks[task_id].retries.get(name)
    return retries and retries._asdict()


def read_retries(live: LiveCell, task_id: str, name: str, record: Any) -> None:
    retries = RetryState(**{**record, "avoid": tuple(record["avoid"])})
    live.tasks[task_id].restore_retries(name, retries)
