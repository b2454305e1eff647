"""Where each order stands, and when it is expected to end. Reports are in ROS time."""

from __future__ import annotations

import heapq
import math
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from rulega_ros.dispatch.equipment.hours import WorkingHours
from rulega_ros.dispatch.execution.interlock import HaltChanged, InterlockChanged
from rulega_ros.dispatch.live_cell import LiveCell
from rulega_ros.dispatch.observers.task_reports import TaskReports
from rulega_ros.dispatch.orders.orders import OpenOrder, OrderChanged, OrderEnded
from rulega_ros.dispatch.orders.releasing import most_open
from rulega_ros.dispatch.replanning.replanner import PlanAdopted, Replanner
from rulega_ros.dispatch.work.events import TaskActivated
from rulega_ros.dispatch.work.outline import Means
from rulega_ros.dispatch.work.task import OpenTask
from rulega_ros.dispatch.work.tasks import TaskEnded
from rulega_ros.model.snapshot import OrderReport, TaskState

_CAUSES = (OrderChanged, PlanAdopted, TaskActivated, InterlockChanged, HaltChanged)
_MOST_ENDS = 121
"""The pace of an order is taken from so many of its latest good pieces."""
_LONGEST_GAP = 3
"""In lengths of a piece. A longer time between two was a pause or a night, and sets no pace."""
_ROUGHNESS = 0.02
"""A finish is said again once it is off by this share of the time left."""


class Outlook(NamedTuple):
    """In cell time. The pieces that are not open yet are made from ``from_ms`` on, at this pace."""

    order: OpenOrder
    pieces: Sequence[OpenTask]
    unopened: int
    pace_ms: float
    from_ms: int | None
    """None while the order is blocked."""
    finish_ms: int | None


class OrderReports:
    def __init__(self, live: LiveCell, replanner: Replanner, tasks: TaskReports) -> None:
        self._live, self._replanner, self._tasks = live, replanner, tasks
        self._ends: dict[str, deque[int]] = {}
        self._said: dict[str, OrderReport] = {}
        self._is_outdated, self._next_due_ms = True, math.inf
        for kind in _CAUSES:
            live.events.subscribe(kind, self._note_change)
        live.events.subscribe(TaskEnded, self._note_piece)
        live.events.subscribe(OrderEnded, self._forget)

    def of_all(self) -> list[OrderReport]:
        """The open orders, the most urgent first."""
        return list(map(self._of, self.outlooks()))

    def of_ended(self, report: OrderReport) -> OrderReport:
        finish_ms, due_ms = map(self._tasks.ros, (report.expected_finish_ms, report.due_ms))
        return replace(report, expected_finish_ms=finish_ms, due_ms=due_ms)

    def news(self) -> list[OrderReport]:
        """Reports of the open orders that have changed by more than a little drift."""
        now = self._live.clock.now
        if not (self._live.orders.open and (self._is_outdated or now >= self._next_due_ms)):
            return []
        self._is_outdated, self._next_due_ms = False, self.next_due_ms() or math.inf
        reports = [each for each in self.of_all() if self._is_news(each)]
        self._said.update((each.order_id, each) for each in reports)
        return reports

    def next_due_ms(self) -> int | None:
        """When an order would become late, although nothing happens to it."""
        now, times = self._live.clock.now, (o.terms.due_ms for o in self._live.orders.open.values())
        return min((time + 1 for time in times if time is not None and time >= now), default=None)

    def outlooks(self) -> Iterator[Outlook]:
        """An order's pieces follow those of the more urgent orders on its bottleneck."""
        live, pieces = self._live, self._live.orders.pieces()
        free_ms: dict[Means, int] = {}
        for order in live.orders.by_urgency():
            outline, own = order.prepared.course.outline, pieces[order.id]
            unopened = order.terms.count - order.progress.made - len(own)
            unopened = 0 if order.progress.is_cancelled else max(0, unopened)
            finishes = [time for time in map(self._replanner.finish_of, own) if time is not None]
            pace_ms, from_ms = self._pace_ms(order, finishes), max(finishes, default=None)
            if not own:
                from_ms = live.clock.now + outline.length_ms - round(pace_ms)
            finish_ms = from_ms if len(finishes) == len(own) else None
            if from_ms is not None and unopened:
                from_ms = max(from_ms, free_ms.get(outline.bottleneck, 0))
                finish_ms = self.after_work(order, from_ms, round(unopened * pace_ms))
            if finish_ms is not None:
                free_ms[outline.bottleneck] = max(finish_ms, free_ms.get(outline.bottleneck, 0))
            yield Outlook(order, own, unopened, pace_ms, from_ms, finish_ms)

    def after_work(self, order: OpenOrder, from_ms: int, work_ms: int) -> int | None:
        """It stops for the shifts and breaks of the order's busiest robot that has any."""
        live, loads = self._live, order.prepared.course.outline.loads
        stated = live.equipment.stated_cell.robots
        resting = [
            n for kind, n in loads if kind == "robot" and n in stated and stated[n].has_hours
        ]
        busiest = heapq.nlargest(1, resting, key=lambda name: loads["robot", name])
        hours = WorkingHours(live.clock, map(stated.__getitem__, busiest))
        end_ms = hours.end_of(work_ms, max(0, from_ms - live.clock.now))
        return None if end_ms is None else live.clock.now + end_ms

    def _pace_ms(self, order: OpenOrder, finishes: list[int]) -> float:
        """The time from one good piece to the next: as seen, as far as enough have been."""
        outline = order.prepared.course.outline
        ends = [*self._ends.get(order.id, ())]
        if len(ends) <= most_open(outline, self._live.settings):
            ends += sorted(finishes)
        # The first batch ends all at once, and so would count without the time that it took.
        ends = ends[outline.largest_batch - 1 :]
        gaps = [b - a for a, b in pairwise(ends) if b - a <= _LONGEST_GAP * outline.length_ms]
        return max(outline.work_ms, sum(gaps) / len(gaps) if gaps else 0)

    def _of(self, outlook: Outlook) -> OrderReport:
        order, now, ros = outlook.order, self._live.clock.now, self._tasks.ros
        (state, reason), due_ms = self._standing(outlook), order.terms.due_ms
        is_late = due_ms is not None and max(outlook.finish_ms or 0, now) > due_ms
        if due_ms is not None and is_late:
            lateness = "it is overdue" if now > due_ms else "it will be late"
            reason = f"{reason}; {lateness}" if reason else lateness
        return order.report(
            state,
            reason,
            open_pieces=len(outlook.pieces),
            expected_finish_ms=ros(outlook.finish_ms),
            due_ms=ros(due_ms),
            late=is_late,
        )

    def _standing(self, outlook: Outlook) -> tuple[TaskState, str]:
        interlock, pieces = self._live.interlock, outlook.pieces
        for work in pieces:
            if work.is_active and (trouble := self._tasks.trouble_of(work)):
                return TaskState.NEEDS_OPERATOR, f"{work.id}: {trouble}"
        reasons = (next(iter(self._replanner.blocked_in(work).values()), "") for work in pieces)
        reason = "the cell is paused" * interlock.paused or interlock.halted
        reason = reason or next(filter(None, reasons), "")
        if outlook.order.progress.is_cancelled:
            reason = "; ".join(
                filter(
                    None,
                    [
                        "it is cancelled, and ends when the pieces that have begun are finished",
                        reason,
                    ],
                )
            )
        has_begun = outlook.order.progress.made or any(work.is_active for work in pieces)
        is_moving = any(work.attempts for work in pieces) or (has_begun and pieces and not reason)
        if is_moving:
            return TaskState.RUNNING, reason
        return TaskState.WAITING, reason or "waits for its turn"

    def _is_news(self, report: OrderReport) -> bool:
        if (said := self._said.get(report.order_id)) is None:
            return True
        left_ms = max(0, report.expected_finish_ms - self._live.clock.ros_now)
        tolerance_ms = max(self._live.settings.tolerance_ms, _ROUGHNESS * left_ms)
        is_off = abs(report.expected_finish_ms - said.expected_finish_ms) > tolerance_ms
        return is_off or replace(report, expected_finish_ms=said.expected_finish_ms) != said

    def _note_change(self, _: object) -> None:
        self._is_outdated = True

    def _note_piece(self, event: TaskEnded) -> None:
        order_id = event.work.origin.order
        if event.work.is_complete and order_id in self._live.orders.open:
            self._ends.setdefault(order_id, deque(maxlen=_MOST_ENDS)).append(self._live.clock.now)

    def _forget(self, event: OrderEnded) -> None:
        self._ends.pop(event.order, None)
        self._said.pop(event.order, None)
