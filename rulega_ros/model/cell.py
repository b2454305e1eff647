"""A cell is its robots, its counted resources and the travel between its places."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import islice

from rulega_ros.model.breaks import Break, longest_stretch
from rulega_ros.model.shifts import Hours
from rulega_ros.model.task import Operation, Task
from rulega_ros.model.travel import Travel, TravelTable

_NO_TRAVEL = Travel({})


@dataclass(frozen=True, kw_only=True, slots=True)
class Robot:
    """Anything that is commanded and reports back."""

    skills: frozenset[str] = frozenset()
    tool: str = ""
    tool_change_ms: int = 0
    dedicated: bool = False
    at: str = ""
    """Where it starts. A dedicated robot stays there."""
    travel_ms: TravelTable = _NO_TRAVEL
    """Its own table, which it uses in place of the cell's."""
    breaks: tuple[Break, ...] = ()
    tools: frozenset[str] | None = None
    """The tools that it can mount. None for any."""
    tool_changes_ms: Mapping[str, Mapping[str, int]] = field(default_factory=dict, hash=False)
    """By the tool taken off and then the one mounted. Any other change takes ``tool_change_ms``."""
    changed_by: str = ""
    """The skill of a robot that must come and change its tool."""
    batch: int = 1
    """How many operations it can run as one."""
    shifts: tuple[Hours, ...] = ()
    """It works only in these. With none, it works at any time."""
    time_off: tuple[Hours, ...] = ()
    """Breaks on certain days or dates. Those of every day are ``breaks``."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "travel_ms", Travel.of(self.travel_ms))

    @property
    def has_hours(self) -> bool:
        """Whether there are times at which it does not work."""
        return bool(self.breaks or self.shifts or self.time_off)

    @property
    def is_changed_empty(self) -> bool:
        """Whether its tool is changed before a span keeps it, and never during one."""
        return bool(self.changed_by or self.tool_changes_ms)

    def change_time(self, old: str, new: str) -> int:
        """Milliseconds to go from one tool to another."""
        return 0 if old == new else self.tool_changes_ms.get(old, {}).get(new, self.tool_change_ms)


@dataclass(frozen=True, kw_only=True, slots=True)
class Stock:
    """Things that operations take and give."""

    level: int = 0
    """The count at the start."""
    capacity: int | None = None
    refill: Operation | None = None
    """What fills it to its capacity. A plan has this as often as it is needed."""


@dataclass(frozen=True, slots=True)
class Product:
    """Something that can be ordered by name. Each piece is a copy of its task."""

    task: Task
    keeps: Mapping[str, int] = field(default_factory=dict)
    """Stock that it gives, each with the level to which it is made without an order."""


@dataclass(frozen=True, kw_only=True, slots=True)
class Cell:
    """Robots, resource capacities, stock and products, each by name, and the travel times."""

    robots: Mapping[str, Robot] = field(default_factory=dict)
    resources: Mapping[str, int] = field(default_factory=dict)
    travel_ms: TravelTable = _NO_TRAVEL
    stock: Mapping[str, Stock] = field(default_factory=dict)
    products: Mapping[str, Product] = field(default_factory=dict)

    def __post_init__(self) -> None:
        object.__setattr__(self, "travel_ms", Travel.of(self.travel_ms))

    @classmethod
    def of_like_robots(cls, count: int, tasks: Iterable[Task] = ()) -> Cell:
        """``robot1`` to ``robot<count>``, each with every skill that the tasks ask for."""
        ways = (way for task in tasks for op in task.operations for way in op.in_every_way())
        skills = frozenset(skill for way in ways for skill in (way.skill, *way.crew) if skill)
        return cls(robots={f"robot{n}": Robot(skills=skills) for n in range(1, count + 1)})

    @property
    def has_travel(self) -> bool:
        return bool(self.travel_ms) or any(robot.travel_ms for robot in self.robots.values())

    def travel_of(self, name: str | None) -> Travel:
        """A robot's table; or the cell's, for work with no robot."""
        return Travel.of((name is not None and self.robots[name].travel_ms) or self.travel_ms)

    def travel_time(self, name: str | None, origin: str, destination: str) -> int | None:
        """None if that robot cannot get there. An ``origin`` that is not known is ``""``."""
        if name is not None and self.robots[name].dedicated:
            return 0 if origin in ("", destination) else None
        return self.travel_of(name).time(origin, destination)

    def work_time(self, name: str, operation: Operation, begin: str, end: str) -> int | None:
        """What an operation takes on a robot that is qualified for it, between these places.

        None if it cannot reach them, or is never long enough between breaks. A place that the
        operation lacks, or that is not settled yet, is ``""``.
        """
        robot, time = self.robots[name], operation.duration_on((name,))
        if any(place and self.travel_time(name, robot.at, place) is None for place in (begin, end)):
            return None
        if begin and end:
            if (carrying := self.travel_time(name, begin, end)) is None:
                return None
            time += carrying
        must_fit = robot.breaks and not operation.resumable
        return None if must_fit and time > longest_stretch(robot.breaks) else time

    def qualified_robots(self, operation: Operation) -> tuple[str, ...]:
        """By skill and tool. Giving a dedicated robot a duration counts as asking for it."""
        named = None if isinstance(operation.duration_ms, int) else operation.duration_ms
        return tuple(
            name
            for name, robot in self.robots.items()
            if (named is None or name in named)
            and (robot.tools is None or not operation.tool or operation.tool in robot.tools)
            and (
                operation.skill in robot.skills
                if operation.skill
                else named is not None or not robot.dedicated
            )
        )

    def able_robots(self, operation: Operation) -> tuple[str, ...]:
        """Who may do the operation, as far as that does not hang on who does another."""
        return tuple(self._able(operation))

    def has_robots_for(self, operation: Operation) -> bool:
        """Whether there are enough able robots. It looks no further than it must."""
        return len(list(islice(self._able(operation), operation.robots))) == operation.robots

    def _able(self, operation: Operation) -> Iterator[str]:
        begin, end = (place if isinstance(place, str) else "" for place in operation.places)
        return (
            name
            for name in self.qualified_robots(operation)
            if not (begin or end or self.robots[name].breaks)
            or self.work_time(name, operation, begin, end) is not None
        )
