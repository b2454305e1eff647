"""Says when a round of search is wanted, for how long, and whether the cell waits for it."""

from __future__ import annotations

from typing import Any

from rulega_ros.dispatch.live_cell import LiveCell
from rulega_ros.dispatch.replanning.search import Search
from rulega_ros.model.plan import Plan
from rulega_ros.model.times import to_ms


class Rounds:
    """A short first round follows each re-plan. Longer ones go on while they gain something."""

    def __init__(self, live: LiveCell) -> None:
        self._live = live
        self.running: Search | None = None
        self.is_first = False
        """Whether the round that runs, or ran last, is the first after a re-plan."""
        self.is_unsearched = False
        """The plan has changed since that round began."""
        self.awaited_until = 0
        """An idle cell does not start on a plan that has had no search, until then."""
        self.rules: tuple[int, ...] = ()
        """The rule vector that GA1 starts from."""
        self._left = self._count = 0

    @property
    def is_wanted(self) -> bool:
        is_due = self.is_unsearched or self._left > 0
        return is_due and self.running is None and self._live.settings.search_time > 0

    def note_drift(self) -> None:
        self.is_unsearched, self._left = True, max(1, self._left)

    def note_change(self, *, is_idle: bool) -> None:
        settings = self._live.settings
        self.is_unsearched, self._left = True, max(1, settings.search_rounds)
        # A first round is short, and cancelling each in a burst would leave us with none.
        if self.running and not self.is_first:
            self.running.cancel.set()
        if is_idle and settings.search_time and settings.first_search_time:
            self.awaited_until = self._live.clock.now + 2 * to_ms(self._first_seconds())

    def note_gain(self) -> None:
        self._left = self._live.settings.search_rounds

    def stop(self) -> None:
        self._left = 0

    def steady_ms(self) -> int:
        """Work that starts sooner is left alone by the next round."""
        if self.is_unsearched or self._live.interlock.paused:
            return 0
        return to_ms(self._live.settings.steady_horizon)

    def skip(self) -> None:
        """There is nothing to search for."""
        self.is_unsearched, self._left, self.awaited_until = False, 0, 0

    def next_round(self) -> dict[str, Any]:
        """The fields of a ``Search`` for it, but for the problem and the plan."""
        settings, steady_ms = self._live.settings, self.steady_ms()
        self.is_first, self.is_unsearched = self.is_unsearched, False
        self._count += 1
        return {
            "settings": settings,
            "seconds": self._first_seconds() if self.is_first else settings.search_time,
            "seed": settings.seed + self._count,
            "steady_ms": steady_ms,
            "awaited": self._live.clock.now < self.awaited_until,
        }

    def begin(self, search: Search) -> Search:
        self.running = search
        return search

    def drop(self) -> None:
        """The result of what was running is not wanted, or is in."""
        self.running = None

    def count(self, found: Plan | None) -> bool:
        """A round has ended, with no plan if it broke down. Returns whether it was awaited."""
        was_awaited = self._live.clock.now < self.awaited_until
        self.stop_waiting()
        if not (self.is_unsearched or self.is_first):
            self._left -= 1
        if found is None:
            self._left = 0
        else:
            self.rules = found.rules or self.rules
        return was_awaited

    def stop_waiting(self) -> None:
        if not self.is_unsearched:
            self.awaited_until = 0

    def wait_for_renewal(self, *, is_awaited: bool) -> None:
        """A result for a large plan must still be weighed, off the dispatcher's thread."""
        self.awaited_until = (
            self._live.clock.now + to_ms(self._first_seconds()) if is_awaited else 0
        )

    def _first_seconds(self) -> float:
        settings = self._live.settings
        return min(settings.first_search_time or settings.search_time, settings.search_time)
