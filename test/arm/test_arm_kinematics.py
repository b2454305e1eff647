"""Kinematics and timing, which every pose in the cell rests on."""

import math
import random
from itertools import pairwise

import pytest

from rulega_ros.arm import paths
from rulega_ros.arm.kinematics import Arm, UnreachableError, Waypoint
from rulega_ros.arm.payload import Pose, Transfer
from rulega_ros.arm.trajectories import trajectory


def test_forward_on_poses_worked_out_by_hand():
    """A round trip alone would not notice a sign that is wrong both ways."""
    arm = Arm(base_x=1.0, base_y=2.0, base_yaw=math.pi / 2)
    assert arm.pose(arm.forward((0, 0, 0, 0, 0))) == pytest.approx((1, 2.4, 0.65, math.pi / 2))
    stretched = (-math.pi / 2, math.pi / 2, -math.pi / 2, 0, 0.3)
    assert arm.pose(arm.forward(stretched)) == pytest.approx((1.95, 2, 0.1, 0.3))


def test_inverse_puts_the_tool_on_the_pose():
    """For any build and placing of the arm, not only the example's."""
    chance, reached = random.Random(1), 0
    for _ in range(500):
        arm = Arm(
            base_x=chance.uniform(-0.3, 0.3),
            base_yaw=chance.uniform(-4, 4),
            upper_arm=chance.uniform(0.3, 0.7),
            forearm=chance.uniform(0.3, 0.7),
        )
        pose = Pose(*(chance.uniform(-0.8, 0.8) for _ in "xy"), 0.1, chance.uniform(-3, 3))
        try:
            joints = arm.inverse(arm.waypoint(pose))
        except UnreachableError:
            continue
        reached += 1
        assert arm.pose(arm.forward(joints)) == pytest.approx(pose)
    assert reached > 200


def test_a_trajectory_keeps_to_the_speed_limits_and_ends_at_rest():
    """ros2_control refuses times that do not rise, and a last point that still moves."""
    arm = Arm(max_speed=0.5, max_turn_rate=1.0)
    goal = Waypoint(0.6, 0.8, 0.05, -2.0)
    samples = trajectory(arm, (0.0,) * 5, paths.approach(arm, goal))
    for before, after in pairwise(samples):
        seconds = after.time - before.time
        start, end = (arm.pose(arm.forward(sample.positions))[:3] for sample in (before, after))
        assert seconds > 0 and math.dist(start, end) <= arm.max_speed * seconds
        assert abs(after.velocities[4]) <= arm.max_turn_rate
    assert arm.forward(samples[-1].positions) == pytest.approx(goal)
    assert not any(samples[-1].velocities)


def test_a_loaded_wrist_turns_the_short_way():
    """Yaws on both sides of half a turn are neighbours."""
    transfer = Transfer(Pose(0.6, 0, 0.05, 3.1), Pose(0.7, 0, 0.05, -3.1))
    route = paths.plan_route(Arm(), (0.0,) * 5, transfer)
    assert abs(route.place.twist - route.pick.twist) < 0.1


@pytest.mark.parametrize("values", [{"forearm": 0.0}, {"max_speed": -1.0}, {"base_x": math.nan}])
def test_an_impossible_arm_is_refused_by_name(values):
    """Otherwise it would show as a division by zero in the middle of a command."""
    with pytest.raises(ValueError, match=next(iter(values))):
        Arm(**values)
