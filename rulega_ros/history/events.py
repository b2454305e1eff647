"""The kinds of event, and what each says."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

from rulega_ros.model.snapshot import OrderReport, TaskReport, TaskState

ENDINGS = (TaskState.SUCCEEDED, TaskState.FAILED, TaskState.CANCELED)


class Event(NamedTuple):
    """Before the store has given it an id. Programs read ``facts``, so no key may be dropped."""

    kind: str
    time_ms: int
    """On the cell's ROS clock."""
    facts: Mapping[str, Any]
    task: str = ""
    gist: str = ""
    """If set, the event is dropped when the task's last one of this kind had the same."""


def task_event(time_ms: int, report: TaskReport) -> Event:
    facts = {
        "task": report.task_id,
        "state": report.state.name.lower(),
        "reason": report.reason,
        "operations_done": report.operations_done,
        "operations_total": report.operations_total,
        "priority": report.priority,
        "late": report.late,
    }
    if report.state == TaskState.REFUSED:
        # Its id may be that of a task which was accepted, and which is not changed by this.
        return Event("refusal", time_ms, {"task": report.task_id, "reason": report.reason})
    return Event("task", time_ms, facts, report.task_id, gist_of(report))


def gist_of(report: TaskReport) -> str:
    """Leaves out what every re-plan changes: the expected finish, and what is waited for."""
    trouble = report.reason if report.state == TaskState.NEEDS_OPERATOR else ""
    return f"{report.state:d} {report.operations_done} {report.priority} {report.late:d} {trouble}"


def order_event(time_ms: int, report: OrderReport) -> Event:
    facts = {
        "order": report.order_id,
        "product": report.product,
        "state": report.state.name.lower(),
        "count": report.count,
        "made": report.made,
        "scrapped": report.scrapped,
        "priority": report.priority,
        "late": report.late,
    }
    gist = " ".join(map(str, facts.values()))
    return Event("order", time_ms, facts | {"reason": report.reason}, report.order_id, gist)


def notice_event(time_ms: int, level: str, text: str) -> Event:
    return Event("notice", time_ms, {"level": level, "text": text})
