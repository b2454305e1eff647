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
from rulega_ros.arm.payload import PayloadError, Pose, Transfer, parse_handling
from rulega_ros.arm.places import place_names, waiting_points
from rulega_ros.model.errors import InputError
from rulega_ros.model.task import Task

WORLD_NAME = "cell"
PART_HEIGHT = 0.03
_PAD_GAP = 0.001
# Hertz. Every pose crosses the bridge, so only a few parts are followed as closely as the links.
_FEW_PARTS, _POSE_RATE, _SLOW_POSE_RATE = 4, 25, 5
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
    return {robot: arm for robot, (arm, _) in _load(path).items()}


def load_places(path: Path) -> dict[str, dict[str, object]]:
    """Each robot's places, each as [x, y, yaw], from the same file."""
    return {robot: places for robot, (_, places) in _load(path).items()}


def _load(path: Path) -> dict[str, tuple[Arm, dict[str, object]]]:
    try:
        nodes = yaml.safe_load(path.read_bytes())
    except (OSError, yaml.YAMLError) as error:
        raise InputError(f"{path}: {error}") from None
    if not isinstance(nodes, dict) or not nodes:
        raise InputError(f"{path}: expected a ROBOT_arm entry for each arm")
    arms = {}
    for node, entry in nodes.items():
        try:
            robot, arm, places = _read_arm(node, entry)
        except ValueError as error:
            raise InputError(f"{path}: {node}: {error}") from None
        arms[robot] = arm, places
    return arms


def part_poses(task: Task) -> dict[str, Pose]:
    """Where each part starts."""
    return {name: transfer.pick for name, transfer in part_transfers(task).items()}


def part_transfers(task: Task) -> dict[str, Transfer]:
    """Each part's way from its feeder to its target."""
    return {name: Transfer(way[0], way[-1]) for name, way in part_ways(task).items()}


def part_ways(task: Task) -> dict[str, list[Pose]]:
    """Where each part starts, and every pose in which it is then set down.

    Operations that name the same `part` share one. If the n-th picks it first, it is `part_n`.
    """
    numbers = {operation.id: number for number, operation in enumerate(task.operations, start=1)}
    picks: dict[object, tuple[int, Pose]] = {}
    places: dict[object, list[Pose]] = {}
    for operation in task.in_order():
        try:
            pick, place, name = parse_handling(operation.payload)
        except PayloadError:
            # It gets no part. The arm that is sent this payload says what is wrong with it.
            continue
        part = name if name and operation.at else numbers[operation.id]
        if pick:
            picks.setdefault(part, (numbers[operation.id], pick))
        if place:
            places.setdefault(part, []).append(place)
    return {
        f"part_{number}": [pick, *places[part]]
        for part, (number, pick) in sorted(picks.items(), key=lambda item: item[1][0])
        if part in places and math.hypot(*pick[:3]) < _WORLD_RADIUS
    }


def build_world(
    folder: Path,
    arms: Mapping[str, Arm],
    parts: Mapping[str, Pose],
    *,
    speed: float = 1.0,
    fixtures: Path | None = None,
    heights: Mapping[str, float] | None = None,
) -> str:
    """The whole world as SDF, from the pieces in `folder`. A `speed` of 0 is as fast as it can."""
    root = _piece(folder / "cell.sdf")
    world = root[0]
    for factor in world.iter("real_time_factor"):
        factor.text = str(speed)
    if fixtures:
        world.extend(_piece(fixtures).iterfind("model"))
    rate = _POSE_RATE if len(parts) <= _FEW_PARTS else _SLOW_POSE_RATE
    for name, pose in parts.items():
        world.append(_piece(folder / "feeder.sdf", name=name, **pose._asdict()))
        height = (heights or {}).get(name, PART_HEIGHT)
        size = {"height": height, "half_height": height / 2}
        world.append(_piece(folder / "part.sdf", name=name, rate=rate, **size, **pose._asdict()))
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


def _read_arm(node: object, entry: object) -> tuple[str, Arm, dict[str, object]]:
    values = entry.get("ros__parameters") if isinstance(entry, dict) else None
    if not isinstance(values, dict):
        raise ValueError("it has no ros__parameters")
    robot = values.get("robot")
    if not isinstance(robot, str) or not _TOPIC_WORD.fullmatch(robot):
        raise ValueError(f"robot is {robot!r}; it names topics, so use letters, digits and _")
    if node != f"{robot}_arm":
        raise ValueError(f"the entry for robot {robot} must be called {robot}_arm")
    arm = arm_from({k: value for k, value in values.items() if k not in ("robot", "places", "at")})
    at = values["at"] if isinstance(values.get("at"), dict) else {}
    places = {name: at.get(name) for name in place_names(values.get("places", []))}
    waiting_points(arm, places)
    # ROS refuses a list that mixes whole numbers with others.
    return robot, arm, {name: [float(each) for each in at[name]] for name in places}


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
