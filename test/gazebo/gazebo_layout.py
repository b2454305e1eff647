"""The example cell as the tests and the picture see it: its files, its zones and who is in them."""

from itertools import pairwise
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from rulega_ros.arm.gazebo_setup import files_of, load_setup
from rulega_ros.arm.payload import parse_transfer
from rulega_ros.arm.world import load_arms
from rulega_ros.formats import load_cell, load_task

CHECKOUT = Path(__file__).parents[2]
CELL = load_cell(CHECKOUT / "examples/gazebo/cell.yaml")
TASK = load_task(CHECKOUT / "examples/gazebo/task.yaml", CELL)
ARMS = load_arms(CHECKOUT / "config/gazebo.yaml")
TRANSFERS = {operation.id: parse_transfer(operation.payload) for operation in TASK.operations}
PARTS = {operation.id: f"part_{n}" for n, operation in enumerate(TASK.operations, start=1)}
INSPECTION = load_setup(files_of(Path("gazebo-inspection"), CHECKOUT))
# No link, and no part in the gripper, stands out further than this from the line of the joints.
GIRTH = 0.03


def box(name):
    """The centre and half size, seen from above, of a model in the world file."""
    model = ElementTree.parse(CHECKOUT / "worlds/cell.sdf").find(f".//model[@name='{name}']")
    centre, size = (np.array(model.findtext(tag).split()[:2], float) for tag in ("pose", ".//size"))
    return centre, size / 2


ZONES = {name: box(name) for name in CELL.resources}


def zones_under(joints):
    """The zones that any of an arm is over, given its joints' (x, y) from the base outwards."""
    points = np.concatenate([np.linspace(start, end, 100) for start, end in pairwise(joints)])
    return {
        name
        for name, (centre, half) in ZONES.items()
        if (np.abs(points - centre) <= half + GIRTH).all(axis=1).any()
    }


def arm_track(record, robot):
    """For each recorded time, the world (x, y, z) of the shoulder, the elbow and the wrist."""
    arm = ARMS[robot]
    cos, sin = np.cos(arm.base_yaw), np.sin(arm.base_yaw)
    links = [
        {
            time: (arm.base_x + cos * x - sin * y, arm.base_y + sin * x + cos * y, z)
            for time, x, y, z, _ in record["poses"][f"{robot}/{link}"]
        }
        for link in ("upper_arm", "forearm", "tool")
    ]
    times = sorted(set.intersection(*map(set, links)))
    return {time: np.array([link[time] for link in links]) for time in times}


def occupancy(record, robot):
    """For each recorded time, the zones that the simulator had this arm over."""
    return {time: zones_under(joints[:, :2]) for time, joints in arm_track(record, robot).items()}
