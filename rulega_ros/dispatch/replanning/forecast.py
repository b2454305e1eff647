"""When the work beyond the horizon will end: at the pace that the near work has kept."""

from __future__ import annotations

from rulega_ros.dispatch.live_cell import LiveCell
from rulega_ros.dispatch.replanning.remaining_problem import RemainingProblem
from rulega_ros.dispatch.replanning.timetable import Timetable
from rulega_ros.dispatch.work.backlog import Backlog
from rulega_ros.dispatch.work.task import OpenTask

_MEMORY = 20
"""The pace goes by about this many horizons of work."""


class Forecast:
    """Work is measured as in ``Outline.work_ms``, and the pace is the time that a unit takes."""

    def __init__(self, live: LiveCell, backlog: Backlog) -> None:
        self._live, self._backlog = live, backlog
        self._timetable = Timetable()
        self._left_out_ms: dict[str, int] = {}
        self._end_ms, self._planned, self._pace = 0, 0.0, 1.0
        self._mark: tuple[float, float] | None = None
        """A time, and the work that was done by then."""

    def follow(self, timetable: Timetable, basis: RemainingProblem) -> None:
        live, self._timetable, self._left_out_ms = self._live, timetable, basis.left_out_ms
        self._end_ms = max(timetable.finishes.values(), default=timetable.zero_ms)
        self._planned, to_do = self._backlog.begun_ms, 0.0
        for name in timetable.finishes.keys() & live.tasks.open.keys():
            work, left_out = live.tasks[name], basis.sections.left_out.get(name, 0)
            work_ms, count = work.outline.work_ms, len(work.operations)
            self._planned += (0 if work.is_active else work_ms) - work_ms * left_out / count
            to_do += work_ms * (count - len(work.done) - left_out) / count
        is_standing = live.interlock.paused or live.interlock.halted or not timetable.queue
        since_ms, done = self._mark or (timetable.zero_ms, self._planned - to_do)
        if is_standing or self._planned - done < to_do:
            since_ms, done = timetable.zero_ms, self._planned - to_do
        elif self._planned - done > _MEMORY * to_do:
            since_ms, done = (since_ms + self._end_ms) / 2, (done + self._planned) / 2
        if self._planned > done:
            self._pace = (self._end_ms - since_ms) / (self._planned - done)
        self._mark = None if is_standing or basis.is_whole else (since_ms, done)

    def finish_of(self, work: OpenTask) -> int | None:
        """For a task that nothing blocks. None if it has begun since the plan, which lacks it."""
        if (planned_ms := self._timetable.finishes.get(work.id)) is not None:
            return planned_ms + self._left_out_ms.get(work.id, 0)
        if work.is_active:
            return None
        ahead = max(work.outline.work_ms, self._backlog.turn_of(work) - self._planned)
        earliest_ms = max(self._live.clock.now, work.release_ms) + work.outline.length_ms
        return max(earliest_ms, round(self._end_ms + self._pace * ahead))
