"""A task as it physically stands."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

from rulega_ros.dispatch.protocol import Grant
from rulega_ros.model.cell import Cell
from rulega_ros.model.plan import Assignment
from rulega_ros.model.task import Operation, Place, PlaceOf, Span, Task, followed


@dataclass(kw_only=True, slots=True)
class Product:
    """Spans go by their index."""

    task: Task
    operations: dict[str, Operation]
    accepted_ms: int
    done: dict[str, Assignment] = field(default_factory=dict)
    spoiled: set[str] = field(default_factory=set)
    """Left half done, so not safe to do again."""
    unreported: set[str] = field(default_factory=set)
    """Done, but a restart may have taken the result with it."""
    priority: int = 0
    ranked_ms: int = 0
    """When it was given that priority."""
    entries: set[tuple[int, str]] = field(default_factory=set)
    """Each command that a robot has begun, with that robot."""
    dropped: bool = False
    held: Grant | None = None
    occupied: Counter[str] = field(default_factory=Counter)
    """How many robots are in each operation."""
    places: dict[str, tuple[str, str]] = field(default_factory=dict)
    robots: dict[str, str] = field(default_factory=dict)
    opened: dict[int, int] = field(default_factory=dict)
    """The referee's turn at which each span was last opened."""
    span_robots: dict[int, str] = field(default_factory=dict)
    span_units: dict[int, Grant] = field(default_factory=dict)
    unnoticed_ms: dict[str, int] = field(default_factory=dict)
    """How late the news of an operation's end may have come, without the scheduler knowing."""
    waived: set[tuple[str, str]] = field(default_factory=set)
    origins: dict[str, str] = field(default_factory=dict)
    """Where an operator has put the part, by the operation that fetches it."""
    left: set[int] = field(default_factory=set)
    """Spans that the part has left for good."""
    now_ms: int = 0
    """When the referee last looked. Work without a robot is in ``done`` from its start."""

    def has_begun(self, name: str) -> bool:
        return name in self.done or name in self.spoiled or self.occupied[name] > 0

    def open_spans(self) -> Iterator[tuple[int, Span]]:
        if self.dropped and not any(self.occupied.values()):
            return
        for index, span in enumerate(self.task.spans):
            last = self.done.get(span.last)
            is_over = last and last.end_ms <= self.now_ms and not self.occupied[span.last]
            if self.has_begun(span.first) and not is_over and index not in self.left:
                yield index, span

    def stated_places(self, name: str) -> tuple[Place, Place]:
        operation = self.operations[name]
        begin, end = (followed(place, self.operations) for place in operation.places)
        if origin := self.origins.get(name):
            return origin, end if operation.is_carry else origin
        return begin, end

    def undo(self, names: set[str]) -> None:
        """An operator has put the part back to how it was before these."""
        for name in names:
            self.done.pop(name, None)
            self.robots.pop(name, None)
        self.spoiled -= names
        self.waived = {pair for pair in self.waived if pair[0] not in names}
        self.left = {index for index in self.left if self.task.spans[index].first not in names}
        for name in list(self.origins):
            if names.intersection(self.operations[name].after):
                del self.origins[name]

    def hand_over(self, name: str, spans: list[int], robot: str, cell: Cell) -> None:
        """An operator has given the part, which these spans and ``name`` need, to this robot."""
        self.span_robots.update(dict.fromkeys(spans, robot))
        members = {name, *(each for index in spans for each in self.task.spans[index].one_robot)}
        self.robots.update(dict.fromkeys(members & set(self.robots), robot))
        anchors, place = [PlaceOf(each) for each in members], cell.robots[robot].at
        for other, places in self.places.items():
            pairs = zip(self.stated_places(other), places, strict=True)
            begin, end = (place if given in anchors else told for given, told in pairs)
            self.places[other] = begin, end

    def follows(self, later: str, earlier: str) -> bool:
        """Or is it."""
        trail = [later]
        for name in trail:
            trail += (each for each in self.operations[name].after if each not in trail)
        return earlier in trail
