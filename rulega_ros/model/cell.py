"""A cell is its robots and its counted resources."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from rulega_ros.model.task import Operation, Task


@dataclass(frozen=True, kw_only=True, slots=True)
class Robot:
    """Anything that is commanded and reports back. Any robot can mount any tool."""

    skills: frozenset[str] = frozenset()
    tool: str = ""
    tool_change_ms: int = 0
    dedicated: bool = False


@dataclass(frozen=True, kw_only=True, slots=True)
class Cell:
    """Robots and resource capacities, each by name."""

    robots: Mapping[str, Robot] = field(default_factory=dict)
    resources: Mapping[str, int] = field(default_factory=dict)

    @classmethod
    def of_like_robots(cls, count: int, tasks: Iterable[Task] = ()) -> Cell:
        """``robot1`` to ``robot<count>``, each with every skill that the tasks ask for."""
        skills = frozenset(op.skill for task in tasks for op in task.operations if op.skill)
        return cls(robots={f"robot{n}": Robot(skills=skills) for n in range(1, count + 1)})

    def able_robots(self, operation: Operation) -> tuple[str, ...]:
        """Who may do the operation. Giving a dedicated robot a duration counts as asking for it."""
        named = None if isinstance(operation.duration_ms, int) else operation.duration_ms
        return tuple(
            name
            for name, robot in self.robots.items()
            if (named is None or name in named)
            and (
                operation.skill in robot.skills
                if operation.skill
                else named is not None or not robot.dedicated
            )
        )
