"""How much of each window a plan leaves unused, as room for delays."""

from __future__ import annotations

from rulega_ros.dispatch.equipment.equipment import CellReloaded
from rulega_ros.dispatch.live_cell import LiveCell
from rulega_ros.dispatch.observers.learning import EstimatesChanged
from rulega_ros.dispatch.work.task import OpenTask
from rulega_ros.dispatch.work.tasks import TaskEnded
from rulega_ros.model.floor_validation import least_lags
from rulega_ros.model.times import to_ms


class WindowMargins:
    """A margin is at most half of what the work leaves, or a tight window could have no plan."""

    def __init__(self, live: LiveCell) -> None:
        self._live = live
        self._by_task: dict[str, dict[tuple[str, str], int]] = {}
        for change in (CellReloaded, EstimatesChanged):
            live.events.subscribe(change, lambda _: self._by_task.clear())
        live.events.subscribe(TaskEnded, lambda event: self._by_task.pop(event.task, None))

    def of(self, work: OpenTask, opener: str, closer: str) -> int:
        if work.id not in self._by_task:
            self._by_task[work.id] = self._worked_out(work)
        return self._by_task[work.id][opener, closer]

    def _worked_out(self, work: OpenTask) -> dict[tuple[str, str], int]:
        live, margins = self._live, {}
        least_ms = to_ms(live.settings.window_margin)
        for (opener, closer), lag_ms in least_lags(work.task, live.cell).items():
            learned_ms = live.learning.margin_ms(work, opener, closer) if live.learning else 0
            spare_ms = max(0, work.operations[closer].within[opener] - lag_ms)
            margins[opener, closer] = min(max(least_ms, learned_ms), spare_ms // 2)
        return margins
