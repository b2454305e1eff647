"""The scheduler with rclpy's message objects in place of our CDR, for the latency benchmark."""

from __future__ import annotations

import sys
from typing import Any

from rulega_ros import msg
from rulega_ros.model.snapshot import Snapshot, TaskReport, WorkReport
from rulega_ros.nodes import scheduler
from rulega_ros.nodes.conversions import time_to_message
from rulega_ros.nodes.scheduler import announcing


def _message(kind: Any, source: object, **given: object) -> Any:
    """A field that is not given is the source's of that name, or its time in milliseconds."""
    for name in kind.get_fields_and_field_types().keys() - given.keys():
        value = getattr(source, name, None)
        given[name] = time_to_message(getattr(source, f"{name}_ms")) if value is None else value
    return kind(**given)


def _uses(uses: tuple[tuple[str, int], ...]) -> list[msg.ResourceUse]:
    return [msg.ResourceUse(name=name, units=units) for name, units in uses]


def _work(work: WorkReport) -> msg.PlannedOperation:
    """Spelt out, since nearly all of the time goes here."""
    return msg.PlannedOperation(
        task_id=work.task_id,
        operation_id=work.operation_id,
        state=work.state,
        start=time_to_message(work.start_ms),
        end=time_to_message(work.end_ms),
        robots=work.robots,
        uses=_uses(work.uses),
        tool=work.tool,
        reason=work.reason,
    )


def task_status(report: TaskReport) -> msg.TaskStatus:
    return _message(msg.TaskStatus, report, holds=_uses(report.holds))


def plan(snapshot: Snapshot) -> msg.Plan:
    return _message(
        msg.Plan,
        snapshot,
        stamp=time_to_message(snapshot.now_ms),
        operations=list(map(_work, snapshot.operations)),
        tasks=list(map(task_status, snapshot.tasks)),
        robots=[_message(msg.RobotSummary, each) for each in snapshot.robots],
        resources=[_message(msg.ResourceSummary, each) for each in snapshot.resources],
    )


if __name__ == "__main__":
    announcing.encode_plan, announcing.encode_task_status = plan, task_status
    sys.exit(scheduler.main())
