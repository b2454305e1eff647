"""The files that make one Gazebo cell, and what must be true of its parts in the end."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from rulega_ros.arm import gauge
from rulega_ros.arm.gazebo_order import Order, load_order, starts_of
from rulega_ros.arm.kinematics import Arm
from rulega_ros.arm.payload import Pose
from rulega_ros.arm.world import load_arms, load_places, part_ways
from rulega_ros.formats import load_cell, load_task
from rulega_ros.model.cell import Cell
from rulega_ros.model.errors import InputError
from rulega_ros.model.task import Task

MOST_DISTANCE = 0.002
MOST_TURN = 0.01


@dataclass(frozen=True, kw_only=True)
class Files:
    """`world` is a folder of SDF pieces, and `fixtures` has more models for it."""

    cell: Path
    task: Path
    arms: Path
    world: Path
    fixtures: Path | None = None
    order: Path | None = None


@dataclass(frozen=True, kw_only=True)
class Setup:
    """`parts` says where each part starts, `stops` where it must pass, and `targets` end."""

    cell: Cell
    task: Task
    arms: dict[str, Arm]
    places: dict[str, dict[str, object]]
    parts: dict[str, Pose]
    stops: dict[str, list[Pose]]
    targets: dict[str, Pose]
    gauges: tuple[str, ...] = ()
    order: Order | None = None
    """It is placed instead of the task, and has its parts' ends itself."""


def files_of(example: Path, share: Path) -> Files:
    """A folder in `examples/`, or the path of one. It needs only `cell.yaml` and `task.yaml`."""
    shipped = share / "examples" / example
    example = shipped if shipped.is_dir() else example.absolute()
    arms, world, fixtures = example / "arms.yaml", example / "worlds", example / "fixtures.sdf"
    order = example / "order.yaml"
    return Files(
        cell=example / "cell.yaml",
        task=example / "task.yaml",
        arms=arms if arms.exists() else share / "config/gazebo.yaml",
        world=world if world.exists() else share / "worlds",
        fixtures=fixtures if fixtures.exists() else None,
        order=order if order.exists() else None,
    )


def load_setup(files: Files) -> Setup:
    """Read the files, and check that they agree."""
    cell = load_cell(files.cell)
    task, arms = load_task(files.task, cell), load_arms(files.arms)
    order = load_order(files.order, cell) if files.order else None
    measuring = (name for name, robot in cell.robots.items() if gauge.SKILL in robot.skills)
    gauges = tuple(name for name in measuring if order and name not in arms)
    if {*arms, *gauges} != set(cell.robots):
        raise InputError(f"{files.arms} has {list(arms)}, but the cell has {list(cell.robots)}")
    ways = {} if order else part_ways(task)
    return Setup(
        cell=cell,
        task=task,
        arms=arms,
        places=load_places(files.arms),
        parts=starts_of(order) if order else {name: way[0] for name, way in ways.items()},
        stops={name: way[1:-1] for name, way in ways.items()},
        targets={name: way[-1] for name, way in ways.items()},
        gauges=gauges,
        order=order,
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
