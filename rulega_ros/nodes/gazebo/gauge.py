"""A controller for a gauge, whose sensor is the poses that Gazebo reports of the parts."""

import sys

from geometry_msgs.msg import TransformStamped
from rclpy.node import Node

from rulega_ros.arm.gauge import Inspection, inspect, parse_inspection
from rulega_ros.arm.payload import PayloadError
from rulega_ros.msg import DispatchCommand, RobotStatus
from rulega_ros.nodes.controller import Controller
from rulega_ros.nodes.conversions import time_from_message
from rulega_ros.nodes.gazebo.part_poses import pose_of
from rulega_ros.nodes.running import run_node
from rulega_ros.nodes.timing import now_ms

_PATIENCE_MS = 2000


class GaugeController(Controller):
    """Reports on the first part that is measured under it after the command has begun."""

    def __init__(self, node: Node, robot: str) -> None:
        self._job: tuple[DispatchCommand, Inspection] | None = None
        self._began_ms = 0
        super().__init__(node, robot)
        node.create_subscription(TransformStamped, "part_poses", self._hear_part, 100)

    def begin(self, command: DispatchCommand) -> None:
        """Start to look."""
        try:
            self._job = command, parse_inspection(command.payload)
        except PayloadError as error:
            self.finish(command, RobotStatus.FAILED, str(error))
        self._began_ms = now_ms(self.node)

    def stop(self, command: DispatchCommand) -> None:
        """Nothing moves, so it is clear at once."""
        self._job = None
        self.finish(command, RobotStatus.CANCELED)

    def _hear_part(self, message: TransformStamped) -> None:
        waited_ms = time_from_message(message.header.stamp) - self._began_ms
        if self._job is None or waited_ms < 0:
            return
        command, inspection = self._job
        if finding := inspect(inspection, message.child_frame_id, pose_of(message)):
            self._job = None
            self.finish(command, finding)
        elif waited_ms > _PATIENCE_MS:
            self._job = None
            self.finish(command, RobotStatus.FAILED, "no part is under the gauge")


def _make_node() -> Node:
    node = Node("gauge")
    GaugeController(node, node.declare_parameter("robot", "gauge").value)
    return node


if __name__ == "__main__":
    sys.exit(run_node(_make_node))
