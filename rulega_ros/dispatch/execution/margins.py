"""How much of each window a plan leaves unused, as room for delays."""

from __future__ import annotations

from rulega_ros.dispatch.equipment.equipment import CellReloaded
from rulega_ros.dispatch.live_cell import LiveCell
from rulega_ros.dispatch.observers.learning import EstimatesChanged
from rulega_ros.dispatch.work.events import CourseChanged
from rulega_ros.dispatch.work.task import OpenTask
from rulega_ros.dispatch.work.tasks import TaskEnded
from rulega_ros.model.floor_validation import least_lags
from rulega_ros.model.times import to_ms


class WindowMargins:
    """A margin is at most half of what the work leaves, or a tight window could have no plan."""

    def __init__(self, live: LiveCell) -> None:
        self._live = live
        self._margins: dict[str, dict[tuple[str, str], int]] = {}
        self._lags: dict[bytes, dict[tuple[str, str], int]] = {}
        live.events.subscribe(CellReloaded, self._forget_cell)
        live.events.subscribe(EstimatesChanged, lambda _: self._margins.clear())
        for kind in (TaskEnded, CourseChanged):
            live.events.subscribe(kind, lambda event: self._margins.pop(event.task, None))

    def of(self, work: OpenTask, opener: str, closer: str) -> int:
        live, margins = self._live, self._margins.setdefault(work.id, {})
        if (opener, closer) not in margins:
            learned_ms = live.learning.margin_ms(work, opener, closer) if live.learning else 0
            spare_ms = work.operations[closer].within[opener] - self._lags_of(work)[opener, closer]
            wanted_ms = max(to_ms(live.settings.window_margin), learned_ms)
            margins[opener, closer] = min(wanted_ms, max(0, spare_ms) // 2)
        return margins[opener, closer]

    def _lags_of(self, work: OpenTask) -> dict[tuple[str, str], int]:
        if work.outline.is_for(self._live.equipment.stated_cell):
            return work.outline.least_lags
        if work.outline.shape not in self._lags:
            self._lags[work.outline.shape] = least_lags(work.task, self._live.cell)
        return self._lags[work.outline.shape]

    def _forget_cell(self, _: CellReloaded) -> None:
        self._margins, self._lags = {}, {}
