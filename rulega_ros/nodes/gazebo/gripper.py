"""Gives a Gazebo arm the two topics of a real suction gripper."""

from collections.abc import Mapping

from rclpy.node import Node
from sensor_msgs.msg import JointState
from std_msgs.msg import Bool, Empty, String

from rulega_ros.arm.kinematics import JOINT_LIMITS, Arm
from rulega_ros.arm.suction import Point, Suction
from rulega_ros.nodes.gazebo.arm_topics import LATEST, read_joints


class GazeboGripper:
    """Serves `ROBOT/gripper/command` and `ROBOT/gripper/holding`. Its node keeps `parts` fresh."""

    def __init__(self, node: Node, robot: str, arm: Arm, parts: Mapping[str, Point]) -> None:
        self._arm = arm
        attach = {
            part: node.create_publisher(Empty, f"{robot}/suction/attach/{part}", 1)
            for part in parts
        }
        detach = node.create_publisher(Empty, f"{robot}/suction/detach", 1)
        self._suction = Suction(
            parts,
            attach=lambda part: attach[part].publish(Empty()),
            detach=lambda: detach.publish(Empty()),
        )
        self._holding = node.create_publisher(Bool, f"{robot}/gripper/holding", 1)
        node.create_subscription(Bool, f"{robot}/gripper/command", self._switch, 1)
        node.create_subscription(String, f"{robot}/suction/state", self._hear_joint, 10)
        node.create_subscription(JointState, f"{robot}/joint_states", self._track_pad, LATEST)

    @property
    def ready(self) -> bool:
        """Whether every part has been let go, so that the world may run."""
        return self._suction.holding is not None

    def update(self) -> None:
        """Repeat any unanswered request, and report."""
        self._suction.update()
        self._report()

    def _switch(self, message: Bool) -> None:
        self._suction.on = message.data
        if self.ready:
            self.update()

    def _hear_joint(self, message: String) -> None:
        self._suction.hear(message.data)
        self._report()

    def _track_pad(self, message: JointState) -> None:
        if (joints := read_joints(message, list(JOINT_LIMITS))) is not None:
            pose = self._arm.pose(self._arm.forward(joints))
            self._suction.pad = (pose.x, pose.y, pose.z)

    def _report(self) -> None:
        if self.ready:
            self._holding.publish(Bool(data=self._suction.holding))
