"""Where each task stands, as people see it. Reports are in ROS time."""

from __future__ import annotations

import heapq
from dataclasses import replace

from rulega_ros.dispatch.execution.interlock import HaltChanged, Paused
from rulega_ros.dispatch.live_cell import LiveCell
from rulega_ros.dispatch.operator.alarms import Alarms, whereabouts
from rulega_ros.dispatch.protocol.open_command import CommandEvent
from rulega_ros.dispatch.replanning.replanner import PlanAdopted, Replanner
from rulega_ros.dispatch.work import events
from rulega_ros.dispatch.work.task import OpenTask
from rulega_ros.model.snapshot import TaskReport, TaskState
from rulega_ros.model.times import show_ms


class TaskReports:
    """Knows which tasks may have changed, and what it last said of each."""

    def __init__(self, live: LiveCell, replanner: Replanner, alarms: Alarms) -> None:
        self._live, self._replanner, self._alarms = live, replanner, alarms
        self._said: dict[str, TaskReport] = {}
        self._changed: set[str] = set()
        self._due_times: list[tuple[int, str]] = []
        """A heap. A task that stands still becomes late although nothing happens to it."""
        subscribe = live.events.subscribe
        subscribe(events.TaskEvent, lambda event: self._changed.add(event.task))
        subscribe(CommandEvent, lambda event: self._changed.add(event.command.task))
        for kind in (PlanAdopted, Paused, HaltChanged):
            subscribe(kind, lambda _: self._changed.update(live.tasks.open))
        for change in (events.TaskAccepted, events.TaskUpdated):
            subscribe(change, lambda event: self._watch_due_time(live.tasks[event.task]))
        for work in live.tasks.open.values():
            self._watch_due_time(work)

    def notice_due_times(self) -> int | None:
        """Mark the tasks that have just become late. Returns when the next one would."""
        while self._due_times:
            due_ms, name = self._due_times[0]
            if due_ms >= self._live.clock.now and name in self._live.tasks.open:
                return due_ms + 1
            heapq.heappop(self._due_times)
            if name in self._live.tasks.open:
                self._changed.add(name)
        return None

    @property
    def has_news(self) -> bool:
        return bool(self._changed)

    def news(self) -> list[TaskReport]:
        """Reports of the open tasks that have changed by more than a little drift."""
        reports, tolerance_ms = [], self._live.settings.tolerance_ms
        for name in sorted(self._changed):
            if (work := self._live.tasks.open.get(name)) is None:
                self._said.pop(name, None)
                continue
            report, said = self.of(work), self._said.get(name)
            if (
                said is None
                or abs(report.expected_finish_ms - said.expected_finish_ms) > tolerance_ms
                or _gist(report) != _gist(said)
            ):
                self._said[name] = report
                reports.append(report)
        self._changed.clear()
        return reports

    def of(self, work: OpenTask) -> TaskReport:
        due_ms, now = work.due_ms, self._live.clock.now
        state, reason = self._standing(work)
        is_blocked = work.id in self._replanner.blocked
        finish_ms = None if is_blocked else self._replanner.timetable.finishes.get(work.id)
        is_late = due_ms is not None and max(finish_ms or 0, now) > due_ms
        if due_ms is not None and is_late:
            lateness = "it is overdue" if now > due_ms else "it will be late"
            reason = f"{reason}; {lateness}" if reason else lateness
        return TaskReport(
            task_id=work.id,
            state=state,
            reason=reason,
            operations_done=len(work.done),
            operations_total=len(work.operations),
            priority=work.task.priority,
            expected_finish_ms=self.ros(finish_ms),
            due_ms=self.ros(due_ms),
            late=is_late,
            holds=tuple(work.task.holds.items()),
        )

    def of_ended(self, report: TaskReport) -> TaskReport:
        finish_ms, due_ms = self.ros(report.expected_finish_ms), self.ros(report.due_ms)
        return replace(report, expected_finish_ms=finish_ms, due_ms=due_ms)

    def ros(self, cell_ms: int | None) -> int:
        """ROS times are never negative, which a time from before a reset of the clock would be."""
        return max(0, self._live.clock.to_ros(cell_ms)) if cell_ms else 0

    def with_part(self, work: OpenTask, reason: str) -> str:
        where = whereabouts(work, self._live.cell) if reason and work.tracking.spans else ""
        return f"{reason}; {where}" if where else reason

    def _watch_due_time(self, work: OpenTask) -> None:
        if work.due_ms is not None:
            heapq.heappush(self._due_times, (work.due_ms, work.id))
        if len(self._due_times) > 2 * len(self._live.tasks.open) + 100:
            due_times = ((each.due_ms, each.id) for each in self._live.tasks.open.values())
            self._due_times = sorted((ms, name) for ms, name in due_times if ms is not None)

    def _standing(self, work: OpenTask) -> tuple[TaskState, str]:
        troubles = [f"{n} is in doubt: {a.doubt}" for n, a in work.attempts.items() if a.doubt]
        if work.retries and not work.ending:
            troubles += work.given_up().values()
        if troubles:
            return TaskState.NEEDS_OPERATOR, self.with_part(work, "; ".join(troubles[:3]))
        if work.routing and (alarms := self._alarms.of(work)):
            return TaskState.NEEDS_OPERATOR, next(iter(alarms.values())).reason
        if work.ending:
            robots = ", ".join(name for each in work.attempts.values() for name in each.robots)
            return TaskState.RUNNING, f"{work.standing.ending_reason}; waits for {robots} to stop"
        blocked = next(iter(self._replanner.blocked.get(work.id, {}).values()), "")
        if work.attempts:
            return TaskState.RUNNING, blocked
        if self._live.interlock.paused:
            return TaskState.WAITING, "the cell is paused"
        return TaskState.WAITING, self._live.interlock.halted or blocked or self._turn(work)

    def _turn(self, work: OpenTask) -> str:
        """What the task's next planned operation waits for."""
        timetable, now = self._replanner.timetable, self._live.clock.now
        if (planned := next(iter(timetable.queued_of(work.id)), None)) is None:
            return "waits to be planned"
        operation, awaited = work.operations[planned.id], []
        if work.release_ms > now:
            awaited.append(f"its release, {show_ms(work.task.release_ms)} after acceptance")
        for name, wait_ms in operation.after.items():
            if name in work.done and work.done[name].end_ms + wait_ms > now:
                awaited.append(f"{show_ms(wait_ms)} to pass after {name}")
        if out := [name for name, robot in self._live.robots.items() if robot.is_out]:
            is_deferred = timetable.releases.get(work.id, 0) > work.release_ms
            steps = timetable.queued_of(work.id) if is_deferred else [planned]
            needed = {name for each in steps for name in each.robots}
            awaited += (f"{name} to come back" for name in out if name in needed)
        resources = (*operation.uses, *(() if work.granted else work.task.holds))
        places = ", ".join(dict.fromkeys((*planned.robots, *resources)))
        if places or not awaited:
            awaited.append(f"its turn on {places}" if places else "its turn")
        return f"{operation.id} waits for {', then '.join(awaited)}"


def _gist(report: TaskReport) -> tuple[object, ...]:
    """All of a report that can change, but for its expected finish."""
    return (
        *(report.state, report.reason, report.operations_done),
        *(report.priority, report.due_ms, report.late),
    )
