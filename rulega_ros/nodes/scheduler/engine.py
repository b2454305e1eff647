"""Drives the dispatcher from the executor: inputs in, steps on time, outputs onto the topics."""

from __future__ import annotations

import time
import traceback
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from itertools import groupby

from rclpy.node import Node

from rulega_ros.dispatch.dispatcher import Answer, Dispatcher, Notice, Output
from rulega_ros.dispatch.journal import Journal, JournalError
from rulega_ros.dispatch.protocol import OPEN_STATES
from rulega_ros.dispatch.replanning.search import Search
from rulega_ros.dispatch.work.admission import Vetted
from rulega_ros.formats import load_cell
from rulega_ros.history.entries import AttemptEntry
from rulega_ros.history.events import notice_event
from rulega_ros.history.recorder import Recorder
from rulega_ros.history.store import Store, history_path
from rulega_ros.model.breaks import DAY_MS
from rulega_ros.model.errors import InputError
from rulega_ros.model.plan import Plan
from rulega_ros.model.snapshot import OrderReport, Snapshot, TaskReport
from rulega_ros.model.task import Task
from rulega_ros.model.times import to_ms
from rulega_ros.model.values import loggable
from rulega_ros.msg import DispatchCommand, RobotStatus
from rulega_ros.nodes import conversions, qos
from rulega_ros.nodes.inbox import Inbox
from rulega_ros.nodes.scheduler.announcing import PlanAnnouncer, TaskAnnouncer
from rulega_ros.nodes.scheduler.cell_time import CellTime
from rulega_ros.nodes.scheduler.claim import Claim
from rulega_ros.nodes.scheduler.configuration import Configuration
from rulega_ros.nodes.scheduler.hearing import Hearing
from rulega_ros.nodes.scheduler.searcher import Searcher
from rulega_ros.nodes.scheduler.status_ages import StatusAges
from rulega_ros.nodes.timing import Alarm, steady_clock, timer_clock, uses_sim_time

NOT_ACTIVE = "the scheduler is not active"
INTERNAL_ERROR = "an internal error; see the log"
NO_CLOCK = "use_sim_time is set, and nothing has come on /clock yet"

_REST, _LONGEST_REST = 3, 0.5
"""The rest after a step is this many times its length, up to these seconds."""
_AFTER_COMMANDS_MS = 5
"""The rest of a step waits this long, so as not to hold up a result that comes at once."""
_HEARTBEAT_STEP_MS = 250
"""Statuses with no result and no change of state cause a step at most this often."""
_MOST_SINGLE_NEWS = 4
_REST_AFTER_ERROR = 1.0
_ERROR_SHOWN_FOR = 10.0

_Stamped = tuple[RobotStatus, dict[str, int]]
"""A status, with what the middleware knows of it."""


class Engine:
    """Raises JournalError if the journal cannot be used, and InputError if the cell is taken."""

    def __init__(
        self,
        node: Node,
        configuration: Configuration,
        *,
        active: bool,
        on_tasks: Callable[[list[TaskReport]], None],
    ) -> None:
        self.configuration = configuration
        self.rest = 0.0
        """Seconds for which input that can wait does so. It grows with what recent steps cost."""
        self._node = node
        self._active = active
        self._on_tasks = on_tasks
        self._history_trouble = ""
        self._time = CellTime(node)
        self._ages = StatusAges(simulated=uses_sim_time(node))
        self._standings: dict[str, tuple[tuple[object, ...], int]] = {}
        self._timeout_ms = to_ms(configuration.settings.heartbeat_timeout)
        self._stepped_ms = 0
        self._rested_at = 0.0
        self._step_is_due = False
        self._rival = ""
        self._erred_at = -_ERROR_SHOWN_FOR
        with ExitStack() as stack:
            self.claim = Claim(node)
            stack.callback(self.claim.close)
            self.journal = Journal(configuration.journal)
            stack.callback(self.journal.close)
            self._dispatcher = self._from_journal()
            kept_ms = round(configuration.history_days * DAY_MS)
            self.history = Recorder(Store(history_path(configuration.journal), kept_ms=kept_ms))
            stack.callback(self.history.close)
            self.history.catch_up(self._dispatcher.last_ended)
            self._commands = node.create_publisher(DispatchCommand, "dispatch", qos.DISPATCH)
            stack.callback(node.destroy_publisher, self._commands)
            self._plans = PlanAnnouncer(
                node, self._snapshot, lambda: self._dispatcher.open_operations
            )
            self._tasks = TaskAnnouncer(node)
            self._searcher = Searcher(node, self._offer)
            for part in (self._plans, self._tasks, self._searcher):
                stack.callback(part.close)
            self._wake = Alarm(node, self.step, timer_clock(node))
            self._soon = Alarm(node, self.step, steady_clock())
            for alarm in (self._wake, self._soon):
                stack.callback(node.destroy_timer, alarm.timer)
            self._statuses = Inbox(
                node,
                RobotStatus,
                "robot_status",
                qos.ROBOT_STATUS_SUBSCRIBER,
                self._on_statuses,
                with_info=True,
            )
            stack.callback(node.destroy_subscription, self._statuses.subscription)
            self.hearing = Hearing(self._statuses.subscription, self._timeout_ms)
            self.close = stack.pop_all().close
        self.step_soon()

    @property
    def last_snapshot(self) -> Snapshot | None:
        return self._plans.last

    @property
    def is_searching(self) -> bool:
        return self._searcher.is_searching

    @property
    def failure(self) -> str:
        erred = time.monotonic() - self._erred_at < _ERROR_SHOWN_FOR
        return self._dispatcher.failure or self._rival or (INTERNAL_ERROR if erred else "")

    def set_active(self, active: bool) -> None:
        self._active = active
        self.step()
        self._plans.publish()

    def look_around(self) -> None:
        """For what rings no alarm: a first /clock, a clock that is set, a rival, deafness."""
        self.step_soon()
        if trouble := self.hearing.check(self._dispatcher.ros_now):
            self._log([Notice("warning", trouble)])
        if (trouble := self.history.trouble) and trouble != self._history_trouble:
            text = f"{trouble}; dispatch continues, and the history is written later"
            self._log([Notice("warning", text)])
        self._history_trouble = trouble

    def find(self, task_id: str) -> TaskReport | None:
        """Raises JournalError."""
        return self._dispatcher.find(task_id)

    def find_order(self, order_id: str) -> OrderReport | None:
        """Raises JournalError."""
        return self._dispatcher.find_order(order_id)

    def is_settled(self, command_id: int) -> bool:
        return not self._rival and self._dispatcher.is_settled(command_id)

    @property
    def takes_work(self) -> bool:
        return not self._dispatcher.failure

    def ask(self, verb: str, *arguments: object, by: str) -> Answer:
        """Carry out one of the dispatcher's verbs, such as ``ask("pause", by="me")``."""
        return self.ask_each(verb, [arguments], by=by)[0]

    def ask_each(self, verb: str, requests: Sequence[Sequence[object]], *, by: str) -> list[Answer]:
        self.step_soon()
        with self._guarded():
            return self._dispatcher.ask_each(self._now(), verb, requests, by=by)
        return [Answer(False, INTERNAL_ERROR)] * len(requests)

    def submit_all(self, tasks: Sequence[Task | Vetted], *, by: str) -> list[Answer]:
        """In one commit. The answers end with the first refusal."""
        self.step_soon()
        with self._guarded():
            return self._dispatcher.submit_all(self._now(), tasks, by=by)
        return [Answer(False, INTERNAL_ERROR)]

    def expect_more_tasks(self, within_ms: int) -> None:
        """Announce the tasks that have just come, and wait for more to share their re-plan."""
        self.step(brief=True)
        self._soon.set(within_ms)

    def reload(self, by: str) -> Answer:
        try:
            cell = load_cell(self.configuration.cell_file, self.configuration.settings.limits)
        except InputError as error:
            return self.ask("reload", str(error), by=by)
        answer = self.ask("reload", cell, by=by)
        if answer.success:
            self.configuration = replace(self.configuration, cell=cell)
        return answer

    def present(self) -> tuple[int, list[AttemptEntry]]:
        """The time and the open attempts. All that has ended is handed to the history first."""
        self.history.exchange(self._dispatcher.exchange_history)
        now = self._now()
        return now, self._dispatcher.running(now)

    def refuse(self, task_id: str, reason: str) -> Answer:
        self.step_soon()
        return self._dispatcher.refuse(task_id, reason)

    def step_soon(self) -> None:
        """Rest after a slow step, so that a burst of input shares its re-plans."""
        if not self._step_is_due:
            self._step_is_due = True
            self._soon.set((self._rested_at - time.monotonic()) * 1000)

    def step(self, *, brief: bool = False) -> None:
        """A ``brief`` step answers the robots, and leaves other planning to a whole one."""
        began = time.monotonic()
        if not brief:
            self._step_is_due = False
            self._soon.set(None)
        if began - self._erred_at < _REST_AFTER_ERROR:
            self._rested_at = self._erred_at + _REST_AFTER_ERROR
            self.step_soon()
            return
        with self._guarded():
            # Nobody may be found silent whose status is waiting to be read.
            self._hear(self._statuses.waiting())
            now = self._stepped_ms = self._now()
            self._rival = self.claim.rival()
            reason = self._rival or ("" if self._time.is_known else NO_CLOCK)
            self._dispatcher.hold(reason if self._active else NOT_ACTIVE)
            self._act_on(self._dispatcher.step(now, brief=brief), now)
        ended = time.monotonic()
        if brief:
            self._rested_at = max(self._rested_at, ended + _AFTER_COMMANDS_MS / 1000)
            self.step_soon()
            return
        self.rest = max(min(_REST * (ended - began), _LONGEST_REST), self.rest / 2)
        self._rested_at = ended + self.rest

    def _on_statuses(self, messages: Iterable[_Stamped]) -> None:
        """News is acted on at once; mere heartbeats can wait their turn."""
        any_news = False
        with self._guarded():
            any_news = self._hear(messages)
        if any_news:
            self.step(brief=True)
        elif self._dispatcher.ros_now - self._stepped_ms >= _HEARTBEAT_STEP_MS:
            self.step_soon()

    def _hear(self, messages: Iterable[_Stamped]) -> bool:
        any_news = False
        for message, info in messages:
            status, now, age_ms = conversions.status_from_message(message), self._now(), None
            self.hearing.heard()
            if is_known := status.robot in self.configuration.cell.robots:
                sent_ns = info.get("source_timestamp") or 0
                age_ms = self._ages.age_ms(status.robot, status.boot_id, sent_ns, now)
            self._dispatcher.hear(now, status, age_ms)
            if is_known:
                before, heard_ms = self._standings.get(status.robot, ((None,), 0))
                is_open = status.command_state in OPEN_STATES
                result = before[-1] if is_open else (status.command_id, status.command_state)
                standing = (status.boot_id, status.state, status.tool, result)
                any_news |= standing != before or now - heard_ms > self._timeout_ms
                self._standings[status.robot] = standing, now
        return any_news

    def _act_on(self, output: Output, now: int) -> None:
        # Not even a repeat or a cancel, beside a rival. Both are sent until they are answered.
        for command in () if self._rival else output.commands:
            self._commands.publish(conversions.command_to_message(command))
        if output.changed:
            self._plans.changed(output.notices, replanned=output.replanned)
        self._tasks.say(output.tasks)
        self._on_tasks(output.tasks)
        self.history.record_tasks(now, output.tasks)
        self.history.record_orders(now, output.orders)
        self.history.exchange(self._dispatcher.exchange_history)
        self._log(output.notices)
        if output.search:
            self._searcher.start(output.search)
        if output.commands and output.wake_ms is not None and output.wake_ms <= now:
            self._wake.set(None)
            self._soon.set(_AFTER_COMMANDS_MS)
        elif output.wake_ms is None:
            self._wake.set(None)
        else:
            self._wake.set(0 if output.wake_ms <= now else output.wake_ms - self._now())

    def _offer(self, search: Search, plan: Plan | None) -> None:
        with self._guarded():
            self._dispatcher.offer(self._now(), search, plan)
        self.step()

    def _now(self) -> int:
        return self._time.read(self._dispatcher)

    def _snapshot(self) -> Callable[[], Snapshot] | None:
        with self._guarded():
            return self._dispatcher.snapshot_later(self._now())
        return None

    def _from_journal(self) -> Dispatcher:
        cell, settings = self.configuration.cell, self.configuration.settings
        return Dispatcher(cell, self.journal, settings, self._time.start(), run=str(time.time_ns()))

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        try:
            yield
        except Exception:
            self._start_over()

    def _start_over(self) -> None:
        """After a bug the state in memory cannot be trusted, and the journal can."""
        self._erred_at = time.monotonic()
        text = f"an internal error; starting over from the journal\n{traceback.format_exc()}"
        self._log([Notice("error", text)])
        try:
            self._dispatcher = self._from_journal()
        except JournalError as error:
            self._dispatcher.failure = f"dispatch has stopped: {error}"
            self._log([Notice("error", self._dispatcher.failure)])
        self.step_soon()

    def _log(self, notices: Sequence[Notice]) -> None:
        logger = self._node.get_logger()
        for level, text in notices:
            self.history.record(notice_event(self._dispatcher.ros_now, level, text))
        for level, text in _entries(notices):
            # rclpy ties a severity to each calling line.
            if level == "info":
                logger.info(loggable(text))
            elif level == "warning":
                logger.warning(loggable(text))
            else:
                logger.error(loggable(text))


def _entries(notices: Iterable[Notice]) -> Iterator[Notice]:
    """The log's entries. rclpy takes about 0.5 ms for each, so a burst of news shares one."""
    for level, group in groupby(notices, key=lambda notice: notice.level):
        run = list(group)
        if level == "info" and len(run) > _MOST_SINGLE_NEWS:
            yield Notice(level, "\n".join(notice.text for notice in run))
        else:
            yield from run
