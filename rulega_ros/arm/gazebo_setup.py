"""The files that make one Gazebo cell, and what must be true of its parts in the end."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from rulega_ros.arm.kinematics import Arm
from rulega_ros.arm.payload import Pose
from rulega_ros.arm.world import load_arms, part_transfers
from rulega_ros.formats import load_cell, load_task
from rulega_ros.model.cell import Cell
from rulega_ros.model.errors import InputError
from rulega_ros.model.task import Task

MOST_DISTANCE = 0.002
MOST_TURN = 0.01


@dataclass(frozen=True, kw_only=True)
class Files:
    """`world` is a folder of SDF pieces."""

    cell: Path
    task: Path
    arms: Path
    world: Path


@dataclass(frozen=True, kw_only=True)
class Setup:
    """`parts` says where each part starts, and `targets` where it must end."""

    cell: Cell
    task: Task
    arms: dict[str, Arm]
    parts: dict[str, Pose]
    targets: dict[str, Pose]


def files_of(example: Path, share: Path) -> Files:
    """A folder holds `cell.yaml` and `task.yaml`, and may have its own `arms.yaml` and `worlds`."""
    arms, world = example / "arms.yaml", example / "worlds"
    return Files(
        cell=example / "cell.yaml",
        task=example / "task.yaml",
        arms=arms if arms.exists() else share / "config/gazebo.yaml",
        world=world if world.exists() else share / "worlds",
    )


def load_setup(files: Files) -> Setup:
    """Read the files, and check that they agree."""
    cell = load_cell(files.cell)
    task, arms = load_task(files.task, cell), load_arms(files.arms)
    if set(arms) != set(cell.robots):
        raise InputError(f"{files.arms} has {list(arms)}, but the cell has {list(cell.robots)}")
    transfers = part_transfers(task)
    return Setup(
        cell=cell,
        task=task,
        arms=arms,
        parts={name: transfer.pick for name, transfer in transfers.items()},
        targets={name: transfer.place for name, transfer in transfers.items()},
    )


def misplaced(targets: Mapping[str, Pose], poses: Mapping[str, Pose]) -> list[str]:
    """A sentence for each part that is not on its target."""
    found = []
    for name, target in targets.items():
        if (pose := poses.get(name)) is None:
            found.append(f"{name} was never seen")
            continue
        distance = math.dist(pose[:3], target[:3])
        turn = abs(math.remainder(pose.yaw - target.yaw, math.tau))
        if not (distance <= MOST_DISTANCE and turn <= MOST_TURN):
            found.append(f"{name} is {distance * 1000:.1f} mm and {turn:.3f} rad from its target")
    return found
