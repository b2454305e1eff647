"""The six kinds of message that cross the bridge, to and from Gazebo's in protobuf's JSON form.

That form leaves out every zero, and writes 64-bit integers as text.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from builtin_interfaces.msg import Time
from geometry_msgs.msg import TransformStamped
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState
from std_msgs.msg import Empty, String
from trajectory_msgs.msg import JointTrajectory

Json = dict[str, Any]


class Crossing(NamedTuple):
    """A ROS message's class, and its conversion in the one direction that it travels."""

    kind: type
    convert: Callable[[Any], Any]


def _time(time: Json) -> Time:
    return Time(sec=int(time.get("sec", 0)), nanosec=int(time.get("nsec", 0)))


def _pose(pose: Json) -> TransformStamped:
    message, header = TransformStamped(), pose.get("header", {})
    frames = {each["key"]: each["value"][0] for each in header.get("data", ()) if "value" in each}
    message.header.stamp = _time(header.get("stamp", {}))
    # Gazebo parts a model from its link with `::`, and ROS with `/`.
    message.header.frame_id = frames.get("frame_id", "").replace("::", "/")
    message.child_frame_id = frames.get("child_frame_id", "").replace("::", "/")
    for axis in "xyz":
        setattr(message.transform.translation, axis, float(pose.get("position", {}).get(axis, 0)))
    for axis in "xyzw":
        setattr(message.transform.rotation, axis, float(pose.get("orientation", {}).get(axis, 0)))
    return message


def _joints(model: Json) -> JointState:
    joints = model.get("joint", ())
    message = JointState(
        name=[joint["name"] for joint in joints],
        position=[float(joint.get("axis1", {}).get("position", 0)) for joint in joints],
        velocity=[float(joint.get("axis1", {}).get("velocity", 0)) for joint in joints],
    )
    message.header.stamp = _time(model.get("header", {}).get("stamp", {}))
    return message


def _trajectory(message: JointTrajectory) -> Json:
    points = [
        {
            "positions": list(point.positions),
            "velocities": list(point.velocities),
            "timeFromStart": {
                "sec": point.time_from_start.sec,
                "nsec": point.time_from_start.nanosec,
            },
        }
        for point in message.points
    ]
    return {"jointNames": list(message.joint_names), "points": points}


CROSSINGS = {
    "gz.msgs.Clock": Crossing(Clock, lambda clock: Clock(clock=_time(clock.get("sim", {})))),
    "gz.msgs.Empty": Crossing(Empty, lambda _: {}),
    "gz.msgs.JointTrajectory": Crossing(JointTrajectory, _trajectory),
    "gz.msgs.Model": Crossing(JointState, _joints),
    "gz.msgs.Pose": Crossing(TransformStamped, _pose),
    "gz.msgs.StringMsg": Crossing(String, lambda text: String(data=text.get("data", ""))),
}
