"""The time that the dispatcher is told."""

from __future__ import annotations

import time

from rclpy.node import Node

from rulega_ros.dispatch.dispatcher import Dispatcher
from rulega_ros.nodes.timing import now_ms, uses_sim_time

_SMALLEST_JUMP_MS = 100


class CellTime:
    """The ROS clock, but for two things that are not time passing: no clock yet, and a set one."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._simulated = uses_sim_time(node)
        self.is_known = not self._simulated or now_ms(node) > 0
        self._lead_ms = _system_clock_lead()

    def start(self) -> int | None:
        """What a new dispatcher is told."""
        return now_ms(self._node) if self.is_known else None

    def read(self, dispatcher: Dispatcher) -> int:
        if not self._simulated:
            return self._read_system_clock(dispatcher)
        now = now_ms(self._node)
        if self.is_known:
            return now
        if now == 0:
            return dispatcher.ros_now
        self.is_known = True
        if dispatcher.ros_now == 0:
            # A new journal: tasks that came before the clock are not as old as the clock.
            dispatcher.clock_jumped(now)
        return now

    def _read_system_clock(self, dispatcher: Dispatcher) -> int:
        now, lead = now_ms(self._node), _system_clock_lead()
        jump, self._lead_ms = lead - self._lead_ms, lead
        if abs(jump) < _SMALLEST_JUMP_MS:
            return now
        self._node.get_logger().warning(f"the system clock was set by {jump / 1000:+.1f} s")
        dispatcher.clock_jumped(jump)
        return now_ms(self._node)


def _system_clock_lead() -> int:
    """Milliseconds by which the system clock is ahead of one that nobody can set."""
    while True:
        before, system, after = time.monotonic_ns(), time.time_ns(), time.monotonic_ns()
        # Being held up between the readings would look like a jump.
        if after - before < 1_000_000:
            return (system - before) // 1_000_000
