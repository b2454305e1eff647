"""Arms assemble a product in Gazebo, in a cell of their own. Exits 0 only if it is right."""

import argparse
import dataclasses
import math
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path

import yaml
from ament_index_python import (
    get_package_prefix,
    get_package_share_directory,
    get_packages_with_prefixes,
)

from rulega_ros.arm.gazebo_check import missing_software
from rulega_ros.arm.gazebo_setup import Files, Setup, files_of, load_setup
from rulega_ros.arm.survey import with_tours
from rulega_ros.arm.world import bridged_topics, build_world
from rulega_ros.formats import task_to_text
from rulega_ros.model.errors import InputError
from rulega_ros.nodes.children import child, ros_arguments
from rulega_ros.nodes.gazebo.bridge import RELAY
from rulega_ros.nodes.gazebo.judge import JudgedCell
from rulega_ros.nodes.gazebo.loopback import keep_to_loopback
from rulega_ros.nodes.gazebo.order_judge import JudgedOrder
from rulega_ros.nodes.running import run_node
from rulega_ros.nodes.vacancy import keep_to_this_machine

_ARM_TOPICS = ("joint_trajectory", "joint_states", "gripper/command", "gripper/holding")
_NOT_ISOLATED = (
    "This system allows no network namespace (`unshare -rn`), so Gazebo listens on every "
    "interface. The cell still uses names of its own."
)


def main() -> int:
    """2 for bad input, 1 if the assembly failed, and 130 if it was interrupted first."""
    options = _parse()
    try:
        files = _files(options)
        setup = load_setup(files)
        _check(options, files, setup)
        world = build_world(
            files.world,
            setup.arms,
            setup.parts,
            speed=options.speed,
            fixtures=files.fixtures,
            heights=setup.order.heights if setup.order else None,
        )
        if missing := missing_programs():
            raise InputError("\n".join(missing))
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    if not keep_to_loopback():
        print(_NOT_ISOLATED, file=sys.stderr)
    with tempfile.TemporaryDirectory(prefix="rulega-gazebo-") as folder:
        Path(folder, "cell.sdf").write_text(world, encoding="utf-8")
        return _run(options, files, setup, Path(folder))


def missing_programs() -> list[str]:
    """What to install first. Our own relay does for ros_gz_bridge."""
    packages = [*get_packages_with_prefixes(), *(["ros_gz_bridge"] if shutil.which(RELAY) else [])]
    return missing_software(packages, os.environ.get("ROS_DISTRO", "jazzy"))


def _run(options: argparse.Namespace, files: Files, setup: Setup, folder: Path) -> int:
    # With names of its own in ROS and in Gazebo, and its own clock, it can reach no other cell.
    name = f"gazebo_{os.getpid()}"
    keep_to_this_machine()
    os.environ.update(GZ_IP="127.0.0.1", GZ_PARTITION=name)
    os.environ.pop("GZ_RELAY", None)
    print(f"Starting Gazebo, the scheduler and {len(setup.arms)} arms in /{name}.", flush=True)
    began, window = time.monotonic(), None
    with ExitStack() as stack:
        commands = _commands(f"/{name}", files, setup, folder)
        processes = {
            what: stack.enter_context(child(words, quiet=True)) for what, words in commands.items()
        }
        if options.window:
            window = stack.enter_context(child(["gz", "sim", "-g"], quiet=True))

        def trouble() -> str:
            if time.monotonic() - began > options.time_limit:
                return f"it did not finish within {options.time_limit:g} s"
            return _exited(processes)

        def stays() -> bool:
            is_watched = window is not None and window.poll() is None
            return (options.keep_running or is_watched) and not _exited(processes)

        cells: list[JudgedCell] = []

        def make_cell() -> JudgedCell:
            if setup.order:
                cells.append(JudgedOrder(setup, setup.order, trouble, stays))
            else:
                cells.append(JudgedCell(setup, trouble, stays, measures=options.measure))
            return cells[0]

        task = folder / "survey.json" if options.measure else files.task
        if options.measure:
            task.write_text(task_to_text(with_tours(setup.task, setup.cell)), encoding="utf-8")
        parameters = {"arms": str(files.arms), "task": str(task)}
        parameters |= {"fault_robot": options.fault_robot, "fault_at": options.fault_at}
        if status := run_node(make_cell, ros_arguments(f"/{name}", parameters)):
            return status
        return 130 if cells[0].status is None else cells[0].status


def _commands(namespace: str, files: Files, setup: Setup, folder: Path) -> dict[str, list[str]]:
    def node(module: str, parameters: Mapping[str, object], *more: str) -> list[str]:
        words = ros_arguments(namespace, {**parameters, "use_sim_time": True})
        words += ["-r", "/clock:=clock", "--log-level", "error", *more]
        return [sys.executable, "-m", f"rulega_ros.nodes.{module}", *words]

    # Every run has a new world, so its journal must be new as well.
    scheduler = {"cell": str(files.cell), "journal": str(folder / "journal.db")}
    commands = {
        # It starts paused: every part is attached to every arm until the cell has freed it.
        "Gazebo": ["gz", "sim", "-s", str(folder / "cell.sdf")],
        "the bridge": _bridge(namespace, setup, folder / "bridge.yaml"),
        "the scheduler": node("scheduler", scheduler),
    }
    for robot, arm in setup.arms.items():
        names = [f"__node:={robot}_arm", *(f"{each}:={robot}/{each}" for each in _ARM_TOPICS)]
        places = {f"at.{name}": at for name, at in setup.places[robot].items()}
        places |= {"places": list(setup.places[robot])} if places else {}
        commands[f"the controller of {robot}"] = node(
            "arm_controller",
            {"robot": robot, **dataclasses.asdict(arm), **places},
            *(word for name in names for word in ("-r", name)),
        )
    for robot in setup.gauges:
        commands[f"the controller of {robot}"] = node("gazebo.gauge", {"robot": robot})
    return commands


def _bridge(namespace: str, setup: Setup, path: Path) -> list[str]:
    topics = [
        topic | {"ros_topic_name": f"{namespace}/{str(topic['ros_topic_name']).lstrip('/')}"}
        for topic in bridged_topics(setup.arms, setup.parts)
    ]
    path.write_text(yaml.safe_dump(topics))
    words = [*ros_arguments(namespace, {"config_file": str(path)}), "--log-level", "warn"]
    if shutil.which(RELAY):
        return [sys.executable, "-m", "rulega_ros.nodes.gazebo.bridge", *words]
    return [f"{get_package_prefix('ros_gz_bridge')}/lib/ros_gz_bridge/parameter_bridge", *words]


def _exited(processes: Mapping[str, subprocess.Popen]) -> str:
    for what, process in processes.items():
        if process.poll() is not None:
            return f"{what} has exited with status {process.returncode}"
    return ""


def _files(options: argparse.Namespace) -> Files:
    share = Path(get_package_share_directory("rulega_ros"))
    files = files_of(Path(options.example), share)
    given = {each.name: getattr(options, each.name) for each in dataclasses.fields(Files)}
    return dataclasses.replace(files, **{key: at.absolute() for key, at in given.items() if at})


def _check(options: argparse.Namespace, files: Files, setup: Setup) -> None:
    if options.fault_robot not in ("", *setup.arms):
        raise InputError(f"--fault-robot is {options.fault_robot!r}; the cell has {[*setup.arms]}")
    if options.measure and setup.order:
        raise InputError(f"--measure times a task, but {files.order} makes this run an order")
    if not setup.parts:
        raise InputError(f"{files.task}: no operation's payload has a 'pick' and a 'place'")


def _number(text: str) -> float:
    try:
        if 0 <= (number := float(text)) < math.inf:
            return number
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} must be a number, 0 or more")


def _parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="make gazebo ARGS=", description=__doc__)
    add = parser.add_argument
    add("--example", default="gazebo", help="a folder in examples/, or the path of one like it")
    for name in ("cell", "task", "arms", "fixtures", "order"):
        add(
            f"--{name}", type=Path, metavar="FILE", help=f"use this instead of the example's {name}"
        )
    add(
        "--world", type=Path, metavar="FOLDER", help="use these instead of the example's SDF pieces"
    )
    add(
        "--speed",
        type=_number,
        default=1.0,
        help="simulated seconds for each real second; 0 is unlimited",
    )
    add("--fault-robot", default="", metavar="ROBOT", help="the robot that gets a fault")
    add(
        "--fault-at",
        type=_number,
        default=10.0,
        metavar="S",
        help="when the fault comes, in seconds after the work has begun",
    )
    add("--time-limit", type=_number, default=600.0, metavar="S", help="give up after this long")
    add("--measure", action="store_true", help="also print travel times and durations, as measured")
    add("--keep-running", action="store_true", help="stay up after the verdict, until Ctrl-C")
    add(
        "--window",
        action=argparse.BooleanOptionalAction,
        default=bool(os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")),
        help="open Gazebo's window, as is done where there is a screen",
    )
    return parser.parse_args()
