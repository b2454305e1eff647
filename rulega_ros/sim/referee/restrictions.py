"""What people have told the scheduler to leave alone, and the check that it does."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field

from rulega_ros.dispatch.protocol import Command


@dataclass(slots=True)
class Restrictions:
    """Times are true time."""

    standstills: set[str] = field(default_factory=set)
    """``paused`` by an operator, or ``held`` by the host."""
    robots_out: dict[str, float] = field(default_factory=dict)
    """Each with the time at which it comes back, which may be infinite."""
    awaited_back: set[str] = field(default_factory=set)
    """Robots that may be out until somebody brings them back, whatever was ordered since."""
    outages_end_ms: dict[str, int] = field(default_factory=dict)
    """For each robot, the end of the last outage that was given a time."""
    units_out: dict[tuple[str, int], set[str]] = field(default_factory=dict)
    """Each with the tasks that may hold it already."""
    short_of_units: int = 0
    """How many orders to take units out of service have yet to be undone."""

    def may_be_out(self, robot: str, now_ms: int) -> bool:
        return robot in self.awaited_back or now_ms < self.robots_out.get(robot, 0)

    def lapses(self, command: Command, tasks: set[str], now_ms: int) -> Iterator[str]:
        """What is wrong with sending this new command. A batch has the units of all its tasks."""
        for standstill in sorted(self.standstills):
            yield f"is given work while the cell is {standstill}"
        if now_ms < self.robots_out.get(command.robot, 0):
            yield "is out, and is given work"
        for (name, unit), holders in self.units_out.items():
            if unit in dict(command.granted).get(name, ()) and not tasks & holders:
                yield f"is given {name} {unit}, which is out"
