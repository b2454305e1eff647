"""The tasks that have not begun, the most urgent first."""

from __future__ import annotations

import heapq
import math
from bisect import bisect_left, insort
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from rulega_ros.dispatch.context import Context
from rulega_ros.dispatch.events import Event
from rulega_ros.dispatch.work import events
from rulega_ros.dispatch.work.outline import Means
from rulega_ros.dispatch.work.task import OpenTask
from rulega_ros.dispatch.work.tasks import Tasks

_NOTICEABLE_SHARE = 0.02


class Urgency(NamedTuple):
    """Lower goes first."""

    rank: int
    due_ms: float
    release_ms: int
    number: int


Entry = tuple[Urgency, OpenTask]


def urgency_of(work: OpenTask) -> Urgency:
    due_ms = math.inf if work.due_ms is None else work.due_ms
    return Urgency(-work.task.priority, due_ms, work.release_ms, work.number)


@dataclass(slots=True)
class BacklogShifted(Event):
    """So many tasks have jumped the queue or left it that the others' turns have moved."""


class Backlog:
    """``lanes`` has the tasks by the robot or resource that each needs most."""

    def __init__(self, context: Context, tasks: Tasks) -> None:
        self._context, self._tasks = context, tasks
        self._lanes: dict[Means, list[Entry]] = {}
        self.lanes: Mapping[Means, list[Entry]] = self._lanes
        self._urgencies: dict[str, Urgency] = {}
        self.begun_ms = 0.0
        """The work of all tasks that have left the backlog by beginning."""
        self._turns: dict[str, float] | None = {}
        """By task: what ``begun_ms`` will be once it has begun. None when that is out of date."""
        self._last: tuple[Urgency, float] | None = None
        self._shifts = 0
        for work in tasks.open.values():
            if not work.is_active:
                self._add(work)
        context.events.subscribe(events.TaskAccepted, lambda event: self._add(tasks[event.task]))
        context.events.subscribe(events.TaskUpdated, self._move)
        context.events.subscribe(events.TaskActivated, self._leave)

    def __iter__(self) -> Iterator[Entry]:
        return heapq.merge(*self._lanes.values())

    def turn_of(self, work: OpenTask) -> float:
        """What ``begun_ms`` will be once this task has begun, if all go in their order."""
        if self._turns is None:
            self._turns, self._last = {}, None
            for urgency, each in self:
                self._append(self._turns, urgency, each)
        return self._turns[work.id]

    def _add(self, work: OpenTask) -> None:
        urgency = self._urgencies[work.id] = urgency_of(work)
        insort(self._lanes.setdefault(work.outline.bottleneck, []), (urgency, work))
        if self._turns is not None and (self._last is None or self._last[0] < urgency):
            self._append(self._turns, urgency, work)
        else:
            self._shift()

    def _append(self, turns: dict[str, float], urgency: Urgency, work: OpenTask) -> None:
        turns[work.id] = (self._last[1] if self._last else self.begun_ms) + work.outline.work_ms
        self._last = urgency, turns[work.id]

    def _remove(self, work: OpenTask) -> None:
        lane = self._lanes[work.outline.bottleneck]
        del lane[bisect_left(lane, (self._urgencies.pop(work.id),))]
        if not lane:
            del self._lanes[work.outline.bottleneck]

    def _move(self, event: events.TaskUpdated) -> None:
        if event.task in self._urgencies:
            self._remove(self._tasks[event.task])
            self._turns = None
            self._add(self._tasks[event.task])

    def _leave(self, event: events.TaskActivated) -> None:
        self._remove(work := self._tasks[event.task])
        if work.ending:
            self._shift()
        else:
            self.begun_ms += work.outline.work_ms
            if self._turns is not None:
                del self._turns[work.id]

    def _shift(self) -> None:
        self._turns, self._shifts = None, self._shifts + 1
        if self._shifts > _NOTICEABLE_SHARE * len(self._urgencies):
            self._shifts = 0
            self._context.emit(BacklogShifted())
