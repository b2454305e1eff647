"""Kinematics of a five-joint arm whose tool always points down.

With every joint at zero the upper arm is upright and the forearm level. Seen from above, the
whole arm lies on the line from its base to its tool, so it is clear of the shared zones whenever
its tool is drawn in.
"""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import NamedTuple

from rulega_ros.arm.payload import Pose
from rulega_ros.model.errors import InputError

Joints = tuple[float, ...]

JOINT_LIMITS = {
    "waist": (-2.6, 2.6),
    "shoulder": (-0.7, 1.6),
    "elbow": (-1.4, 1.4),
    "wrist": (-2.6, 2.6),
    "twist": (-math.tau, math.tau),
}


class UnreachableError(ValueError):
    """The arm cannot put its tool there."""


class Waypoint(NamedTuple):
    """The tool's place in cylinder coordinates about the arm's base."""

    bearing: float
    reach: float
    height: float
    twist: float


def _measure(default: float, meaning: str) -> float:
    return field(default=default, metadata={"meaning": meaning})


@dataclass(frozen=True, kw_only=True)
class Arm:
    """Where an arm stands, how it is built and how it may move, in metres, radians and seconds."""

    base_x: float = _measure(0.0, "Where the base stands in the cell's frame, in m")
    base_y: float = _measure(0.0, "Where the base stands in the cell's frame, in m")
    base_yaw: float = _measure(0.0, "Which way the arm faces with its waist at 0, in rad")
    shoulder_height: float = _measure(0.2, "From the table to the shoulder, in m")
    upper_arm: float = _measure(0.55, "From the shoulder to the elbow, in m")
    forearm: float = _measure(0.4, "From the elbow to the wrist, in m")
    tool_length: float = _measure(0.1, "From the wrist to the face of a held part, in m")
    clear_reach: float = _measure(0.4, "A tool this near the base is clear of every zone, in m")
    travel_height: float = _measure(0.18, "The tool's height between places, in m")
    max_speed: float = _measure(1.0, "The tool's speed, in m/s")
    max_acceleration: float = _measure(4.0, "The tool's acceleration, in m/s²")
    max_turn_rate: float = _measure(
        3.0, "The speed of the waist, and of the tool's twist and tilt, in rad/s"
    )
    joint_tolerance: float = _measure(0.001, "A joint this near its goal has arrived, in rad")
    stall_timeout: float = _measure(2.0, "No progress for this long is a stall, in s")

    def __post_init__(self) -> None:
        for name, value in asdict(self).items():
            if not math.isfinite(value):
                raise InputError(f"{name} must be finite, not {value}")
            if value <= 0 and not name.startswith("base_"):
                raise InputError(f"{name} must be above 0, not {value}")

    def forward(self, joints: Joints) -> Waypoint:
        """Where these joint angles put the tool."""
        waist, shoulder, elbow, wrist, twist = joints
        forearm_pitch = shoulder + elbow
        tool_pitch = forearm_pitch + wrist
        reach = (
            self.upper_arm * math.sin(shoulder)
            + self.forearm * math.cos(forearm_pitch)
            - self.tool_length * math.sin(tool_pitch)
        )
        height = (
            self.shoulder_height
            + self.upper_arm * math.cos(shoulder)
            - self.forearm * math.sin(forearm_pitch)
            - self.tool_length * math.cos(tool_pitch)
        )
        return Waypoint(waist, reach, height, twist)

    def inverse(self, point: Waypoint, tilt: float = 0.0) -> Joints:
        """The joint angles, elbow up, that put the tool at this point, `tilt` from upright."""
        reach = point.reach + self.tool_length * math.sin(tilt)
        rise = point.height + self.tool_length * math.cos(tilt) - self.shoulder_height
        span = math.hypot(reach, rise)
        shortest, longest = abs(self.upper_arm - self.forearm), self.upper_arm + self.forearm
        if not shortest < span < longest:
            raise UnreachableError(
                f"the wrist would be {span:.4g} m from the shoulder, "
                f"and the arm spans {shortest:.4g} to {longest:.4g} m"
            )
        bend = (self.upper_arm**2 + self.forearm**2 - span**2) / (2 * self.upper_arm * self.forearm)
        elbow = math.asin(max(-1.0, min(1.0, bend)))
        shoulder = math.atan2(reach, rise) - math.atan2(
            self.forearm * math.cos(elbow), self.upper_arm - self.forearm * math.sin(elbow)
        )
        joints = (point.bearing, shoulder, elbow, tilt - shoulder - elbow, point.twist)
        _check_limits(joints)
        return joints

    def waypoint(self, pose: Pose) -> Waypoint:
        """A pose of the cell, as this arm sees it."""
        east, north = pose.x - self.base_x, pose.y - self.base_y
        bearing = math.remainder(math.atan2(north, east) - self.base_yaw, math.tau)
        twist = math.remainder(pose.yaw - self.base_yaw - bearing, math.tau)
        return Waypoint(bearing, math.hypot(east, north), pose.z, twist)

    def pose(self, point: Waypoint) -> Pose:
        """The reverse of `waypoint`."""
        heading = self.base_yaw + point.bearing
        return Pose(
            self.base_x + point.reach * math.cos(heading),
            self.base_y + point.reach * math.sin(heading),
            point.height,
            math.remainder(heading + point.twist, math.tau),
        )

    def is_clear(self, joints: Joints) -> bool:
        """Whether the tool is drawn in, as nearly as the joints' tolerance can tell."""
        lever = self.upper_arm + 2 * self.forearm + 3 * self.tool_length
        return abs(self.forward(joints).reach) <= self.clear_reach + self.joint_tolerance * lever


def tilt_of(joints: Joints) -> float:
    """How far the tool is from pointing down, which `Arm.forward` does not tell."""
    _, shoulder, elbow, wrist, _ = joints
    return shoulder + elbow + wrist


def arm_from(parameters: Mapping[str, object]) -> Arm:
    """An arm from a user's values. Those not given keep their defaults."""
    measures = asdict(Arm())
    for name, value in parameters.items():
        if name not in measures:
            raise InputError(f"unknown parameter {name!r}; there are {', '.join(measures)}")
        if isinstance(value, bool) or not isinstance(value, int | float):
            raise InputError(f"{name} is {value!r}; it must be a number")
        measures[name] = float(value)
    return Arm(**measures)


def gap(joints: Joints, others: Joints) -> float:
    """The largest difference in any one joint."""
    return max(abs(angle - other) for angle, other in zip(joints, others, strict=True))


def _check_limits(joints: Joints) -> None:
    for angle, (name, (lowest, highest)) in zip(joints, JOINT_LIMITS.items(), strict=True):
        if not lowest <= angle <= highest:
            raise UnreachableError(
                f"the {name} would be at {angle:.2f} rad, outside {lowest:.2f} to {highest:.2f}"
            )
