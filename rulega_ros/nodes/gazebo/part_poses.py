"""Reads the messages in which Gazebo says where a part is."""

import math

from geometry_msgs.msg import TransformStamped

from rulega_ros.arm.payload import Pose


def pose_of(message: TransformStamped) -> Pose:
    """Of the part's top face."""
    at, turn = message.transform.translation, message.transform.rotation
    return Pose(at.x, at.y, at.z, 2 * math.atan2(turn.z, turn.w))
