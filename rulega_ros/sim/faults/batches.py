"""Batches whose results name no member, and come after one member has been abandoned."""

from __future__ import annotations

from rulega_ros.dispatch.protocol import Command
from rulega_ros.model.task import Key
from rulega_ros.sim.equipment.robot import SimulatedRobot
from rulega_ros.sim.faults.operator import Operator
from rulega_ros.sim.faults.scene import Scene

_LOOK_MS = 250
_LONGEST_SILENCE_MS = 12_000


class BatchTrouble:
    def __init__(self, scene: Scene, operator: Operator) -> None:
        self._scene, self._rng, self._operator = scene, scene.dice("batches"), operator

    def plan_the_day(self) -> None:
        self._scene.world.floor.names_members = self._names_members
        self._scene.on_command.append(self._hear)

    def _names_members(self) -> bool:
        is_by_position = self._rng.random() < 0.7
        self._scene.tally["results of a batch by position"] += is_by_position
        return not is_by_position

    def _hear(self, command: Command) -> None:
        scene, keys = self._scene, self._scene.referee.keys_of(command)
        is_plain = isinstance(scene.world.robots[command.robot], SimulatedRobot)
        if keys[1:] and is_plain and scene.is_troubled and self._rng.random() < 0.5:
            until_ms = scene.agenda.now + command.duration_ms + _LONGEST_SILENCE_MS
            key = self._rng.choice(keys)
            scene.agenda.after(_LOOK_MS, self._keep_silent, command.robot, key, until_ms)

    def _keep_silent(self, robot: str, key: Key, until_ms: int) -> None:
        """Its robot is heard again as soon as the operator has thrown that part away."""
        scene, world = self._scene, self._scene.world
        if scene.agenda.now > until_ms or not world.briefing.batch_of(key)[1:]:
            return
        if world.is_clear(*key) and self._operator.abandon(key):
            scene.tally["members abandoned before their batch's result"] += 1
        else:
            world.robots[robot].fall_silent(_LOOK_MS + 1)
            scene.agenda.after(_LOOK_MS, self._keep_silent, robot, key, until_ms)
