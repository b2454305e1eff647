"""Accepts many copies of one task, in turns that are too short to hold up dispatch."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from functools import partial
from typing import Any

from rulega_ros.dispatch.dispatcher import Answer
from rulega_ros.dispatch.work.admission import Vetted, copies, vet
from rulega_ros.model.values import check_name
from rulega_ros.nodes.scheduler.background import Later
from rulega_ros.nodes.scheduler.engine import Engine

_TURN_SECONDS = 0.008
"""How long a turn should compute. The wait for the disk is left out, as every turn has it."""
_FIRST_TURN_OPERATIONS = 100
_NEXT_TURN_MS = 100
_LONGEST_UNPLANNED_SECONDS = 2.0
"""The copies share one re-plan, unless accepting them takes longer than this."""


class Lot:
    """The copies are made on another thread. Each turn accepts some of them, in one commit.

    ``respond`` is given an answer for each copy, up to the first that is refused.
    """

    def __init__(
        self,
        engine: Engine,
        original: Vetted,
        ids: Sequence[str],
        by: str,
        respond: Callable[[list[Answer]], Any],
    ) -> None:
        self._engine, self._original, self._ids = engine, original, ids
        self._by, self._respond = by, respond
        self._answers: list[Answer] = []
        self._planned_at = time.monotonic()
        self._turn_size = max(1, _FIRST_TURN_OPERATIONS // len(original.task.operations))

    def next_turn(self) -> Later:
        ids = self._ids[len(self._answers) :][: self._turn_size]
        return Later(partial(self._copies, ids), self._accept)

    def _copies(self, ids: Sequence[str]) -> list[Vetted]:
        cell, limits = self._engine.configuration.cell, self._engine.configuration.settings.limits
        return [
            # A copy's number may have made its id too long, and vetting says so.
            vet(copy.task, cell, limits) if any(check_name("task", copy.task.id, limits)) else copy
            for copy in copies(self._original, ids)
        ]

    def _accept(self, made: Future[list[Vetted]]) -> Any:
        if error := made.exception():
            return self._respond([*self._answers, Answer(False, str(error))])
        began = time.thread_time()
        self._answers += self._engine.submit_all(made.result(), by=self._by)
        if len(self._answers) == len(self._ids) or not self._answers[-1].success:
            return self._respond(self._answers)
        self._engine.expect_more_tasks(_NEXT_TURN_MS)
        seconds = max(time.thread_time() - began, _TURN_SECONDS / 2)
        self._turn_size = max(1, round(self._turn_size * _TURN_SECONDS / seconds))
        if time.monotonic() - self._planned_at > _LONGEST_UNPLANNED_SECONDS:
            self._engine.step()
            self._planned_at = time.monotonic()
        return self.next_turn()
