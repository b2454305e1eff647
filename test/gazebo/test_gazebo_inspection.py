"""The gauge, the rows of slots and the order's file. None of this needs Gazebo."""

import json
import shutil

import pytest
from gazebo_layout import CHECKOUT, INSPECTION, zones_under

from rulega_ros.arm import paths
from rulega_ros.arm.gauge import inspect, parse_inspection
from rulega_ros.arm.gazebo_setup import files_of, load_setup
from rulega_ros.arm.payload import PayloadError, Pose, parse_handling, parse_transfer
from rulega_ros.arm.places import waiting_points
from rulega_ros.arm.trajectories import trajectory
from rulega_ros.model.errors import InputError


@pytest.mark.parametrize(
    ("x", "z", "outcome"),
    [(0, 0.0505, "good"), (0, 0.047, "bad"), (0.005, 0.05, "bad"), (0.3, 0.05, None)],
)
def test_the_gauge_finds_a_low_or_shifted_block_bad_and_sees_none_elsewhere(x, z, outcome):
    inspection = parse_inspection('{"expect": [0, 0, 0.05, 0], "tolerance": 0.001}')
    finding = inspect(inspection, "part", Pose(x, 0, z, 0))
    assert (finding and finding.outcome) == outcome


def test_a_pitch_moves_a_pose_on_for_each_piece_of_an_order():
    payload = {"pick": [0, 1, 0, 2], "place": [1, 1, 1, 1], "pick_pitch": [0, 0.5, 0]}
    third = json.dumps(payload | {"order": {"piece": 3}})
    assert parse_transfer(third) == ((0, 2, 0, 2), (1, 1, 1, 1))
    with pytest.raises(PayloadError, match="not for a piece of an order"):
        parse_transfer(json.dumps(payload))


@pytest.mark.parametrize("robot", INSPECTION.arms)
def test_an_arm_reaches_the_first_and_the_last_slot_over_its_operations_zone_alone(robot):
    arm = INSPECTION.arms[robot]
    points = waiting_points(arm, INSPECTION.places[robot])
    for operation in (each for each in INSPECTION.task.operations if each.uses):
        for piece in (1, len(INSPECTION.parts)):
            pick, place, _ = parse_handling(operation.payload, piece)
            goal = arm.waypoint(pick or place)
            path = paths.approach(arm, goal) + paths.retreat(arm, goal)
            samples = trajectory(arm, arm.inverse(points[operation.at]), path)
            tools = (arm.pose(arm.forward(sample.positions))[:2] for sample in samples)
            swept = set().union(*(zones_under([(arm.base_x, arm.base_y), at]) for at in tools))
            assert swept == set(operation.uses), (operation.id, piece)


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("{product: blok, count: 1, heights: [0.03]}", "did you mean 'block'"),
        ("{product: block, count: 2, heights: [0.03]}", "count must be from 1 to the 1 blocks"),
        ("{product: block, count: 1, heights: [30]}", "must be from 0.026 to 0.03 m"),
        ("{product: block, count: 1}", "the order has no heights"),
    ],
)
def test_a_bad_order_file_is_refused_with_the_line(tmp_path, text, reason):
    shutil.copytree(CHECKOUT / "examples/gazebo-inspection", tmp_path, dirs_exist_ok=True)
    (tmp_path / "order.yaml").write_text(text)
    with pytest.raises(InputError, match=f"order.yaml:1.*{reason}"):
        load_setup(files_of(tmp_path, CHECKOUT))
