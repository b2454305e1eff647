"""The dispatcher: tell it what happened, then ask it what to say."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from rulega_ros.dispatch import (
    hitches,
    listening,
    outages,
    records,
    reloading,
    requests,
    supervising,
)
from rulega_ros.dispatch.chronicle import Chronicle
from rulega_ros.dispatch.clock import TimeOfDay, local_time_of_day
from rulega_ros.dispatch.due_times import Due, cell_time_of
from rulega_ros.dispatch.journal import Journal, JournalError
from rulega_ros.dispatch.launching import Launch
from rulega_ros.dispatch.planning import Audit, Planning
from rulega_ros.dispatch.protocol import Command, Status
from rulega_ros.dispatch.reporting import Reporter
from rulega_ros.dispatch.search import Search
from rulega_ros.dispatch.settings import Settings
from rulega_ros.dispatch.state import Answer, CellState, Notice, RecordKey, Refusal
from rulega_ros.dispatch.vetting import Vetted, vet
from rulega_ros.dispatch.work import Attempt, OpenTask
from rulega_ros.history.entries import AttemptEntry, Batch
from rulega_ros.model.breaks import DAY_MS
from rulega_ros.model.cell import Cell
from rulega_ros.model.plan import Plan
from rulega_ros.model.snapshot import Snapshot, TaskReport, TaskState
from rulega_ros.model.task import Task

__all__ = ["Answer", "Dispatcher", "Notice", "Output"]

_VETTING_MS = 300_000
"""For this long after a reload, a task may arrive that was vetted against the old cell."""
_QUARTER_MS = 900_000
"""In every time zone, the clocks change at a whole quarter of an hour."""


@dataclass(slots=True)
class Output:
    """What to say and do after a step. All of it is in the journal already."""

    commands: list[Command] = field(default_factory=list)
    tasks: list[TaskReport] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)
    timed: list[Attempt] = field(default_factory=list)
    """Operations without a robot that have just begun."""
    search: Search | None = None
    replanned: bool = False
    changed: bool = False
    wake_ms: int | None = None


class Dispatcher:
    """Every ``now_ms`` is the ROS clock. Call ``step`` after anything else, and at ``wake_ms``."""

    launch = Launch

    def __init__(
        self,
        cell: Cell,
        journal: Journal,
        settings: Settings,
        now_ms: int | None,
        *,
        audit: Audit | None = None,
        time_of_day: TimeOfDay = local_time_of_day,
        run: str = "",
    ) -> None:
        """With no ``now_ms``, time stands where the journal left it. ``audit`` sees every plan.

        With a ``run``, a name that sorts after any earlier one's, it notes things for the history.
        """
        self.asker = ""
        """Who or what makes the requests that follow."""
        self._vets_until: int | None = None
        self.failure = ""
        """Why the journal failed. Nothing is taken in or announced after that."""
        self._journal = journal
        self._settings, self._time_of_day, self._audit, self._run = (
            settings,
            time_of_day,
            audit,
            run,
        )
        self._load(cell, now_ms)
        state = self._state
        self._zone_ms: int | None = None
        """How far the time of day was ahead of the ROS clock, when that was last looked at."""
        # The last of these may have been journalled and never announced.
        self._reports = [self._reporter.ended_report(ended.report) for ended in state.recent]
        self._revision = self._saved_notices = 0
        self._wake: int | None = None
        self._launch_wake: int | None = None
        resumed = f"resumed {len(state.tasks)} open task(s) from the journal"
        state.upset(resumed if state.tasks else "started")
        if state.tasks:
            state.tell("info", resumed)

    def _load(self, cell: Cell, now_ms: int | None) -> None:
        state = CellState(cell, self._settings, self._time_of_day)
        records.load(state, self._journal)
        state.clock.read(state.clock.ros_now if now_ms is None else now_ms)
        state.listening_since = state.clock.now
        state.chronicle = Chronicle(state, self._run) if self._run else None
        outages.notice_leaves(state)
        self._state, self._saved_cell = state, cell
        self._planning = Planning(state, self._audit)
        self._reporter = Reporter(state, self._planning)

    @property
    def ros_now(self) -> int:
        """The last reading of the ROS clock."""
        return self._state.clock.ros_now

    @property
    def open_operations(self) -> int:
        return self._planning.size

    def hold(self, reason: str) -> None:
        """Dispatch nothing new until the reason is empty again. A restart forgets it."""
        self._state.held = reason

    def hear(self, now_ms: int, status: Status, age_ms: int | None = None) -> None:
        """``age_ms`` is how long ago the status was sent, if the host can tell."""
        if not self.failure:
            self._read_clock(now_ms)
            listening.hear(self._state, status, age_ms)

    def submit(self, now_ms: int, task: Task | Vetted) -> Answer:
        """A host that must stay prompt has a large task vetted elsewhere."""
        state = self._state
        if self._vets_until is not None and state.clock.now < self._vets_until:
            task = task.task if isinstance(task, Vetted) else task
        cell, limits = state.stated_cell, state.settings.limits
        vetted = task if isinstance(task, Vetted) else vet(task, cell, limits)
        answer = self._answer(now_ms, lambda: self._accept(vetted))
        return answer if answer.success else self.refuse(vetted.task.id, answer.message)

    def refuse(self, task_id: str, reason: str) -> Answer:
        """Announce a refusal, also of input that never became a task."""
        state = self._state
        task_id = task_id[: 2 * state.settings.limits.max_name_length]
        self._reports.append(TaskReport(task_id=task_id, state=TaskState.REFUSED, reason=reason))
        if task_id in state.tasks:
            # Or the refusal would be the last word on the open task of that name.
            self._reports.append(self._reporter.task_report(state.tasks[task_id]))
        state.tell("warning", f"refused: {reason}")
        return Answer(False, reason)

    def cancel(self, now_ms: int, task_id: str, keep: bool = False) -> Answer:
        """With ``keep``, what the task holds goes out of service."""
        return self.cancel_all(now_ms, [task_id], keep)[0]

    def cancel_all(self, now_ms: int, task_ids: Sequence[str], keep: bool = False) -> list[Answer]:
        """In one commit, so that none of them begins meanwhile. Each gets its own answer."""
        request = partial(requests.cancel, self._state, keep=keep)
        asks = [(name, partial(self._ask_of, name, request, "", "cancel")) for name in task_ids]
        return self._answer_all(now_ms, "cancel", asks)

    def resolve(
        self, now_ms: int, task_id: str, operation_id: str, resolution: int, keep: bool = False
    ) -> Answer:
        def request(work: OpenTask) -> Answer:
            return requests.resolve(self._state, work, operation_id, resolution, keep)

        word = requests.word_of(resolution)
        return self._about(now_ms, "resolve", task_id, request, operation_id, word)

    def relocate(self, now_ms: int, task_id: str, operation_id: str, where: str) -> Answer:
        request = partial(requests.relocate, self._state, name=operation_id, where=where)
        return self._about(now_ms, "resolve", task_id, request, operation_id, f"moved {where}")

    def update(
        self, now_ms: int, task_id: str, priority: int | None, due: Due | None = None
    ) -> Answer:
        request = partial(requests.update, self._state, priority=priority, due=due)
        return self._about(now_ms, "update", task_id, request)

    def pause(self, now_ms: int) -> Answer:
        return self._answer(now_ms, partial(requests.pause, self._state), "pause")

    def resume(self, now_ms: int) -> Answer:
        return self._answer(now_ms, partial(requests.resume, self._state), "resume")

    def set_resource(self, now_ms: int, name: str, units: int) -> Answer:
        request = partial(outages.set_resource, self._state, name, units)
        return self._answer(now_ms, request, "set-resource")

    def set_unit(self, now_ms: int, name: str, unit: int, in_service: bool) -> Answer:
        request = partial(outages.set_unit, self._state, name, unit, in_service)
        return self._answer(now_ms, request, "set-resource")

    def set_robot(
        self, now_ms: int, name: str, in_service: bool, at: str = "", for_ms: int = 0
    ) -> Answer:
        """``at`` is ``HH:MM``, or a date and time."""
        request = partial(outages.set_robot, self._state, name, in_service, at, for_ms)
        return self._answer(now_ms, request, "set-robot")

    def reload(self, now_ms: int, cell: Cell | str) -> Answer:
        """``cell`` is what the file now says, or why it cannot be read."""
        if isinstance(cell, str):
            return self._answer(now_ms, lambda: Answer(False, cell), "reload")
        answer = self._answer(now_ms, partial(reloading.reload, self._state, cell), "reload")
        if answer.success:
            self._vets_until = self._state.clock.now + _VETTING_MS
            if self._state.upsets:
                self._planning.replan()  # No report may be made from a plan for the old cell.
        return answer

    def clock_jumped(self, delta_ms: int) -> None:
        """The ROS clock was set by this much, and no time really passed."""
        self._state.clock.offset -= delta_ms
        self._state.save_cell()
        self._state.upset("the clock was set")

    def offer(self, now_ms: int, search: Search, plan: Plan | None) -> None:
        if not self.failure:
            self._catch_up(now_ms)
            self._planning.offer(search, plan)

    def step(self, now_ms: int, *, brief: bool = False) -> Output:
        """A ``brief`` step leaves out the planning that can wait, so a whole one must follow."""
        output = Output()
        if not self.failure:
            try:
                self._step(now_ms, output, brief=brief)
            except JournalError as error:
                self._break_down(error)
                output = Output()
        output.tasks[:0], self._reports = self._reports, []
        output.notices, self._state.notices, self._saved_notices = self._state.notices, [], 0
        output.changed |= bool(output.tasks or output.notices)
        return output

    def snapshot(self, now_ms: int) -> Snapshot:
        return self.snapshot_later(now_ms)()

    def exchange_history(self, kept: Iterable[Batch]) -> list[Batch]:
        """Say what the history has on disk, and get what it still lacks."""
        return self._state.chronicle.exchange(kept) if self._state.chronicle else []

    def running(self, now_ms: int) -> list[AttemptEntry]:
        """The open attempts, as far as they have got."""
        self._read_clock(now_ms)
        return self._state.chronicle.running() if self._state.chronicle else []

    def snapshot_later(self, now_ms: int) -> Callable[[], Snapshot]:
        """The cell as it is now. Any thread may do the slow part, by calling the result."""
        self._read_clock(now_ms)
        return self._reporter.snapshot_later()

    def task_reports(self, now_ms: int) -> list[TaskReport]:
        self._read_clock(now_ms)
        return [self._reporter.task_report(work) for work in self._state.tasks.values()]

    def find(self, task_id: str) -> TaskReport | None:
        """Also a task that ended long ago. Raises JournalError."""
        if work := self._state.tasks.get(task_id):
            return self._reporter.task_report(work)
        ended = records.find_ended(self._journal, task_id)
        return self._reporter.ended_report(ended.report) if ended else None

    def last_ended(self, count: int) -> list[TaskReport]:
        """Oldest first. Raises JournalError."""
        ended = records.last_ended(self._journal, count)
        return [self._reporter.ended_report(each.report) for each in ended]

    def is_settled(self, command_id: int) -> bool:
        """Whether nothing more is expected of the command, by this journal or by a lost one."""
        state = self._state
        astray = any(robot.is_astray for robot in state.robots.values())
        is_saved = not (self.failure or ("attempt", str(command_id), "") in state.unsaved)
        return is_saved and state.surveyed and not astray and command_id not in state.attempts

    def _step(self, now_ms: int, output: Output, *, brief: bool) -> None:
        state, planning = self._state, self._planning
        wakes = self._catch_up(now_ms)
        now, standstill = state.clock.now, self._is_at_standstill()
        planning.catch_up(brief=brief)
        if now < planning.awaited_until:
            wakes.append(planning.awaited_until)
        elif not standstill:
            self._launch(output)
            wakes += [] if self._launch_wake is None else [self._launch_wake]
        output.commands, resends = supervising.commands_due(state)
        wakes += resends
        wakes += planning.notice_drift(standstill=standstill)
        self._save()
        if output.commands or output.timed:
            # What follows can take milliseconds, and these should go out first.
            wakes += [now] * (not brief)
        elif not brief:
            wakes += [now] * planning.renew_times()
            awaited_until = planning.awaited_until
            output.search = planning.next_search()
            wakes += [now] * (awaited_until != planning.awaited_until)
        hitches.announce_hitches(state)
        output.changed = bool(state.touched)
        output.tasks = self._reporter.news()
        output.replanned, self._revision = self._revision != planning.revision, planning.revision
        output.changed |= output.replanned
        self._wake = min(wakes, default=None)
        output.wake_ms = None if self._wake is None else state.clock.to_ros(self._wake)

    def _launch(self, output: Output) -> None:
        state, planning = self._state, self._planning
        if not state.stirred and (self._launch_wake is None or self._launch_wake > state.clock.now):
            return
        state.stirred = False
        launch = self.launch(state, planning.timetable)
        launch.run()
        self._launch_wake = min(launch.wakes, default=None)
        output.timed += (attempt for attempt in launch.started if not attempt.shares)
        for attempt in launch.started:
            planning.dispatched(attempt)
        if launch.unsure and launch.started:
            self._launch_wake = state.clock.now  # what has started goes out before the re-plan
        elif launch.unsure:
            state.drift = state.drift or f"{launch.unsure} is about to open a window"
            planning.replan()
            self._launch(output)

    def _is_at_standstill(self) -> bool:
        state, halted = self._state, self._state.halted()
        if halted != self._reporter.halted:
            if halted and (state.surveyed or state.held):
                state.tell("warning", f"nothing is dispatched: {halted}")
            if not halted:
                state.upset("dispatch may go on")
            self._reporter.halted = halted
            state.touched.update(state.tasks)
        return state.paused or bool(halted)

    def _read_clock(self, now_ms: int) -> None:
        state, offset = self._state, self._state.clock.offset
        state.clock.read(now_ms)
        if state.clock.offset - offset > state.tolerance_ms:
            state.tell("warning", "the clock went back; waits and timeouts carry on regardless")
            state.save_cell()
            state.upset("the clock went back")
        if self._wake is not None and state.clock.now - self._wake > state.timeout_ms // 2:
            # The clock leapt, or we were held up: the robots have had no chance to be heard.
            state.listening_since, self._wake = state.clock.now, None

    def _notice_clock_change(self) -> Iterator[int]:
        """A plan takes every day as 24 hours, so its breaks move when the clocks change."""
        state = self._state
        if state.has_breaks and state.tasks and (today := state.time_of_day()) is not None:
            zone_ms = (today - state.clock.ros_now) % DAY_MS
            if self._zone_ms not in (None, zone_ms):
                state.upset("the clocks have changed")
            self._zone_ms = zone_ms
            yield state.clock.now + _QUARTER_MS - state.clock.ros_now % _QUARTER_MS

    def _catch_up(self, now_ms: int) -> list[int]:
        """Draw the conclusions from what was heard, and from the time that has passed."""
        self._read_clock(now_ms)
        wakes = [*self._notice_clock_change(), *outages.notice_leaves(self._state)]
        wakes += [*listening.notice_silences(self._state), *supervising.supervise(self._state)]
        wakes += hitches.notice_missed_windows(self._state)
        if self._state.stirred:
            self._planning.moved_on()
        return wakes

    def _save(self, acceptance: dict[RecordKey, Any] | None = None) -> None:
        state, more = self._state, acceptance or {}
        ended = [each.report for each in state.just_ended]
        if state.chronicle:
            more |= state.chronicle.records(commits_anyway=bool(state.unsaved or more))
        records.save(state, self._journal, more)
        self._saved_cell, self._saved_notices = state.stated_cell, len(state.notices)
        if state.chronicle and more:
            state.chronicle.committed()
        self._reports += map(self._reporter.ended_report, ended)

    def _break_down(self, error: JournalError) -> None:
        """What could not be committed has not happened, so the journal is read again."""
        unsaved = self._state
        with suppress(JournalError):
            self._load(self._saved_cell, unsaved.clock.ros_now)
            for name, robot in self._state.robots.items():
                if heard := unsaved.robots.get(name):
                    robot.reported, robot.detail = heard.reported, heard.detail
                    listening.settle_presence(self._state, robot)
        self._state.notices = unsaved.notices[: self._saved_notices]
        self.failure = self._reporter.halted = f"dispatch has stopped: {error}"
        self._state.tell("error", self.failure)
        self._reports += map(self._reporter.task_report, self._state.tasks.values())

    def _answer(
        self, now_ms: int, request: Callable[[], Answer], verb: str = "", task_id: str = ""
    ) -> Answer:
        return self._answer_all(now_ms, verb, [(task_id, request)])[0]

    def _answer_all(
        self, now_ms: int, verb: str, asks: Sequence[tuple[str, Callable[[], Answer]]]
    ) -> list[Answer]:
        """Each request comes with the task that it is about, if any."""
        if not self.failure:
            try:
                self._catch_up(now_ms)
                self._save()
                answers = []
                for task_id, request in asks:
                    try:
                        answers.append(request())
                    except Refusal as refusal:
                        answers.append(Answer(False, str(refusal)))
                    self._note(verb, task_id, answers[-1])
                self._save()
            except JournalError as error:
                self._break_down(error)
            else:
                self._state.notices += (Notice("info", text) for yes, text in answers if yes)
                self._saved_notices = len(self._state.notices)
                return answers
        return [Answer(False, self.failure)] * len(asks)

    def _note(self, verb: str, task_id: str, answer: Answer) -> None:
        if verb and self._state.chronicle:
            self._state.chronicle.asked(verb, task_id, self.asker, *answer)

    def _about(
        self,
        now_ms: int,
        verb: str,
        task_id: str,
        request: Callable[[OpenTask], Answer],
        operation_id: str = "",
        word: str = "",
    ) -> Answer:
        ask = partial(self._ask_of, task_id, request, operation_id, word or verb)
        return self._answer(now_ms, ask, verb, task_id)

    def _ask_of(
        self, task_id: str, request: Callable[[OpenTask], Answer], operation_id: str, word: str
    ) -> Answer:
        state = self._state
        if task_id in state.tasks:
            return request(state.tasks[task_id])
        unsaved = (each for each in state.just_ended if each.report.task_id == task_id)
        if ended := records.find_ended(self._journal, task_id) or next(unsaved, None):
            return requests.after_the_end(ended, operation_id, word)
        return Answer(False, f"unknown task {task_id[:200]!r}")

    def _accept(self, vetted: Vetted) -> Answer:
        state, task, digest = self._state, vetted.task, vetted.digest
        if vetted.objection:
            return Answer(False, vetted.objection)
        if known := state.tasks.get(task.id) or records.find_ended(self._journal, task.id):
            if known.digest != digest:
                return Answer(False, f"the id {task.id!r} is taken, by a task with other content")
            news = f"task {task.id!r} was accepted before, and runs only once"
            if isinstance(known, OpenTask):
                self._reports.append(self._reporter.task_report(known))
                news += requests.when_due(state, known)
            else:
                self._reports.append(self._reporter.ended_report(known.report))
            return Answer(True, news)
        if objection := requests.unkeepable_window(state, task) or requests.lack_of_room(
            state, task
        ):
            return Answer(False, objection)
        try:
            due_ms = cell_time_of(state, task.due_at) - state.clock.now if task.due_at else None
        except Refusal as refusal:
            return Answer(False, f"task {task.id!r}: due_at: {refusal}")
        state.accepted += 1
        work = OpenTask(
            task,
            digest=digest,
            number=state.accepted,
            accepted_ms=state.clock.now,
            in_order=vetted.in_order,
        )
        state.tasks[task.id] = work
        if due_ms is not None:
            work.task, work.is_updated = replace(work.task, due_ms=due_ms), True
            state.save_task("standing", task.id)
        when = requests.when_due(state, work, as_length=not task.due_at)
        answer = Answer(True, f"task {task.id!r} is accepted{when}")
        self._note("submit", task.id, answer)
        self._save(records.acceptance(work, vetted.record))
        self._planning.arrived(task.id)
        return answer
