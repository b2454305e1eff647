"""A dispatcher that searches less often than a running cell's, so that hours take seconds."""

from __future__ import annotations

from rulega_ros.dispatch.dispatcher import Dispatcher
from rulega_ros.dispatch.replanning.rounds import Rounds


class _OneRound(Rounds):
    """One round follows each change, and none follows a drift."""

    @property
    def is_wanted(self) -> bool:
        return self.is_unsearched and super().is_wanted

    def note_drift(self) -> None:
        pass


class SparingDispatcher(Dispatcher):
    rounds = _OneRound
