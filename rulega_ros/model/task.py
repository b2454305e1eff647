"""A task is one assembly, made of operations."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

Key = tuple[str, str]
"""Names an operation among several tasks: (task id, operation id)."""


@dataclass(frozen=True, kw_only=True, slots=True)
class Operation:
    """One step of an assembly."""

    id: str
    duration_ms: int | Mapping[str, int]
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

    def duration_on(self, robots: tuple[str, ...]) -> int:
        """Milliseconds taken by these robots together: the slowest sets the time."""
        if isinstance(self.duration_ms, int):
            return self.duration_ms
        return max(self.duration_ms[robot] for robot in robots)


@dataclass(frozen=True, kw_only=True, slots=True)
class Task:
    """One assembly. ``release_ms`` and ``due_ms`` count from when it is accepted."""

    id: str
    operations: tuple[Operation, ...]
    priority: int = 0
    release_ms: int = 0
    due_ms: int | None = None
    holds: Mapping[str, int] = field(default_factory=dict)
    """Kept from the start of its first operation to the end of its last, on top of any ``uses``."""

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
