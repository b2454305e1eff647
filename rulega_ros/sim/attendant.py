"""The one thing that a forecast's operator does: give up a piece that cannot go on by itself."""

from __future__ import annotations

from rulega_ros.dispatch.dispatcher import Output
from rulega_ros.model.requests import Resolution
from rulega_ros.model.snapshot import TaskState
from rulega_ros.sim.world import World

_PATIENCE_MS = 60_000


class Attendant:
    """Make it once the world's ``on_output`` is set.

    A part whose robot is lost is left where it is, since the scenario brings the robot back.
    """

    def __init__(self, world: World) -> None:
        self._world, self._hear_too = world, world.on_output
        self._called: set[str] = set()
        world.on_output = self._hear

    def _hear(self, output: Output) -> None:
        self._hear_too(output)
        for report in output.tasks:
            if report.state == TaskState.NEEDS_OPERATOR and report.task_id not in self._called:
                self._called.add(report.task_id)
                self._world.agenda.after(_PATIENCE_MS, self._look_at, report.task_id)

    def _look_at(self, task_id: str) -> None:
        world = self._world
        assert world.host.dispatcher
        self._called.remove(task_id)
        for alarm in world.host.dispatcher.snapshot(world.agenda.ros_now).alarms:
            if alarm.task_id == task_id and alarm.kind != "stranded":
                if world.host.ask(
                    "resolve", task_id, alarm.operation_id, Resolution.ABANDON
                ).success:
                    world.referee.drop(task_id)
                return
