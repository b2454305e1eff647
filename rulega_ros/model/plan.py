"""A plan places operations in time and on robots."""

from __future__ import annotations

from dataclasses import dataclass, field

from rulega_ros.model.task import Key


@dataclass(frozen=True, slots=True)
class Assignment:
    """When one operation runs, and on which robots."""

    task: str
    id: str
    start_ms: int
    end_ms: int
    robots: tuple[str, ...] = ()
    """In the order of its crew, if it has one."""
    way: int | None = None
    """Which of its ways, counted from 0. None if it has none."""
    tool_ahead: str = ""
    place_ahead: str = ""
    """A tool that its first robot mounts beforehand, and a place that its robots go to, since a
    window that follows has no room for that.
    """
    follows: Refill | ToolChange | None = field(default=None, compare=False, repr=False)
    """A chore that has ended just before it. By this a repair keeps that chore in its place."""

    @property
    def key(self) -> Key:
        return (self.task, self.id)

    @property
    def start(self) -> float:
        return self.start_ms / 1000

    @property
    def end(self) -> float:
        return self.end_ms / 1000


@dataclass(frozen=True, slots=True)
class ToolChange:
    """A robot mounts a tool."""

    robot: str
    tool: str
    start_ms: int
    end_ms: int
    by: str = ""
    """The robot that comes to do it, for a machine with ``changed_by``."""


@dataclass(frozen=True, slots=True)
class Refill:
    """A stock is filled to its capacity, which it has reached at ``end_ms``."""

    stock: str
    start_ms: int
    end_ms: int
    robots: tuple[str, ...] = ()

    @property
    def start(self) -> float:
        return self.start_ms / 1000

    @property
    def end(self) -> float:
        return self.end_ms / 1000


@dataclass(frozen=True, slots=True)
class Move:
    """A robot travels to where its next operation begins. An unknown ``origin`` is empty."""

    robot: str
    origin: str
    destination: str
    start_ms: int
    end_ms: int


@dataclass(frozen=True, kw_only=True, slots=True)
class Plan:
    """A plan, with how it was found. Properties without ``_ms`` are in seconds."""

    operations: tuple[Assignment, ...]
    """By start, and each after its predecessors even where starts are equal."""
    tool_changes: tuple[ToolChange, ...] = ()
    moves: tuple[Move, ...] = ()
    refills: tuple[Refill, ...] = ()
    lower_bound_ms: int = 0
    """No plan for the problem has a shorter makespan."""
    optimal: bool = False
    """Proven best under the whole objective."""
    schedules: int = 0
    seconds: float = 0.0
    rules: tuple[int, ...] = ()
    """GA1's best vector: the number of the priority rule for each decision."""

    @property
    def makespan_ms(self) -> int:
        return max((assignment.end_ms for assignment in self.operations), default=0)

    @property
    def makespan(self) -> float:
        return self.makespan_ms / 1000

    @property
    def lower_bound(self) -> float:
        return self.lower_bound_ms / 1000
