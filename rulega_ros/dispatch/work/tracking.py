"""Where a task's part is: its open spans, the robots that it is tied to, and its open windows."""

from __future__ import annotations

from collections.abc import Collection, Container, Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from rulega_ros.dispatch.context import Context
from rulega_ros.dispatch.equipment.units import Units
from rulega_ros.dispatch.protocol import Grant
from rulega_ros.dispatch.work.course import Course
from rulega_ros.dispatch.work.events import PartTracked
from rulega_ros.dispatch.work.routing import closers, openers
from rulega_ros.model.cell import Cell
from rulega_ros.model.task import Place, PlaceOf, followed


class OpenSpan(NamedTuple):
    """``robot`` is empty if it ties none."""

    robot: str = ""
    granted: Grant = ()


class Window(NamedTuple):
    """``closer`` must start by ``end_ms``."""

    opener: str
    closer: str
    end_ms: int


@dataclass(slots=True, eq=False)
class PartTracking:
    """Spans go by their index in the course. For a task with no routing, all of it stays empty."""

    _context: Context
    _units: Units
    _task_id: str
    _course: Course
    spans: dict[int, OpenSpan] = field(default_factory=dict)
    anchors: dict[str, str] = field(default_factory=dict)
    """The robot of each operation that has given a place to work that has gone out."""
    ways: dict[str, int] = field(default_factory=dict)
    """The way of each operation on which an open span, or work that has gone out, depends."""
    opened_ms: dict[str, int] = field(default_factory=dict)
    """When each window opened: the earliest that its first operation may really have ended."""
    waived: list[list[str]] = field(default_factory=list)
    """The opener and closer of each window that an operator has let run late."""
    origins: dict[str, str] = field(default_factory=dict)
    """Operations that begin where an operator has put the part, and not where the task says."""
    void: list[int] = field(default_factory=list)
    """Spans that the part has left for good, although their last operation is to be done again."""

    def ties(self) -> dict[str, str]:
        """The one robot that each of these operations has, or must have."""
        ties = dict(self.anchors)
        for index, span in self.spans.items():
            if span.robot:
                ties.update(dict.fromkeys(self._course.task.spans[index].one_robot, span.robot))
        return ties

    def is_settled(self, anchor: str) -> bool:
        """Whether the place is known that this operation gives to others."""
        return anchor in self.anchors or anchor in self.ways

    def needed_robots(self) -> dict[str, list[str]]:
        """Operations that cannot go without certain robots. Nobody reaches into a lost machine."""
        needed = {name: [robot] for name, robot in self.ties().items()}
        for index, held in self.spans.items():
            span = self._course.task.spans[index]
            if held.robot and span.is_exclusive:
                needed.setdefault(span.last, []).append(held.robot)
        return needed

    def places(self, name: str, cell: Cell, way: int | None = None) -> tuple[Place, Place]:
        """Where an operation begins and ends, by name as far as that is settled."""
        operations, found = self._course.operations, []
        for given in operations[name].in_way(way).places:
            place = followed(given, operations)
            if isinstance(place, PlaceOf) and place.operation in self.ways:
                place = operations[place.operation].in_way(self.ways[place.operation]).at or place
            if isinstance(place, PlaceOf) and place.operation in self.anchors:
                place = cell.robots[self.anchors[place.operation]].at
            found.append(place)
        if origin := self.origins.get(name):
            return origin, found[1] if operations[name].is_carry else origin
        return found[0], found[1]

    def windows(self, after: Iterable[str]) -> Iterator[Window]:
        """Those that these operations have opened, and that were not waived."""
        routing, operations = self._course.routing, self._course.operations
        for opener in after:
            opened_ms = self.opened_ms[opener]
            for closer in routing.closers_of.get(opener, ()) if routing else ():
                if [opener, closer] not in self.waived:
                    yield Window(opener, closer, opened_ms + operations[closer].within[opener])

    def open_span(self, index: int, robot: str) -> None:
        holds = self._course.task.spans[index].holds
        self.spans[index] = OpenSpan(robot, self._units.grant(holds))
        self._changed()

    def close_span(self, index: int) -> None:
        self._units.release(self.spans.pop(index).granted)
        self._changed()

    def anchor(self, name: str, robot: str) -> None:
        self.anchors.setdefault(name, robot)
        self._changed()

    def fix_way(self, name: str, way: int) -> None:
        self.ways.setdefault(name, way)
        self._changed()

    def follow(self, course: Course) -> None:
        """The task takes another course, in which its open spans may have other indices."""
        old, self._course = self._course.span_numbers, course
        if old != course.span_numbers:
            new = {number: index for index, number in enumerate(course.span_numbers)}
            for index in [index for index in self.spans if old[index] not in new]:
                self.close_span(index)
            self.spans = {new[old[index]]: held for index, held in self.spans.items()}
            self.void = [new[old[index]] for index in self.void if old[index] in new]
        for facts in (self.anchors, self.ways, self.origins):
            for name in facts.keys() - course.operations.keys():
                del facts[name]
        self._changed()

    def open_windows(self, opener: str, opened_ms: int) -> None:
        self.opened_ms[opener] = opened_ms
        self._changed()

    def waive(self, windows: Iterable[tuple[str, str]]) -> None:
        self.waived += map(list, windows)
        self._changed()

    def hand_over(self, spans: Iterable[int], operations: Iterable[str], robot: str) -> None:
        """The part is now with this robot; or with none, if the name is empty."""
        for index in spans:
            self.spans[index] = self.spans[index]._replace(robot=robot)
        for name in operations:
            if name in self.anchors:
                self.anchors[name] = robot
        self._changed()

    def set_down(self, fetcher: str, place: str, left: Iterable[int] = ()) -> None:
        """The part now lies at this place, and has left these spans for good."""
        self.void += [index for index in left if index not in self.void]
        self.origins[fetcher] = place
        self._changed()

    def forget_origins(self, names: Collection[str]) -> None:
        """Rework brings the part to where the task says that these operations begin."""
        self.origins = {name: place for name, place in self.origins.items() if name not in names}
        self._changed()

    def forget(self, names: Collection[str]) -> None:
        """These operations are to be done again, so what followed from them no longer holds."""
        if not (names and self._course.routing):
            return
        spans, operations = self._course.task.spans, self._course.operations
        for name in names:
            self.opened_ms.pop(name, None)
        self.waived = [pair for pair in self.waived if pair[0] not in names]
        self.void = [n for n in self.void if not any(name in names for name in openers(spans[n]))]
        for name in list(self.origins):
            if any(before in names for before in operations[name].after):
                del self.origins[name]
        self._changed()

    def let_go(self, done: Container[str], out: Container[str]) -> None:
        """Close the spans, and drop the ties, that no operation which is done or out binds."""
        routing, carried_over = self._course.routing, self._course.carried_over
        if routing is None:
            return

        def any_begun(*names: str) -> bool:
            return any(name in done or name in out for name in names)

        for index in list(self.spans):
            span = routing.spans[index]
            is_over = all(name in done for name in closers(span)) and index not in carried_over
            if is_over or not any_begun(*openers(span)):
                self.close_span(index)
        members = [name for index in self.spans for name in routing.spans[index].one_robot]
        kept = {anchor for name in members for anchor in routing.anchors_of.get(name, ())}
        for facts, bound in ((self.anchors, kept), (self.ways, {*kept, *members})):
            for name in list(facts):
                if name not in bound and not any_begun(name, *routing.served_by.get(name, ())):
                    del facts[name]
                    self._changed()

    def restore(self, **facts: object) -> None:
        for name, value in facts.items():
            setattr(self, name, value)

    def _changed(self) -> None:
        self._context.emit(PartTracked(self._task_id))
