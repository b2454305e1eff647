"""The dispatcher: tell it what happened, then ask it what to say."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from rulega_ros.dispatch.clock import LocalTime, system_local_time
from rulega_ros.dispatch.context import Notice
from rulega_ros.dispatch.equipment.equipment import CellReloaded
from rulega_ros.dispatch.execution import sending, statuses, supervision
from rulega_ros.dispatch.execution.follow_ups import start_follow_ups
from rulega_ros.dispatch.execution.launching import Launch
from rulega_ros.dispatch.execution.margins import WindowMargins
from rulega_ros.dispatch.journal import Journal, JournalError
from rulega_ros.dispatch.journal.records import Records
from rulega_ros.dispatch.live_cell import LiveCell
from rulega_ros.dispatch.observers.history_log import HistoryLog
from rulega_ros.dispatch.observers.order_reports import OrderReports
from rulega_ros.dispatch.observers.scrap_runs import watch_scrap
from rulega_ros.dispatch.observers.snapshots import Snapshots
from rulega_ros.dispatch.observers.task_reports import TaskReports
from rulega_ros.dispatch.operator.alarms import Alarms
from rulega_ros.dispatch.operator.desk import Answer, Desk
from rulega_ros.dispatch.operator.verbs import carry_out
from rulega_ros.dispatch.orders.orders import EndedOrder
from rulega_ros.dispatch.orders.releasing import Releasing
from rulega_ros.dispatch.protocol import Command, Status
from rulega_ros.dispatch.protocol.open_command import TimedAttempt
from rulega_ros.dispatch.replanning.repairing import Audit
from rulega_ros.dispatch.replanning.replanner import Replanner
from rulega_ros.dispatch.replanning.rounds import Rounds
from rulega_ros.dispatch.replanning.search import Search
from rulega_ros.dispatch.settings import Settings
from rulega_ros.dispatch.work.admission import Vetted, vet
from rulega_ros.history.entries import AttemptEntry, Batch
from rulega_ros.model.cell import Cell
from rulega_ros.model.plan import Plan
from rulega_ros.model.snapshot import OrderReport, Snapshot, TaskReport, TaskState
from rulega_ros.model.task import Task

__all__ = ["Answer", "Dispatcher", "Notice", "Output"]

_VETTING_MS = 300_000
"""For this long after a reload, a task may arrive that was vetted against the old cell."""


@dataclass(slots=True)
class Output:
    """What to say and do after a step. All of it is in the journal already."""

    commands: list[Command] = field(default_factory=list)
    tasks: list[TaskReport] = field(default_factory=list)
    orders: list[OrderReport] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)
    timed: list[TimedAttempt] = field(default_factory=list)
    """Operations without a robot that have just begun."""
    search: Search | None = None
    replanned: bool = False
    changed: bool = False
    wake_ms: int | None = None


class Dispatcher:
    """Every ``now_ms`` is the ROS clock. Call ``step`` after anything else, and at ``wake_ms``."""

    launch, rounds = Launch, Rounds

    def __init__(
        self,
        cell: Cell,
        journal: Journal,
        settings: Settings,
        now_ms: int | None,
        *,
        audit: Audit | None = None,
        local_time: LocalTime = system_local_time,
        run: str = "",
    ) -> None:
        """With no ``now_ms``, time stands where the journal left it. ``audit`` sees every plan.

        With a ``run``, a name that sorts after any earlier one's, it notes things for the history.
        """
        self.failure = ""
        """Why the journal failed. Nothing is taken in or announced after that."""
        self._journal, self._settings, self._local_time = journal, settings, local_time
        self._audit, self._run = audit, run
        self._load(cell, now_ms)
        live = self._live
        # The last of these may have been journalled and never announced.
        self._due = Output(tasks=[self._reports.of_ended(e.report) for e in live.tasks.recent])
        self._due.orders += (self._orders.of_ended(each.report) for each in live.orders.recent)
        """What is in the journal, and is said at the next step."""
        self._revision = 0
        self._wake: int | None = None
        self._launch_wake: int | None = None
        self._vets_until: int | None = None
        resumed = f"resumed {len(live.tasks.open)} open task(s) from the journal"
        self._replanner.staleness.invalidate(resumed if live.tasks.open else "started")
        if live.tasks.open:
            live.log.tell("info", resumed)

    @property
    def ros_now(self) -> int:
        """The last reading of the ROS clock."""
        return self._live.clock.ros_now

    @property
    def open_operations(self) -> int:
        return self._live.tasks.open_operations

    def hold(self, reason: str) -> None:
        """Dispatch nothing new until the reason is empty again. A restart forgets it."""
        self._live.interlock.hold(reason)

    def hear(self, now_ms: int, status: Status, age_ms: int | None = None) -> None:
        """``age_ms`` is how long ago the status was sent, if the host can tell."""
        if not self.failure:
            self._read_clock(now_ms)
            statuses.hear(self._live, status, age_ms)

    def clock_jumped(self, delta_ms: int) -> None:
        """The ROS clock was set by this much, and no time really passed."""
        self._live.clock.jumped(delta_ms, "the clock was set")

    def offer(self, now_ms: int, search: Search, plan: Plan | None) -> None:
        if not self.failure:
            self._catch_up(now_ms)
            self._replanner.offer(search, plan)

    def ask(self, now_ms: int, verb: str, *arguments: Any, by: str = "") -> Answer:
        """Carry out a verb of ``operator/``. ``by`` is who or what asks, for the history."""
        return self.ask_each(now_ms, verb, [arguments], by=by)[0]

    def ask_each(
        self, now_ms: int, verb: str, requests: Sequence[Sequence[Any]], *, by: str = ""
    ) -> list[Answer]:
        """Carry out a verb for each of these arguments, in one commit and with nothing between."""
        return self._answer(now_ms, verb, requests, by, stops_at_refusal=False)

    def submit(self, now_ms: int, task: Task | Vetted, *, by: str = "") -> Answer:
        """A host that must stay prompt has a large task vetted elsewhere."""
        return self.submit_all(now_ms, [task], by=by)[0]

    def submit_all(
        self, now_ms: int, tasks: Sequence[Task | Vetted], *, by: str = ""
    ) -> list[Answer]:
        """In one commit. The answers end with the first refusal, and so does the accepting."""
        requests = [(each.task.id, each) for each in map(self._vetted, tasks)]
        accepted = self._live.tasks.accepted
        answers = self._answer(now_ms, "submit", requests, by, stops_at_refusal=True)
        for (task_id, _), answer in zip(requests, answers, strict=False):
            work = self._live.tasks.open.get(task_id)
            if not answer.success:
                self.refuse(task_id, answer.message)
            elif not (work and work.number > accepted) and (known := self.find(task_id)):
                self._due.tasks.append(known)  # Whoever repeats a task is told how it stands.
        return answers

    def refuse(self, task_id: str, reason: str) -> Answer:
        """Announce a refusal, also of input that never became a task."""
        task_id = task_id[: 2 * self._settings.limits.max_name_length]
        self._due.tasks.append(TaskReport(task_id=task_id, state=TaskState.REFUSED, reason=reason))
        if work := self._live.tasks.open.get(task_id):
            # Or the refusal would be the last word on the open task of that name.
            self._due.tasks.append(self._reports.of(work))
        self._due.notices.append(Notice("warning", f"refused: {reason}"))
        return Answer(False, reason)

    def step(self, now_ms: int, *, brief: bool = False) -> Output:
        """A ``brief`` step leaves out the planning that can wait, so a whole one must follow."""
        output = Output()
        if not self.failure:
            try:
                self._step(now_ms, output, brief=brief)
            except JournalError as error:
                self._break_down(error)
                output = Output()
        due, self._due = self._due, Output()
        output.tasks[:0], output.notices = due.tasks, [*due.notices, *self._live.log.take()]
        output.orders[:0] = due.orders
        output.changed |= bool(output.tasks or output.orders or output.notices)
        return output

    def snapshot(self, now_ms: int) -> Snapshot:
        return self.snapshot_later(now_ms)()

    def snapshot_later(self, now_ms: int) -> Callable[[], Snapshot]:
        """The cell as it is now. Any thread may do the slow part, by calling the result."""
        self._read_clock(now_ms)
        return self._snapshots.take()

    def task_reports(self, now_ms: int) -> list[TaskReport]:
        self._read_clock(now_ms)
        shown = filter(self._reports.is_shown, self._live.tasks.open.values())
        return list(map(self._reports.of, shown))

    def order_reports(self, now_ms: int) -> list[OrderReport]:
        """The open orders, the most urgent first."""
        self._read_clock(now_ms)
        return self._orders.of_all()

    def find_order(self, order_id: str) -> OrderReport | None:
        """Also an order that ended long ago. Raises JournalError."""
        if order_id in self._live.orders.open:
            return next(each for each in self._orders.of_all() if each.order_id == order_id)
        ended = self._records.ended.order(order_id)
        return self._orders.of_ended(ended.report) if ended else None

    def find(self, task_id: str) -> TaskReport | None:
        """Also a task that ended long ago. Raises JournalError."""
        if work := self._live.tasks.open.get(task_id):
            return self._reports.of(work)
        ended = self._records.ended.task(task_id)
        return self._reports.of_ended(ended.report) if ended else None

    def last_ended(self, count: int) -> list[TaskReport]:
        """Oldest first. Raises JournalError."""
        return [self._reports.of_ended(e.report) for e in self._records.ended.last_tasks(count)]

    def exchange_history(self, kept: Iterable[Batch]) -> list[Batch]:
        """Say what the history has on disk, and get what it still lacks."""
        return self._live.outbox.exchange(kept) if self._history else []

    def running(self, now_ms: int) -> list[AttemptEntry]:
        """The open commands, as far as they have got."""
        self._read_clock(now_ms)
        return self._history.running() if self._history else []

    def is_settled(self, command_id: int) -> bool:
        """Whether nothing more is expected of the command, by this journal or by a lost one."""
        live = self._live
        is_known = live.interlock.surveyed and not any(
            r.link.is_astray for r in live.robots.values()
        )
        is_saved = not self.failure and self._records.is_saved(command_id)
        return is_known and is_saved and command_id not in live.commands.open

    def _load(self, cell: Cell, now_ms: int | None) -> None:
        live = LiveCell(cell, self._settings, self._local_time)
        self._records = Records(live, self._journal)
        self._live, self._saved_cell = live, cell
        if now_ms is not None and live.clock.read(now_ms):
            live.clock.jumped(0, "the clock went back while the scheduler was down")
        live.clock.resume_listening()
        self._history = HistoryLog(live, self._run) if self._run else None
        self._margins = WindowMargins(live)
        self._replanner = Replanner(live, self._margins, self.rounds(live), self._audit)
        alarms = Alarms(live, self._replanner)
        self._releasing, ended = Releasing(live, self._replanner), self._records.ended
        self._desk = Desk(live, alarms, ended.task, ended.order, self._releasing.product)
        self._reports = TaskReports(live, self._replanner, alarms)
        self._orders = OrderReports(live, self._replanner, self._reports)
        self._snapshots = Snapshots(live, self._replanner, alarms, self._reports, self._orders)
        watch_scrap(live)
        live.events.subscribe(CellReloaded, self._note_reload)
        live.equipment.notice_downtimes()

    def _step(self, now_ms: int, output: Output, *, brief: bool) -> None:
        live, replanner = self._live, self._replanner
        wakes = self._catch_up(now_ms)
        now, standstill = live.clock.now, live.interlock.check()
        self._releasing.top_up()
        is_ahead_of_plan = not standstill and self._follow_outcomes()
        if not is_ahead_of_plan:
            replanner.catch_up(brief=brief)
        if now < replanner.rounds.awaited_until:
            wakes.append(replanner.rounds.awaited_until)
        elif not (standstill or is_ahead_of_plan):
            self._launch(output)
            wakes.append(self._launch_wake)
        output.commands, resends = sending.messages_due(live)
        wakes += resends
        wakes += replanner.notice_drift(standstill=standstill)
        self._save()
        wakes.append(now if replanner.staleness.is_behind and not brief else None)
        if not brief:
            # Planning can take milliseconds, so commands go out first and another step follows.
            has_more_to_do = bool(output.commands or output.timed) or self._plan_ahead(output)
            wakes.append(now if has_more_to_do else None)
        wakes += self._reports.notice_due_times(), self._orders.next_due_ms()
        output.replanned, self._revision = self._revision != replanner.revision, replanner.revision
        output.changed = output.replanned or self._reports.has_news
        output.tasks = self._reports.news(brief=brief or bool(output.commands))
        if not (brief or output.commands):
            output.orders = self._orders.news()
        wakes.append(now if self._reports.is_behind and not brief else None)
        self._wake = min((wake for wake in wakes if wake is not None), default=None)
        output.wake_ms = None if self._wake is None else live.clock.to_ros(self._wake)

    def _plan_ahead(self, output: Output) -> bool:
        """Do the planning that could wait. Returns whether something may now be dispatched."""
        replanner = self._replanner
        has_replanned, awaited_until = replanner.renew_times(), replanner.rounds.awaited_until
        output.search = replanner.next_search()
        return has_replanned or awaited_until != replanner.rounds.awaited_until

    def _follow_outcomes(self) -> bool:
        """Whether work has gone out for an unplanned outcome. The next step then plans anew."""
        replanner = self._replanner
        tasks = replanner.take_rerouted()
        return bool(tasks and start_follow_ups(self._live, replanner.timetable, tasks))

    def _launch(self, output: Output) -> None:
        now, replanner, staleness = self._live.clock.now, self._replanner, self._replanner.staleness
        is_due = self._launch_wake is not None and self._launch_wake <= now
        if not (staleness.needs_dispatch or is_due):
            return
        staleness.dispatching()
        launch = self.launch(self._live, replanner.timetable, staleness, self._margins)
        launch.run()
        self._launch_wake = min(launch.wakes, default=None)
        output.timed += (each for each in launch.started if isinstance(each, TimedAttempt))
        replanner.dispatched(launch.started)
        if launch.unsure and launch.started:
            self._launch_wake = now  # what has started goes out before the re-plan
        elif launch.unsure:
            staleness.note_drift(f"{launch.unsure} is about to open a window")
            replanner.replan()
            self._launch(output)

    def _read_clock(self, now_ms: int) -> None:
        clock, settings = self._live.clock, self._settings
        if clock.read(now_ms) > settings.tolerance_ms:
            text = "the clock went back; waits and timeouts are not affected"
            self._live.log.tell("warning", text)
            clock.jumped(0, "the clock went back")
        if self._wake is not None and clock.now - self._wake > settings.timeout_ms // 2:
            # The clock leapt, or we were held up: the robots have had no chance to be heard.
            clock.resume_listening()
            self._wake = None

    def _catch_up(self, now_ms: int) -> list[int | None]:
        """Draw the conclusions from what was heard, and from the time that has passed.

        Returns the times at which there will be more to conclude.
        """
        self._read_clock(now_ms)
        live = self._live
        wakes: list[int | None] = []
        if live.equipment.has_breaks and live.tasks.open:
            wakes.append(live.clock.notice_zone_change())
        wakes += live.equipment.notice_downtimes()
        wakes += live.equipment.notice_silences()
        live.interlock.notice_survey()
        wakes += supervision.supervise(live)
        for work in live.tasks.active.values():
            if work.tracking.opened_ms or work.missed:
                wakes += work.notice_windows()
        self._replanner.notice_progress()
        return wakes

    def _save(self) -> None:
        self._releasing.top_up()
        self._reports.notice_troubled_refills()
        if self._history:
            self._history.close_batch()
        ended = self._records.save()
        self._saved_cell = self._live.equipment.stated_cell
        for each in ended:
            if isinstance(each, EndedOrder):
                self._due.orders.append(self._orders.of_ended(each.report))
            else:
                self._due.tasks.append(self._reports.of_ended(each.report))
        self._due.notices += self._live.log.take()

    def _break_down(self, error: JournalError) -> None:
        """What could not be committed has not happened, so the journal is read again."""
        unsaved = self._live
        with suppress(JournalError):
            self._load(self._saved_cell, unsaved.clock.ros_now)
            for name, robot in self._live.robots.items():
                if heard := unsaved.robots.get(name):
                    robot.report(heard.reported, heard.detail)
        self.failure = f"dispatch has stopped: {error}"
        self._live.interlock.break_down(self.failure)
        self._live.log.take()
        self._due.notices.append(Notice("error", self.failure))
        self._due.tasks += self.task_reports(self.ros_now)
        self._due.orders += self._orders.of_all()

    def _answer(
        self,
        now_ms: int,
        name: str,
        requests: Sequence[Sequence[Any]],
        asker: str,
        *,
        stops_at_refusal: bool,
    ) -> list[Answer]:
        answers: list[Answer] = []
        if not self.failure:
            try:
                self._catch_up(now_ms)
                self._save()
                for arguments in requests:
                    answers.append(carry_out(self._desk, name, arguments, asker))
                    if stops_at_refusal and not answers[-1].success:
                        break
                self._save()
            except JournalError as error:
                self._break_down(error)
        if self.failure:
            return [Answer(False, self.failure)] * (1 if stops_at_refusal else len(requests))
        self._due.notices += (Notice("info", each.message) for each in answers if each.success)
        return answers

    def _vetted(self, task: Task | Vetted) -> Vetted:
        live = self._live
        if isinstance(task, Vetted):
            if self._vets_until is None or live.clock.now >= self._vets_until:
                return task
            task = task.task
        return vet(task, live.equipment.stated_cell, self._settings.limits)

    def _note_reload(self, _: CellReloaded) -> None:
        self._vets_until = self._live.clock.now + _VETTING_MS
        self._replanner.replan()  # No report may be made from a plan for the old cell.
