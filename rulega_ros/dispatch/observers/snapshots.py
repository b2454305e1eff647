"""The whole cell at one moment, as people see it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import chain
from operator import attrgetter

from rulega_ros.dispatch.live_cell import LiveCell
from rulega_ros.dispatch.observers import equipment_reports, part_reports
from rulega_ros.dispatch.observers.order_reports import OrderReports
from rulega_ros.dispatch.observers.stock_reports import StockReports
from rulega_ros.dispatch.observers.task_reports import UNPLANNED, TaskReports
from rulega_ros.dispatch.operator.alarms import Alarms
from rulega_ros.dispatch.protocol.open_command import Attempt, Setup, ToolSetup
from rulega_ros.dispatch.replanning.replanner import Replanner
from rulega_ros.dispatch.work.task import OpenTask
from rulega_ros.model.plan import Assignment
from rulega_ros.model.snapshot import (
    BEING_STOPPED,
    MOVE_TO,
    REFILL_OF,
    Snapshot,
    WorkReport,
    WorkState,
)
from rulega_ros.model.task import Key


class Snapshots:
    def __init__(
        self,
        live: LiveCell,
        replanner: Replanner,
        alarms: Alarms,
        reports: TaskReports,
        orders: OrderReports,
    ) -> None:
        self._live, self._replanner, self._alarms, self._reports = live, replanner, alarms, reports
        self._orders, self._stock = orders, StockReports(live, replanner, orders)

    def take(self) -> Callable[[], Snapshot]:
        """The rows of operations are most of the work. The result makes them, on any thread."""
        live, replanner, reports = self._live, self._replanner, self._reports
        tasks, timetable, cell = live.tasks, replanner.timetable, live.cell
        queue = dict(timetable.queue)
        detailed = replanner.in_detail()
        fresh = {work.id: reports.of(work) for work in detailed}
        open_reports = reports.of_all(fresh)
        ends = [reports.ros(end) for name, end in timetable.finishes.items() if name in fresh]
        finish_ms = max([0, *ends, *map(attrgetter("expected_finish_ms"), open_reports)])
        # The bound is that of the near work, which says nothing of a backlog.
        bound_ms = reports.ros(timetable.lower_bound_ms) if len(fresh) == len(tasks.open) else 0
        ended = (each.work for each in tasks.recent if each.work)
        shown = (work for work in detailed if work.attempts or reports.is_shown(work))
        rows = [self._operations(work, queue) for work in (*ended, *shown)]
        routed = [work for work in detailed if work.routing]
        rest = Snapshot(
            now_ms=live.clock.ros_now,
            revision=replanner.revision,
            reason=replanner.reason,
            finish_ms=finish_ms,
            lower_bound_ms=min(finish_ms, bound_ms),
            paused=live.interlock.paused,
            halted=live.interlock.halted,
            operations=tuple(self._setups()),
            tasks=(
                *(reports.of_ended(ended.report) for ended in tasks.recent),
                *open_reports,
            ),
            robots=tuple(equipment_reports.robot_reports(live)),
            resources=tuple(equipment_reports.resource_reports(live)),
            outages=tuple(equipment_reports.outage_reports(live)),
            spans=tuple(each for work in routed for each in part_reports.span_reports(work)),
            windows=tuple(e for w in routed for e in part_reports.window_reports(w, live.clock)),
            alarms=tuple(
                each for w in routed for each in part_reports.alarm_reports(w, cell, self._alarms)
            ),
            ways_back=tuple(e for w in routed for e in part_reports.way_back_reports(w, cell)),
            orders=(
                *(self._orders.of_ended(each.report) for each in live.orders.recent),
                *self._orders.of_all(),
            ),
            stock=tuple(self._stock.of_all()),
            products=tuple(cell.products),
        )
        return lambda: replace(rest, operations=(*chain.from_iterable(rows), *rest.operations))

    def _operations(self, work: OpenTask, queue: Mapping[Key, Assignment]) -> Iterator[WorkReport]:
        """Reading the result touches nothing that changes."""
        task_id, operations, done = work.id, work.operations, dict(work.done)
        outline, withheld = work.outline, work.withheld
        refilling = work.origin.refills and REFILL_OF + work.origin.refills
        blocked, is_ending = self._replanner.blocked_in(work), bool(work.ending)
        to_ros, with_part = self._live.clock.to_ros(0), self._reports.with_part
        special: dict[str, tuple[WorkState, Assignment | None, str]] = {}
        for name in () if is_ending else (*work.given_up(), *work.missed_windows()):
            if (task_id, name) not in queue:
                special[name] = WorkState.FAILED, None, with_part(work, blocked.get(name, ""))
        for name, attempt in work.attempts.items():
            state = WorkState.IN_DOUBT if attempt.doubt else WorkState.RUNNING
            placed = replace(self._as_assignment(attempt), way=work.way_of(name))
            doubt = attempt.doubt and BEING_STOPPED * is_ending + attempt.doubt
            special[name] = state, placed, with_part(work, doubt) or refilling

        def rows() -> Iterator[WorkReport]:
            for name, operation in operations.items():
                placed, reason = done.get(name), ""
                if placed:
                    state = WorkState.DONE
                elif name in special:
                    state, placed, reason = special[name]
                elif is_ending:
                    continue
                elif placed := queue.get((task_id, name)):
                    state = WorkState.PLANNED
                else:
                    usual = (
                        "waits until the part has been sent back for rework"
                        if name in withheld
                        else UNPLANNED
                    )
                    state, reason = WorkState.BLOCKED, blocked.get(name, usual)
                if placed and placed.way is not None:
                    operation = outline.in_ways(name)[placed.way]
                start_ms, end_ms = (placed.start_ms, placed.end_ms) if placed else (0, 0)
                yield WorkReport(
                    task_id=task_id,
                    operation_id=name,
                    state=state,
                    start_ms=start_ms and max(0, start_ms + to_ros),
                    end_ms=end_ms and max(0, end_ms + to_ros),
                    robots=placed.robots if placed else (),
                    uses=tuple(operation.uses.items()),
                    tool=operation.tool,
                    reason=reason,
                )

        return rows()

    def _as_assignment(self, attempt: Attempt) -> Assignment:
        now = self._live.clock.now
        end_ms = max(attempt.start_ms + attempt.duration_ms, now)
        end_ms = end_ms if attempt.doubt else attempt.expected_end(now)
        return Assignment(attempt.task, attempt.operation, attempt.start_ms, end_ms, attempt.robots)

    def _setups(self) -> Iterator[WorkReport]:
        def row(
            state: WorkState, robots: Iterable[str], start_ms: int, end_ms: int, tool: str, why: str
        ) -> WorkReport:
            return WorkReport(
                task_id="",
                operation_id="",
                state=state,
                start_ms=self._reports.ros(start_ms),
                end_ms=self._reports.ros(end_ms),
                robots=tuple(filter(None, robots)),
                tool=tool,
                reason=why,
            )

        timetable, planned = self._replanner.timetable, WorkState.PLANNED
        for each in self._live.commands.open.values():
            if isinstance(each, Setup):
                times = each.start_ms, timetable.end_of(each)
                tool = each.tool if isinstance(each, ToolSetup) else ""
                why = each.places.to_place and MOVE_TO + each.places.to_place
                yield row(WorkState.RUNNING, each.robots, *times, tool, why)
        for change in timetable.tool_changes:
            robots = change.robot, change.by
            yield row(planned, robots, change.start_ms, change.end_ms, change.tool, "")
        for move in timetable.moves:
            why = MOVE_TO + move.destination
            yield row(planned, [move.robot], move.start_ms, move.end_ms, "", why)
        for refill in timetable.refills:
            why = REFILL_OF + refill.stock
            yield row(planned, refill.robots, refill.start_ms, refill.end_ms, "", why)
