"""A dispatcher that searches less often than a running cell's, so that hours take seconds."""

from __future__ import annotations

from rulega_ros.dispatch.dispatcher import Dispatcher
from rulega_ros.dispatch.replanning.rounds import Rounds
from rulega_ros.dispatch.settings import Settings
from rulega_ros.model.cell import Cell

_DRIFT_TOLERANCE = 30.0
"""Work goes out in its planned order, whatever its planned time, so a drift can mostly be left."""


def sparing_settings(cell: Cell, noise: float, seed: int, *, searches: bool) -> Settings:
    """Windows get a margin for the noise, since nothing hurries an operation that has drifted."""
    operations = (each for product in cell.products.values() for each in product.task.operations)
    longest_ms = max((ms for each in operations for ms in each.within.values()), default=0)
    return Settings(
        seed=seed,
        search_time=Settings.search_time * searches,
        drift_tolerance=_DRIFT_TOLERANCE,
        window_margin=Settings.window_margin + noise * longest_ms / 1000,
    )


class _OneRound(Rounds):
    """One round follows each change, and none follows a drift."""

    @property
    def is_wanted(self) -> bool:
        return self.is_unsearched and super().is_wanted

    def note_drift(self) -> None:
        pass


class SparingDispatcher(Dispatcher):
    rounds = _OneRound
