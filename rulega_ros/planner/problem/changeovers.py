"""Tools as numbers, and what it takes each robot to change them."""

from __future__ import annotations

from collections.abc import Iterable

from rulega_ros.model.cell import Cell
from rulega_ros.planner.problem.links import Links


class Changeovers:
    """Tool 0 is none. A robot that ``is_changed_empty`` has its changes made as chores.

    ``changers`` has a row for each robot, with those that may come to change its tool. A robot that
    ``needs_changer`` and has none keeps the tool that it has.
    """

    def __init__(self, cell: Cell, tools: Iterable[str]) -> None:
        self._robots = robots = list(cell.robots.values())
        numbers = {"": 0}
        self.mounted = [numbers.setdefault(robot.tool, len(numbers)) for robot in robots]
        self.of_form = [numbers.setdefault(tool, len(numbers)) for tool in tools]
        self.names, self.numbers = list(numbers), numbers
        self.default = [robot.tool_change_ms for robot in robots]
        self.is_changed_empty = [robot.is_changed_empty for robot in robots]
        self.needs_changer = [bool(robot.changed_by) for robot in robots]
        self.changers = Links.of(
            [
                (number, 0)
                for number, other in enumerate(robots if robot.changed_by else ())
                if robot.changed_by in other.skills and number != own and other.batch == 1
            ]
            for own, robot in enumerate(robots)
        )

    def table(self, robot: int) -> tuple[list[int], list[int]]:
        """For each tool its line in the robot's table, and the table, row by old tool's row.

        Line 0 serves all the tools that the robot's own table does not name.
        """
        own = self._robots[robot]
        named = {
            *own.tool_changes_ms,
            *(new for row in own.tool_changes_ms.values() for new in row),
        }
        lines = {name: line for line, name in enumerate(sorted(named & self.numbers.keys()), 1)}
        width = len(lines) + 1
        times = [own.tool_change_ms] * width**2
        for old, row in own.tool_changes_ms.items():
            for new in row.keys() & lines.keys() if old in lines else ():
                times[lines[old] * width + lines[new]] = row[new]
        return [lines.get(name, 0) for name in self.names], times

    def times(self, robot: int) -> set[int]:
        """Every time that a change can take."""
        own = self._robots[robot]
        times = {own.tool_change_ms}
        for row in own.tool_changes_ms.values():
            times.update(row.values())
        return times

    def quickest_to(self, robot: int, tool: int) -> int:
        own, new = self._robots[robot], self.names[tool]
        if not own.tool_changes_ms:
            return own.tool_change_ms
        return min(own.change_time(old, new) for old in self.names if old != new)
