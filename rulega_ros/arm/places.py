"""Where an arm waits for each of the cell's places."""

import math
from collections.abc import Mapping

from rulega_ros.arm import paths
from rulega_ros.arm.kinematics import JOINT_LIMITS, Arm, UnreachableError, Waypoint
from rulega_ros.arm.payload import Pose
from rulega_ros.model.errors import InputError

HOME = "home"
"""The place of an arm with every joint at zero, as Gazebo starts it."""


def place_names(value: object) -> list[str]:
    if not (isinstance(value, list) and all(isinstance(name, str) for name in value)):
        raise InputError(f"places is {value!r}; it must be a list of the cell's places")
    return value


def waiting_points(arm: Arm, places: Mapping[str, object]) -> dict[str, Waypoint]:
    """From each place's [x, y, yaw]. An arm that is given no places has no home either."""
    points = {HOME: arm.forward((0.0,) * len(JOINT_LIMITS))} if places else {}
    for name, at in places.items():
        numbers = at if isinstance(at, list) else []
        if len(numbers) != 3 or not all(
            isinstance(each, int | float) and math.isfinite(each) for each in numbers
        ):
            raise InputError(f"at.{name} is {at!r}; it must be [x, y, yaw], in metres and radians")
        points[name] = paths.waiting_point(arm, Pose(numbers[0], numbers[1], 0.0, numbers[2]))
        try:
            arm.inverse(points[name])
        except UnreachableError as error:
            raise InputError(f"the arm cannot face the place {name!r}: {error}") from None
    return points
