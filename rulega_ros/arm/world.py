"""Builds the Gazebo world, and the bridge's list of topics, from the arms and the task."""

import dataclasses
import math
import re
from collections.abc import Mapping
from pathlib import Path
from string import Template
from xml.etree import ElementTree

import yaml

from rulega_ros.arm.kinematics import JOINT_LIMITS, Arm, arm_from
from rulega_ros.arm.payload import PayloadError, Pose, Transfer, parse_transfer
from rulega_ros.model.errors import InputError
from rulega_ros.model.task import Task

WORLD_NAME = "cell"
_PAD_GAP = 0.001
# The physics engine aborts on a body that is absurdly far away.
_WORLD_RADIUS = 100.0
_TOPIC_WORD = re.compile(r"[A-Za-z][A-Za-z0-9]*(_[A-Za-z0-9]+)*")
_GAZEBO_TYPES = {
    "geometry_msgs/msg/TransformStamped": "gz.msgs.Pose",
    "rosgraph_msgs/msg/Clock": "gz.msgs.Clock",
    "sensor_msgs/msg/JointState": "gz.msgs.Model",
    "std_msgs/msg/Empty": "gz.msgs.Empty",
    "std_msgs/msg/String": "gz.msgs.StringMsg",
    "trajectory_msgs/msg/JointTrajectory": "gz.msgs.JointTrajectory",
}


def load_arms(path: Path) -> dict[str, Arm]:
    """Each robot's arm, from the controllers' parameter file."""
    try:
        nodes = yaml.safe_load(path.read_bytes())
    except (OSError, yaml.YAMLError) as error:
        raise InputError(f"{path}: {error}") from None
    if not isinstance(nodes, dict) or not nodes:
        raise InputError(f"{path}: expected a ROBOT_arm entry for each arm")
    arms = {}
    for node, entry in nodes.items():
        try:
            robot, arm = _read_arm(node, entry)
        except ValueError as error:
            raise InputError(f"{path}: {node}: {error}") from None
        arms[robot] = arm
    return arms


def part_poses(task: Task) -> dict[str, Pose]:
    """Where each part starts."""
    return {name: transfer.pick for name, transfer in part_transfers(task).items()}


def part_transfers(task: Task) -> dict[str, Transfer]:
    """Each part's way from its feeder to its target. The n-th operation's part is `part_n`."""
    parts = {}
    for number, operation in enumerate(task.operations, start=1):
        try:
            transfer = parse_transfer(operation.payload)
        except PayloadError:
            # It gets no part. The arm that is sent this payload says what is wrong with it.
            continue
        if math.hypot(*transfer.pick[:3]) < _WORLD_RADIUS:
            parts[f"part_{number}"] = transfer
    return parts


def build_world(
    folder: Path, arms: Mapping[str, Arm], parts: Mapping[str, Pose], *, speed: float = 1.0
) -> str:
    """The whole world as SDF, from the pieces in `folder`. A `speed` of 0 is as fast as it can."""
    root = _piece(folder / "cell.sdf")
    world = root[0]
    for factor in world.iter("real_time_factor"):
        factor.text = str(speed)
    for name, pose in parts.items():
        world.append(_piece(folder / "feeder.sdf", name=name, **pose._asdict()))
        world.append(_piece(folder / "part.sdf", name=name, **pose._asdict()))
    for name, arm in arms.items():
        model = _piece(folder / "arm.sdf", name=name, **_measures(arm))
        model.extend([_piece(folder / "grip.sdf", name=name, part=part) for part in parts])
        world.append(model)
    return ElementTree.tostring(root, encoding="unicode")


def bridged_topics(arms: Mapping[str, Arm], parts: Mapping[str, Pose]) -> list[dict[str, object]]:
    """The entries of ros_gz_bridge's configuration file."""
    pose, empty = "geometry_msgs/msg/TransformStamped", "std_msgs/msg/Empty"
    topics = [_topic("/clock", "rosgraph_msgs/msg/Clock", source=f"/world/{WORLD_NAME}/clock")]
    topics += [_topic("/part_poses", pose, source=f"/model/{part}/pose") for part in parts]
    for name in arms:
        topics += [
            _topic(f"/{name}/joint_states", "sensor_msgs/msg/JointState"),
            _topic(f"/{name}/suction/state", "std_msgs/msg/String"),
            # Only a recorder wants these, so they cross only while one listens.
            _topic("/link_poses", pose, source=f"/model/{name}/pose") | {"lazy": True},
            _command(f"/{name}/joint_trajectory", "trajectory_msgs/msg/JointTrajectory"),
            _command(f"/{name}/suction/detach", empty),
            *(_command(f"/{name}/suction/attach/{part}", empty) for part in parts),
        ]
    return topics


def _read_arm(node: object, entry: object) -> tuple[str, Arm]:
    values = entry.get("ros__parameters") if isinstance(entry, dict) else None
    if not isinstance(values, dict):
        raise ValueError("it has no ros__parameters")
    robot = values.get("robot")
    if not isinstance(robot, str) or not _TOPIC_WORD.fullmatch(robot):
        raise ValueError(f"robot is {robot!r}; it names topics, so use letters, digits and _")
    if node != f"{robot}_arm":
        raise ValueError(f"the entry for robot {robot} must be called {robot}_arm")
    return robot, arm_from({key: value for key, value in values.items() if key != "robot"})


def _measures(arm: Arm) -> dict[str, float]:
    values = dataclasses.asdict(arm) | {"pad_length": arm.tool_length - _PAD_GAP}
    values |= {f"half_{key}": value / 2 for key, value in values.items()}
    for joint, (lowest, highest) in JOINT_LIMITS.items():
        values |= {f"{joint}_lower": lowest, f"{joint}_upper": highest}
    return values


def _piece(path: Path, **values: object) -> ElementTree.Element:
    try:
        return ElementTree.fromstring(Template(path.read_text(encoding="utf-8")).substitute(values))
    except KeyError as error:
        raise InputError(f"{path}: unknown placeholder ${error.args[0]}") from None
    except (OSError, ValueError, ElementTree.ParseError) as error:
        raise InputError(f"{path}: {error}") from None


def _topic(name: str, ros_type: str, *, source: str = "") -> dict[str, object]:
    return {
        "ros_topic_name": name,
        "gz_topic_name": source or name,
        "ros_type_name": ros_type,
        "gz_type_name": _GAZEBO_TYPES[ros_type],
        "direction": "GZ_TO_ROS",
    }


def _command(name: str, ros_type: str) -> dict[str, object]:
    return _topic(name, ros_type) | {"direction": "ROS_TO_GZ"}
