"""A simulated cell with no operator, which runs until its work is done or it stands still."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from datetime import date

from rulega_ros.dispatch.dispatcher import Output
from rulega_ros.dispatch.settings import Settings
from rulega_ros.model.cell import Cell
from rulega_ros.model.scenario import Scenario
from rulega_ros.model.snapshot import TaskState, WorkState
from rulega_ros.sim.equipment.journal import MemoryJournal
from rulega_ros.sim.world import World

NO_TIMEOUT = 1e10
"""Where nobody falls silent, heartbeats would only cost time."""
_LOOK_MS = 600_000
_LONGEST_MS = 400 * 86_400_000
"""A release or a shift further off than this is not waited for."""


def quiet_world(
    cell: Cell,
    settings: Settings,
    scenario: Scenario,
    *,
    seed: int,
    clock_ms: int | None,
    day: date | None,
) -> World:
    """It has yet to be started."""
    if all(event.kind != "silent" for event in scenario.events):
        settings = replace(settings, heartbeat_timeout=NO_TIMEOUT)
    world = World(cell, settings, scenario, seed=seed, journal=MemoryJournal())
    if clock_ms is not None:
        world.start_day_at(clock_ms, day)
    return world


class Standstill:
    """Make it once the world's ``on_output`` is set."""

    def __init__(self, world: World, scenario: Scenario) -> None:
        self._world, self._hear_too = world, world.on_output
        self._last_work_ms = scenario.end_ms
        self._orders = {each.id for each in scenario.orders}
        self._next_look_ms, self._is_still = self._last_work_ms + _LOOK_MS, False
        world.on_output = self._hear

    def run(self, is_cut_short: Callable[[], bool] = lambda: False) -> None:
        agenda = self._world.agenda
        while agenda.now < self._last_work_ms + _LONGEST_MS:
            if agenda.run(self._next_look_ms, lambda: self.is_done() or is_cut_short()):
                return
            if agenda.now >= self._next_look_ms and self._stays_still():
                return

    def _hear(self, output: Output) -> None:
        self._hear_too(output)
        if output.commands or output.timed:
            self._last_work_ms = max(self._last_work_ms, self._world.agenda.now)
            self._next_look_ms, self._is_still = self._last_work_ms + _LOOK_MS, False

    def is_done(self) -> bool:
        """Whether all the work has ended, and no order is still to arrive."""
        referee = self._world.referee
        return not referee.has_work and self._orders <= referee.orders.orders.keys()

    def _stays_still(self) -> bool:
        """Nothing is planned or running, at two looks in a row."""
        world, now = self._world, self._world.agenda.now
        assert world.host.dispatcher
        self._next_look_ms = now + max(_LOOK_MS, (now - self._last_work_ms) // 4)
        snapshot = world.host.dispatcher.snapshot(world.agenda.ros_now)
        busy = (WorkState.PLANNED, WorkState.RUNNING)
        is_still = not any(work.state in busy for work in snapshot.operations) and not any(
            each.state == TaskState.WAITING and each.expected_finish_ms for each in snapshot.tasks
        )
        was_still, self._is_still = self._is_still, is_still
        return was_still and is_still
