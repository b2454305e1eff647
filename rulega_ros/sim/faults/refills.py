"""Refills that report a level, fall short, keep failing, or are cancelled."""

from __future__ import annotations

from rulega_ros.dispatch.protocol import Command
from rulega_ros.sim.equipment.robot import SimulatedRobot
from rulega_ros.sim.faults.scene import Scene

_LATEST_CANCEL_MS = 9000


class RefillTrouble:
    def __init__(self, scene: Scene) -> None:
        self._scene, self._rng = scene, scene.dice("refills")

    def plan_the_day(self) -> None:
        self._scene.world.floor.reported_level = self._level
        self._scene.on_command.append(self._hear)

    def _level(self, command: Command, stock: str) -> object:
        """The adapter writes its own details."""
        scene, rng = self._scene, self._rng
        if not isinstance(scene.world.robots[command.robot], SimulatedRobot):
            return None
        capacity = scene.world.cell.stock[stock].capacity or 0
        levels = (rng.randint(0, capacity), rng.randint(0, capacity), 0, capacity + 2, -1, "full")
        scene.tally["refills that report a level"] += 1
        return rng.choice(levels) if scene.is_troubled else capacity

    def _hear(self, command: Command) -> None:
        scene, rng = self._scene, self._rng
        if command.operation_id == "refill" and scene.is_troubled and rng.random() < 0.3:
            scene.agenda.after(rng.randrange(_LATEST_CANCEL_MS), self._cancel, command.task_id)

    def _cancel(self, task_id: str) -> None:
        if self._scene.ask("cancel", task_id)[0]:
            self._scene.tally["refills cancelled"] += 1
            self._scene.referee.drop(task_id)
