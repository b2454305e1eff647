"""Tells an active trajectory controller of ros2_control from one that is only configured.

Both subscribe to `~/joint_trajectory` and advertise `~/controller_state`. Only an active one
publishes there, and the other drops every trajectory without a word.
"""

from importlib import import_module

from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.qos import QoSProfile
from rclpy.time import Time

from rulega_ros.nodes.timing import timer_clock

_LONGEST_SILENCE = Duration(seconds=1)


class ControllerState:
    """Listens to the `controller_state` beside a trajectory topic, if anybody advertises one."""

    def __init__(self, node: Node, trajectory_topic: str, qos: QoSProfile) -> None:
        self._node, self._qos = node, qos
        self._topic = f"{trajectory_topic.rpartition('/')[0]}/controller_state"
        self._clock = timer_clock(node)
        self._is_found = self._is_subscribed = False
        self._heard: Time | None = None

    def inactive(self) -> str:
        """Why the controller counts as inactive; empty if it is active, or does not tell."""
        if not self._is_found:
            self._subscribe()
        if not self._is_subscribed or not self._node.count_publishers(self._topic):
            return ""
        if self._heard is None or self._clock.now() - self._heard > _LONGEST_SILENCE:
            return f"the trajectory controller is not active: {self._topic} is silent"
        return ""

    def _subscribe(self) -> None:
        """The type comes from the graph, so that only users of ros2_control need its messages."""
        for publisher in self._node.get_publishers_info_by_topic(self._topic)[:1]:
            self._is_found = True
            module, _, name = publisher.topic_type.replace("/", ".").rpartition(".")
            try:
                kind = getattr(import_module(module), name)
            except (ImportError, AttributeError):
                self._node.get_logger().warning(
                    f"{publisher.topic_type} is not installed, so {self._topic} cannot be read. "
                    "An inactive trajectory controller will show only when a move fails."
                )
            else:
                self._node.create_subscription(kind, self._topic, self._hear, self._qos, raw=True)
                self._is_subscribed = True

    def _hear(self, _: bytes) -> None:
        self._heard = self._clock.now()
