"""Open spans, open windows and hitches, as people see them."""

from __future__ import annotations

from collections.abc import Iterator

from rulega_ros.dispatch.hitches import hitches, needed_robots
from rulega_ros.dispatch.recovery import way_back
from rulega_ros.dispatch.requests import can_be_done_by_hand
from rulega_ros.dispatch.state import CellState
from rulega_ros.dispatch.work import OpenTask
from rulega_ros.model.snapshot import HitchReport, SpanReport, WayBackReport, WindowReport


def span_reports(work: OpenTask) -> Iterator[SpanReport]:
    for index, held in work.custody.spans.items():
        span = work.task.spans[index]
        yield SpanReport(
            task_id=work.task.id,
            first=span.first,
            last=span.last,
            robot=held.robot,
            shared=span.shared,
            holds=tuple(span.holds.items()),
        )


def window_reports(state: CellState, work: OpenTask) -> Iterator[WindowReport]:
    for opener, closer, end_ms in work.open_windows():
        end_ms = max(0, state.clock.to_ros(end_ms))
        yield WindowReport(task_id=work.task.id, opener=opener, closer=closer, end_ms=end_ms)


def way_back_reports(state: CellState, work: OpenTask) -> Iterator[WayBackReport]:
    doubtful = (name for name, attempt in work.attempts.items() if attempt.doubt)
    given_up = (name for name, setback in work.setbacks.items() if setback.given_up)
    for name in () if work.ending else (*doubtful, *given_up):
        if again := way_back(state, work, name):
            yield WayBackReport(task_id=work.task.id, operation_id=name, again=tuple(again))


def hitch_reports(state: CellState, work: OpenTask) -> Iterator[HitchReport]:
    for name, hitch in hitches(state, work).items():
        again = way_back(state, work, name)
        is_ready = work.ready_at(work.operations[name]) is not None
        offered = {
            "back": again,
            "late": hitch.kind == "missed",
            "moved": hitch.kind != "missed" and name in needed_robots(work),
            "done": is_ready and can_be_done_by_hand(work, name),
            "abandon": True,
        }
        yield HitchReport(
            task_id=work.task.id,
            operation_id=name,
            kind=hitch.kind,
            reason=hitch.reason,
            ways=tuple(way for way, applies in offered.items() if applies),
            again=tuple(again),
        )
