"""A simulated clock that runs faster than the real one, from the start of a working day."""

from __future__ import annotations

import time

from rclpy.node import Node
from rosgraph_msgs.msg import Clock

from rulega_ros.dispatch.clock import CellClock, system_local_time
from rulega_ros.dispatch.equipment.hours import WorkingHours
from rulega_ros.dispatch.events import Events
from rulega_ros.dispatch.settings import Settings
from rulega_ros.model.calendar import next_time_of_day
from rulega_ros.model.cell import Cell
from rulega_ros.nodes.conversions import time_to_message
from rulega_ros.nodes.timing import steady_clock

_TICK_SECONDS = 0.01
_PATIENCE = ("heartbeat_timeout", "command_expiry", "resend_interval", "overrun_grace")


def start_of_work(cell: Cell, now_ms: int) -> int:
    """The first moment after the next midnight at which all the cell's robots are at work."""
    clock = CellClock(Events(), system_local_time)
    clock.read(next_time_of_day(0, now_ms))
    return clock.ros_now + WorkingHours(clock, cell.robots.values()).wait_ms(60_000)


def scheduler_parameters(speed: float) -> dict[str, object]:
    """Messages take real time, so the scheduler waits for them as long as on the real clock."""
    usual = Settings()
    return {"use_sim_time": True, **{name: getattr(usual, name) * speed for name in _PATIENCE}}


class FastClock:
    """Publishes ``/clock``, from ``start_ms`` on."""

    def __init__(self, node: Node, start_ms: int, speed: float) -> None:
        self._start_ms, self._speed = start_ms, speed
        self._began = time.monotonic()
        self._publisher = node.create_publisher(Clock, "/clock", 1)
        node.create_timer(_TICK_SECONDS, self._tick, clock=steady_clock())

    def _tick(self) -> None:
        passed_ms = round((time.monotonic() - self._began) * self._speed * 1000)
        self._publisher.publish(Clock(clock=time_to_message(self._start_ms + passed_ms)))
