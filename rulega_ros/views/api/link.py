"""What the routes need of a running cell, without naming ROS."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum
from typing import Any, Protocol

from rulega_ros.history.queries import Question
from rulega_ros.history.store import Page
from rulega_ros.model.snapshot import OrderReport, Snapshot, TaskReport
from rulega_ros.views.dashboard.link import CellLink, Reply


class Outcome(IntEnum):
    """The values are those of ``OrderTask.srv``."""

    ACCEPTED = 1
    REPEATED = 2
    CONFLICT = 3
    INVALID = 4
    FULL = 5
    UNAVAILABLE = 6


@dataclass(frozen=True, slots=True)
class AskedValue:
    name: str
    kind: str
    """``text`` or ``number``."""


@dataclass(frozen=True, kw_only=True, slots=True)
class StationReport:
    """Mirrors a ``Station`` and its ``StationForm``, with whether its adapter is still heard."""

    robot: str
    connected: bool
    manual: bool
    paused: bool
    ticket: str
    task: str
    operation: str
    instruction: str
    withdrawn: bool
    doubt: str
    outcomes: tuple[str, ...] = ()
    values: tuple[AskedValue, ...] = ()


class PlantLink(CellLink, Protocol):
    """Requests block until they are answered, and raise ``NoAnswer`` or ``InputError``."""

    def snapshot(self) -> Snapshot: ...

    def order(self, task_id: str, text: str) -> tuple[Outcome, str]: ...

    def find(self, task_id: str) -> TaskReport | None: ...

    def find_order(self, order_id: str) -> OrderReport | None: ...

    def events(self, after: int, limit: int) -> Page: ...

    def history(self, question: Question) -> Any: ...

    def back_up(self) -> Reply: ...

    def stations(self) -> list[StationReport]: ...

    def answer(self, robot: str, ticket: str, answer: str) -> Reply: ...
