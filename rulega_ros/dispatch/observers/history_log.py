"""Turns the cell's events into the history's entries, which go into the journal's outbox."""

from __future__ import annotations

from collections.abc import Iterable

from rulega_ros.dispatch.equipment.equipment import RobotRemoved
from rulega_ros.dispatch.equipment.robot import ServiceChanged
from rulega_ros.dispatch.events import Event
from rulega_ros.dispatch.execution.commands import Closing, CommandClosed, CommandOpened
from rulega_ros.dispatch.live_cell import LiveCell
from rulega_ros.dispatch.observers.wait_causes import Wait, WaitCauses
from rulega_ros.dispatch.operator.desk import RequestAnswered
from rulega_ros.dispatch.protocol import CommandState
from rulega_ros.dispatch.protocol.open_command import Attempt, MoveSetup, OpenCommand, ToolSetup
from rulega_ros.dispatch.work.task import OpenTask
from rulega_ros.dispatch.work.tasks import TaskEnded
from rulega_ros.history import entries
from rulega_ros.history.entries import (
    ActEntry,
    AttemptEntry,
    Batch,
    DowntimeEntry,
    Entry,
    StateEntry,
    TaskEntry,
    WaitEntry,
)
from rulega_ros.model.breaks import break_around
from rulega_ros.model.snapshot import Presence
from rulega_ros.model.task import product_kind

_LONGEST_MESSAGE = 2000


class HistoryLog:
    """``run`` tells this dispatcher's batches from any other's, and sorts after the earlier."""

    def __init__(self, live: LiveCell, run: str) -> None:
        self._live, self._run = live, run
        self._entries: list[Entry] = []
        self._number = 0
        self._robots: dict[str, str] = {}
        self._kinds: dict[str, str] = {}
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

    def close_batch(self) -> None:
        """Put what has happened into the outbox. Call it in every step, just before the commit."""
        self._look_around()
        batch, self._entries = self._entries, []
        if batch and self._live.outbox.is_full:
            text = "the history is too far behind; what happens now will be missing from it"
            self._live.log.warn_once(("history", self._number), text)
        elif batch:
            self._number += 1
            self._live.outbox.add(Batch(self._run, self._number, batch))
        self._obstacles_changed = False

    def running(self) -> list[AttemptEntry]:
        now, commands = self._live.clock.now, self._live.commands.open.values()
        return [self._entry(each, now, "running") for each in commands if not each.doubt]

    def _hear_any(self, _: Event) -> None:
        self._obstacles_changed = True

    def _hear_opened(self, event: CommandOpened) -> None:
        if isinstance(attempt := event.command, Attempt):
            self._notice_stall()
            ready_ms = self._ready_ms(self._live.tasks[attempt.task], attempt.operation)
            if ready_ms is not None and ready_ms < attempt.start_ms:
                waits = self._causes.before(attempt, ready_ms)
                self._waited(attempt.task, attempt.operation, waits)

    def _hear_closed(self, event: CommandClosed) -> None:
        command, now = event.command, self._live.clock.now
        result, resolution = _result(command, now), ""
        if event.closing == Closing.RESOLVED:
            resolution = event.news
        end_ms = self._end_ms(command, result, resolution)
        self._entries.append(self._entry(command, end_ms, result)._replace(resolution=resolution))
        self._changed_ms.update(dict.fromkeys(command.robots, now))
        if isinstance(command, Attempt) and result != entries.SUCCEEDED:
            self._tried_ms.setdefault(command.task, {})[command.operation] = end_ms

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
        for name in (each for each in work.operations if each not in work.done):
            if (ready_ms := self._ready_ms(work, name)) is not None:
                self._waited(work.id, name, self._causes.unfinished(work, name, ready_ms))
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
            )
        )
        self._causes.forget_task(work.id)
        for notes in (self._kinds, self._tried_ms):
            notes.pop(work.id, None)

    def _look_around(self) -> None:
        """Note what no event tells of: stalls, breaks, and what now stands in whose way."""
        self._notice_stall()
        self._end_breaks()
        self._begin_breaks()
        is_halted = bool(self._live.interlock.reason_to_halt())
        if self._obstacles_changed or is_halted != self._is_halted:
            self._is_halted = is_halted
            self._causes.observe(self._robots, is_halted=is_halted)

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
        if not live.equipment.has_breaks or (clock := live.clock.time_of_day()) is None:
            return
        for name, robot in live.equipment.stated_cell.robots.items():
            if robot.breaks and self._robots.get(name) == entries.AVAILABLE:
                found = break_around(robot.breaks, clock)
                if found and name not in live.commands.busy_robots():
                    start_ms, self._break_ends_ms[name] = now + found[0], now + found[1]
                    self._set_state(name, entries.BREAK, max(start_ms, self._changed_ms[name]))

    def _end_breaks(self) -> None:
        """A break also ends early, if the cell file is reloaded without it or the clock is set."""
        live, now = self._live, self._live.clock.now
        for name, end_ms in list(self._break_ends_ms.items()):
            robot, clock = live.equipment.stated_cell.robots.get(name), live.clock.time_of_day()
            goes_on = robot and clock is not None and break_around(robot.breaks, clock)
            if now >= end_ms or not goes_on:
                del self._break_ends_ms[name]
                self._set_state(name, entries.AVAILABLE, min(now, end_ms))

    def _set_state(self, robot: str, word: str, since_ms: int, detail: str = "") -> None:
        if self._robots.get(robot) != word:
            self._robots[robot], self._changed_ms[robot] = word, since_ms
            self._obstacles_changed = True
            self._entries.append(StateEntry(robot, word, self._live.clock.to_ros(since_ms), detail))

    def _end_ms(self, command: OpenCommand, result: str, resolution: str) -> int:
        """When the work ended, which can be long before the scheduler closes the command."""
        now, stated_end_ms = self._live.clock.now, command.start_ms + command.duration_ms
        if not command.participants:
            return min(now, stated_end_ms)
        heard_ms = max(command.start_ms, *(each.ended_ms for each in command.participants))
        if resolution or result in ("stopped", "unknown"):
            # Its robots may have done other work since they were last heard at this.
            return heard_ms
        if heard_ms >= max(
            self._live.clock.listening_since, now - self._live.settings.timeout_ms // 2
        ):
            return now
        # Its end was not heard in time. Work that succeeded most likely took its stated time.
        return max(heard_ms, min(now, stated_end_ms)) if result == entries.SUCCEEDED else heard_ms

    def _entry(self, command: OpenCommand, end_ms: int, result: str) -> AttemptEntry:
        live, robots = self._live, command.robots
        spans_downtime = command.start_ms < live.clock.listening_since
        details = dict.fromkeys(each.detail for each in command.participants if each.detail)
        entry = AttemptEntry(
            task=command.task,
            operation=command.operation,
            kind=entries.OPERATION,
            robots=robots,
            start_ms=live.clock.to_ros(command.start_ms),
            end_ms=live.clock.to_ros(end_ms),
            result=result,
            stated_ms=command.duration_ms,
            origin=command.places.from_place,
            destination=command.places.to_place,
            disturbed=command.disturbed or spans_downtime,
            detail="; ".join(details) or command.doubt,
            command=str(command.command_id),
        )
        if isinstance(command, ToolSetup):
            return entry._replace(kind=entries.TOOL_CHANGE, tool=command.tool)
        if isinstance(command, MoveSetup):
            return entry._replace(kind=entries.MOVE, origin=command.origin)
        work = live.tasks[command.task]
        operation = work.operations[command.operation]
        if work.id not in self._kinds:
            self._kinds[work.id] = product_kind(work.task)
        carriers = robots if operation.is_carry else ()
        way = max((live.cell.travel_time(n, *command.places) or 0 for n in carriers), default=0)
        return entry._replace(
            product=self._kinds[work.id],
            stated_ms=operation.duration_on(robots) + way if robots else command.duration_ms,
            travel_ms=way,
            tool=operation.tool,
        )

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


def _result(command: OpenCommand, now: int) -> str:
    states = {each.state for each in command.participants}
    if not states:
        return entries.SUCCEEDED if now >= command.start_ms + command.duration_ms else "canceled"
    if states == {CommandState.SUCCEEDED}:
        return entries.SUCCEEDED
    if CommandState.STOPPED in states:
        return "stopped"
    if min(states) <= CommandState.RUNNING:
        return "unknown"
    return "failed" if CommandState.FAILED in states else "canceled"
