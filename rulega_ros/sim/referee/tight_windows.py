"""Tells the one known cause of a stuck task from a deadlock."""

from __future__ import annotations

from dataclasses import replace

from rulega_ros.dispatch.work.admission import vet
from rulega_ros.model.cell import Cell
from rulega_ros.model.limits import DEFAULT_LIMITS
from rulega_ros.model.snapshot import Snapshot, WorkState
from rulega_ros.model.task import Task
from rulega_ros.sim.world import World


def has_tight_window(task: Task, world: World, snapshot: Snapshot) -> bool:
    """Whether its windows hold only with the tools or places that the robots started with.

    The task was accepted, so it had a plan then. It has none, alone in the cell, with the robots as
    they now stand; and without its windows it has one.
    """
    tools = {each.name: each.tool for each in snapshot.robots}
    for row in snapshot.operations:
        if row.state == WorkState.RUNNING and row.tool and not row.task_id:
            tools[row.robots[0]] = row.tool  # A change that is under way cannot be taken back.
    places = world.referee.floor.robot_places
    robots = {
        name: replace(robot, tool=tools[name], at=places[name])
        for name, robot in world.host.cell.robots.items()
    }
    cell = replace(world.host.cell, robots=robots)
    loose = replace(task, operations=tuple(replace(each, within={}) for each in task.operations))
    return not _has_plan(task, cell) and _has_plan(loose, cell)


def _has_plan(task: Task, cell: Cell) -> bool:
    return not vet(task, cell, DEFAULT_LIMITS).objection
