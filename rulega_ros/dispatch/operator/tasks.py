"""The verbs that accept a task, change it and cancel it."""

from __future__ import annotations

from rulega_ros.dispatch.context import Context
from rulega_ros.dispatch.operator.desk import Desk, Refusal, unknown_or_ended, verb
from rulega_ros.dispatch.operator.equipment import leave_product
from rulega_ros.dispatch.operator.ordering import cancel_order, update_ended_order, update_order
from rulega_ros.dispatch.operator.times import cell_time_of, due_time_of, due_words
from rulega_ros.dispatch.operator.values import check_priority, check_windows
from rulega_ros.dispatch.work.admission import Vetted
from rulega_ros.dispatch.work.task import OpenTask
from rulega_ros.model.advice import dropped_carries
from rulega_ros.model.causes import Cause
from rulega_ros.model.requests import Due
from rulega_ros.model.snapshot import TaskState


@verb("submit", about_task=True, opens_work=True)
def submit(desk: Desk, task_id: str, vetted: Vetted) -> str:
    live, task, prepared = desk.live, vetted.task, vetted.prepared
    if prepared is None:
        raise Refusal(vetted.objection)
    if order := live.names.order_with(task_id):
        use = "an order" if order == task_id else f"the pieces of the order {order!r}"
        raise Refusal(f"the id {task_id!r} is already used by {use}", Cause.CONFLICT)
    work = live.tasks.open.get(task_id)
    if known := work.prepared if work else desk.find_ended(task_id):
        if known.digest != prepared.digest:
            raise Refusal(f"the id {task_id!r} is already used by a task with different content")
        when = _when_due(live, work) if work else ""
        return f"task {task_id!r} was accepted before, and runs only once{when}"
    check_windows(live, task)
    limit, open_now = live.settings.limits.max_operations, live.tasks.open_operations
    if open_now + len(task.operations) > limit:
        raise Refusal(
            f"task {task_id!r} has {len(task.operations)} operations and {open_now} are open; "
            f"the limit is {limit} (max_operations)"
        )
    try:
        due_ms = cell_time_of(live, task.due_at) - live.clock.now if task.due_at else None
    except Refusal as refusal:
        raise Refusal(f"task {task_id!r}: due_at: {refusal}", refusal.cause) from None
    work = live.tasks.accept(prepared, due_ms)
    accepted = f"task {task_id!r} is accepted{_when_due(live, work, as_length=not task.due_at)}"
    dropped = next(dropped_carries(task), None) if prepared.course.routing else None
    return f"{accepted}; note that {dropped}" if dropped else accepted


@verb("cancel", about_task=True)
def cancel(desk: Desk, task_id: str, keep: bool = False, abort: bool = False) -> str:
    """With ``keep``, what the task holds goes out of service.

    An order's pieces that have begun are stopped only with ``abort``.
    """
    if (work := desk.live.tasks.open.get(task_id)) is None:
        if answer := cancel_order(desk, task_id, keep=keep, abort=abort):
            return answer
        ended = desk.find_ended(task_id)
        if ended and ended.report.state == TaskState.CANCELED:
            return f"task {task_id!r} is cancelled already; nothing is changed"
        raise unknown_or_ended(task_id, ended)
    leftover = leave_product(desk.live, work, keep=keep)
    if work.ending:
        return f"task {task_id!r} is being stopped already{leftover if keep else ''}"
    if work.origin.refills:
        work.note_reported()  # Or it would leave no trace, and a repeat of this would be refused.
    work.stop(TaskState.CANCELED, "cancelled by an operator")
    desk.live.tasks.end_if_over(work)
    when = ", and ends when its running commands have ended" if work.attempts else ""
    order = desk.live.orders.open.get(work.origin.order)
    is_needed = bool(work.origin.product)
    if work.origin.order:
        is_needed = order is not None and not order.progress.is_cancelled
    replaced = "; another piece takes its place" if is_needed else ""
    return f"task {task_id!r} is cancelled{when}{leftover}{replaced}"


@verb("update", about_task=True)
def update(
    desk: Desk, task_id: str, priority: int | None, due: Due | None = None, count: int | None = None
) -> str:
    """What is None stays as it is. The task keeps its digest, so sending it again is harmless."""
    live, news = desk.live, []
    if order := live.orders.open.get(task_id):
        return update_order(live, order, priority, due, count)
    if (work := live.tasks.open.get(task_id)) is None:
        if answer := update_ended_order(desk, task_id, count):
            return answer
        raise unknown_or_ended(task_id, desk.find_ended(task_id))
    if count is not None:
        raise Refusal(f"{task_id!r} is a task, and only an order has a count", Cause.OUT_OF_RANGE)
    if priority is None:
        priority = work.task.priority
    else:
        news.append(f"has priority {check_priority(live, priority)}")
    due_ms = work.task.due_ms
    if due and (when := due_time_of(live, due)) is not None:
        due_ms = when - work.accepted_ms
        news.append(due_words(live, when, as_length=not due.at))
    elif due:
        due_ms = None
        news.append("has no due time")
    if not news:
        raise Refusal("give a priority, a due time or both")
    if (priority, due_ms) != (work.task.priority, work.task.due_ms):
        work.update(priority, due_ms, f"task {task_id} {' and '.join(news)}")
    return f"task {task_id!r} {' and '.join(news)}{'' if due else _when_due(live, work)}"


def _when_due(context: Context, work: OpenTask, *, as_length: bool = False) -> str:
    """The words to add to an answer about the task."""
    if work.due_ms is None:
        return ""
    return f"; it {due_words(context, work.due_ms, as_length=as_length)}"
