"""The state and the plan, as people see them."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from itertools import chain

from rulega_ros.dispatch import outages
from rulega_ros.dispatch.custody_reports import (
    hitch_reports,
    span_reports,
    way_back_reports,
    window_reports,
)
from rulega_ros.dispatch.hitches import hitches, missed_windows, whereabouts
from rulega_ros.dispatch.planning import Planning
from rulega_ros.dispatch.state import CellState
from rulega_ros.dispatch.work import Attempt, OpenTask
from rulega_ros.model.plan import Assignment
from rulega_ros.model.snapshot import (
    MOVE_TO,
    ResourceReport,
    RobotReport,
    Snapshot,
    TaskReport,
    TaskState,
    WorkReport,
    WorkState,
)
from rulega_ros.model.task import Key
from rulega_ros.model.times import show_ms


class Reporter:
    """Turns cell time back into ROS time, and remembers what it last said of each task."""

    def __init__(self, state: CellState, planning: Planning) -> None:
        self._state = state
        self._planning = planning
        self._said: dict[str, TaskReport] = {}
        self.halted = ""

    def news(self) -> list[TaskReport]:
        """Reports of the open tasks that have changed by more than a little drift."""
        state, reports = self._state, []
        for name in sorted(state.touched):
            if name not in state.tasks:
                self._said.pop(name, None)
                continue
            report, said = self.task_report(state.tasks[name]), self._said.get(name)
            if (
                said is None
                or abs(report.expected_finish_ms - said.expected_finish_ms) > state.tolerance_ms
                or report != replace(said, expected_finish_ms=report.expected_finish_ms)
            ):
                self._said[name] = report
                reports.append(report)
        state.touched.clear()
        return reports

    def ended_report(self, report: TaskReport) -> TaskReport:
        finish, due = self._ros(report.expected_finish_ms), self._ros(report.due_ms)
        return replace(report, expected_finish_ms=finish, due_ms=due)

    def task_report(self, work: OpenTask) -> TaskReport:
        name, due = work.task.id, work.due_ms
        standing, reason = self._standing(work)
        finish = (
            None if name in self._state.blocked else self._planning.timetable.finishes.get(name)
        )
        late = due is not None and max(finish or 0, self._state.clock.now) > due
        if late:
            reason = "; ".join(filter(None, (reason, "it will be late")))
        return TaskReport(
            task_id=name,
            state=standing,
            reason=reason,
            operations_done=len(work.done),
            operations_total=len(work.operations),
            priority=work.task.priority,
            expected_finish_ms=self._ros(finish),
            due_ms=self._ros(due),
            late=late,
            holds=tuple(work.task.holds.items()),
        )

    def snapshot(self) -> Snapshot:
        return self.snapshot_later()()

    def snapshot_later(self) -> Callable[[], Snapshot]:
        """The rows of operations are most of the work, and are made from copies."""
        state, planning = self._state, self._planning
        shown = [*(ended.work for ended in state.recent if ended.work), *state.tasks.values()]
        finishes, queue = planning.timetable.finishes, dict(planning.queue)
        finish = max((finishes[name] for name in state.tasks if name in finishes), default=0)
        rows = [self._operations(work, queue) for work in shown]
        bonded = [work for work in state.tasks.values() if work.bonds]
        rest = Snapshot(
            now_ms=state.clock.ros_now,
            revision=planning.revision,
            reason=planning.reason,
            finish_ms=self._ros(finish),
            lower_bound_ms=self._ros(min(finish, planning.timetable.lower_bound_ms)),
            paused=state.paused,
            halted=self.halted,
            operations=tuple(self._setups()),
            tasks=(
                *(self.ended_report(ended.report) for ended in state.recent),
                *map(self.task_report, state.tasks.values()),
            ),
            robots=tuple(self._robots()),
            resources=tuple(map(self._resource, state.cell.resources)),
            spans=tuple(each for work in bonded for each in span_reports(work)),
            windows=tuple(each for work in bonded for each in window_reports(state, work)),
            hitches=tuple(each for work in bonded for each in hitch_reports(state, work)),
            outages=tuple(outages.reports(state)),
            ways_back=tuple(each for work in bonded for each in way_back_reports(state, work)),
        )
        return lambda: replace(rest, operations=(*chain.from_iterable(rows), *rest.operations))

    def _ros(self, cell_ms: int | None) -> int:
        """ROS times are never negative, which a time from before a reset of the clock would be."""
        return max(0, self._state.clock.to_ros(cell_ms)) if cell_ms else 0

    def _standing(self, work: OpenTask) -> tuple[TaskState, str]:
        troubles = [
            f"{name} is in doubt: {a.doubt}" for name, a in work.attempts.items() if a.doubt
        ]
        if not work.ending:
            troubles += (setback.given_up for setback in work.setbacks.values() if setback.given_up)
        if troubles:
            return TaskState.NEEDS_OPERATOR, self._with_part(work, "; ".join(troubles[:3]))
        if work.bonds and (found := hitches(self._state, work)):
            return TaskState.NEEDS_OPERATOR, next(iter(found.values())).reason
        if work.ending:
            robots = ", ".join(name for each in work.attempts.values() for name in each.robots)
            return TaskState.RUNNING, f"{work.ending_reason}; waits for {robots} to stop"
        blocked = next(iter(self._state.blocked.get(work.task.id, {}).values()), "")
        if work.attempts:
            return TaskState.RUNNING, blocked
        if self._state.paused:
            return TaskState.WAITING, "the cell is paused"
        return TaskState.WAITING, self.halted or blocked or self._turn(work)

    def _with_part(self, work: OpenTask, reason: str) -> str:
        where = whereabouts(self._state, work) if reason and work.custody.spans else ""
        return f"{reason}; {where}" if where else reason

    def _turn(self, work: OpenTask) -> str:
        """What the task's next planned operation waits for."""
        planned = self._planning.timetable.by_task.get(work.task.id, [])
        while planned and planned[-1].key not in self._planning.queue:
            planned.pop()
        if not planned:
            return "waits to be planned"
        operation, now = work.operations[planned[-1].id], self._state.clock.now
        awaited = [f"its release, {show_ms(work.task.release_ms)} after acceptance"]
        awaited *= work.release_ms > now
        for name, wait in operation.after.items():
            if name in work.done and work.done[name].end_ms + wait > now:
                awaited.append(f"{show_ms(wait)} to pass after {name}")
        if out := [name for name, robot in self._state.robots.items() if robot.is_out]:
            needed = {name for each in planned for name in each.robots}
            is_held = self._planning.timetable.releases.get(work.task.id, 0) > work.release_ms
            needed = needed if is_held else set(planned[-1].robots)
            awaited += (f"{name} to come back" for name in out if name in needed)
        resources = (*operation.uses, *(() if work.granted else work.task.holds))
        places = ", ".join(dict.fromkeys((*planned[-1].robots, *resources)))
        if places or not awaited:
            awaited.append(f"its turn on {places}" if places else "its turn")
        return f"{operation.id} waits for {', then '.join(awaited)}"

    def _operations(self, work: OpenTask, queue: Mapping[Key, Assignment]) -> Iterator[WorkReport]:
        """Reading the result touches nothing that changes."""
        task_id, operations, done = work.task.id, work.operations, dict(work.done)
        blocked, is_ending = self._state.blocked.get(task_id, {}), bool(work.ending)
        to_ros = self._state.clock.to_ros(0)
        special: dict[str, tuple[WorkState, Assignment | None, str]] = {}
        given_up = (name for name, setback in work.setbacks.items() if setback.given_up)
        for name in () if is_ending else (*given_up, *missed_windows(work)):
            if (task_id, name) not in queue:
                special[name] = WorkState.FAILED, None, self._with_part(work, blocked.get(name, ""))
        for name, attempt in work.attempts.items():
            standing = WorkState.IN_DOUBT if attempt.doubt else WorkState.RUNNING
            doubt = self._with_part(work, attempt.doubt)
            special[name] = standing, self._as_assignment(attempt), doubt

        def rows() -> Iterator[WorkReport]:
            for name, operation in operations.items():
                placed, reason = done.get(name), ""
                if placed:
                    standing = WorkState.DONE
                elif name in special:
                    standing, placed, reason = special[name]
                elif is_ending:
                    continue
                elif placed := queue.get((task_id, name)):
                    standing = WorkState.PLANNED
                else:
                    standing, reason = WorkState.BLOCKED, blocked.get(name, "waits to be planned")
                start, end = (placed.start_ms, placed.end_ms) if placed else (0, 0)
                yield WorkReport(
                    task_id=task_id,
                    operation_id=name,
                    state=standing,
                    start_ms=start and max(0, start + to_ros),
                    end_ms=end and max(0, end + to_ros),
                    robots=placed.robots if placed else (),
                    uses=tuple(operation.uses.items()),
                    tool=operation.tool,
                    reason=reason,
                )

        return rows()

    def _as_assignment(self, attempt: Attempt) -> Assignment:
        end = max(attempt.start_ms + attempt.duration_ms, self._state.clock.now)
        end = end if attempt.doubt else attempt.expected_end(self._state.clock.now)
        return Assignment(attempt.task, attempt.operation, attempt.start_ms, end, attempt.robots)

    def _setups(self) -> Iterator[WorkReport]:
        def row(
            standing: WorkState, robot: str, start: int, end: int, tool: str, place: str
        ) -> WorkReport:
            return WorkReport(
                task_id="",
                operation_id="",
                state=standing,
                start_ms=self._ros(start),
                end_ms=self._ros(end),
                robots=(robot,),
                tool=tool,
                reason=place and MOVE_TO + place,
            )

        for each in self._state.attempts.values():
            if each.is_setup:
                times, place = (each.start_ms, each.planned_end_ms), each.places.to_place
                yield row(WorkState.RUNNING, each.robots[0], *times, each.new_tool, place)
        for change in self._planning.timetable.tool_changes:
            times = change.start_ms, change.end_ms
            yield row(WorkState.PLANNED, change.robot, *times, change.tool, "")
        for move in self._planning.timetable.moves:
            yield row(
                WorkState.PLANNED, move.robot, move.start_ms, move.end_ms, "", move.destination
            )

    def _robots(self) -> Iterator[RobotReport]:
        busy = self._state.busy_robots()
        for name, robot in self._state.robots.items():
            report = RobotReport(
                name=name, state=robot.presence, tool=robot.tool, detail=robot.detail
            )
            if robot.is_hung:
                yield replace(report, detail="it has not ended a command that was given up")
            elif (attempt := busy.get(name)) is None:
                yield report
            elif attempt.new_tool:
                yield replace(report, detail=attempt.doubt or f"changing to {attempt.new_tool}")
            elif attempt.is_move:
                yield replace(
                    report, detail=attempt.doubt or f"moving to {attempt.places.to_place}"
                )
            else:
                yield replace(report, task_id=attempt.task, operation_id=attempt.operation)

    def _resource(self, name: str) -> ResourceReport:
        state = self._state
        return ResourceReport(
            name=name,
            capacity=state.cell.resources[name],
            in_service=state.serving(name),
            in_use=len(state.taken[name]),
            held_by=tuple(
                task
                for task, work in state.tasks.items()
                if any(name in dict(held.granted) for held in work.custody.spans.values())
                or name in dict(work.granted)
            ),
        )
