"""Turns a task's ``due_at`` into a length of time, for a plan that is made away from a cell."""

from __future__ import annotations

import datetime
from dataclasses import replace

from rulega_ros.model.breaks import DAY_MS, clock_of
from rulega_ros.model.calendar import (
    GRACE_MS,
    date_at,
    has_date,
    instant_of,
    read_clock,
    time_of_day_at,
)
from rulega_ros.model.cell import Cell
from rulega_ros.model.errors import InputError
from rulega_ros.model.limits import DEFAULT_LIMITS
from rulega_ros.model.task import Task
from rulega_ros.model.values import shown

Start = datetime.time | datetime.datetime
"""The local time at a plan's time 0, with or without its date."""


def clock_at(start: Start | None) -> int | None:
    """The local time of day at the start, in milliseconds after midnight."""
    if isinstance(start, datetime.datetime):
        return time_of_day_at(_instant(start))
    return None if start is None else clock_of(start)


def day_at(start: Start | None) -> datetime.date | None:
    """The local date at the start. A start without one is today."""
    if isinstance(start, datetime.datetime):
        return date_at(_instant(start))
    return None if start is None else datetime.date.today()


def time_on_the_clock(text: str, start: datetime.datetime) -> int:
    """Milliseconds from the start to a valid ``HH:MM`` or date and time, if days have 24 hours."""
    start_ms = _instant(start)
    return _on_the_clock(instant_of(text, start_ms)) - _on_the_clock(start_ms)


def time_until_due(task: Task, start: Start | None, cell: Cell | None) -> int:
    """Milliseconds from the start to the ``due_at`` of a valid task; negative if that has passed.

    A plan's shifts and breaks have 24 hours in every day, so in a cell with those this has too.
    Raises InputError if the start does not say enough.
    """
    subject = f"task {shown(task.id)} is due at {task.due_at}"
    if isinstance(start, datetime.datetime):
        if cell and any(robot.has_hours for robot in cell.robots.values()):
            left_ms = time_on_the_clock(task.due_at, start)
        else:
            left_ms = instant_of(task.due_at, _instant(start)) - _instant(start)
        if left_ms > DEFAULT_LIMITS.max_seconds * 1000:
            limit = f"{DEFAULT_LIMITS.max_seconds:.0f} s"
            raise InputError(f"{subject}, which is over the limit of {limit} after the start")
        return left_ms
    if has_date(task.due_at):
        raise InputError(f"{subject}, so the start must be given with its date and time")
    if start is None:
        raise InputError(f"{subject}, so the time of day at the start must be given")
    # Without a date no clock change is known, so the day has 24 hours.
    ahead_ms = read_clock(task.due_at) - clock_of(start)
    return (ahead_ms + GRACE_MS) % DAY_MS - GRACE_MS


def due_from_start(task: Task, start: Start | None, cell: Cell | None) -> Task:
    """The task with a ``due_ms`` in place of its ``due_at``. One that is overdue is due at once."""
    if not task.due_at:
        return task
    return replace(task, due_at="", due_ms=max(0, time_until_due(task, start, cell)))


def _on_the_clock(instant_ms: int) -> int:
    return date_at(instant_ms).toordinal() * DAY_MS + time_of_day_at(instant_ms)


def _instant(start: datetime.datetime) -> int:
    return round(start.timestamp() * 1000)
