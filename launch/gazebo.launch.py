"""Two arms assemble a product in Gazebo Harmonic. See docs/how-to/gazebo.md."""

import atexit
import dataclasses
import math
import os
import shutil
import tempfile
from collections.abc import Mapping
from pathlib import Path

import yaml
from ament_index_python import get_package_share_directory, get_packages_with_prefixes
from launch import Action, LaunchContext, LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    ExecuteProcess,
    GroupAction,
    OpaqueFunction,
    SetEnvironmentVariable,
    Shutdown,
)
from launch.conditions import IfCondition
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node, PushROSNamespace, SetRemap
from launch_ros.parameter_descriptions import ParameterValue

from rulega_ros.arm.gazebo_check import missing_software
from rulega_ros.arm.gazebo_setup import files_of, load_setup
from rulega_ros.arm.world import bridged_topics, build_world
from rulega_ros.model.errors import InputError
from rulega_ros.nodes.respawning import respawn
from rulega_ros.nodes.vacancy import keep_to_this_machine, require_vacant

SHARE = Path(get_package_share_directory("rulega_ros"))
ARGUMENTS = {
    "namespace": ("", "The cell's namespace. It must have no cell in it"),
    "gui": ("true", "Open Gazebo's window"),
    "dashboard": ("false", "Start the operator's dashboard"),
    "speed": ("1", "Simulated seconds a second; 0 is as fast as the machine can"),
    "fault_robot": ("", "The robot that gets a fault, if any"),
    "fault_at": ("10", "When it does, in simulated seconds after the first operation starts"),
    "example": ("gazebo", "A folder in examples/, or the path of one like it"),
    "cell": ("", "The cell file, if not the example's"),
    "task": ("", "The task file, if not the example's. It also places the parts"),
    "arms": ("", "The arms' parameters, if not the example's. They also place the arms"),
    "world": ("", "The folder with the world's SDF pieces, if not the example's"),
}
FILES = ("cell", "task", "arms", "world")
ARM_TOPICS = ("joint_trajectory", "joint_states", "gripper/command", "gripper/holding")


def generate_launch_description() -> LaunchDescription:
    """Declare the arguments; the rest depends on their values."""
    arguments = [
        DeclareLaunchArgument(name, default_value=str(default), description=description)
        for name, (default, description) in ARGUMENTS.items()
    ]
    return LaunchDescription([*arguments, OpaqueFunction(function=_start)])


def _start(context: LaunchContext) -> list[Action]:
    given = {name: context.launch_configurations[name] for name in ARGUMENTS}
    replaced = {name: Path(given[name]) for name in FILES if given[name]}
    files = dataclasses.replace(files_of(Path(given["example"]), SHARE), **replaced)
    given |= {name: str(getattr(files, name)) for name in FILES}
    setup = load_setup(files)
    if setup.order:
        raise InputError(f"{files.order}: an order is run by `make gazebo`, and not by this file")
    arms, parts = setup.arms, setup.parts
    if given["fault_robot"] not in ("", *arms):
        raise InputError(f"fault_robot is {given['fault_robot']!r}; the cell has {list(arms)}")
    speed = _number(given, "speed")
    world = build_world(files.world, arms, parts, speed=speed, fixtures=files.fixtures)
    # A simulated cell must not hear, or command, a real one.
    namespace = given["namespace"].strip("/")
    keep_to_this_machine()
    commanded = ("joint_trajectory", "gripper/command")
    require_vacant(namespace, (f"{robot}/{topic}" for robot in arms for topic in commanded))
    distribution = os.environ.get("ROS_DISTRO", "jazzy")
    if missing := missing_software(get_packages_with_prefixes(), distribution):
        raise RuntimeError("\n".join(missing))
    prefix = f"/{namespace}" if namespace else ""
    links = [
        {**link, "ros_topic_name": f"{prefix}{link['ros_topic_name']}"}
        for link in bridged_topics(arms, parts)
    ]
    folder = Path(tempfile.mkdtemp(prefix="rulega-gazebo-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    (folder / "cell.sdf").write_text(world, encoding="utf-8")
    (folder / "bridge.yaml").write_text(yaml.safe_dump(links))
    processes = [
        *_simulator(folder),
        *_cell_nodes(given, folder),
        *(_controller(robot, given["arms"], setup.places[robot], folder) for robot in arms),
    ]
    return [
        SetEnvironmentVariable("GZ_IP", "127.0.0.1"),
        *_gazebo_partition(namespace),
        GroupAction([*_moved_into(namespace), *processes]),
    ]


def _gazebo_partition(namespace: str) -> list[Action]:
    """Gazebo's own topics know no namespace, and every launch's world has the same name."""
    if not namespace or os.environ.get("GZ_PARTITION"):
        return []
    return [SetEnvironmentVariable("GZ_PARTITION", namespace)]


def _moved_into(namespace: str) -> list[Action]:
    if not namespace:
        return []
    return [PushROSNamespace(f"/{namespace}"), SetRemap("/clock", f"/{namespace}/clock")]


def _simulator(folder: Path) -> list[Action]:
    return [
        # It starts paused: every part is attached to every arm until gazebo_cell has freed it.
        ExecuteProcess(
            cmd=["gz", "sim", "-s", str(folder / "cell.sdf")],
            name="gazebo",
            output="log",
            on_exit=Shutdown(),
        ),
        ExecuteProcess(
            cmd=["gz", "sim", "-g"],
            name="gazebo_window",
            output="log",
            condition=IfCondition(LaunchConfiguration("gui")),
        ),
        Node(
            package="ros_gz_bridge",
            executable="parameter_bridge",
            parameters=[{"config_file": str(folder / "bridge.yaml")}],
            ros_arguments=["--log-level", "warn"],
            on_exit=Shutdown(),
        ),
    ]


def _cell_nodes(given: Mapping[str, str], folder: Path) -> list[Action]:
    text = {name: ParameterValue(value, value_type=str) for name, value in given.items()}
    # Every launch has a new world, so its journal must be new as well.
    scheduler = {"cell": text["cell"], "journal": str(folder / "journal.db"), "use_sim_time": True}
    helper = {name: text[name] for name in ("arms", "task", "fault_robot")}
    return [
        Node(
            package="rulega_ros",
            executable="scheduler",
            parameters=[scheduler],
            output="screen",
            on_exit=respawn,
        ),
        Node(
            package="rulega_ros",
            executable="gazebo_cell",
            parameters=[helper, {"fault_at": _number(given, "fault_at")}],
            output="screen",
            on_exit=Shutdown(),
        ),
        Node(
            package="rulega_ros",
            executable="dashboard",
            output="screen",
            on_exit=respawn,
            condition=IfCondition(LaunchConfiguration("dashboard")),
        ),
    ]


def _controller(
    robot: str, parameter_file: str, places: Mapping[str, object], folder: Path
) -> Action:
    # The file names its nodes with no namespace, so in one they would find no parameters.
    name, own_file = f"{robot}_arm", folder / f"{robot}_arm.yaml"
    entry = yaml.safe_load(Path(parameter_file).read_bytes())[name]
    if places:
        entry["ros__parameters"]["at"] = places
    own_file.write_text(yaml.safe_dump({"/**": entry}))
    return Node(
        package="rulega_ros",
        executable="arm_controller",
        name=name,
        parameters=[str(own_file), {"use_sim_time": True}],
        remappings=[(topic, f"{robot}/{topic}") for topic in ARM_TOPICS],
        output="screen",
    )


def _number(given: Mapping[str, str], name: str) -> float:
    try:
        number = float(given[name])
    except ValueError:
        number = math.nan
    if not 0 <= number < math.inf:
        raise InputError(f"{name} is {given[name]!r}; it must be a number, 0 or more")
    return number
