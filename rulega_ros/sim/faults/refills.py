"""Refills that report a level, fall short, or are cancelled."""

from __future__ import annotations

from rulega_ros.dispatch.protocol import Command
from rulega_ros.model.snapshot import TaskState
from rulega_ros.sim.equipment.robot import SimulatedRobot
from rulega_ros.sim.faults.scene import Scene

_LOOK_MS = 250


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
            scene.agenda.after(rng.randint(0, command.duration_ms), self._cancel, command.task_id)
        elif command.operation_id == "refill" and scene.is_troubled and rng.random() < 0.5:
            scene.agenda.after(command.duration_ms, self._cancel_at_alarm, command.task_id)

    def _cancel_at_alarm(self, task_id: str) -> None:
        """Somebody does that, in place of resolving it."""
        scene, dispatcher = self._scene, self._scene.host.dispatcher
        report = dispatcher.find(task_id) if dispatcher and scene.host.is_working else None
        if report and report.state == TaskState.NEEDS_OPERATOR:
            self._cancel(task_id)
        elif task_id in scene.referee.refills:
            scene.agenda.after(_LOOK_MS, self._cancel_at_alarm, task_id)

    def _cancel(self, task_id: str) -> None:
        if self._scene.ask("cancel", task_id)[0]:
            self._scene.tally["refills cancelled"] += 1
            self._scene.referee.drop(task_id)
