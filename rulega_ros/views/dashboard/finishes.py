"""When work is expected to end, where that can honestly be said."""

from __future__ import annotations

from rulega_ros.model.snapshot import Snapshot, TaskReport, TaskState, WorkState

_UNDER_WAY = (WorkState.PLANNED, WorkState.RUNNING)
_GOING_ON = (TaskState.WAITING, TaskState.RUNNING)


def planned_finish_ms(snapshot: Snapshot) -> int:
    """When the work that can go on ends. It is 0 if all that is left is blocked or in doubt."""
    if not any(work.state in _UNDER_WAY for work in snapshot.operations):
        return 0
    # Most pieces of a large order are not tasks yet.
    orders = (each.expected_finish_ms for each in snapshot.orders if each.state in _GOING_ON)
    return max([snapshot.finish_ms, *orders])


def task_finish_ms(task: TaskReport) -> int:
    """When a task ended or will end. It is 0 if that hangs on when an operator comes."""
    return 0 if task.state == TaskState.NEEDS_OPERATOR else task.expected_finish_ms
