"""Deals with a robot that has died: it leaves the cell file, and later a new one is put in."""

from __future__ import annotations

import re
from dataclasses import replace

from rulega_ros.dispatch.journal import JournalError
from rulega_ros.model.cell import Cell
from rulega_ros.model.snapshot import Presence
from rulega_ros.model.validation import cell_mistakes
from rulega_ros.sim.equipment.robot import SimulatedRobot
from rulega_ros.sim.faults.foreman import Foreman
from rulega_ros.sim.faults.scene import Scene
from rulega_ros.sim.faults.scheduler_mishaps import SchedulerMishaps

_KEPT_FOR_A_SETUP = re.compile("is gone, and has the (move|change) to")
_NOTICED_MS = 4000
"""The scheduler has found the robot silent by then."""
_REPLACED_MS = (17_000, 17_000, 35_000)
"""The last word of the dead robot has arrived by then."""


class Maintenance:
    """One robot at a time. If the cell or its open work needs it, it stays in the cell file."""

    def __init__(self, scene: Scene, foreman: Foreman, scheduler: SchedulerMishaps) -> None:
        self._scene, self._foreman, self._scheduler = scene, foreman, scheduler
        self._dead: SimulatedRobot | None = None

    def lose(self, robot: SimulatedRobot, length_ms: int) -> bool:
        scene = self._scene
        if self._dead:
            return False
        self._dead = robot
        robot.die()
        way_out = scene.rng.choice((self._reload, self._reload, self._restart, self._take_out))
        if cell_mistakes(self._without(robot.name)):
            way_out = self._take_out  # Without it, the cell file would not even be read.
        scene.agenda.after(_NOTICED_MS + length_ms, way_out, robot.name)
        scene.agenda.after(scene.rng.choice(_REPLACED_MS), scene.keep_trying, self._replace)
        return True

    def _take_out(self, name: str) -> None:
        self._foreman.take_robot(name)

    def _reload(self, name: str) -> None:
        scene = self._scene
        is_taken, message = self._foreman.reload(self._without(name), "dead robots reloaded away")
        if is_taken:
            self._foreman.forget_robot(name)
        elif scene.host.is_working and any(
            each.name == name and each.state == Presence.SILENT for each in scene.snapshot().robots
        ):
            self._judge_refusal(name, message)

    def _restart(self, name: str) -> None:
        scene, host, cell = self._scene, self._scene.host, self._scene.host.cell
        if not host.is_working or scene.journal.is_full:
            return
        self._scheduler.kill(0)
        host.cell = self._without(name)
        try:
            host.start()
        except JournalError as error:
            self._judge_refusal(name, str(error))
            host.cell = cell
        else:
            self._foreman.forget_robot(name)
            scene.tally["dead robots restarted away"] += 1

    def _judge_refusal(self, name: str, message: str) -> None:
        if _KEPT_FOR_A_SETUP.search(message):
            self._scene.referee.object_to(name, f"has died in a setup, and cannot go: {message}")

    def _without(self, name: str) -> Cell:
        cell = self._scene.host.cell
        return replace(cell, robots={n: robot for n, robot in cell.robots.items() if n != name})

    def _replace(self) -> bool:
        """The new robot stands where the cell file says, with the tool that it says."""
        scene, robot = self._scene, self._dead
        assert robot
        is_new = robot.name not in scene.host.cell.robots
        whole = replace(scene.host.cell, robots=scene.world.cell.robots)
        if is_new:
            if not self._foreman.reload(whole, "robots added")[0]:
                return False
            scene.referee.floor.robot_places[robot.name] = whole.robots[robot.name].at
        robot.replace(with_first_tool=is_new)
        self._dead = None
        return True
