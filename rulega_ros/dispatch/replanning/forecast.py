"""When the work beyond the horizon will end: in its turn, at the pace of the work before it."""

from __future__ import annotations

from collections.abc import Iterable

from rulega_ros.dispatch.live_cell import LiveCell
from rulega_ros.dispatch.replanning.remaining_problem import RemainingProblem
from rulega_ros.dispatch.replanning.timetable import Timetable
from rulega_ros.dispatch.work.backlog import Backlog
from rulega_ros.dispatch.work.task import OpenTask

_NOTICEABLE = 0.03


class Forecast:
    """Work is measured as in ``Outline.work_ms``, and a pace is the time that a unit takes."""

    def __init__(self, live: LiveCell, backlog: Backlog) -> None:
        self._live, self._backlog = live, backlog
        self._timetable = Timetable()
        self._left_out_ms: dict[str, int] = {}
        self._end_ms, self._planned, self._pace = 0, 0.0, 1.0
        self._told_pace = 0.0

    def follow(self, timetable: Timetable, basis: RemainingProblem) -> bool:
        """Returns whether the pace has changed by enough to be told."""
        self._timetable, self._left_out_ms = timetable, basis.left_out_ms
        if basis.is_whole:
            return False
        tasks, left_out = self._live.tasks.open, basis.sections.left_out
        planned = [tasks[name] for name in timetable.finishes if name in tasks]
        unplanned = sum(_work_of(each, left_out.get(each.id, 0)) for each in planned)
        to_begin = sum(each.outline.work_ms for each in planned if not each.is_active)
        self._planned = self._backlog.begun_ms + to_begin - unplanned
        self._end_ms = max(timetable.finishes.values(), default=timetable.zero_ms)
        if basis.returning:
            return False  # An outage that has an end delays the backlog once, and sets no pace.
        guide = basis.guide
        pace = guide.pace if guide and guide.robots == basis.robots_at_hand else None
        if pace or (to_do := work_left(planned) - unplanned) > 0:
            self._pace = pace or (self._end_ms - timetable.zero_ms) / to_do
        # The pace of the near work alone swings with each plan, which is no news.
        is_news = bool(pace) and abs(self._pace - self._told_pace) > _NOTICEABLE * self._pace
        if is_news:
            self._told_pace = self._pace
        return is_news

    def finish_of(self, work: OpenTask) -> int | None:
        """For a task that nothing blocks. None if it has begun since the plan, which lacks it."""
        if (planned_ms := self._timetable.finishes.get(work.id)) is not None:
            return planned_ms + self._left_out_ms.get(work.id, 0)
        if work.is_active:
            return None
        ahead = max(work.outline.work_ms, self._backlog.turn_of(work) - self._planned)
        earliest_ms = max(self._live.clock.now, work.release_ms) + work.outline.length_ms
        return max(earliest_ms, round(self._end_ms + self._pace * ahead))


def work_left(tasks: Iterable[OpenTask]) -> float:
    return sum(_work_of(each, len(each.operations) - len(each.done)) for each in tasks)


def _work_of(task: OpenTask, operations: int) -> float:
    return task.outline.work_ms * operations / len(task.operations)
