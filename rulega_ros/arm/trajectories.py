"""Joint trajectories that begin at the measured joints, and keep to the arm's limits."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rulega_ros.arm.kinematics import Arm, Joints, UnreachableError, Waypoint, gap, tilt_of

# Gazebo's trajectory controller steps from point to point without interpolating.
SAMPLE_PERIOD = 0.02
_SHORTEST_MOVE = 0.2
_LONGEST_MOVE = 600.0
_SAME_POSTURE = 1e-9
# Peak speed and acceleration of a minimum-jerk move of length 1 that takes 1 s.
_PEAK_SPEED = 1.875
_PEAK_ACCELERATION = 5.774
# An arm that makes less than this share of its trajectory's speed is not following it.
_LEAST_PACE = 0.1
# An arm that is measured further behind its trajectory than this, in seconds, is held back.
_LONGEST_LAG = 0.1 + SAMPLE_PERIOD / 2
_GENTLER = 1.1
_MOST_TRIES = 20

_Posture = NDArray[np.float64]
"""A waypoint's four numbers, and the tool's tilt. Every move is a straight line in these."""


class Sample(NamedTuple):
    """One point of a joint trajectory."""

    time: float
    positions: Joints
    velocities: Joints


def trajectory(arm: Arm, start: Joints, path: Sequence[Waypoint]) -> list[Sample]:
    """From rest at `start`, coming smoothly to rest at each waypoint with the tool upright."""
    track = [start]
    for point in path:
        track += _leg(arm, track[-1], np.array([*point, 0.0]))
    return _timed(track)


def brake(
    arm: Arm, before: Joints, joints: Joints, running: Sequence[Sample], elapsed: float
) -> list[Sample]:
    """Stop an arm on its way, `elapsed` seconds into `running`, given its last two measurements."""
    joints, step = _motion(before, joints, running, elapsed)
    ahead, back = (_posture(arm, tuple(joints + side * step)) for side in (0.5, -0.5))
    velocity = (ahead - back) / SAMPLE_PERIOD
    if not velocity.any():
        return _timed([joints])
    start = _posture(arm, joints)
    behind = _joints(arm, start - velocity * SAMPLE_PERIOD)
    speed = math.dist(_tool(arm, behind), _tool(arm, joints)) / SAMPLE_PERIOD
    # A turn of the tool alone moves its tip nowhere, and is not stopped dead either.
    turn, _, _, twist, tilt = np.abs(velocity) / arm.max_turn_rate
    seconds = max(speed / arm.max_acceleration, _SHORTEST_MOVE * max(turn, twist, tilt))
    for _ in range(_MOST_TRIES):
        steps = np.arange(1, math.ceil(seconds / SAMPLE_PERIOD) + 1)
        times = np.minimum(steps * SAMPLE_PERIOD, seconds)
        track = [
            joints,
            *(_joints(arm, start + velocity * (t - t * t / seconds / 2)) for t in times),
        ]
        # On a curve, part of the acceleration that is allowed goes into turning.
        if _peak(arm, [behind, *track, track[-1]], 2) <= arm.max_acceleration:
            break
        seconds *= _GENTLER
    return _timed(track)


def _motion(
    before: Joints, joints: Joints, running: Sequence[Sample], elapsed: float
) -> tuple[Joints, NDArray[np.float64]]:
    """Where the joints are by now, and how far they go in one period."""
    measured = min(running, key=lambda sample: gap(sample.positions, joints))
    due = min(running, key=lambda sample: abs(sample.time - elapsed))
    if 0 < due.time - measured.time <= _LONGEST_LAG:
        # The arm is on its way, and past its measurement. To brake from there would jerk it back.
        return due.positions, np.array(due.velocities) * SAMPLE_PERIOD
    step = np.array(measured.velocities) * SAMPLE_PERIOD
    is_moving = gap(before, joints) >= _LEAST_PACE * np.abs(step).max()
    return joints, step if is_moving else np.zeros_like(step)


def _leg(arm: Arm, joints: Joints, end: _Posture) -> list[Joints]:
    start = _posture(arm, joints)
    if np.abs(end - start).max() < _SAME_POSTURE:
        return []
    steps = math.ceil(_least_seconds(arm, start, end) / SAMPLE_PERIOD)
    while steps * SAMPLE_PERIOD <= _LONGEST_MOVE:
        shares = (_minimum_jerk(n / steps) for n in range(1, steps + 1))
        leg = [_joints(arm, start + share * (end - start)) for share in shares]
        haste = _haste(arm, [joints, joints, *leg, leg[-1]])
        if haste <= 1:
            return leg
        steps = math.ceil(steps * haste)
    raise UnreachableError(f"within the arm's limits, one move would take over {_LONGEST_MOVE:g} s")


def _least_seconds(arm: Arm, start: _Posture, end: _Posture) -> float:
    turn, out, up, twist, tilt = np.abs(end - start)
    length = math.hypot(turn * min(start[1], end[1]), out, up)
    return max(
        _SHORTEST_MOVE,
        _PEAK_SPEED * length / arm.max_speed,
        math.sqrt(_PEAK_ACCELERATION * length / arm.max_acceleration),
        _PEAK_SPEED * max(turn, twist, tilt) / arm.max_turn_rate,
    )


def _haste(arm: Arm, track: Sequence[Joints]) -> float:
    """How many times too fast the track is, for the tool's speed or its acceleration."""
    return max(
        _peak(arm, track, 1) / arm.max_speed,
        math.sqrt(_peak(arm, track, 2) / arm.max_acceleration),
    )


def _peak(arm: Arm, track: Sequence[Joints], order: int) -> float:
    """The tool's highest speed for order 1, and its highest acceleration for order 2."""
    changes = np.diff([_tool(arm, joints) for joints in track], order, axis=0)
    return float(np.linalg.norm(changes, axis=1).max()) / SAMPLE_PERIOD**order


def _minimum_jerk(time: float) -> float:
    return time**3 * (10 - 15 * time + 6 * time**2)


def _tool(arm: Arm, joints: Joints) -> tuple[float, float, float]:
    return arm.pose(arm.forward(joints))[:3]


def _posture(arm: Arm, joints: Joints) -> _Posture:
    return np.array([*arm.forward(joints), tilt_of(joints)])


def _joints(arm: Arm, posture: _Posture) -> Joints:
    *point, tilt = posture.tolist()
    return arm.inverse(Waypoint(*point), tilt)


def _timed(track: Sequence[Joints]) -> list[Sample]:
    """The track's first point is where the arm is now, so it is not sent."""
    samples = [
        Sample(index * SAMPLE_PERIOD, here, _velocities(track[index - 1], track[index + 1]))
        for index, here in enumerate(track[1:-1], start=1)
    ]
    at_rest = (0.0,) * len(track[-1])
    return [*samples, Sample((len(samples) + 1) * SAMPLE_PERIOD, track[-1], at_rest)]


def _velocities(before: Joints, after: Joints) -> Joints:
    return tuple((new - old) / (2 * SAMPLE_PERIOD) for old, new in zip(before, after, strict=True))
