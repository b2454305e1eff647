"""Tells the one known cause of a stuck task from a deadlock."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from rulega_ros.dispatch.work.admission import vet
from rulega_ros.model.cell import Cell
from rulega_ros.model.limits import DEFAULT_LIMITS
from rulega_ros.model.snapshot import MOVE_TO, Snapshot
from rulega_ros.model.task import Task
from rulega_ros.sim.world import World


def has_tight_window(task: Task, world: World, snapshot: Snapshot) -> bool:
    """Whether its windows hold only with the tools or places that the robots started with.

    The task was accepted, so it had a plan then. It has none, alone in the cell, with the robots as
    they now stand or as other planned work will leave them; and without its windows it has one.
    """
    loose = replace(task, operations=tuple(replace(each, within={}) for each in task.operations))
    cells = _cells_ahead(world, snapshot)
    return any(not _has_plan(task, cell) and _has_plan(loose, cell) for cell in cells)


def _cells_ahead(world: World, snapshot: Snapshot) -> Iterator[Cell]:
    """With the robots' tools and places of now, and then after each setup that is to come."""
    cell, places = world.host.cell, world.referee.floor.robot_places
    robots = {
        each.name: replace(cell.robots[each.name], tool=each.tool, at=places[each.name])
        for each in snapshot.robots
    }
    yield replace(cell, robots=robots)
    setups = (row for row in snapshot.operations if not row.task_id)
    for row in sorted(setups, key=lambda row: row.start_ms):
        name, place = row.robots[0], row.reason.removeprefix(MOVE_TO)
        robot = replace(
            robots[name], tool=row.tool or robots[name].tool, at=place or robots[name].at
        )
        robots = {**robots, name: robot}
        yield replace(cell, robots=robots)


def _has_plan(task: Task, cell: Cell) -> bool:
    return not vet(task, cell, DEFAULT_LIMITS).objection
