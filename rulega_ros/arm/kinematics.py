"""Kinematics of a five-joint arm whose tool always points down.

With every joint at zero the upper arm is upright and the forearm level. Seen from above, the
whole arm lies on the line from its base to its tool, so it is clear of the shared zones whenever
its tool is drawn in.
"""

import math
from dataclasses import dataclass, fields
from typing import NamedTuple

from rulega_ros.arm.payload import Pose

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


@dataclass(frozen=True, kw_only=True)
class Arm:
    """Where an arm stands, how it is built and how it may move, in metres, radians and seconds."""

    base_x: float = 0.0
    base_y: float = 0.0
    base_yaw: float = 0.0
    shoulder_height: float = 0.2
    upper_arm: float = 0.55
    forearm: float = 0.4
    tool_length: float = 0.1
    clear_reach: float = 0.4
    travel_height: float = 0.18
    max_speed: float = 1.0
    max_acceleration: float = 4.0
    max_turn_rate: float = 3.0
    joint_tolerance: float = 0.001
    stall_timeout: float = 2.0

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if not math.isfinite(value):
                raise ValueError(f"{field.name} must be finite, not {value}")
            if value <= 0 and not field.name.startswith("base_"):
                raise ValueError(f"{field.name} must be above 0, not {value}")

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

    def inverse(self, point: Waypoint) -> Joints:
        """The joint angles, elbow up, that put the tool at this point."""
        rise = point.height + self.tool_length - self.shoulder_height
        span = math.hypot(point.reach, rise)
        shortest, longest = abs(self.upper_arm - self.forearm), self.upper_arm + self.forearm
        if not shortest < span < longest:
            raise UnreachableError(
                f"the wrist would be {span:.4g} m from the shoulder, "
                f"and the arm spans {shortest:.4g} to {longest:.4g} m"
            )
        bend = (self.upper_arm**2 + self.forearm**2 - span**2) / (2 * self.upper_arm * self.forearm)
        elbow = math.asin(max(-1.0, min(1.0, bend)))
        shoulder = math.atan2(point.reach, rise) - math.atan2(
            self.forearm * math.cos(elbow), self.upper_arm - self.forearm * math.sin(elbow)
        )
        joints = (point.bearing, shoulder, elbow, -shoulder - elbow, point.twist)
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


def _check_limits(joints: Joints) -> None:
    for angle, (name, (lowest, highest)) in zip(joints, JOINT_LIMITS.items(), strict=True):
        if not lowest <= angle <= highest:
            raise UnreachableError(
                f"the {name} would be at {angle:.2f} rad, outside {lowest:.2f} to {highest:.2f}"
            )
