"""Turns the cell's events into the history's entries, which go into the journal's outbox."""

from __future__ import annotations

from collections.abc import Iterable

from rulega_ros.dispatch.equipment.equipment import RobotRemoved
from rulega_ros.dispatch.equipment.hours import WorkingHours
from rulega_ros.dispatch.equipment.robot import ServiceChanged
from rulega_ros.dispatch.events import Event
from rulega_ros.dispatch.execution.commands import (
    Closing,
    CommandClosed,
    CommandOpened,
    MemberDropped,
)
from rulega_ros.dispatch.live_cell import LiveCell
from rulega_ros.dispatch.observers.attempt_entries import (
    end_of,
    entries_of,
    last_heard_ms,
    result_of,
)
from rulega_ros.dispatch.observers.wait_causes import Wait, WaitCauses
from rulega_ros.dispatch.operator.desk import RequestAnswered
from rulega_ros.dispatch.orders.orders import OrderEnded
from rulega_ros.dispatch.protocol.open_command import Attempt, OpenCommand
from rulega_ros.dispatch.work.events import OutcomeGiven, SentBack
from rulega_ros.dispatch.work.task import OpenTask
from rulega_ros.dispatch.work.tasks import TaskEnded
from rulega_ros.history import entries
from rulega_ros.history.entries import (
    ActEntry,
    AttemptEntry,
    Batch,
    DowntimeEntry,
    Entry,
    OrderEntry,
    OutcomeEntry,
    ReworkEntry,
    StateEntry,
    StockOutEntry,
    TaskEntry,
    WaitEntry,
)
from rulega_ros.model.periods import Period
from rulega_ros.model.snapshot import Presence

_LONGEST_MESSAGE = 2000


class HistoryLog:
    """``run`` tells this dispatcher's batches from any other's, and sorts after the earlier."""

    def __init__(self, live: LiveCell, run: str) -> None:
        self._live, self._run = live, run
        self._entries: list[Entry] = []
        self._number = 0
        self._robots: dict[str, str] = {}
        self._tried_ms: dict[str, dict[str, int]] = {}
        """By task and operation: when its last attempt ended, if that did not succeed."""
        self._changed_ms: dict[str, int] = {}
        """By robot: when its state last changed, or its last command ended."""
        self._break_ends_ms: dict[str, int] = {}
        self._causes = WaitCauses(live)
        self._obstacles_changed, self._is_halted = True, False
        self._started_ms = self._awake_ms = live.clock.now
        if live.clock.ros_now:
            # Only the history knows when the last scheduler ended, and it fills that in.
            self._entries.append(DowntimeEntry("stopped", 0, live.clock.ros_now))
        subscribe = live.events.subscribe
        subscribe(Event, self._hear_any)
        subscribe(CommandOpened, self._hear_opened)
        subscribe(CommandClosed, self._hear_closed)
        subscribe(ServiceChanged, self._hear_service)
        subscribe(RobotRemoved, lambda event: self._robot_changed(event.robot, "removed"))
        subscribe(RequestAnswered, self._hear_request)
        subscribe(TaskEnded, self._hear_end)
        subscribe(MemberDropped, self._hear_dropped)
        subscribe(SentBack, self._hear_rework)
        subscribe(OutcomeGiven, self._hear_outcome)
        subscribe(OrderEnded, self._hear_order)

    def close_batch(self) -> None:
        """Put what has happened into the outbox. Call it in every step, just before the commit."""
        self._look_around()
        batch, self._entries = self._entries, []
        if batch and self._live.outbox.is_full:
            text = (
                "the history cannot be written fast enough; what happens now will be missing "
                "from it"
            )
            self._live.log.warn_once(("history", self._number), text)
        elif batch:
            self._number += 1
            self._live.outbox.add(Batch(self._run, self._number, batch))
        self._obstacles_changed = False

    def running(self) -> list[AttemptEntry]:
        """The open commands. One that is in doubt ends where its robots were last heard at it."""
        live, found = self._live, list[AttemptEntry]()
        for command in live.commands.open.values():
            if command.doubt:
                doubtful = entries_of(live, command, last_heard_ms(command), "in_doubt")
                found += (each._replace(detail=command.doubt) for each in doubtful)
            else:
                found += entries_of(live, command, live.clock.now, "running")
        return found

    def _hear_any(self, _: Event) -> None:
        self._obstacles_changed = True

    def _hear_opened(self, event: CommandOpened) -> None:
        if isinstance(attempt := event.command, Attempt):
            self._notice_stall()
            for member in attempt.members:
                ready_ms = self._ready_ms(self._live.tasks[member.task], member.operation)
                if ready_ms is not None and ready_ms < attempt.start_ms:
                    waits = self._causes.before(attempt, member, ready_ms)
                    self._waited(member.task, member.operation, waits)

    def _hear_closed(self, event: CommandClosed) -> None:
        command, resolution = event.command, event.news * (event.closing == Closing.RESOLVED)
        self._entries += self._closing_entries(command, resolution)
        self._changed_ms.update(dict.fromkeys(command.robots, self._live.clock.now))

    def _hear_dropped(self, event: MemberDropped) -> None:
        closing = self._closing_entries(event.command, event.news)
        self._entries += (each for each in closing if each[:2] == event.member[:2])

    def _closing_entries(self, command: OpenCommand, resolution: str) -> list[AttemptEntry]:
        result = result_of(command, self._live.clock.now)
        end_ms = end_of(self._live, command, result, resolution)
        if isinstance(command, Attempt) and result != entries.SUCCEEDED:
            for member in command.members:
                self._tried_ms.setdefault(member.task, {})[member.operation] = end_ms
        found = entries_of(self._live, command, end_ms, result)
        return [each._replace(resolution=resolution) for each in found]

    def _hear_rework(self, event: SentBack) -> None:
        work, now = self._live.tasks[event.task], self._live.clock.now
        facts = work.id, event.operation, event.cause, work.origin.product
        self._entries.append(ReworkEntry(*facts, self._live.clock.to_ros(now)))
        self._tried_ms[work.id] = dict.fromkeys(work.operations, now)

    def _hear_outcome(self, event: OutcomeGiven) -> None:
        now_ms = self._live.clock.ros_now
        self._entries.append(OutcomeEntry(event.task, event.operation, event.outcome, now_ms))

    def _hear_order(self, event: OrderEnded) -> None:
        report, due_ms, ros = event.ended.report, event.was.terms.due_ms, self._live.clock.to_ros
        self._entries.append(
            OrderEntry(
                *(report.order_id, report.product, report.state.name.lower()),
                *(report.count, report.made, report.scrapped),
                ros(event.was.accepted_ms),
                None if due_ms is None else ros(due_ms),
                ros(report.expected_finish_ms),
            )
        )

    def _hear_service(self, event: ServiceChanged) -> None:
        robot = event.robot
        if robot.is_out:
            self._robot_changed(robot.name, "out")
        elif robot.presence != Presence.UNHEARD:
            has_reason = robot.presence in (Presence.FAULT, Presence.UNAVAILABLE)
            detail = robot.detail if has_reason else ""
            self._robot_changed(robot.name, robot.presence.name.lower(), detail)

    def _robot_changed(self, robot: str, word: str, detail: str = "") -> None:
        self._end_breaks()
        if robot not in self._break_ends_ms or word != entries.AVAILABLE:
            self._break_ends_ms.pop(robot, None)
            self._set_state(robot, word, self._live.clock.now, detail)

    def _hear_request(self, event: RequestAnswered) -> None:
        (success, message, _), now = event.answer, self._live.clock.ros_now
        task, asker, message = event.task[:256], event.asker[:256], message[:_LONGEST_MESSAGE]
        self._entries.append(ActEntry(task, event.verb, asker, success, message, now))

    def _hear_end(self, event: TaskEnded) -> None:
        work, report, ros = event.work, event.ended.report, self._live.clock.to_ros
        self._notice_stall()
        for name in (e for e in work.operations if e not in work.done and e not in work.withheld):
            if (ready_ms := self._ready_ms(work, name)) is not None:
                self._waited(work.id, name, self._causes.unfinished(work, name, ready_ms))
        self._causes.forget_task(work.id)
        self._tried_ms.pop(work.id, None)
        if work.origin.refills:
            return
        self._entries.append(
            TaskEntry(
                task=work.id,
                state=report.state.name.lower(),
                reason=report.reason,
                priority=report.priority,
                operations=report.operations_done,
                accepted_ms=ros(work.accepted_ms),
                release_ms=ros(work.release_ms),
                due_ms=None if work.due_ms is None else ros(work.due_ms),
                end_ms=ros(report.expected_finish_ms),
                order_id=work.origin.order,
                product_name=work.origin.product,
                reworks=work.results.reworks,
                cause=work.scrap_cause,
            )
        )

    def _look_around(self) -> None:
        """Note what no event tells of: stalls, breaks, and what now stands in whose way."""
        self._notice_stall()
        self._end_breaks()
        self._begin_breaks()
        is_halted = bool(self._live.interlock.reason_to_halt())
        if self._obstacles_changed or is_halted != self._is_halted:
            self._is_halted = is_halted
            ros = self._live.clock.to_ros
            for start_ms, end_ms, _, stock in self._causes.observe(
                self._robots, is_halted=is_halted
            ):
                self._entries.append(StockOutEntry(stock, ros(start_ms), ros(end_ms)))

    def _notice_stall(self) -> None:
        live = self._live
        start_ms, end_ms = self._awake_ms, live.clock.listening_since
        self._awake_ms = live.clock.now
        if end_ms - start_ms > live.settings.timeout_ms // 2:
            # On a simulated clock, the time that we were away passes with its first tick.
            cause = "stopped" if start_ms == self._started_ms else "stalled"
            ros = live.clock.to_ros
            self._entries.append(DowntimeEntry(cause, ros(start_ms), ros(end_ms)))
            self._causes.stalled(start_ms, end_ms)

    def _begin_breaks(self) -> None:
        """A robot that is still at work begins its break when that work ends."""
        live, now = self._live, self._live.clock.now
        for name in live.robots if live.equipment.has_breaks else ():
            found = self._robots.get(name) == entries.AVAILABLE and self._rest_of(name)
            if found and name not in live.commands.busy_robots():
                start_ms, self._break_ends_ms[name] = now + found[0], now + found[1]
                self._set_state(name, entries.BREAK, max(start_ms, self._changed_ms[name]))

    def _end_breaks(self) -> None:
        """A break also ends early, if the cell file is reloaded without it or the clock is set."""
        now = self._live.clock.now
        for name, end_ms in list(self._break_ends_ms.items()):
            if now >= end_ms or not self._rest_of(name):
                del self._break_ends_ms[name]
                self._set_state(name, entries.AVAILABLE, min(now, end_ms))

    def _rest_of(self, name: str) -> Period | None:
        robot = self._live.equipment.stated_cell.robots.get(name)
        return WorkingHours(self._live.clock, [robot]).rest_now() if robot else None

    def _set_state(self, robot: str, word: str, since_ms: int, detail: str = "") -> None:
        if self._robots.get(robot) != word:
            self._robots[robot], self._changed_ms[robot] = word, since_ms
            self._obstacles_changed = True
            self._entries.append(StateEntry(robot, word, self._live.clock.to_ros(since_ms), detail))

    def _ready_ms(self, work: OpenTask, operation: str) -> int | None:
        ready_ms = work.ready_at(work.operations[operation])
        tried_ms = self._tried_ms.get(work.id, {}).get(operation, 0)
        return None if ready_ms is None else max(ready_ms, tried_ms)

    def _waited(self, task: str, operation: str, waits: Iterable[Wait]) -> None:
        ros = self._live.clock.to_ros
        for start_ms, end_ms, cause, name in waits:
            self._entries.append(
                WaitEntry(task, operation, cause, name, ros(start_ms), ros(end_ms))
            )
