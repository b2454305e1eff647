"""Notes what happens for the history. Entries stay in the journal until the history has them."""

from __future__ import annotations

import zlib
from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

from rulega_ros.dispatch.protocol import CommandState
from rulega_ros.dispatch.work import Attempt, OpenTask
from rulega_ros.history import entries
from rulega_ros.history.entries import (
    TABLE_OF,
    TABLES,
    ActEntry,
    AttemptEntry,
    Batch,
    Entry,
    StateEntry,
    TaskEntry,
    WaitEntry,
)
from rulega_ros.model.snapshot import TaskReport
from rulega_ros.model.task import Task

if TYPE_CHECKING:
    from rulega_ros.dispatch.state import CellState, KnownRobot, RecordKey

MOST_BATCHES = 20_000
"""In the journal while the history cannot be written. More would slow a restart."""
_KNOWN_PAUSES = 100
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
        self._resolved_ms: dict[str, int] = {}
        self._robot_freed_ms: dict[str, int] = {}
        self._emptied_ms: dict[str, int] = {}
        """When a robot was last known to have a part, in a span."""
        self._units_freed: dict[str, tuple[int, int]] = {}
        """When some of a resource last came free, and how many were free before."""
        self._pauses: deque[tuple[int, int]] = deque(maxlen=_KNOWN_PAUSES)
        self._paused_ms = state.paused_ms if state.paused else None
        state.outbox.clear()

    def records(self, *, commits_anyway: bool) -> dict[RecordKey, Any]:
        """What to add to a commit. ``committed`` must follow it."""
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
        if attempt.is_setup:
            return
        work = self._state.tasks[attempt.task]
        ready_ms = self._ready_ms(work, attempt.operation) or 0
        if ready_ms < attempt.start_ms:
            causes = self._causes(work, attempt)
            self._entries += self._waits(attempt.task, attempt.operation, ready_ms, causes)

    def ended(self, attempt: Attempt, resolution: str = "") -> None:
        now, result = self._state.clock.now, _result(attempt, self._state.clock.now)
        end_ms = now if attempt.shares else min(now, attempt.start_ms + attempt.duration_ms)
        if resolution or result in ("stopped", "unknown"):
            # Its robots may have done other work since they were last heard at this.
            end_ms = max(attempt.start_ms, *(share.ended_ms for share in attempt.shares))
        self._entries.append(self._entry(attempt, end_ms, result)._replace(resolution=resolution))
        self._robot_freed_ms.update(dict.fromkeys(attempt.robots, now))
        if attempt.is_setup:
            return
        self._note_parts(self._state.tasks[attempt.task])
        if result != entries.SUCCEEDED:
            self._tried_ms.setdefault(attempt.task, {})[attempt.operation] = end_ms

    def running(self) -> list[AttemptEntry]:
        now, attempts = self._state.clock.now, self._state.attempts.values()
        return [self._entry(each, now, "running") for each in attempts if not each.doubt]

    def freeing(self, resource: str) -> None:
        """Call it before the units are free."""
        self._units_freed[resource] = self._state.clock.now, self._state.free_units(resource)

    def resolved(self, task_id: str) -> None:
        if task_id in self._state.tasks:
            self._resolved_ms[task_id] = self._state.clock.now

    def pause_changed(self) -> None:
        now = self._state.clock.now
        if self._paused_ms is not None:
            self._pauses.append((self._paused_ms, now))
        self._paused_ms = now if self._state.paused else None

    def robot_changed(self, robot: KnownRobot, word: str) -> None:
        if self._robots.get(robot.name) != word:
            self._robots[robot.name] = word
            self._robot_freed_ms[robot.name] = self._state.clock.now
            detail = robot.detail if word in ("fault", "unavailable") else ""
            self._entries.append(StateEntry(robot.name, word, self._state.clock.ros_now, detail))

    def asked(self, verb: str, task_id: str, asker: str, success: bool, message: str) -> None:
        now, message = self._state.clock.ros_now, message[:_LONGEST_MESSAGE]
        self._entries.append(ActEntry(task_id[:256], verb, asker[:256], success, message, now))

    def task_ended(self, work: OpenTask, report: TaskReport) -> None:
        ros, name, due = self._state.clock.to_ros, work.task.id, work.due_ms
        self._note_parts(work)
        for operation in (each for each in work.operations if each not in work.done):
            if (ready_ms := self._ready_ms(work, operation)) is not None:
                cause = (report.expected_finish_ms, *self._obstacle(work, operation))
                self._entries += self._waits(name, operation, ready_ms, [cause])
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
        for notes in (self._kinds, self._tried_ms, self._resolved_ms):
            notes.pop(name, None)

    def _entry(self, attempt: Attempt, end_ms: int, result: str) -> AttemptEntry:
        state, robots = self._state, attempt.robots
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
            disturbed=attempt.disturbed or bool(attempt.doubt),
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

    def _note_parts(self, work: OpenTask) -> None:
        for held in work.custody.spans.values():
            self._emptied_ms[held.robot] = self._state.clock.now

    def _ready_ms(self, work: OpenTask, operation: str) -> int | None:
        ready_ms = work.ready_at(work.operations[operation])
        tried_ms = self._tried_ms.get(work.task.id, {}).get(operation, 0)
        return None if ready_ms is None else max(ready_ms, tried_ms)

    def _obstacle(self, work: OpenTask, operation: str) -> tuple[str, str]:
        """What an operation that never began was waiting for, when its task ended."""
        if operation in work.resolved or (
            operation in work.setbacks and work.setbacks[operation].given_up
        ):
            return "operator", ""
        needs = {**work.operations[operation].uses, **({} if work.granted else work.task.holds)}
        lacking = (name for name, units in needs.items() if self._state.free_units(name) < units)
        return next((("resource", name) for name in lacking), ("turn", ""))

    def _waits(
        self, task: str, operation: str, since_ms: int, causes: Iterable[tuple[int, str, str]]
    ) -> Iterator[WaitEntry]:
        """Each cause takes the time up to its end that no earlier one has, less the pauses."""
        parts = []
        for until_ms, cause, name in causes:
            for start_ms, end_ms in self._pauses:
                start_ms, end_ms = max(start_ms, since_ms), min(end_ms, until_ms)
                if start_ms < end_ms:
                    parts += [(cause, name, since_ms, start_ms), ("pause", "", start_ms, end_ms)]
                    since_ms = end_ms
            parts.append((cause, name, since_ms, until_ms))
            since_ms = max(since_ms, until_ms)
        ros = self._state.clock.to_ros
        for cause, name, start_ms, end_ms in parts:
            if start_ms < end_ms:
                times = ros(start_ms), ros(end_ms)
                yield WaitEntry(task, operation, cause, name, *times)

    def _causes(self, work: OpenTask, attempt: Attempt) -> list[tuple[int, str, str]]:
        """An operator; what it takes to hold; whichever robot or unit came free last; its turn."""

        def lacked(needs: Mapping[str, int]) -> Iterator[tuple[int, str, str]]:
            for name, units in needs.items():
                freed_ms, free_before = self._units_freed.get(name, (0, 0))
                if free_before < units:
                    yield freed_ms, "resource", name

        held = [] if work.done or work.attempts else list(lacked(work.task.holds))
        for index in work.bonds.opens.get(attempt.operation, ()) if work.bonds else ():
            held += lacked(work.task.spans[index].holds)
            if (span := work.custody.spans.get(index)) and span.robot:
                held.append((self._emptied_ms.get(span.robot, 0), "robot", span.robot))
        used = list(lacked(work.operations[attempt.operation].uses))
        used += ((self._robot_freed_ms.get(name, 0), "robot", name) for name in attempt.robots)
        return [
            (self._resolved_ms.get(attempt.task, 0), "operator", ""),
            *(max(each, key=lambda cause: cause[0]) for each in (held, used) if each),
            (attempt.start_ms, "turn", ""),
        ]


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
