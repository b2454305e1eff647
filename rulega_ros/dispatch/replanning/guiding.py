"""Keeps the guides to the backlog, and says when another is worth a search."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from rulega_ros.dispatch.live_cell import LiveCell
from rulega_ros.dispatch.replanning.forecast import work_left
from rulega_ros.dispatch.replanning.guide import Guide, GuideSearch
from rulega_ros.dispatch.replanning.remaining_problem import RemainingProblem
from rulega_ros.model.plan import Assignment, Plan

_UNGUIDED_SHARE = 0.1
"""Of a long backlog, so much may arrive before it is searched again."""


class Guiding:
    def __init__(self, live: LiveCell) -> None:
        self._live = live
        self.guides: list[Guide] = []
        """The latest; and before it the latest for the whole cell, for when a fault is over."""
        self._searched_up_to = 0
        """The number of the last task that a search has had."""

    @property
    def is_dear(self) -> bool:
        """Whether there is a guide, to a backlog that is too long to search for small changes."""
        return bool(self.guides) and self._live.tasks.has_long_backlog

    @property
    def lacks_many(self) -> bool:
        tasks = self._live.tasks
        return tasks.accepted - self._searched_up_to > _UNGUIDED_SHARE * len(tasks.open)

    def keep(self, guide: Guide) -> None:
        robots = self._live.robots.keys()
        whole = [each for each in self.guides if each.robots == robots != guide.robots]
        self.guides = [*whole[-1:], guide]

    def forget(self) -> None:
        self.guides = []

    def search(
        self,
        remaining: RemainingProblem,
        queue: Iterable[Assignment],
        rules: tuple[int, ...],
        **round_: Any,
    ) -> GuideSearch:
        problem, urgencies = remaining.with_backlog()
        self._searched_up_to = self._live.tasks.accepted
        return GuideSearch(
            problem=problem,
            urgencies=urgencies,
            alike=remaining.alike(problem),
            robots=remaining.robots_at_hand,
            earlier=remaining.guide,
            work_ms=work_left(self._live.tasks[each.id] for each in problem.tasks),
            current=Plan(operations=tuple(queue), rules=rules),
            **round_,
        )
