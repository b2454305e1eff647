"""The arm's routes, and their timing as joint trajectories."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from rulega_ros.arm.kinematics import Arm, Joints, UnreachableError, Waypoint
from rulega_ros.arm.payload import Pose, Transfer

# Gazebo's trajectory controller steps from point to point without interpolating.
SAMPLE_PERIOD = 0.02
_SHORTEST_MOVE = 0.2
_SAME_SPOT = 0.003
# Peak speed and acceleration of a minimum-jerk move of length 1 that takes 1 s.
_PEAK_SPEED = 1.875
_PEAK_ACCELERATION = 5.774


class Sample(NamedTuple):
    """One point of a joint trajectory."""

    time: float
    positions: Joints
    velocities: Joints


class Route(NamedTuple):
    """The two ends of a transfer that is known to be within reach all the way."""

    pick: Waypoint
    place: Waypoint
    seconds: float


def plan_route(arm: Arm, start: Waypoint, transfer: Transfer) -> Route:
    """Work out the whole transfer before any of it is moved, or raise `UnreachableError`."""
    pick = _checked(arm, "pick", transfer.pick)
    place = _checked(arm, "place", transfer.place)
    # A loaded wrist turns the short way round.
    place = place._replace(twist=pick.twist + math.remainder(place.twist - pick.twist, math.tau))
    legs = [approach(arm, start, pick), carry(arm, pick, place), retreat(arm, place)]
    try:
        return Route(pick, place, sum(trajectory(arm, leg)[-1].time for leg in legs))
    except UnreachableError as error:
        raise UnreachableError(f"the way from 'pick' to 'place' is out of reach: {error}") from None


def approach(arm: Arm, start: Waypoint, goal: Waypoint) -> list[Waypoint]:
    """Turn while drawn in, so that the arm sweeps over no zone but the goal's."""
    above = _raised(arm, goal)
    return [start, _drawn_in(arm, above), above, goal]


def carry(arm: Arm, start: Waypoint, goal: Waypoint) -> list[Waypoint]:
    """Up, across and down."""
    if math.dist(arm.pose(start)[:2], arm.pose(goal)[:2]) < _SAME_SPOT:
        # A path that ended where it began would be measured as arrived before it had lifted.
        return [start, goal]
    return [start, _raised(arm, start), _raised(arm, goal), goal]


def retreat(arm: Arm, start: Waypoint) -> list[Waypoint]:
    """Up, then straight back towards the base."""
    above = start._replace(height=max(start.height, arm.travel_height))
    return [start, above, _drawn_in(arm, above)]


def trajectory(arm: Arm, path: Sequence[Waypoint]) -> list[Sample]:
    """Time a path, coming smoothly to rest at each of its waypoints."""
    positions = [arm.inverse(path[0])]
    for start, end in pairwise(path):
        if start != end:
            steps = math.ceil(_seconds(arm, start, end) / SAMPLE_PERIOD)
            positions += [arm.inverse(_between(start, end, n / steps)) for n in range(1, steps + 1)]
    samples = [
        Sample(index * SAMPLE_PERIOD, here, _velocities(positions[index - 1], positions[index + 1]))
        for index, here in enumerate(positions[1:-1], start=1)
    ]
    return [*samples, _at_rest((len(samples) + 1) * SAMPLE_PERIOD, positions[-1])]


def halt(joints: Joints) -> list[Sample]:
    """A trajectory that replaces the running one, and holds the arm where it was measured."""
    return [_at_rest(_SHORTEST_MOVE, joints)]


def _checked(arm: Arm, key: str, pose: Pose) -> Waypoint:
    point = arm.waypoint(pose)
    try:
        if not 0 <= point.height <= arm.travel_height:
            raise UnreachableError(f"z must be from 0 to the travel height, {arm.travel_height} m")
        arm.inverse(point)
    except UnreachableError as error:
        raise UnreachableError(f"'{key}' {list(pose)} is out of reach: {error}") from None
    return point


def _raised(arm: Arm, point: Waypoint) -> Waypoint:
    return point._replace(height=arm.travel_height)


def _drawn_in(arm: Arm, point: Waypoint) -> Waypoint:
    return point._replace(reach=min(point.reach, arm.clear_reach))


def _seconds(arm: Arm, start: Waypoint, end: Waypoint) -> float:
    turn = abs(end.bearing - start.bearing)
    length = math.hypot(
        turn * max(start.reach, end.reach), end.reach - start.reach, end.height - start.height
    )
    return max(
        _SHORTEST_MOVE,
        _PEAK_SPEED * length / arm.max_speed,
        math.sqrt(_PEAK_ACCELERATION * length / arm.max_acceleration),
        _PEAK_SPEED * max(turn, abs(end.twist - start.twist)) / arm.max_turn_rate,
    )


def _between(start: Waypoint, end: Waypoint, time: float) -> Waypoint:
    share = time**3 * (10 - 15 * time + 6 * time**2)
    return Waypoint(*(old + share * (new - old) for old, new in zip(start, end, strict=True)))


def _velocities(before: Joints, after: Joints) -> Joints:
    return tuple((new - old) / (2 * SAMPLE_PERIOD) for old, new in zip(before, after, strict=True))


def _at_rest(time: float, joints: Joints) -> Sample:
    return Sample(time, joints, (0.0,) * len(joints))
