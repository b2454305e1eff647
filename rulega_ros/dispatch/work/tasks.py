"""All open tasks, and the few that ended last."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from rulega_ros.dispatch.context import Context
from rulega_ros.dispatch.equipment.units import Units
from rulega_ros.dispatch.work import events
from rulega_ros.dispatch.work.admission import PreparedTask
from rulega_ros.dispatch.work.results import Result
from rulega_ros.dispatch.work.task import OpenTask, Origin
from rulega_ros.model.snapshot import TaskReport, TaskState

RECENT_TASKS = 20
MADE_ANYWAY = "it was made before it could be stopped"
_RECENT_OPERATIONS = 1000
_SUBMITTED = Origin()
_LONG_BACKLOG = 8
"""In horizons."""


class EndedTask(NamedTuple):
    """The report's times are cell time. ``work`` is kept for a while, to be shown."""

    report: TaskReport
    digest: str
    resolved: Mapping[str, str] = {}
    work: OpenTask | None = None


@dataclass(slots=True)
class TaskEnded(events.TaskEvent):
    work: OpenTask
    ended: EndedTask

    @property
    def is_worth_keeping(self) -> bool:
        """A refill leaves no trace among the tasks, unless it has needed an operator."""
        return not self.work.origin.refills or self.work.standing.was_reported


class Tasks:
    """``open`` is in the order of acceptance. ``active`` are those that ``is_active``."""

    def __init__(self, context: Context, units: Units) -> None:
        self._context, self._units = context, units
        self._open: dict[str, OpenTask] = {}
        self._active: dict[str, OpenTask] = {}
        self.open: Mapping[str, OpenTask] = self._open
        self.active: Mapping[str, OpenTask] = self._active
        self.recent: deque[EndedTask] = deque(maxlen=RECENT_TASKS)
        self.accepted = 0
        """How many tasks were ever accepted."""
        self.routed = 0
        """How many open tasks have a key of the floor or of the process."""
        self._own: dict[str, OpenTask] = {}
        self.own: Mapping[str, OpenTask] = self._own
        """Those that the scheduler has opened by itself."""
        self._refills: dict[str, OpenTask] = {}
        self.refills: Mapping[str, OpenTask] = self._refills
        """By stock, the open task that is its refill."""
        self._operations = 0
        context.events.subscribe(events.CourseChanged, self._count_operations)
        context.events.subscribe(events.TaskActivated, self._activate)

    def __getitem__(self, task_id: str) -> OpenTask:
        return self._open[task_id]

    @property
    def open_operations(self) -> int:
        """How many operations of the open tasks are not done."""
        return self._operations - sum(len(work.done) for work in self._active.values())

    @property
    def has_long_backlog(self) -> bool:
        """Whether so much is open that even plain work is not planned whole."""
        return self.open_operations > _LONG_BACKLOG * self._context.settings.horizon

    def active_in_order(self) -> list[OpenTask]:
        """By acceptance, which a restart keeps. ``active`` is in no such order."""
        return sorted(self._active.values(), key=lambda work: work.number)

    def holders(self) -> list[OpenTask]:
        return [work for work in self._active.values() if work.granted]

    def reserved_robots(self) -> dict[str, list[tuple[str, int]]]:
        """The robots that open spans keep to themselves, each with those tasks and spans.

        Only a robot with a ``batch`` can have more than one.
        """
        reserved: dict[str, list[tuple[str, int]]] = {}
        for name, work in self._active.items():
            for index, span in work.tracking.spans.items():
                if span.robot and work.task.spans[index].is_exclusive:
                    reserved.setdefault(span.robot, []).append((name, index))
        return reserved

    def accept(
        self,
        prepared: PreparedTask,
        due_ms: int | None = None,
        *,
        priority: int | None = None,
        origin: Origin = _SUBMITTED,
    ) -> OpenTask:
        """``due_ms``, which counts from now, and ``priority`` stand in place of the task's own."""
        self.accepted += 1
        work = self.restore(prepared, self.accepted, self._context.clock.now, origin)
        own = work.task.priority, work.task.due_ms
        given = own[0] if priority is None else priority, own[1] if due_ms is None else due_ms
        if given != own:
            work.update(*given)
        self._context.emit(events.TaskAccepted(work.id))
        return work

    def restore(
        self, prepared: PreparedTask, number: int, accepted_ms: int, origin: Origin
    ) -> OpenTask:
        work = OpenTask(self._context, self._units, prepared, number, accepted_ms, origin)
        self._open[work.id] = work
        if origin != _SUBMITTED:
            self._own[work.id] = work
        if origin.refills:
            self._refills[origin.refills] = work
        self._operations += len(work.operations)
        self.routed += bool(work.routing)
        return work

    def restore_result(self, work: OpenTask, name: str, result: Result) -> None:
        self._operations -= len(work.operations)
        work.restore_result(name, result)
        self._operations += len(work.operations)

    def restore_past(self, accepted: int, recent: Iterable[EndedTask] = ()) -> None:
        self.accepted = accepted
        self.recent.extend(recent)

    def end_if_over(self, work: OpenTask) -> None:
        """A task ends once it is complete or is being stopped, and has no open command."""
        work.end_round_if_over()
        if work.attempts or not (work.is_complete or work.ending):
            return
        del self._open[work.id], self._active[work.id]
        self._own.pop(work.id, None)
        self._refills.pop(work.origin.refills, None)
        self._operations -= len(work.operations)
        self.routed -= bool(work.routing)
        self._units.release(work.granted)
        for span in work.tracking.spans.values():
            self._units.release(span.granted)
        ended = EndedTask(self._last_report(work), work.prepared.digest, work.standing.resolved)
        event = TaskEnded(work.id, work, ended)
        if event.is_worth_keeping:
            self.recent.append(ended._replace(work=work))
            self._forget_old_work()
            how = ended.report.state.name.lower()
            if cause := work.scrap_cause:
                how = f"is scrapped ({cause})"
            self._context.log.tell("info", f"task {work.id} {how}")
        self._context.emit(event)

    def withdraw(self, work: OpenTask, reason: str) -> None:
        """Cancel a task that the scheduler has opened by itself."""
        if not work.ending:
            work.stop(TaskState.CANCELED, reason)
            self.end_if_over(work)

    def _count_operations(self, event: events.CourseChanged) -> None:
        self._operations += event.more_operations

    def _activate(self, event: events.TaskActivated) -> None:
        self._active[event.task] = self._open[event.task]

    def _last_report(self, work: OpenTask) -> TaskReport:
        now, due_ms = self._context.clock.now, work.due_ms
        state, reason = work.ending or TaskState.SUCCEEDED, work.standing.ending_reason
        if work.is_complete and work.ending:
            state, reason = TaskState.SUCCEEDED, MADE_ANYWAY
        is_late = due_ms is not None and now > due_ms
        return work.report(state, reason, finish_ms=now, due_ms=due_ms or 0, late=is_late)

    def _forget_old_work(self) -> None:
        kept = 0
        for index in reversed(range(len(self.recent))):
            ended = self.recent[index]
            if ended.work is not None and kept > _RECENT_OPERATIONS:
                self.recent[index] = ended._replace(work=None)
            kept += ended.report.operations_total
