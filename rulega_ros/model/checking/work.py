"""One shape for all that keeps a robot busy: an operation, a refill or an attended tool change."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from rulega_ros.model.cell import Cell
from rulega_ros.model.task import Key, Operation


class Work(NamedTuple):
    label: str
    start: int
    end: int
    robots: tuple[str, ...]
    operation: Operation
    """As the chosen way does it."""
    places: tuple[str, str] | None = None
    """Where it begins and ends. A place that cannot be told is empty."""
    key: Key | None = None
    """None for a refill or a tool change."""
    is_planned: bool = True
    """False if it started before the plan was made."""
    is_dropped: bool = False
    """It is a carry to where it begins."""
    machine: str = ""
    """For a tool change, the robot that gets the tool."""

    @property
    def leaders(self) -> tuple[str, ...]:
        """The robots that its tool, its spans and its tie apply to."""
        return self.robots[:1] if self.operation.crew else self.robots

    @property
    def batch_kind(self) -> tuple[object, ...] | None:
        """What it must share with the others in a batch. None if it always runs alone."""
        operation = self.operation
        if self.key is None or len(self.robots) != 1 or operation.is_carry:
            return None
        return (operation.crew or (operation.skill,), operation.tool, self.places)


Batches = Mapping[tuple[str, int, int], list[Work]]
"""By robot, start and end: the work that a robot with a ``batch`` does at once."""


def batches_in(cell: Cell, works: Iterable[Work]) -> Batches:
    ovens = {name for name, robot in cell.robots.items() if robot.batch > 1}
    batches = defaultdict(list)
    for work in works if ovens else ():
        for name in ovens.intersection(work.robots):
            if work.end > work.start:
                batches[name, work.start, work.end].append(work)
    return dict(batches)


def label_of(key: Key) -> str:
    return f"{key[0]}/{key[1]}"
