"""Times as people give them and read them, against the cell's clock."""

from __future__ import annotations

from rulega_ros.dispatch.clock import system_local_time
from rulega_ros.dispatch.context import Context
from rulega_ros.dispatch.operator.desk import Refusal
from rulega_ros.model.calendar import instant_of, show_instant
from rulega_ros.model.causes import Cause
from rulega_ros.model.requests import Due
from rulega_ros.model.times import show_length, to_ms


def cell_time_of(context: Context, text: str) -> int:
    """The cell time that ``HH:MM``, or a date and time, means now. Raises Refusal."""
    if (local_now := _local_now(context)) is None:
        raise Refusal("this cell does not know the time of day")
    try:
        ahead_ms = instant_of(text, local_now) - local_now
    except ValueError as error:
        raise Refusal(f"{text[:60]!r} {error}") from None
    if abs(ahead_ms) > context.settings.limits.max_seconds * 1000:
        now = show_instant(local_now, 0)
        raise Refusal(
            f"{text!r} is too far from {now}, the cell's time (max_seconds)", Cause.OUT_OF_RANGE
        )
    return context.clock.now + ahead_ms


def due_time_of(context: Context, due: Due) -> int | None:
    """The cell time that it means now; None for no due time. Raises Refusal."""
    if due.in_ms is None:
        return cell_time_of(context, due.at) if due.at else None
    if not 0 <= due.in_ms <= to_ms(context.settings.limits.max_seconds):
        raise Refusal(
            f"a task cannot be due in {show_length(due.in_ms)}, which is above the limit "
            "(max_seconds)",
            Cause.OUT_OF_RANGE,
        )
    return context.clock.now + due.in_ms


def show_time(context: Context, cell_ms: int) -> str:
    """Such as ``14:00 tomorrow``. Empty if the time of day is not known."""
    local_now = _local_now(context)
    if local_now is None:
        return ""
    return show_instant(local_now + cell_ms - context.clock.now, local_now)


def due_words(context: Context, due_ms: int, *, as_length: bool = False) -> str:
    """Such as ``is due at 14:00 today``, or ``is due in 20 min, at 14:00 today``."""
    ahead_ms, clock = due_ms - context.clock.now, show_time(context, due_ms)
    if ahead_ms < 0:
        passed = f"is due at {clock}, which has passed"
        return passed if clock else f"was due {show_length(-ahead_ms)} ago"
    ways = [f"in {show_length(ahead_ms)}"] if as_length or not clock else []
    if clock:
        ways.append(f"at {clock}")
    return f"is due {', '.join(ways)}"


def _local_now(context: Context) -> int | None:
    """The instant that shows the cell's date and time: the ROS clock itself, unless simulated."""
    local_ms, ros_now = context.clock.local_time(), context.clock.ros_now
    if local_ms is None or local_ms == system_local_time(ros_now):
        return local_ms and ros_now
    return 2 * local_ms - system_local_time(local_ms)
