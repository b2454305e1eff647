"""An accepted task that has not ended. Times are cell time."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from rulega_ros.dispatch.context import Context
from rulega_ros.dispatch.equipment.units import Units
from rulega_ros.dispatch.protocol import Grant
from rulega_ros.dispatch.protocol.open_command import Attempt
from rulega_ros.dispatch.work import events
from rulega_ros.dispatch.work.admission import PreparedTask
from rulega_ros.dispatch.work.course import Course
from rulega_ros.dispatch.work.results import Result, Results
from rulega_ros.dispatch.work.tracking import PartTracking, Window
from rulega_ros.model.findings import Finding
from rulega_ros.model.plan import Assignment
from rulega_ros.model.snapshot import SCRAPPED, TaskReport, TaskState
from rulega_ros.model.task import Operation, product_kind
from rulega_ros.model.times import show_ms

_NOTHING_FOUND = Finding()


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
    was_reported: bool = False
    """It is a refill that has needed an operator, so it is reported as other tasks are."""


class Origin(NamedTuple):
    """Why the scheduler has opened a task by itself. For one that was submitted, all is empty."""

    product: str = ""
    order: str = ""
    """Empty for a product that is made to keep up a stock."""
    piece: int = 0
    refills: str = ""
    """The stock, if the task is a refill."""


class OpenTask:
    """Owns the status of each operation: it is ``done``, is out as an attempt, or is pending.

    ``task``, ``operations``, ``routing`` and ``outline`` are those of its present ``course``.
    """

    def __init__(
        self,
        context: Context,
        units: Units,
        prepared: PreparedTask,
        number: int,
        accepted_ms: int,
        origin: Origin,
    ) -> None:
        self._context, self._units, self.origin = context, units, origin
        self.prepared, self.number, self.accepted_ms = prepared, number, accepted_ms
        self.id, self.task, self.branches = prepared.task.id, prepared.task, prepared.branches
        self._follow(prepared.course)
        self.release_ms = accepted_ms + self.task.release_ms
        self.tracking = PartTracking(context, units, self.id, self.course)
        self.results = Results(context, self.id, self.branches)
        self.round_end: Operation | None = None
        """The operation with ``back_to`` or ``scraps`` that is due, by what has been found."""
        self.withheld: Collection[str] = ()
        """The operations that it does not wait for. None of them may begin."""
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

    @cached_property
    def kind(self) -> str:
        """The same for tasks that have the same operations."""
        return product_kind(self.prepared.task)

    @property
    def granted(self) -> Grant:
        return self.standing.granted

    @property
    def ending(self) -> TaskState | None:
        return self.standing.ending

    @property
    def is_complete(self) -> bool:
        is_through = len(self._done) == len(self.operations)
        return is_through and not (self.course.ends or self.results.questions)

    @property
    def scrap_cause(self) -> str:
        """What has led to its scrapping. Empty unless an operation with ``scraps`` is done."""
        end = self.round_end
        return self.results.cause_of(end) if end and end.scraps and end.id in self._done else ""

    def in_way(self, name: str, way: int | None) -> Operation:
        return self.operations[name] if way is None else self.outline.in_ways(name)[way]

    def way_of(self, name: str) -> int | None:
        """The way in which an operation was done or sent out, or to which it is tied."""
        if name in self._done:
            return self._done[name].way
        if name in self._attempts:
            return self._attempts[name].member(self.id, name).way
        return self.tracking.ways.get(name)

    def forms_of(self, name: str) -> Mapping[int | None, Operation]:
        """The operation in each way that it may still take. One with no ways is under None."""
        if (way := self.way_of(name)) is not None or not self.operations[name].ways:
            return {way: self.in_way(name, way)}
        return dict(enumerate(self.outline.in_ways(name)))

    def stock_to_come(self) -> tuple[Counter[str], Counter[str]]:
        """What its pending operations will take and give, each in its likeliest way."""
        if not (self.is_active and self.outline.stocks):
            return self.outline.takes, self.outline.gives
        takes, gives = Counter[str](), Counter[str]()
        for name in self.outline.stocked if self.ending is None else ():
            if not (self.has_begun(name) or name in self.withheld):
                way = self.tracking.ways.get(name)
                form = self.outline.quickest[name] if way is None else self.in_way(name, way)
                takes.update(form.takes)
                gives.update(form.gives)
        return takes, gives

    def has_begun(self, name: str) -> bool:
        return name in self._done or name in self._attempts

    def pending(self) -> Iterator[Operation]:
        """The operations that are still to be sent out."""
        if self.ending is None:
            for name, operation in self.operations.items():
                if not (name in self._done or name in self._attempts or name in self.withheld):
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
        shut = self._attempts, self.withheld
        return [each for each in self._windows if all(each.closer not in names for names in shut)]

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

    def send_out(self, name: str, attempt: Attempt) -> None:
        self.restore_attempt(name, attempt)
        self._move_on()

    def take_back(self, name: str) -> None:
        """Its attempt is closed. ``finish`` or ``reopen`` must say how the operation stands."""
        del self._attempts[name]

    def count_as_done(self, done: Assignment) -> None:
        """For a later member of a batch, ahead of its ``finish``.

        Otherwise it would seem not to have begun while an earlier member of this task is finished,
        and the spans that it has opened would be closed.
        """
        self._done[done.id] = done

    def finish(
        self,
        done: Assignment,
        earliest_end_ms: int | None = None,
        finding: Finding = _NOTHING_FOUND,
        flaw: str = "",
    ) -> None:
        """A window counts from ``earliest_end_ms``, where the news may have been late.

        ``flaw`` is why the report of what it found could not be read.
        """
        self._done[done.id], unsure_ms = done, 0
        openers = self.branches.openers if self.branches else ()
        if self.routing and (done.id in self.routing.closers_of or done.id in openers):
            opened_ms = done.end_ms if earliest_end_ms is None else earliest_end_ms
            self.tracking.open_windows(done.id, opened_ms)
            unsure_ms = done.end_ms - opened_ms
        if self._windows is not None:
            opened = self.tracking.windows({done.id} & self.tracking.opened_ms.keys())
            self._windows = [each for each in self._windows if each.closer != done.id] + [*opened]
        self._activate()
        if self.branches:
            self.results.record(done.id, finding, flaw)
            self._heed_outcome(done.id)
        self.tracking.let_go(self._done, self._attempts)
        self._context.emit(events.OperationDone(self.id, done.id, unsure_ms))

    def give_outcome(self, name: str, outcome: str) -> None:
        self.results.decide(name, outcome)
        self._heed_outcome(name)
        self.tracking.let_go(self._done, self._attempts)
        self._context.emit(events.OutcomeGiven(self.id, name, outcome))

    def end_round_if_over(self) -> None:
        """Scrap the task, or send it back, if the operation that does so is done."""
        end, branches = self.round_end, self.branches
        if not (end and branches) or end.id not in self._done or self.ending:
            return
        if end.scraps:
            self.stop(TaskState.FAILED, SCRAPPED)
        elif (again := branches.from_on(end.back_to)).isdisjoint(self._attempts):
            cause = self.results.cause_of(end)
            self.results.count_round(end.id)
            for name in again & self._retries.keys():
                self.set_retries(name, None)
            self.tracking.forget_origins(again)
            self.reopen([name for name in branches.operations if name in again])
            self._context.emit(events.SentBack(self.id, end.id, cause))
            self._context.emit(
                events.CourseChanged(self.id, f"{self.id} goes back to {end.back_to}")
            )

    def reopen(self, names: Collection[str] = ()) -> None:
        """Take these as not done, and free what only closed work kept. None of them may be out."""
        for name in names:
            if self._done.pop(name, None):
                self._context.emit(events.OperationReopened(self.id, name))
        self._windows = None
        self.tracking.forget(names)
        if self.branches:
            self.results.forget(names)
            self._change_course(f"the remaining work of {self.id} has changed" * (not names))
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

    def note_reported(self) -> None:
        self.standing = self.standing._replace(was_reported=True)
        self._context.emit(events.StandingChanged(self.id))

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

    def restore_attempt(self, name: str, attempt: Attempt) -> None:
        self._attempts[name] = attempt
        self._activate()
        if self.round_end:
            self._choose_course()

    def restore_result(self, name: str, result: Result) -> None:
        """Call it before anything else of the task's progress is restored."""
        self.results.restore(name, result)
        self._choose_course()
        self.tracking.restore(_course=self.course)
        self._activate()

    def restore_done(self, done: Assignment) -> None:
        self._done[done.id] = done
        self._activate()
        if self.round_end:
            self._choose_course()

    def restore_retries(self, name: str, retries: RetryState) -> None:
        self._retries[name] = retries
        self._activate()

    def _heed_outcome(self, name: str) -> None:
        result, label = self.results.by_operation.get(name), f"{self.id}/{name}"
        if result and result.question:
            self._context.emit(events.CourseChanged(self.id, f"{label} needs an outcome"))
        elif result and result.outcome:
            self._change_course(f"{label} found {result.outcome}")

    def _change_course(self, news: str) -> None:
        course, withheld = self.course, self.withheld
        self._choose_course()
        if self.course is not course:
            self._windows, self.missed = None, []
            self.tracking.follow(self.course)
            for name in self._retries.keys() - self.operations.keys():
                self.set_retries(name, None)
        if self.course is not course or self.withheld != withheld:
            more = len(self.operations) - len(course.operations)
            self._context.emit(events.CourseChanged(self.id, news, more))

    def _choose_course(self) -> None:
        assert self.branches
        self._follow(course := self.branches.course(self.results.found))
        # Parallel inspections can make several due. Rework that has not begun gives way to scrap.
        due = filter(self.results.is_due, course.ends)
        end = min(
            due, key=lambda each: (not self.has_begun(each.id), not each.scraps), default=None
        )
        self.round_end = end
        self.withheld = course.operations.keys() - self.branches.up_to(end.id) if end else ()

    def _follow(self, course: Course) -> None:
        self.course, self.operations = course, course.operations
        self.routing, self.outline = course.routing, course.outline
        if course.task.operations is not self.task.operations:
            self.task = replace(
                self.task, operations=course.task.operations, spans=course.task.spans
            )

    def _move_on(self) -> None:
        if self.standing.just_resolved:
            self.standing = self.standing._replace(just_resolved="")
            self._context.emit(events.StandingChanged(self.id))

    def _activate(self) -> None:
        if not self.is_active:
            self.is_active = True
            self._context.emit(events.TaskActivated(self.id))
