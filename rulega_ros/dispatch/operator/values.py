"""Checks on what a request asks for, which tasks and orders share. Each raises Refusal."""

from __future__ import annotations

from rulega_ros.dispatch.context import Context
from rulega_ros.dispatch.operator.desk import Refusal
from rulega_ros.model.causes import Cause
from rulega_ros.model.task import Task
from rulega_ros.model.times import show_ms, to_ms


def check_priority(context: Context, priority: int) -> int:
    if abs(priority) > (limit := context.settings.limits.max_priority):
        raise Refusal(f"priority is {priority}; the limit is ±{limit}", Cause.OUT_OF_RANGE)
    return priority


def check_windows(context: Context, task: Task) -> None:
    """A result has to be heard, and the next command sent, before a window closes."""
    shortest_ms = to_ms(context.settings.shortest_window)
    for operation in task.operations if shortest_ms else ():
        for opener, most_ms in operation.within.items():
            if (spare_ms := most_ms - operation.after[opener]) < shortest_ms:
                raise Refusal(
                    f"task {task.id!r}, operation {operation.id!r}: its 'within' leaves "
                    f"{show_ms(spare_ms)} in which to start after {opener!r}, and a "
                    f"running cell needs {show_ms(shortest_ms)} to receive a result and "
                    "send the next command (shortest_window). Allow more time, or join the "
                    "two operations into one",
                    Cause.OUT_OF_RANGE,
                )
