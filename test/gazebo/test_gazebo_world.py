"""The example cell's files agree with each other. None of this needs Gazebo."""

import dataclasses
import math
import re
from itertools import combinations, pairwise, permutations
from xml.etree import ElementTree

import pytest
import yaml
from gazebo_layout import ARMS, CHECKOUT, TASK, TRANSFERS, zones_under
from station_run import FILES, STATION

from rulega_ros.arm import paths
from rulega_ros.arm.gazebo_check import missing_software
from rulega_ros.arm.payload import parse_handling
from rulega_ros.arm.places import waiting_points
from rulega_ros.arm.survey import measured, with_tours
from rulega_ros.arm.trajectories import trajectory
from rulega_ros.arm.world import bridged_topics, build_world, load_arms, load_places, part_poses
from rulega_ros.model.errors import InputError

WORLD = ElementTree.fromstring(build_world(CHECKOUT / "worlds", ARMS, part_poses(TASK)))


@pytest.mark.parametrize("robot", ARMS)
def test_an_arm_keeps_to_the_zones_that_its_operation_uses(robot):
    """The scheduler keeps arms apart only if `uses` is true, whichever operation came before."""
    arm = ARMS[robot]
    start = (0.0,) * 5
    for operation in (*TASK.operations, TASK.operations[0]):
        route = paths.plan_route(arm, start, TRANSFERS[operation.id])
        path = paths.approach(arm, route.pick) + paths.carry(arm, route.pick, route.place)
        path += paths.retreat(arm, route.place)
        visited = []
        for sample in trajectory(arm, start, path):
            tool = arm.forward(sample.positions)
            assert arm.upper_arm * math.sin(sample.positions[1]) < tool.reach, "the elbow leads"
            visited.append(zones_under([(arm.base_x, arm.base_y), arm.pose(tool)[:2]]))
        assert set().union(*visited) == set(operation.uses), operation.id
        assert not visited[-1], operation.id
        start = arm.inverse(path[-1])


@pytest.mark.parametrize("robot", ARMS)
def test_in_the_station_cell_a_move_is_over_no_zone_and_an_operation_only_over_its_own(robot):
    """A move holds no resource, so it may go while the other arm works."""
    arm = STATION.arms[robot]
    points = waiting_points(arm, STATION.places[robot])

    def swept(start, path):
        samples = trajectory(arm, arm.inverse(start), path)
        tools = (arm.pose(arm.forward(sample.positions))[:2] for sample in samples)
        return set().union(*(zones_under([(arm.base_x, arm.base_y), tool]) for tool in tools))

    for here, there in permutations(STATION.places[robot], 2):
        assert not swept(points[here], [points[there]])
    for operation in (each for each in STATION.task.operations if each.robots):
        pick, place, _ = parse_handling(operation.payload)
        goal = arm.waypoint(pick or place)
        path = paths.approach(arm, goal) + paths.retreat(arm, goal)
        assert swept(points[operation.at], path) == set(operation.uses), operation.id


def test_operations_that_name_one_part_share_it_and_the_station_is_in_the_world():
    world = build_world(FILES.world, STATION.arms, STATION.parts, fixtures=FILES.fixtures)
    names = {model.get("name") for model in ElementTree.fromstring(world).iter("model")}
    assert {"station", *STATION.parts} <= names and len(STATION.parts) == 4
    assert all(stops == [(0, 0, 0.05, 1.571)] for stops in STATION.stops.values())


def test_whole_numbers_do_for_a_place(tmp_path):
    """ROS refuses a parameter that mixes them with others."""
    path = tmp_path / "arms.yaml"
    path.write_text("a_arm: {ros__parameters: {robot: a, places: [b], at: {b: [1, 0.5, 0]}}}")
    assert str(load_places(path)["a"]["b"]) == "[1.0, 0.5, 0.0]"


def test_a_survey_goes_over_every_leg_and_prints_the_gaps_as_travel():
    """Here each leg takes what the cell file says, so that must come out again."""
    cell, task = STATION.cell, STATION.task
    times = {each.id: (0, 1500) for each in task.operations}
    tours = [each for each in with_tours(task, cell).operations if each.id not in times]
    for robot in cell.robots:
        tour, now = [each for each in tours if robot in each.duration_ms], 0
        legs = cell.travel_of(robot).legs
        times[tour[0].id] = (0, 0)
        for one, other in pairwise(tour):
            now += legs[one.at][other.at]
            times[other.id] = (now, now)
        assert {frozenset((a.at, b.at)) for a, b in pairwise(tour)} == set(
            map(frozenset, combinations(legs, 2))
        )
    printed, stated = yaml.safe_load(measured(task, cell, times)), FILES.cell.read_text()
    for robot, entry in yaml.safe_load(stated)["robots"].items():
        assert printed[robot]["travel"] == entry["travel"]
    assert printed["load_1"] == {"duration": 1.5}


def test_the_world_puts_each_part_and_feeder_at_its_payloads_pick_pose():
    """The poses stand in the task file alone."""
    for number, transfer in enumerate(TRANSFERS.values(), start=1):
        for name in (f"part_{number}", f"part_{number}_feeder"):
            x, y, z, _, _, yaw = map(
                float, WORLD.findtext(f".//model[@name='{name}']/pose").split()
            )
            assert (x, y, z, yaw) == transfer.pick
    assert len(TRANSFERS) == 12


def test_the_world_downloads_nothing():
    """Gazebo fetches any model or mesh that it cannot find."""
    assert not {"uri", "include", "mesh"} & {element.tag for element in WORLD.iter()}


def test_every_topic_that_the_world_names_is_bridged():
    """A gripper whose topic is not bridged would just never answer."""
    named = {element.text for element in WORLD.iter() if element.tag.endswith("topic")}
    bridged = {topic["gz_topic_name"] for topic in bridged_topics(ARMS, part_poses(TASK))}
    assert len(named) == 2 * (12 + 4) and named <= bridged


def test_a_malformed_payload_gets_no_part_and_renumbers_none():
    """The cell still starts, so that the operation can fail with its reason."""
    first, second, third = TASK.operations[:3]
    operations = (first, dataclasses.replace(second, payload="{}"), third)
    assert list(part_poses(dataclasses.replace(TASK, operations=operations))) == [
        "part_1",
        "part_3",
    ]


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("", "expected a ROBOT_arm entry"),
        ("a_arm: [", "line 1"),
        ("a_arm: {robot: a}", "a_arm: it has no ros__parameters"),
        ("a_arm: {ros__parameters: {robot: a<b}}", "use letters, digits and _"),
        ("a_arm: {ros__parameters: {robot: b}}", "must be called b_arm"),
        ("a_arm: {ros__parameters: {robot: a, base_z: 1.0}}", "unknown parameter 'base_z'"),
        ("a_arm: {ros__parameters: {robot: a, forearm: long}}", "forearm is 'long'"),
        ("a_arm: {ros__parameters: {robot: a, forearm: -1.0}}", "forearm must be above 0"),
        ("a_arm: {ros__parameters: {robot: a, places: jig}}", "it must be a list"),
        ("a_arm: {ros__parameters: {robot: a, places: [jig]}}", "at.jig is None"),
        ("a_arm: {ros__parameters: {robot: a, places: [b], at: {b: [1, 2]}}}", "[x, y, yaw]"),
    ],
)
def test_a_bad_arms_file_is_refused_with_the_place(tmp_path, text, reason):
    """A world that differs from its controllers' idea of it would miss every part."""
    path = tmp_path / "arms.yaml"
    path.write_text(text)
    with pytest.raises(InputError, match=f"(?s)arms.yaml.*{re.escape(reason)}"):
        load_arms(path)


@pytest.mark.parametrize(
    ("text", "reason"), [(None, "No such file"), ("<sdf>", "line 1"), ("<a>$size</a>", "size")]
)
def test_a_bad_piece_of_the_world_is_refused_with_the_place(tmp_path, text, reason):
    """Gazebo would look online for a world that it cannot read."""
    if text is not None:
        (tmp_path / "cell.sdf").write_text(text)
    with pytest.raises(InputError, match=f"cell.sdf.*{reason}"):
        build_world(tmp_path, ARMS, {})


def test_a_part_that_is_absurdly_far_away_is_left_out_of_the_world():
    """Its operation must fail as out of reach, not bring the physics engine down."""
    payload = '{"pick": [1e300, 0, 0, 0], "place": [0, 0, 0.05, 0]}'
    operation = dataclasses.replace(TASK.operations[0], payload=payload)
    assert part_poses(dataclasses.replace(TASK, operations=(operation,))) == {}


@pytest.mark.parametrize("answer", [None, "Invalid arguments", "7.9.0"])
def test_missing_software_is_named_with_what_to_install(tmp_path, monkeypatch, answer):
    """No `gz`, a `gz` with no simulator, and an older Gazebo all need the same cure."""
    if answer is not None:
        (tmp_path / "gz").write_text(f"#!/bin/sh\necho {answer}\n")
        (tmp_path / "gz").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    gazebo, bridge = missing_software(["rulega_ros"], "jazzy")
    assert gazebo.endswith("apt install ros-jazzy-ros-gz-sim")
    assert bridge.endswith("apt install ros-jazzy-ros-gz-bridge")
    assert missing_software(["ros_gz_bridge"], "jazzy") == [gazebo]
