"""Tells a cell's arms from its people and machines, which a cell file does not label."""

from __future__ import annotations

from rulega_ros.model.cell import Cell, Robot


def arms_of(cell: Cell) -> list[str]:
    """The largest group of like robots, in the cell's order; empty if it has only machines.

    A group that keeps hours, or that refills stock or changes a machine's tool, is probably people,
    and is taken only if there is no other.
    """
    chores = {robot.changed_by for robot in cell.robots.values()}
    chores |= {stock.refill.skill for stock in cell.stock.values() if stock.refill}
    mobile = {
        name: robot
        for name, robot in cell.robots.items()
        if not (robot.dedicated or robot.batch > 1 or robot.changed_by)
    }

    def signs_of_a_person(robot: Robot) -> tuple[bool, bool]:
        return robot.has_hours, not chores.isdisjoint(robot.skills)

    def group(pattern: Robot) -> list[str]:
        return [
            name
            for name, robot in mobile.items()
            if signs_of_a_person(robot) == signs_of_a_person(pattern)
            and 2 * len(robot.skills & pattern.skills)
            >= max(len(robot.skills), len(pattern.skills))
        ]

    ranked = sorted(mobile.values(), key=lambda each: (signs_of_a_person(each), -len(group(each))))
    return group(ranked[0]) if ranked else []
