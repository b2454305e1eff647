"""An accepted task that has not ended. Times are cell time."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

from rulega_ros.dispatch.context import Context
from rulega_ros.dispatch.equipment.units import Units
from rulega_ros.dispatch.protocol import Grant
from rulega_ros.dispatch.protocol.open_command import Attempt
from rulega_ros.dispatch.work import events
from rulega_ros.dispatch.work.admission import PreparedTask
from rulega_ros.dispatch.work.tracking import PartTracking, Window
from rulega_ros.model.plan import Assignment
from rulega_ros.model.snapshot import TaskReport, TaskState
from rulega_ros.model.task import Operation
from rulega_ros.model.times import show_ms


class RetryState(NamedTuple):
    """What has gone wrong with one operation so far."""

    failures: int = 0
    refusals: int = 0
    """Commands that a robot cancelled without being asked to."""
    avoid: tuple[str, ...] = ()
    """The robots that it went wrong on, the latest last."""
    given_up: str = ""
    """Why no more attempts are made."""


class Standing(NamedTuple):
    """What is known of a task as a whole, beyond what was submitted."""

    granted: Grant = ()
    """What it holds, once it has begun."""
    ending: TaskState | None = None
    """Cancelled or abandoned: how it ends once its open commands have."""
    ending_reason: str = ""
    update: tuple[int, int | None] | None = None
    """Its priority and ``due_ms``, if they are no longer those of its file."""
    resolved: Mapping[str, str] = {}
    """An operator's last answer for each operation, by which a repeat is known."""
    just_resolved: str = ""
    """The operation of the last answer, until more of the task goes out or fails."""


class OpenTask:
    """Owns the status of each operation: it is ``done``, is out as an attempt, or is pending."""

    def __init__(
        self, context: Context, units: Units, prepared: PreparedTask, number: int, accepted_ms: int
    ) -> None:
        self._context, self._units = context, units
        self.prepared, self.number, self.accepted_ms = prepared, number, accepted_ms
        self.id, self.task = prepared.task.id, prepared.task
        self.operations, self.routing = prepared.operations, prepared.routing
        self.outline = prepared.outline
        self.release_ms = accepted_ms + self.task.release_ms
        self.tracking = PartTracking(context, units, prepared)
        self._done: dict[str, Assignment] = {}
        self._attempts: dict[str, Attempt] = {}
        self._retries: dict[str, RetryState] = {}
        self.done: Mapping[str, Assignment] = self._done
        self.attempts: Mapping[str, Attempt] = self._attempts
        self.retries: Mapping[str, RetryState] = self._retries
        self.standing = Standing()
        self.missed: list[tuple[str, str]] = []
        """The opener and closer of each window that has closed on work that is not out."""
        self._windows: list[Window] | None = None
        """Those that have opened, and whose closer is not done. None if they must be found anew."""
        self.is_active = False
        """Whether anything has happened to its operations. Until then it ties up nothing."""

    @property
    def due_ms(self) -> int | None:
        return None if self.task.due_ms is None else self.accepted_ms + self.task.due_ms

    @property
    def granted(self) -> Grant:
        return self.standing.granted

    @property
    def ending(self) -> TaskState | None:
        return self.standing.ending

    @property
    def is_complete(self) -> bool:
        return len(self._done) == len(self.operations)

    def has_begun(self, name: str) -> bool:
        return name in self._done or name in self._attempts

    def pending(self) -> Iterator[Operation]:
        """The operations that are still to be sent out."""
        if self.ending is None:
            for name, operation in self.operations.items():
                if name not in self._done and name not in self._attempts:
                    yield operation

    def ready_at(self, operation: Operation) -> int | None:
        """The earliest start, or None while a predecessor is not reported done."""
        earliest = self.release_ms
        for name, wait in operation.after.items():
            predecessor = self._done.get(name)
            if predecessor is None:
                return None
            earliest = max(earliest, predecessor.end_ms + wait)
        return earliest

    def given_up(self) -> dict[str, str]:
        """The operations that are out of retries, each with the cause."""
        return {name: each.given_up for name, each in self._retries.items() if each.given_up}

    def report(
        self, state: TaskState, reason: str, *, finish_ms: int, due_ms: int, late: bool
    ) -> TaskReport:
        """With the times on whichever clock the caller gives them."""
        return TaskReport(
            task_id=self.id,
            state=state,
            reason=reason,
            operations_done=len(self._done),
            operations_total=len(self.operations),
            priority=self.task.priority,
            expected_finish_ms=finish_ms,
            due_ms=due_ms,
            late=late,
            holds=tuple(self.task.holds.items()),
        )

    def open_windows(self) -> list[Window]:
        """Those that have opened, and whose closer is still to be sent out."""
        if self.ending or not self.tracking.opened_ms:
            return []
        if self._windows is None:
            windows = self.tracking.windows(self.tracking.opened_ms)
            self._windows = [each for each in windows if each.closer not in self._done]
        return [each for each in self._windows if each.closer not in self._attempts]

    def missed_windows(self) -> dict[str, str]:
        """By closer: which window it has missed, in words."""
        return {
            closer: f"{closer} has missed its window of "
            f"{show_ms(self.operations[closer].within[opener])} after {opener}"
            for opener, closer in self.missed
        }

    def notice_windows(self) -> Iterator[int]:
        """Mark the windows that have closed on waiting work, and yield when the others would."""
        missed = []
        for opener, closer, end_ms in self.open_windows():
            if self._context.clock.now > end_ms:
                missed.append((opener, closer))
            else:
                yield end_ms + 1
        if missed != self.missed:
            known, self.missed = self.missed_windows(), missed
            for name, reason in self.missed_windows().items():
                if name not in known:
                    self._context.emit(events.WindowMissed(self.id, f"{self.id}/{reason}"))

    def take_hold(self) -> None:
        if self.task.holds and not self.granted:
            granted = self._units.grant(self.task.holds, to_task=True)
            self.standing = self.standing._replace(granted=granted)
            self._context.emit(events.StandingChanged(self.id))

    def send_out(self, attempt: Attempt) -> None:
        self.restore_attempt(attempt)
        self._move_on()

    def take_back(self, attempt: Attempt) -> None:
        """The attempt is closed. ``finish`` or ``reopen`` must say how its operation stands."""
        del self._attempts[attempt.operation]

    def finish(self, done: Assignment, earliest_end_ms: int | None = None) -> None:
        """A window counts from ``earliest_end_ms``, where the news may have been late."""
        self._done[done.id], unsure_ms = done, 0
        if self.routing and done.id in self.routing.closers_of:
            opened_ms = done.end_ms if earliest_end_ms is None else earliest_end_ms
            self.tracking.open_windows(done.id, opened_ms)
            unsure_ms = done.end_ms - opened_ms
        if self._windows is not None:
            opened = self.tracking.windows({done.id} & self.tracking.opened_ms.keys())
            self._windows = [each for each in self._windows if each.closer != done.id] + [*opened]
        self._activate()
        self.tracking.let_go(self._done, self._attempts)
        self._context.emit(events.OperationDone(self.id, done.id, unsure_ms))

    def reopen(self, names: Collection[str] = ()) -> None:
        """Take these as not done, and free what only closed work kept. None of them may be out."""
        for name in names:
            if self._done.pop(name, None):
                self._context.emit(events.OperationReopened(self.id, name))
        self._windows = None
        self.tracking.forget(names)
        self.tracking.let_go(self._done, self._attempts)

    def let_run_late(self, name: str) -> None:
        """Waive the windows that this operation has missed."""
        self._windows = None
        self.tracking.waive(pair for pair in self.missed if pair[1] == name)

    def set_retries(self, name: str, retries: RetryState | None) -> None:
        """With None, the operation has all its retries again."""
        if retries is None:
            self._retries.pop(name, None)
        else:
            self.restore_retries(name, retries)
            self._move_on()
        self._context.emit(events.RetriesChanged(self.id, name))

    def update(self, priority: int, due_ms: int | None, news: str = "") -> None:
        """``due_ms`` counts from its acceptance. ``news`` says what an operator has changed."""
        self.task = replace(self.task, priority=priority, due_ms=due_ms)
        self.standing = self.standing._replace(update=(priority, due_ms))
        event = events.TaskUpdated(self.id, news) if news else events.StandingChanged(self.id)
        self._context.emit(event)

    def note_resolved(self, name: str, answer: str, news: str) -> None:
        resolved = {**self.standing.resolved, name: answer}
        self.standing = self.standing._replace(resolved=resolved, just_resolved=name)
        self._activate()
        self._context.emit(events.OperationResolved(self.id, news))

    def stop(self, ending: TaskState, reason: str) -> None:
        """Drop what is not begun."""
        self.standing = self.standing._replace(ending=ending, ending_reason=reason)
        self._activate()
        self._context.emit(events.TaskStopping(self.id, f"task {self.id}: {reason}"))

    def restore_standing(self, standing: Standing) -> None:
        self.standing = standing
        if standing.update:
            self.task = replace(self.task, priority=standing.update[0], due_ms=standing.update[1])
        if standing.granted or standing.ending or standing.resolved:
            self._activate()

    def restore_attempt(self, attempt: Attempt) -> None:
        self._attempts[attempt.operation] = attempt
        self._activate()

    def restore_done(self, done: Assignment) -> None:
        self._done[done.id] = done
        self._activate()

    def restore_retries(self, name: str, retries: RetryState) -> None:
        self._retries[name] = retries
        self._activate()

    def _move_on(self) -> None:
        if self.standing.just_resolved:
            self.standing = self.standing._replace(just_resolved="")
            self._context.emit(events.StandingChanged(self.id))

    def _activate(self) -> None:
        if not self.is_active:
            self.is_active = True
            self._context.emit(events.TaskActivated(self.id))
