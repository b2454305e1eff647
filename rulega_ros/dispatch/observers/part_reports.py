"""Open spans, open windows, alarms and ways back, as people see them."""

from __future__ import annotations

from collections.abc import Iterator

from rulega_ros.dispatch.clock import CellClock
from rulega_ros.dispatch.operator.alarms import Alarms
from rulega_ros.dispatch.operator.ways_out import (
    can_be_done_by_hand,
    can_be_repeated,
    prerequisite,
    way_back,
)
from rulega_ros.dispatch.work.task import OpenTask
from rulega_ros.model.cell import Cell
from rulega_ros.model.snapshot import AlarmReport, SpanReport, WayBackReport, WindowReport


def span_reports(work: OpenTask) -> Iterator[SpanReport]:
    for index, held in work.tracking.spans.items():
        span = work.task.spans[index]
        yield SpanReport(
            task_id=work.id,
            first=span.first,
            last=span.last,
            robot=held.robot,
            shared=span.shared,
            holds=tuple(span.holds.items()),
        )


def window_reports(work: OpenTask, clock: CellClock) -> Iterator[WindowReport]:
    for opener, closer, end_ms in work.open_windows():
        end_ms = max(0, clock.to_ros(end_ms))
        yield WindowReport(task_id=work.id, opener=opener, closer=closer, end_ms=end_ms)


def way_back_reports(work: OpenTask, cell: Cell) -> Iterator[WayBackReport]:
    doubtful = (name for name, attempt in work.attempts.items() if attempt.doubt)
    for name in () if work.ending else (*doubtful, *work.given_up()):
        if again := way_back(work, name, cell):
            yield WayBackReport(task_id=work.id, operation_id=name, again=tuple(again))


def alarm_reports(work: OpenTask, cell: Cell, alarms: Alarms) -> Iterator[AlarmReport]:
    for name, alarm in alarms.of(work).items():
        if alarm.kind == "outcome":
            yield _outcome_report(work, name, alarm.reason)
            continue
        again = way_back(work, name, cell)
        offered = {
            "back": again,
            "late": alarm.kind == "missed",
            "moved": alarm.kind != "missed" and name in work.tracking.needed_robots(),
            "done": not prerequisite(work, name) and can_be_done_by_hand(work, name),
            "abandon": True,
        }
        yield AlarmReport(
            task_id=work.id,
            operation_id=name,
            kind=alarm.kind,
            reason=alarm.reason,
            ways=tuple(way for way, applies in offered.items() if applies),
            again=tuple(again),
        )


def _outcome_report(work: OpenTask, name: str, reason: str) -> AlarmReport:
    assert work.branches
    return AlarmReport(
        task_id=work.id,
        operation_id=name,
        kind="outcome",
        reason=reason,
        ways=("again", "abandon") if can_be_repeated(work, name) else ("abandon",),
        outcomes=tuple(work.branches.operations[name].outcomes),
    )
