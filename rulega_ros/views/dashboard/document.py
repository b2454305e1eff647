"""A snapshot as JSON, for the page and for ``rulega status --json``.

Times are seconds on the cell's clock, and null where they are not known.
"""

from __future__ import annotations

from dataclasses import asdict
from typing import Any

from rulega_ros.model.snapshot import RobotReport, Snapshot, TaskReport, TaskState, WorkReport
from rulega_ros.views.dashboard.attention import concerns, is_open

Document = dict[str, Any]


def to_document(snapshot: Snapshot) -> Document:
    return {
        "now": snapshot.now_ms / 1000,
        "revision": snapshot.revision,
        "reason": snapshot.reason,
        "finish": _seconds(snapshot.finish_ms),
        "lower_bound": _seconds(snapshot.lower_bound_ms),
        "paused": snapshot.paused,
        "halted": snapshot.halted,
        "attention": [asdict(concern) for concern in concerns(snapshot)],
        "tasks": [_task(task) for task in tasks_in_order(snapshot)],
        "robots": [_robot(robot) for robot in snapshot.robots],
        "resources": [asdict(resource) for resource in snapshot.resources],
        "operations": [_work(work) for work in snapshot.operations],
    }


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


def _task(task: TaskReport) -> Document:
    return {
        "id": task.task_id,
        "state": task.state.name.lower(),
        "reason": task.reason,
        "operations_done": task.operations_done,
        "operations_total": task.operations_total,
        "priority": task.priority,
        "expected_finish": _seconds(task.expected_finish_ms),
        "due": _seconds(task.due_ms),
        "late": task.late,
        "holds": dict(task.holds),
    }


def _robot(robot: RobotReport) -> Document:
    return {
        "name": robot.name,
        "state": robot.state.name.lower(),
        "tool": robot.tool,
        "task": robot.task_id,
        "operation": robot.operation_id,
        "detail": robot.detail,
    }


def _work(work: WorkReport) -> Document:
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
        "reason": work.reason,
    }
