"""The arm's routes: the waypoints that it visits, from wherever it stands."""

import math
from typing import NamedTuple

from rulega_ros.arm.kinematics import Arm, Joints, UnreachableError, Waypoint
from rulega_ros.arm.payload import Pose, Transfer
from rulega_ros.arm.trajectories import trajectory

_SAME_SPOT = 0.003


class Route(NamedTuple):
    """The two ends of a transfer that is known to be within reach all the way."""

    pick: Waypoint
    place: Waypoint
    seconds: float


def plan_route(arm: Arm, start: Joints, transfer: Transfer) -> Route:
    """Work out the whole transfer before any of it is moved, or raise `UnreachableError`."""
    pick = _checked(arm, "pick", transfer.pick)
    place = _checked(arm, "place", transfer.place)
    # A loaded wrist turns the short way round.
    place = place._replace(twist=pick.twist + math.remainder(place.twist - pick.twist, math.tau))
    path = [*approach(arm, pick), *carry(arm, pick, place), *retreat(arm, place)]
    try:
        return Route(pick, place, trajectory(arm, start, path)[-1].time)
    except UnreachableError as error:
        raise UnreachableError(f"the way from 'pick' to 'place' is out of reach: {error}") from None


def plan_visit(arm: Arm, start: Joints, key: str, pose: Pose) -> Waypoint:
    """The end of a lone pick or place, or `UnreachableError` if any of the way is out of reach."""
    goal = _checked(arm, key, pose)
    trajectory(arm, start, [*approach(arm, goal), *retreat(arm, goal)])
    return goal


def waiting_point(arm: Arm, pose: Pose) -> Waypoint:
    """Drawn in, and facing the pose."""
    return _drawn_in(arm, _raised(arm, arm.waypoint(pose)))


def approach(arm: Arm, goal: Waypoint) -> list[Waypoint]:
    """Turn while drawn in, so that the arm sweeps over no zone but the goal's."""
    above = _raised(arm, goal)
    return [_drawn_in(arm, above), above, goal]


def carry(arm: Arm, start: Waypoint, goal: Waypoint) -> list[Waypoint]:
    """Up, across and down."""
    if math.dist(arm.pose(start)[:2], arm.pose(goal)[:2]) < _SAME_SPOT:
        # A path that ended where it began would be measured as arrived before it had lifted.
        return [goal]
    return [_raised(arm, start), _raised(arm, goal), goal]


def retreat(arm: Arm, start: Waypoint) -> list[Waypoint]:
    """Up, then straight back towards the base."""
    above = start._replace(height=max(start.height, arm.travel_height))
    return [above, _drawn_in(arm, above)]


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
