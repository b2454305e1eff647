"""Notes what happens for the history. Entries stay in the journal until the history has them."""

from __future__ import annotations

import zlib
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from rulega_ros.dispatch.protocol import CommandState
from rulega_ros.dispatch.wait_causes import Wait, WaitCauses
from rulega_ros.dispatch.work import Attempt, OpenTask
from rulega_ros.history import entries
from rulega_ros.history.entries import (
    TABLE_OF,
    TABLES,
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
from rulega_ros.model.snapshot import TaskReport
from rulega_ros.model.task import Task

if TYPE_CHECKING:
    from rulega_ros.dispatch.state import CellState, KnownRobot, RecordKey

MOST_BATCHES = 20_000
"""In the journal while the history cannot be written. More would slow a restart."""
_LONGEST_MESSAGE = 2000


def product_kind(task: Task) -> str:
    """Tasks with the same operations are of one kind, whatever their ids and durations."""
    names = "\0".join(sorted(operation.id for operation in task.operations))
    return f"{zlib.crc32(names.encode(errors='replace')):08x}"


class Chronicle:
    """``run`` tells this dispatcher's batches from any other's, and sorts after the earlier."""

    def __init__(self, state: CellState, run: str) -> None:
        self._state, self._run = state, run
        self._entries: list[Entry] = []
        self._number = 0
        self._fresh = [
            Batch(*key, [TABLES[table](*values) for table, *values in rows])
            for key, rows in sorted(state.outbox.items())
        ]
        self._unkept = set(state.outbox)
        self._spent: list[tuple[str, int]] = []
        self._robots: dict[str, str] = {}
        self._kinds: dict[str, str] = {}
        self._tried_ms: dict[str, dict[str, int]] = {}
        """By task and operation: when its last attempt ended, if that did not succeed."""
        self._changed_ms: dict[str, int] = {}
        """By robot: when its state last changed, or its last attempt ended."""
        self._break_ends_ms: dict[str, int] = {}
        self._causes = WaitCauses(state)
        self._obstacles_changed, self._is_halted = True, False
        self._started_ms = self._awake_ms = state.clock.now
        if state.clock.ros_now:
            # Only the history knows when the last scheduler ended, and it fills that in.
            self._entries.append(DowntimeEntry("stopped", 0, state.clock.ros_now))
        state.outbox.clear()

    def records(self, *, commits_anyway: bool) -> dict[RecordKey, Any]:
        """What to add to a commit. ``committed`` must follow it."""
        self._look_around()
        if not (self._entries or commits_anyway):
            return {}
        found: dict[RecordKey, Any] = {("history", run, str(n)): None for run, n in self._spent}
        if len(self._unkept) >= MOST_BATCHES:
            text = "the history is too far behind; what happens now will be missing from it"
            self._state.warn_once(("history", self._number), text)
            self._entries.clear()
        if self._entries:
            rows = [[TABLE_OF[type(entry)], *entry] for entry in self._entries]
            found["history", self._run, str(self._number + 1)] = rows
        return found

    def committed(self) -> None:
        self._spent.clear()
        if self._entries:
            self._number += 1
            self._fresh.append(Batch(self._run, self._number, self._entries))
            self._unkept.add((self._run, self._number))
            self._entries = []

    def exchange(self, kept: Iterable[Batch]) -> list[Batch]:
        """Take note of what the history now has, and hand over what is new in the journal."""
        for run, number, _ in kept:
            self._unkept.discard((run, number))
            self._spent.append((run, number))
        fresh, self._fresh = self._fresh, []
        return fresh

    def began(self, attempt: Attempt) -> None:
        self._obstacles_changed = True
        if attempt.is_setup:
            return
        self._notice_stall()
        ready_ms = self._ready_ms(self._state.tasks[attempt.task], attempt.operation)
        if ready_ms is not None and ready_ms < attempt.start_ms:
            self._waited(attempt.task, attempt.operation, self._causes.before(attempt, ready_ms))

    def ended(self, attempt: Attempt, resolution: str = "") -> None:
        now, result = self._state.clock.now, _result(attempt, self._state.clock.now)
        end_ms = self._end_ms(attempt, result, resolution)
        self._entries.append(self._entry(attempt, end_ms, result)._replace(resolution=resolution))
        self._changed_ms.update(dict.fromkeys(attempt.robots, now))
        self._obstacles_changed = True
        if not attempt.is_setup and result != entries.SUCCEEDED:
            self._tried_ms.setdefault(attempt.task, {})[attempt.operation] = end_ms

    def running(self) -> list[AttemptEntry]:
        now, attempts = self._state.clock.now, self._state.attempts.values()
        return [self._entry(each, now, "running") for each in attempts if not each.doubt]

    def freeing(self, resource: str) -> None:
        """The number of this resource's free units is about to change."""
        self._obstacles_changed = True

    def resolved(self, task_id: str) -> None:
        if task_id in self._state.tasks:
            self._causes.resolved(task_id)

    def pause_changed(self) -> None:
        self._obstacles_changed = True

    def robot_changed(self, robot: KnownRobot, word: str) -> None:
        now = self._state.clock.now
        self._end_breaks()
        if robot.name in self._break_ends_ms and word == entries.AVAILABLE:
            return
        self._break_ends_ms.pop(robot.name, None)
        detail = robot.detail if word in ("fault", "unavailable") else ""
        self._set_state(robot.name, word, now, detail)

    def asked(self, verb: str, task_id: str, asker: str, success: bool, message: str) -> None:
        now, message = self._state.clock.ros_now, message[:_LONGEST_MESSAGE]
        self._entries.append(ActEntry(task_id[:256], verb, asker[:256], success, message, now))

    def task_ended(self, work: OpenTask, report: TaskReport) -> None:
        ros, name, due = self._state.clock.to_ros, work.task.id, work.due_ms
        self._notice_stall()
        self._obstacles_changed = True
        for operation in (each for each in work.operations if each not in work.done):
            if (ready_ms := self._ready_ms(work, operation)) is not None:
                self._waited(name, operation, self._causes.unfinished(work, operation, ready_ms))
        self._entries.append(
            TaskEntry(
                task=name,
                state=report.state.name.lower(),
                reason=report.reason,
                priority=report.priority,
                operations=report.operations_done,
                accepted_ms=ros(work.accepted_ms),
                release_ms=ros(work.release_ms),
                due_ms=None if due is None else ros(due),
                end_ms=ros(report.expected_finish_ms),
            )
        )
        self._causes.forget_task(name)
        for notes in (self._kinds, self._tried_ms):
            notes.pop(name, None)

    def _look_around(self) -> None:
        """Note what no event tells of: stalls, breaks, and what now stands in whose way."""
        self._notice_stall()
        self._end_breaks()
        self._begin_breaks()
        self._causes.watch_new_tasks()
        is_halted = bool(self._state.halted())
        if self._obstacles_changed or is_halted != self._is_halted:
            self._obstacles_changed, self._is_halted = False, is_halted
            self._causes.observe(self._robots, is_halted=is_halted)

    def _notice_stall(self) -> None:
        state = self._state
        start_ms, end_ms = self._awake_ms, state.listening_since
        self._awake_ms = state.clock.now
        if end_ms - start_ms > state.timeout_ms // 2:
            # On a simulated clock, the time that we were away passes with its first tick.
            cause = "stopped" if start_ms == self._started_ms else "stalled"
            ros = state.clock.to_ros
            self._entries.append(DowntimeEntry(cause, ros(start_ms), ros(end_ms)))
            self._causes.stalled(start_ms, end_ms)

    def _begin_breaks(self) -> None:
        """A robot that is still at work begins its break when that work ends."""
        state, now = self._state, self._state.clock.now
        if not state.has_breaks or (clock := state.time_of_day()) is None:
            return
        for name, robot in state.stated_cell.robots.items():
            if robot.breaks and self._robots.get(name) == entries.AVAILABLE:
                found = break_around(robot.breaks, clock)
                if found and name not in state.busy_robots():
                    start_ms, self._break_ends_ms[name] = now + found[0], now + found[1]
                    self._set_state(name, entries.BREAK, max(start_ms, self._changed_ms[name]))

    def _end_breaks(self) -> None:
        """A break also ends early, if the cell file is reloaded without it or the clock is set."""
        state, now = self._state, self._state.clock.now
        for name, end_ms in list(self._break_ends_ms.items()):
            robot, clock = state.stated_cell.robots.get(name), state.time_of_day()
            goes_on = robot and clock is not None and break_around(robot.breaks, clock)
            if now >= end_ms or not goes_on:
                del self._break_ends_ms[name]
                self._set_state(name, entries.AVAILABLE, min(now, end_ms))

    def _set_state(self, robot: str, word: str, since_ms: int, detail: str = "") -> None:
        if self._robots.get(robot) != word:
            self._robots[robot], self._changed_ms[robot] = word, since_ms
            self._obstacles_changed = True
            self._entries.append(
                StateEntry(robot, word, self._state.clock.to_ros(since_ms), detail)
            )

    def _end_ms(self, attempt: Attempt, result: str, resolution: str) -> int:
        """When the work ended, which can be long before the scheduler closes the attempt."""
        now, stated_end_ms = self._state.clock.now, attempt.start_ms + attempt.duration_ms
        if not attempt.shares:
            return min(now, stated_end_ms)
        heard_ms = max(attempt.start_ms, *(share.ended_ms for share in attempt.shares))
        if resolution or result in ("stopped", "unknown"):
            # Its robots may have done other work since they were last heard at this.
            return heard_ms
        if heard_ms >= max(self._state.listening_since, now - self._state.timeout_ms // 2):
            return now
        # Its end was not heard in time. Work that succeeded most likely took its stated time.
        return max(heard_ms, min(now, stated_end_ms)) if result == entries.SUCCEEDED else heard_ms

    def _entry(self, attempt: Attempt, end_ms: int, result: str) -> AttemptEntry:
        state, robots = self._state, attempt.robots
        spans_downtime = attempt.start_ms < state.listening_since
        details = dict.fromkeys(share.detail for share in attempt.shares if share.detail)
        entry = AttemptEntry(
            task=attempt.task,
            operation=attempt.operation,
            kind=entries.MOVE if attempt.is_move else entries.TOOL_CHANGE,
            robots=robots,
            start_ms=state.clock.to_ros(attempt.start_ms),
            end_ms=state.clock.to_ros(end_ms),
            result=result,
            stated_ms=attempt.duration_ms,
            origin=attempt.origin or attempt.places.from_place,
            destination=attempt.places.to_place,
            tool=attempt.new_tool,
            disturbed=attempt.disturbed or bool(attempt.doubt) or spans_downtime,
            detail="; ".join(details) or attempt.doubt,
            command=str(attempt.command_id),
        )
        if attempt.is_move and entry.origin:
            way = state.cell.travel_time(robots[0], entry.origin, entry.destination)
            return entry._replace(stated_ms=way or 0)
        if attempt.is_setup:
            return entry
        work = state.tasks[attempt.task]
        operation = work.operations[attempt.operation]
        if attempt.task not in self._kinds:
            self._kinds[attempt.task] = product_kind(work.task)
        carriers = robots if operation.is_carry else ()
        way = max((state.cell.travel_time(n, *attempt.places) or 0 for n in carriers), default=0)
        return entry._replace(
            kind=entries.OPERATION,
            product=self._kinds[attempt.task],
            stated_ms=operation.duration_on(robots) + way if robots else attempt.duration_ms,
            travel_ms=way,
            tool=operation.tool,
        )

    def _ready_ms(self, work: OpenTask, operation: str) -> int | None:
        ready_ms = work.ready_at(work.operations[operation])
        tried_ms = self._tried_ms.get(work.task.id, {}).get(operation, 0)
        return None if ready_ms is None else max(ready_ms, tried_ms)

    def _waited(self, task: str, operation: str, waits: Iterable[Wait]) -> None:
        ros = self._state.clock.to_ros
        for start_ms, end_ms, cause, name in waits:
            self._entries.append(
                WaitEntry(task, operation, cause, name, ros(start_ms), ros(end_ms))
            )


def _result(attempt: Attempt, now: int) -> str:
    states = {share.state for share in attempt.shares}
    if not states:
        return entries.SUCCEEDED if now >= attempt.start_ms + attempt.duration_ms else "canceled"
    if states == {CommandState.SUCCEEDED}:
        return entries.SUCCEEDED
    if CommandState.STOPPED in states:
        return "stopped"
    if min(states) <= CommandState.RUNNING:
        return "unknown"
    return "failed" if CommandState.FAILED in states else "canceled"
