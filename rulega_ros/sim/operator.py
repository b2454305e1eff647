"""A simulated operator, who looks at the floor before answering, and tells the truth."""

from __future__ import annotations

import random

from rulega_ros.dispatch.dispatcher import Dispatcher, Output
from rulega_ros.dispatch.requests import Resolution
from rulega_ros.model.plan import Assignment
from rulega_ros.model.snapshot import TaskState, WorkReport, WorkState
from rulega_ros.model.task import Key
from rulega_ros.sim.world import World

_ABANDON_CHANCE = 0.1
_BY_HAND_CHANCE = 0.3


class Operator:
    """Comes when the scheduler calls for one, and keeps coming until nothing is left to settle."""

    def __init__(self, world: World, rng: random.Random, reaction_ms: int) -> None:
        self._world = world
        self._rng = rng
        self._reaction_ms = reaction_ms
        self._on_the_way = False
        self.resolved = 0

    def hear(self, output: Output) -> None:
        halted = any("nothing is dispatched" in notice.text for notice in output.notices)
        if halted or any(report.state == TaskState.NEEDS_OPERATOR for report in output.tasks):
            self._come()

    def _come(self) -> None:
        if not self._on_the_way:
            self._on_the_way = True
            self._world.agenda.after(self._reaction_ms, self._look)

    def _look(self) -> None:
        self._on_the_way = False
        world = self._world
        if world.host.dispatcher is None:
            return  # a restart announces every open task again
        snapshot = world.host.dispatcher.snapshot(world.agenda.ros_now)
        for work in snapshot.operations:
            if work.state in (WorkState.IN_DOUBT, WorkState.FAILED):
                self._settle(work)
                self._come()
        if snapshot.halted:
            if world.referee.is_empty():
                world.host.ask(Dispatcher.resume)
            self._come()

    def _settle(self, work: WorkReport) -> None:
        referee, key = self._world.referee, (work.task_id, work.operation_id)
        product = referee.products.get(work.task_id)
        if product is None or referee.is_occupied(key):
            return
        chance = self._rng.random()
        if work.operation_id in product.done:
            self._resolve(key, Resolution.DONE)
        elif work.operation_id in product.spoiled and chance < _BY_HAND_CHANCE:
            if self._resolve(key, Resolution.DONE):
                now = self._world.agenda.now
                referee.complete(Assignment(*key, now, now))
        elif chance > 1 - _ABANDON_CHANCE:
            if self._resolve(key, Resolution.ABANDON):
                referee.drop(work.task_id)
        elif self._resolve(key, Resolution.DO_AGAIN):
            product.spoiled.discard(work.operation_id)

    def _resolve(self, key: Key, resolution: Resolution) -> bool:
        success = self._world.host.ask(Dispatcher.resolve, *key, resolution).success
        self.resolved += success
        return success
