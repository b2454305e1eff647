"""An arm and its gripper, reached through the topics that ros2_control also uses."""

import math
from collections.abc import Sequence

from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import JointState
from std_msgs.msg import Bool
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from rulega_ros.arm.kinematics import Joints
from rulega_ros.arm.trajectories import Sample
from rulega_ros.nodes.gazebo.controller_state import ControllerState

# Only the newest measurement matters, and best effort matches every publisher.
LATEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)


def read_joints(message: JointState, names: Sequence[str]) -> Joints | None:
    """These joints' angles, in this order, or None unless the message has them all."""
    angles = dict(zip(message.name, message.position, strict=False))
    joints = tuple(angles.get(name, math.nan) for name in names)
    return joints if all(map(math.isfinite, joints)) else None


class ArmTopics:
    """The `Hardware` that `rulega_ros.arm.motion` drives."""

    def __init__(self, node: Node, joint_names: Sequence[str]) -> None:
        self.joints: Joints | None = None
        self.holding: bool | None = None
        self.measurements = 0
        self._names = list(joint_names)
        self._trajectories = node.create_publisher(JointTrajectory, "joint_trajectory", 1)
        self._controller = ControllerState(node, self._trajectories.topic_name, LATEST)
        self._gripper = node.create_publisher(Bool, "gripper/command", 1)
        node.create_subscription(JointState, "joint_states", self._hear_joints, LATEST)
        node.create_subscription(Bool, "gripper/holding", self._hear_gripper, LATEST)

    def unheard(self) -> str:
        """Why a command would not be acted on; empty if nothing speaks against it."""
        for publisher in (self._trajectories, self._gripper):
            if not publisher.get_subscription_count():
                return f"nothing listens to {publisher.topic_name}"
        return self._controller.inactive()

    def follow(self, samples: list[Sample]) -> None:
        """Send a trajectory. Its stamp is left at zero, which means now."""
        points = [
            JointTrajectoryPoint(
                positions=sample.positions,
                velocities=sample.velocities,
                time_from_start=Duration(seconds=sample.time).to_msg(),
            )
            for sample in samples
        ]
        self._trajectories.publish(JointTrajectory(joint_names=self._names, points=points))

    def grip(self, on: bool) -> None:
        """Switch the gripper."""
        self._gripper.publish(Bool(data=on))

    def _hear_joints(self, message: JointState) -> None:
        if (joints := read_joints(message, self._names)) is not None:
            self.joints = joints
            self.measurements += 1

    def _hear_gripper(self, message: Bool) -> None:
        self.holding = message.data
