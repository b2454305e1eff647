"""A task as it physically stands."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

from rulega_ros.dispatch.protocol import Grant
from rulega_ros.model.cell import Cell
from rulega_ros.model.plan import Assignment
from rulega_ros.model.task import Operation, Place, PlaceOf, Span, Task, followed
from rulega_ros.model.unrolling import Round
from rulega_ros.sim.referee.inspections import Inspections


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
    ways: dict[str, int | None] = field(default_factory=dict)
    order: str = ""
    is_unasked: bool = False
    """The scheduler has opened it by itself, and so may withdraw it until it begins."""
    inspections: Inspections = field(init=False)
    rounds: list[Round] = field(default_factory=list)
    """Those that have ended with rework."""

    def __post_init__(self) -> None:
        self.inspections = Inspections(self.operations)

    def form(self, name: str) -> Operation:
        """The operation in the way in which it has last been begun."""
        return self.operations[name].in_way(self.ways.get(name))

    def waits_of(self, name: str) -> Iterator[tuple[str, int]]:
        """Its predecessors, each with the wait. A skipped one stands for its own."""
        for before, wait in self.operations[name].after.items():
            if self.inspections.is_skipped(before):
                yield from ((each, more + wait) for each, more in self.waits_of(before))
            else:
                yield before, wait

    def go_back(self, end: Operation) -> None:
        """This operation with ``back_to`` is done, and a new round begins."""
        again = {name for name in self.operations if self.follows(name, end.back_to)}
        done = tuple(each for name, each in self.done.items() if name in again)
        self.rounds.append(Round(dict(self.inspections.found), dict(self.inspections.seen), done))
        self.inspections.rounds[end.id] += 1
        self.undo(again)

    def has_begun(self, name: str) -> bool:
        return name in self.done or name in self.spoiled or self.occupied[name] > 0

    def open_spans(self) -> Iterator[tuple[int, Span]]:
        if self.dropped and not any(self.occupied.values()):
            return
        for index, span in enumerate(self.task.spans):
            lasts = (self.done[n] for n in span.lasts if n in self.done and not self.occupied[n])
            is_over = any(each.end_ms <= self.now_ms for each in lasts)
            if self.has_begun(span.first) and not is_over and index not in self.left:
                yield index, span

    def is_inside(self, name: str, span: Span) -> bool:
        """Whether the operation gets the span's units. Rework counts while the span stays open."""
        if not self.follows(name, span.first) or any(self.has_ended(n, name) for n in span.lasts):
            return False
        ends = (*span.lasts, *(each.id for each in self.inspections.due_ends()))
        return any(self.follows(each, name) for each in ends)

    def has_ended(self, last: str, before: str) -> bool:
        return last != before and last in self.done and self.follows(before, last)

    def is_through(self, now_ms: int) -> bool:
        """Whether it is made or scrapped."""
        ended = {name for name, each in self.done.items() if each.end_ms <= now_ms}
        if ends := self.inspections.due_ends():
            return any(each.scraps and each.id in ended for each in ends)
        return all(name in ended or self.inspections.is_skipped(name) for name in self.operations)

    def stated_places(self, name: str) -> tuple[Place, Place]:
        operation = self.form(name)
        begin, end = (followed(place, self.operations) for place in operation.places)
        if origin := self.origins.get(name):
            return origin, end if operation.is_carry else origin
        return begin, end

    def undo(self, names: set[str]) -> None:
        """The part is back to how it was before these."""
        for name in names:
            self.done.pop(name, None)
            self.robots.pop(name, None)
        self.spoiled -= names
        self.inspections.forget(names)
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
