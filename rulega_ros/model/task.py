"""A task is one assembly, made of operations."""

from __future__ import annotations

import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

Key = tuple[str, str]
"""Names an operation among several tasks: (task id, operation id)."""


@dataclass(frozen=True, slots=True)
class PlaceOf:
    """That operation's ``at``, or else the ``at`` of the robot that the plan gives it."""

    operation: str


Place = str | PlaceOf
"""Empty for none."""


@dataclass(frozen=True, kw_only=True, slots=True)
class Way:
    """One way to do an operation. Each field that is not None replaces the operation's own."""

    duration_ms: int | Mapping[str, int] | None = None
    skill: str | None = None
    crew: tuple[str, ...] | None = None
    robots: int | None = None
    tool: str | None = None
    uses: Mapping[str, int] | None = None
    takes: Mapping[str, int] | None = None
    gives: Mapping[str, int] | None = None
    at: Place | None = None
    payload: str | None = None


@dataclass(frozen=True, kw_only=True, slots=True)
class Operation:
    """One step of an assembly."""

    id: str
    duration_ms: int | Mapping[str, int] = 0
    """One time for any robot, or a time for each robot that may do it."""
    after: Mapping[str, int] = field(default_factory=dict)
    """Each predecessor, with the milliseconds to wait after it ends."""
    robots: int = 1
    skill: str = ""
    tool: str = ""
    uses: Mapping[str, int] = field(default_factory=dict)
    repeatable: bool = False
    payload: str = ""
    """JSON text, or empty."""
    at: Place = ""
    from_place: Place = ""
    to_place: Place = ""
    """With ``from_place`` it makes a *carry*, which takes its duration plus the travel."""
    within: Mapping[str, int] = field(default_factory=dict)
    """Predecessors, each with the most milliseconds between its end and this one's start."""
    crew: tuple[str, ...] = ()
    """A skill for each of its robots, in place of ``skill`` and ``robots``. The first *leads*."""
    ways: tuple[Way, ...] = ()
    """The plan picks one. Its own fields then only stand in for those that a way lacks."""
    takes: Mapping[str, int] = field(default_factory=dict)
    """Stock that is used up when it starts."""
    gives: Mapping[str, int] = field(default_factory=dict)
    """Stock that is added when it ends. Room for that is claimed when it starts."""
    resumable: bool = False
    """It stops for its robots' breaks, and goes on after them."""
    retries: int | None = None
    """In place of the scheduler's ``max_retries``."""
    outcomes: Mapping[str, float] = field(default_factory=dict)
    """What it can find, each with its chance."""
    when: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """It is skipped unless each of these operations finds one of the outcomes listed for it."""
    back_to: str = ""
    """When it ends, that operation and all that follow it are to be done again."""
    at_most: int = 1
    """How often an operation with ``back_to`` may run."""
    otherwise: str = ""
    """What the outcome that leads here counts as, once this has run ``at_most`` times."""
    scraps: bool = False
    """When it ends, so does the task, as scrapped."""
    results_of: tuple[str, ...] = ()
    """The operations whose latest values are added to its payload."""

    def __post_init__(self) -> None:
        if self.crew and self.robots == 1:
            object.__setattr__(self, "robots", len(self.crew))
        if (self.within or self.when or self.results_of) and isinstance(self.after, Mapping):
            named = (*self.within, *self.when, *self.results_of)
            implied = {name: 0 for name in named if name not in self.after}
            object.__setattr__(self, "after", {**self.after, **implied})

    @property
    def ends_round(self) -> bool:
        """Whether the task goes back, or is scrapped, when this operation ends."""
        return self.scraps or bool(self.back_to)

    @property
    def places(self) -> tuple[Place, Place]:
        """Where it begins and where it ends."""
        return self.at or self.from_place, self.at or self.to_place

    @property
    def is_carry(self) -> bool:
        return bool(self.from_place and self.to_place)

    def duration_on(self, robots: tuple[str, ...]) -> int:
        """Milliseconds taken by these robots together: the slowest sets the time."""
        if isinstance(self.duration_ms, int):
            return self.duration_ms
        return max(self.duration_ms.get(robot, 0) for robot in robots)

    def in_way(self, number: int | None) -> Operation:
        """The operation as that way does it, with no ways left. For None, it is returned as it is.

        A crew stands in place of a skill and a number of robots, so a way with either drops the
        operation's other.
        """
        if number is None:
            return self
        way = self.ways[number]
        given: dict[str, Any] = {
            name: value for name in Way.__slots__ if (value := getattr(way, name)) is not None
        }
        if way.crew:
            given = {"skill": "", "robots": 1, **given}
        elif self.crew and given.keys() & {"skill", "robots", "crew"}:
            given = {"crew": (), "robots": 1, **given}
        if way.robots == 0:
            given = {"skill": "", "tool": "", **given}
        return replace(self, ways=(), **given)

    def in_every_way(self) -> list[Operation]:
        """As each of its ways does it; or itself alone, if it has none."""
        return [self.in_way(number) for number in range(len(self.ways))] or [self]

    @property
    def has_ways_with_places(self) -> bool:
        return any(way.at is not None for way in self.ways)


@dataclass(frozen=True, kw_only=True, slots=True)
class Span:
    """Something that lasts from the start of ``first`` to the end of ``last``.

    Those default to the ends of ``one_robot``: operations that the same robot does. Unless it is
    ``shared``, that robot does nothing else during the span.
    """

    one_robot: tuple[str, ...] = ()
    first: str = ""
    last: str | Any = ""
    """An id, or a tuple of ids of which one runs. A task that is planned always has one id here."""
    shared: bool = False
    holds: Mapping[str, int] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if isinstance(self.last, tuple | list):
            lasts = tuple(dict.fromkeys(self.last)) or ("",)
            object.__setattr__(self, "last", lasts if len(lasts) > 1 else lasts[0])
        if self.one_robot:
            object.__setattr__(self, "first", self.first or self.one_robot[0])
            object.__setattr__(self, "last", self.last or self.one_robot[-1])

    @property
    def is_exclusive(self) -> bool:
        return bool(self.one_robot) and not self.shared

    @property
    def keeps_something(self) -> bool:
        """Whether it keeps a robot or a resource, and does not only tie work to one robot."""
        return self.is_exclusive or bool(self.holds)

    @property
    def lasts(self) -> tuple[str, ...]:
        """The operations that may end it."""
        return self.last if isinstance(self.last, tuple) else (self.last,)


@dataclass(frozen=True, kw_only=True, slots=True)
class Task:
    """One assembly. ``release_ms`` and ``due_ms`` count from when it is accepted."""

    id: str
    operations: tuple[Operation, ...]
    priority: int = 0
    release_ms: int = 0
    due_ms: int | None = None
    due_at: str = ""
    """Instead of ``due_ms``: ``HH:MM`` or an ISO date and time, kept as it was given."""
    holds: Mapping[str, int] = field(default_factory=dict)
    """Kept from the start of its first operation to the end of its last, on top of any ``uses``."""
    spans: tuple[Span, ...] = ()

    @property
    def uses_floor_keys(self) -> bool:
        """Whether it has any place, window or span."""
        return bool(self.spans) or any(
            op.at or op.from_place or op.to_place or op.within for op in self.operations
        )

    @property
    def has_branches(self) -> bool:
        """Whether what it does can depend on an outcome."""
        return any(
            op.outcomes or op.when or op.back_to or op.scraps for op in self.operations
        ) or any(isinstance(span.last, tuple) for span in self.spans)

    def in_order(self) -> list[Operation]:
        """The operations, each after its predecessors; those on or behind a cycle are left out."""
        missing = {operation.id: len(operation.after) for operation in self.operations}
        successors: dict[str, list[Operation]] = {}
        for operation in self.operations:
            for predecessor in operation.after:
                successors.setdefault(predecessor, []).append(operation)
        ordered = [operation for operation in self.operations if not operation.after]
        for operation in ordered:
            for successor in successors.get(operation.id, ()):
                missing[successor.id] -= 1
                if missing[successor.id] == 0:
                    ordered.append(successor)
        return ordered


def followed(place: Place, operations: Mapping[str, Operation]) -> Place:
    """A name, or the operation whose way or robot settles the place. The task must be valid."""
    while isinstance(place, PlaceOf):
        other = operations[place.operation]
        if not other.at or other.has_ways_with_places:
            break
        place = other.at
    return place


def product_kind(task: Task) -> str:
    """Tasks with the same operations are of one kind, whatever their ids and durations."""
    names = "\0".join(sorted(operation.id for operation in task.operations))
    return f"{zlib.crc32(names.encode(errors='replace')):08x}"


def numbered(task_id: str, count: int) -> list[str]:
    """The ids of a lot: ``gearbox-1``, ``gearbox-2``. A lot of one keeps the id."""
    return [task_id] if count == 1 else [f"{task_id}-{number + 1}" for number in range(count)]
