"""A dispatcher that searches less often than a running cell's, so that hours take seconds."""

from __future__ import annotations

from rulega_ros.dispatch.dispatcher import Dispatcher
from rulega_ros.dispatch.replanning.rounds import Rounds
from rulega_ros.dispatch.settings import Settings

_DRIFT_TOLERANCE = 30.0
"""Work goes out in its planned order, whatever its planned time, so a drift can mostly be left."""


def sparing_settings(seed: int, *, searches: bool) -> Settings:
    search_time = Settings.search_time * searches
    return Settings(seed=seed, search_time=search_time, drift_tolerance=_DRIFT_TOLERANCE)


class _OneRound(Rounds):
    """One round follows each change, and none follows a drift."""

    @property
    def is_wanted(self) -> bool:
        return self.is_unsearched and super().is_wanted

    def note_drift(self) -> None:
        pass


class SparingDispatcher(Dispatcher):
    rounds = _OneRound
