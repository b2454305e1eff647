"""Reading the cell's clock, and waking by it."""

from __future__ import annotations

from collections.abc import Callable

from rclpy.callback_groups import CallbackGroup
from rclpy.clock import Clock, ClockType
from rclpy.node import Node

_LONGEST_MS = 3_600_000


def now_ms(node: Node) -> int:
    return node.get_clock().now().nanoseconds // 1_000_000


def uses_sim_time(node: Node) -> bool:
    return node.get_clock().ros_time_is_active


def steady_clock() -> Clock:
    return Clock(clock_type=ClockType.STEADY_TIME)


def timer_clock(node: Node) -> Clock:
    """The clock for intervals. A timer on the system clock stalls if that is set back."""
    return node.get_clock() if uses_sim_time(node) else steady_clock()


class Alarm:
    """A timer that rings once. Set it from the executor's thread. It rings within an hour."""

    def __init__(
        self,
        node: Node,
        ring: Callable[[], None],
        clock: Clock,
        group: CallbackGroup | None = None,
    ) -> None:
        self._ring = ring
        self.timer = node.create_timer(1.0, self._go_off, callback_group=group, clock=clock)
        self.timer.cancel()

    def set(self, delay_ms: float | None) -> None:
        """Replace the last setting. None turns it off."""
        if delay_ms is None:
            self.timer.cancel()
        else:
            self.timer.timer_period_ns = round(min(max(delay_ms, 0), _LONGEST_MS) * 1_000_000)
            self.timer.reset()

    def _go_off(self) -> None:
        self.timer.cancel()
        self._ring()
