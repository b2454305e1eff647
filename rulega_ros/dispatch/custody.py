"""Where a task's part is: its open spans, the robots that it is tied to, and its open windows."""

from __future__ import annotations

from collections.abc import Container, Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from rulega_ros.dispatch.bonds import Bonds, closers, openers
from rulega_ros.dispatch.protocol import Grant
from rulega_ros.model.cell import Cell
from rulega_ros.model.task import Operation, Place, PlaceOf, followed


@dataclass(slots=True)
class OpenSpan:
    """``robot`` is empty if it ties none."""

    robot: str = ""
    granted: Grant = ()


class Window(NamedTuple):
    """``closer`` must start by ``end_ms``."""

    opener: str
    closer: str
    end_ms: int


@dataclass(kw_only=True, slots=True)
class Custody:
    """All of it is in the journal. Spans go by their index in the task."""

    spans: dict[int, OpenSpan] = field(default_factory=dict)
    anchors: dict[str, str] = field(default_factory=dict)
    """The robot of each operation that has given a place to work that has gone out."""
    ended_ms: dict[str, int] = field(default_factory=dict)
    """When each window opened: the earliest that its first operation may really have ended."""
    waived: list[list[str]] = field(default_factory=list)
    """The opener and closer of each window that an operator has let run late."""
    origins: dict[str, str] = field(default_factory=dict)
    """Operations that begin where an operator has put the part, and not where the task says."""
    void: list[int] = field(default_factory=list)
    """Spans that the part has left for good, although their last operation is to be done again."""

    def ties(self, bonds: Bonds) -> dict[str, str]:
        """The one robot that each of these operations has, or must have."""
        ties = dict(self.anchors)
        for index, held in self.spans.items():
            if held.robot:
                ties.update(dict.fromkeys(bonds.spans[index].one_robot, held.robot))
        return ties

    def places(
        self, name: str, operations: Mapping[str, Operation], cell: Cell
    ) -> tuple[Place, Place]:
        """Where an operation begins and ends, by name as far as that is settled."""
        operation, found = operations[name], []
        for given in operation.places:
            place = followed(given, operations)
            if isinstance(place, PlaceOf) and place.operation in self.anchors:
                place = cell.robots[self.anchors[place.operation]].at
            found.append(place)
        if origin := self.origins.get(name):
            return origin, found[1] if operation.is_carry else origin
        return found[0], found[1]

    def windows(self, bonds: Bonds, operations: Mapping[str, Operation]) -> Iterator[Window]:
        """Those that have opened and were not waived, whether or not their closer has started."""
        for opener, ended_ms in self.ended_ms.items():
            for closer in bonds.closers_of[opener]:
                if [opener, closer] not in self.waived:
                    yield Window(opener, closer, ended_ms + operations[closer].within[opener])

    def let_go(self, bonds: Bonds, done: Container[str], out: Container[str]) -> list[Grant]:
        """Forget what no operation that is done or out binds any more. Returns the freed units."""

        def any_begun(*names: str) -> bool:
            return any(name in done or name in out for name in names)

        freed = []
        for index in list(self.spans):
            span = bonds.spans[index]
            if all(name in done for name in closers(span)) or not any_begun(*openers(span)):
                freed.append(self.spans.pop(index).granted)
        members = (name for index in self.spans for name in bonds.spans[index].one_robot)
        kept = {anchor for name in members for anchor in bonds.anchors_of.get(name, ())}
        for anchor in list(self.anchors):
            if anchor not in kept and not any_begun(anchor, *bonds.served_by[anchor]):
                del self.anchors[anchor]
        return freed
