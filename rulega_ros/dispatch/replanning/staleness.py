"""Why the plan no longer fits the cell. This is the one place that says which events outdate it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

from rulega_ros.dispatch.clock import ClockSet
from rulega_ros.dispatch.equipment.equipment import CellChanged
from rulega_ros.dispatch.equipment.robot import OutageChanged, ServiceChanged, ToolSwapped
from rulega_ros.dispatch.equipment.stock import StockChanged, StockSet
from rulega_ros.dispatch.equipment.units import UnitsInServiceChanged
from rulega_ros.dispatch.execution.commands import Closing, CommandClosed
from rulega_ros.dispatch.execution.interlock import HaltChanged, Resumed
from rulega_ros.dispatch.live_cell import LiveCell
from rulega_ros.dispatch.observers.learning import EstimatesChanged
from rulega_ros.dispatch.protocol.open_command import DoubtChanged, RobotCleared, Setup
from rulega_ros.dispatch.protocol.robot_link import RobotRestarted, UnknownCommandChanged
from rulega_ros.dispatch.replanning.timetable import Timetable
from rulega_ros.dispatch.work import events
from rulega_ros.dispatch.work.ageing import FavourEarned
from rulega_ros.dispatch.work.tasks import TaskEnded
from rulega_ros.model.times import show_ms

_INVALIDATING = (
    *(ClockSet, CellChanged, Resumed, UnitsInServiceChanged),
    *(ServiceChanged, OutageChanged, ToolSwapped, RobotRestarted, RobotCleared, DoubtChanged),
    *(events.TaskUpdated, events.TaskStopping, events.OperationResolved, events.WindowMissed),
    *(events.CourseChanged, StockSet),
)
"""Each of these has ``news``, which is the reason. With none, the plan stands."""
_STANDSTILL_PATIENCE = 10
"""While nothing may be dispatched the plan slips all the time, so its times are renewed rarely."""
_MOST_REASONS = 3


class Staleness:
    def __init__(self, live: LiveCell, timetable: Callable[[], Timetable]) -> None:
        self._live, self._timetable = live, timetable
        self.invalid: list[str] = []
        """Why nothing may be dispatched from the plan until it is repaired."""
        self._rerouted: list[str] = []
        self.arrivals: dict[str, str] = {}
        """Work that the plan lacks, in words, by task. The plan is as safe to follow without it."""
        self.is_running_low = False
        self.taken: list[str] = []
        """The arrivals that the latest plan was made for."""
        self.drift = ""
        """Why the plan's times are off, although its order can still be followed."""
        self.needs_dispatch = True
        """Something has happened that may let a command go out."""
        subscribe = live.events.subscribe
        for kind in _INVALIDATING:
            subscribe(kind, self._hear_news)
        subscribe(events.CourseChanged, self._hear_course)
        subscribe(events.TaskAccepted, self._hear_arrival)
        subscribe(events.OperationDone, self._hear_done)
        subscribe(TaskEnded, self._hear_end)
        subscribe(CommandClosed, self._hear_closed)
        subscribe(HaltChanged, self._hear_halt)
        subscribe(StockChanged, lambda _: self.ask_for_dispatch())
        subscribe(UnknownCommandChanged, lambda _: self.ask_for_dispatch())
        subscribe(EstimatesChanged, lambda event: self.note_drift(event.news))
        subscribe(FavourEarned, lambda event: self.note_drift(event.news))

    @property
    def wants_renewal(self) -> bool:
        """Whether a repair is due for something that lets the old plan be followed meanwhile."""
        return bool(self.arrivals or self.drift or self.is_running_low)

    @property
    def is_behind(self) -> bool:
        """Whether the step itself has outdated the plan, or opened pieces that it lacks."""
        return bool(self.invalid) or not self.arrivals.keys().isdisjoint(self._live.tasks.own)

    def take_rerouted(self) -> list[str]:
        """The tasks whose outcomes have outdated the plan, if nothing else has. It answers once."""
        tasks, self._rerouted = self._rerouted, []
        return list(dict.fromkeys(tasks)) if len(tasks) == len(self.invalid) else []

    def invalidate(self, why: str) -> None:
        self.invalid.append(why)
        self.needs_dispatch = True

    def note_drift(self, why: str) -> None:
        self.drift = self.drift or why

    def run_low(self) -> None:
        """The near work is running out, and there is more beyond the horizon."""
        self.is_running_low = True

    def leave_arrivals(self) -> None:
        """They have all gone into the backlog, so the plan stands."""
        self.arrivals = {}

    def ask_for_dispatch(self) -> None:
        self.needs_dispatch = True

    def dispatching(self) -> None:
        self.needs_dispatch = False

    def adopted(self) -> None:
        """A plan with today's times has been taken up."""
        self.drift, self.needs_dispatch = "", True

    def take_reasons(self) -> str:
        """A new plan is being made, for these reasons."""
        reasons = list(dict.fromkeys([*self.invalid, *self.arrivals.values()]))
        reasons = reasons or [self.drift or "more of the backlog is planned"]
        self.is_running_low = False
        self.taken = list(self.arrivals)
        self.invalid, self._rerouted, self.arrivals, self.drift = [], [], {}, ""
        left_out = len(reasons) - _MOST_REASONS
        return "; ".join(reasons[:_MOST_REASONS]) + (
            f"; and {left_out} more" if left_out > 0 else ""
        )

    def notice_drift(self, *, standstill: bool) -> Iterator[int]:
        """Note what is off its planned time, and yield when the rest would be."""
        live, timetable = self._live, self._timetable()
        now, tolerance_ms = live.clock.now, live.settings.tolerance_ms
        for command in live.commands.open.values():
            if command.doubt or not command.participants:
                continue
            end_ms = timetable.end_of(command)
            late_ms = command.reported_end_ms - end_ms
            if command.reported_end_ms > now and abs(late_ms) > tolerance_ms:
                self.note_drift(f"{command.label} will end {_off_by(late_ms)}")
            elif now > end_ms + tolerance_ms:
                self.note_drift(f"{command.label} is taking longer than planned")
            else:
                yield end_ms + tolerance_ms + 1
        if head := next(iter(timetable.queue.values()), None):
            patience_ms = tolerance_ms * (_STANDSTILL_PATIENCE if standstill else 1)
            if now > head.start_ms + patience_ms:
                is_named = timetable.is_operation(head.key)
                what = f"{head.task}/{head.id}" if is_named else "the next step"
                self.note_drift(f"{what} has not started as planned")
            else:
                yield head.start_ms + patience_ms + 1

    def _hear_news(self, event: Any) -> None:
        if event.news and not (
            isinstance(event, events.TaskStopping) and self._is_refill(event.task)
        ):
            self.invalidate(event.news)

    def _hear_course(self, event: events.CourseChanged) -> None:
        if event.news:
            self._rerouted.append(event.task)

    def _is_refill(self, task_id: str) -> bool:
        """A plan has refills of its own, and none of the tasks that carry them out."""
        return bool(self._live.tasks[task_id].origin.refills)

    def _hear_arrival(self, event: events.TaskAccepted) -> None:
        if not self._is_refill(event.task):
            self.arrivals[event.task] = f"task {event.task} arrived"

    def _hear_done(self, event: events.OperationDone) -> None:
        if (work := self._live.tasks[event.task]).branches and not work.round_end:
            self._timetable().strike_standbys(event.task, event.operation)
        if event.unsure_ms > self._live.settings.tolerance_ms:
            label = f"{event.task}/{event.operation}"
            self.invalidate(f"the window after {label} may have opened long ago")

    def _hear_end(self, event: TaskEnded) -> None:
        self.ask_for_dispatch()
        # The plan does without a refill that is out of retries, until its task is gone.
        if event.work.tracking.spans or (event.work.origin.refills and event.work.retries):
            self.invalidate(f"task {event.task} has ended")

    def _hear_halt(self, event: HaltChanged) -> None:
        if not event.reason:
            self.invalidate("dispatch may continue")

    def _hear_closed(self, event: CommandClosed) -> None:
        command = event.command
        self.ask_for_dispatch()
        if event.closing == Closing.FAILED:
            self.invalidate(event.news)
        elif event.closing == Closing.RESOLVED:
            if isinstance(command, Setup):
                self.invalidate(f"{command.label} is given up")
        elif command.doubt:
            self.invalidate(f"{command.label} has turned out to be done")
        elif command.participants:
            late_ms = self._live.clock.now - self._timetable().end_of(command)
            if abs(late_ms) > self._live.settings.tolerance_ms:
                self.note_drift(f"{command.label} ended {_off_by(late_ms)}")


def _off_by(late_ms: int) -> str:
    return f"{show_ms(abs(late_ms))} {'late' if late_ms > 0 else 'early'}"
