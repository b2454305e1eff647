"""Where each task stands, as people see it. Reports are in ROS time."""

from __future__ import annotations

import heapq
from collections.abc import Mapping
from dataclasses import replace

from rulega_ros.dispatch.equipment.hours import WorkingHours
from rulega_ros.dispatch.execution.interlock import HaltChanged, Paused, Resumed
from rulega_ros.dispatch.live_cell import LiveCell
from rulega_ros.dispatch.observers.reviews import Reviews
from rulega_ros.dispatch.operator.alarms import Alarms, whereabouts
from rulega_ros.dispatch.protocol.open_command import CommandEvent
from rulega_ros.dispatch.replanning.replanner import Backlogged, PlanAdopted, Replanner
from rulega_ros.dispatch.work import events
from rulega_ros.dispatch.work.backlog import BacklogShifted
from rulega_ros.dispatch.work.task import OpenTask
from rulega_ros.model.snapshot import TaskReport, TaskState
from rulega_ros.model.times import show_ms

UNPLANNED, IN_BACKLOG = "waits to be planned", "waits for its turn in the backlog"
_MOST_AT_ONCE = 40
"""Tasks in the backlog that are looked at in one step, which keeps that step to a millisecond."""
_ROUGHNESS = 0.05
"""A finish in the backlog is said again once it is off by this share of the time left."""


class TaskReports:
    """Knows which tasks may have changed, and what it last said of each."""

    def __init__(self, live: LiveCell, replanner: Replanner, alarms: Alarms) -> None:
        self._live, self._replanner, self._alarms = live, replanner, alarms
        self._said: dict[str, TaskReport] = {}
        self._changed: set[str] = set()
        self._reviews = Reviews(live.clock)
        self._due_times: list[tuple[int, str]] = []
        """A heap. A task that stands still becomes late although nothing happens to it."""
        subscribe = live.events.subscribe
        subscribe(events.TaskEvent, lambda event: self._changed.add(event.task))
        subscribe(CommandEvent, lambda event: self._changed.update(event.command.tasks))
        subscribe(PlanAdopted, self._hear_plan)
        subscribe(Backlogged, lambda event: self._changed.update(event.tasks))
        subscribe(BacklogShifted, lambda _: self._review_backlog())
        for kind in (Paused, Resumed, HaltChanged):
            subscribe(kind, self._hear_interlock)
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

    def notice_troubled_refills(self) -> None:
        for work in self._live.tasks.refills.values():
            if not work.standing.was_reported and self.trouble_of(work):
                work.note_reported()

    @property
    def has_news(self) -> bool:
        return bool(self._changed)

    @property
    def is_behind(self) -> bool:
        """Whether more of the backlog is to be looked at in another step."""
        return self._reviews.is_any_due

    def news(self, *, brief: bool) -> list[TaskReport]:
        """Reports of the open tasks that have changed by more than a little drift."""
        tasks, reports = self._live.tasks.open, []
        if len(self._changed) > _MOST_AT_ONCE:
            can_wait = {n for n in self._changed if n in tasks and self._can_wait(tasks[n])}
            self._changed -= can_wait
            self._reviews.hurry(sorted(can_wait))
        if not brief:
            self._changed.update(self._reviews.take(_MOST_AT_ONCE))
        for name in sorted(self._changed):
            if (work := tasks.get(name)) is None:
                self._said.pop(name, None)
            elif self.is_shown(work) and self._is_news(work, report := self.of(work)):
                self._said[name] = report
                reports.append(report)
        self._changed.clear()
        return reports

    def of_all(self, fresh: Mapping[str, TaskReport]) -> list[TaskReport]:
        """For each open task: its ``fresh`` report, or else what was last said, if that holds."""
        tasks, known = self._live.tasks.open, {**self._said, **fresh}
        for name in (tasks.keys() - known.keys()) | (self._changed & tasks.keys()) - fresh.keys():
            known[name] = self.of(tasks[name])
        hidden = {work.id for work in self._live.tasks.refills.values() if not self.is_shown(work)}
        return [known[name] for name in tasks if name not in hidden]

    def is_shown(self, work: OpenTask) -> bool:
        """A refill is among the tasks only once it has needed an operator."""
        return not work.origin.refills or work.standing.was_reported

    def trouble_of(self, work: OpenTask) -> str:
        """Why the task needs an operator. Empty if it does not."""
        troubles = [f"{n} is in doubt: {a.doubt}" for n, a in work.attempts.items() if a.doubt]
        if work.retries and not work.ending:
            troubles += work.given_up().values()
        if troubles:
            return self.with_part(work, "; ".join(troubles[:3]))
        if work.routing and work.id in self._replanner.near and (alarms := self._alarms.of(work)):
            return next(iter(alarms.values())).reason
        return ""

    def _can_wait(self, work: OpenTask) -> bool:
        return not (work.is_active or work.id in self._replanner.near)

    def _is_news(self, work: OpenTask, report: TaskReport) -> bool:
        said, tolerance_ms = self._said.get(work.id), self._live.settings.tolerance_ms
        if self._can_wait(work) and report.expected_finish_ms:
            left_ms = report.expected_finish_ms - self._live.clock.ros_now
            tolerance_ms = max(tolerance_ms, round(_ROUGHNESS * left_ms))
            self._reviews.book(work.id, 2 * tolerance_ms)
        return (
            said is None
            or abs(report.expected_finish_ms - said.expected_finish_ms) > tolerance_ms
            or _gist(report) != _gist(said)
        )

    def _hear_plan(self, event: PlanAdopted) -> None:
        self._changed.update(event.tasks)
        if event.concerns_backlog:
            self._review_backlog()

    def _hear_interlock(self, _: object) -> None:
        self._changed.update(self._replanner.near)
        self._review_backlog()

    def _review_backlog(self) -> None:
        near = self._replanner.near
        self._reviews.hurry([name for name in self._live.tasks.open if name not in near])

    def of(self, work: OpenTask) -> TaskReport:
        due_ms, now = work.due_ms, self._live.clock.now
        state, reason = self._standing(work)
        finish_ms = self._replanner.finish_of(work)
        is_late = due_ms is not None and max(finish_ms or 0, now) > due_ms
        if due_ms is not None and is_late:
            lateness = "it is overdue" if now > due_ms else "it will be late"
            reason = f"{reason}; {lateness}" if reason else lateness
        finish_ms, due_ms = self.ros(finish_ms), self.ros(due_ms)
        return work.report(state, reason, finish_ms=finish_ms, due_ms=due_ms, late=is_late)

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
        if trouble := self.trouble_of(work):
            ending = f"{work.standing.ending_reason}; " if work.ending else ""
            return TaskState.NEEDS_OPERATOR, ending + trouble
        if work.ending:
            robots = ", ".join(name for each in work.attempts.values() for name in each.robots)
            return TaskState.RUNNING, f"{work.standing.ending_reason}; waits for {robots} to stop"
        blocked = next(iter(self._replanner.blocked_in(work).values()), "")
        if work.attempts:
            return TaskState.RUNNING, blocked
        if self._live.interlock.paused:
            return TaskState.WAITING, "the cell is paused"
        return TaskState.WAITING, self._live.interlock.halted or blocked or self._turn(work)

    def _turn(self, work: OpenTask) -> str:
        """What the task's next planned operation waits for."""
        timetable, now = self._replanner.timetable, self._live.clock.now
        # After an unplanned outcome, the plan may for one step have work that is now skipped.
        queued = (each for each in timetable.queued_of(work.id) if each.id in work.operations)
        if (planned := next(queued, None)) is None:
            if not self._replanner.is_in_backlog(work):
                return "waits for its turn" if work.origin.refills else UNPLANNED
            return f"waits for {_release(work)}" if work.release_ms > now else IN_BACKLOG
        operation, awaited = work.in_way(planned.id, planned.way), []
        if work.release_ms > now:
            awaited.append(_release(work))
        for name, wait_ms in operation.after.items():
            if name in work.done and work.done[name].end_ms + wait_ms > now:
                awaited.append(f"{show_ms(wait_ms)} to pass after {name}")
        if out := [name for name, robot in self._live.robots.items() if robot.is_out]:
            is_deferred = timetable.releases.get(work.id, 0) > work.release_ms
            steps = timetable.queued_of(work.id) if is_deferred else [planned]
            needed = {name for each in steps for name in each.robots}
            awaited += (f"{name} to come back" for name in out if name in needed)
        bins = self._live.stocks.bins
        awaited += (f"more of {n}" for n, units in operation.takes.items() if units > bins[n].level)
        awaited += (
            f"room in {n}" for n, units in operation.gives.items() if not bins[n].has_room(units)
        )
        for name in planned.robots if self._live.equipment.has_process_keys else ():
            if WorkingHours(
                self._live.clock, [self._live.equipment.stated_cell.robots[name]]
            ).rest_now():
                awaited.append(f"{name} to be back at work")
        if len(batch := timetable.batches.get(planned.key, ())) > 1:
            awaited.append(f"a batch of {len(batch)}")
        resources = (*operation.uses, *(() if work.granted else work.task.holds))
        places = ", ".join(dict.fromkeys((*planned.robots, *resources)))
        if places or not awaited:
            awaited.append(f"its turn on {places}" if places else "its turn")
        return f"{operation.id} waits for {', then '.join(awaited)}"


def _release(work: OpenTask) -> str:
    return f"its release, {show_ms(work.task.release_ms)} after acceptance"


def _gist(report: TaskReport) -> tuple[object, ...]:
    """All of a report that can change, but for its expected finish."""
    return (
        *(report.state, report.reason, report.operations_done),
        *(report.priority, report.due_ms, report.late),
    )
