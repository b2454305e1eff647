"""What `make gazebo` does before Gazebo starts, and around it. None of this needs Gazebo."""

import math
import subprocess
import sys

import pytest
from gazebo_layout import ARMS, CHECKOUT, TASK
from rclpy.duration import Duration
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from rulega_ros.arm.gazebo_setup import files_of, misplaced
from rulega_ros.arm.payload import Pose
from rulega_ros.arm.world import bridged_topics, part_poses
from rulega_ros.nodes.gazebo import program
from rulega_ros.nodes.gazebo.bridge_messages import CROSSINGS

TARGET = Pose(0.1, 0.2, 0.05, 3.14)


@pytest.mark.parametrize(
    ("pose", "is_right"),
    [
        (TARGET._replace(x=0.101, yaw=-3.14), True),
        (TARGET._replace(z=0.047), False),
        (TARGET._replace(yaw=3.1), False),
        (TARGET._replace(x=math.nan), False),
        (None, False),
    ],
)
def test_a_part_is_right_only_if_it_is_seen_on_its_target(pose, is_right):
    assert (misplaced({"part": TARGET}, {"part": pose} if pose else {}) == []) == is_right


def test_an_example_may_bring_its_own_arms_and_world(tmp_path):
    assert files_of(tmp_path, CHECKOUT).arms == CHECKOUT / "config/gazebo.yaml"
    (tmp_path / "arms.yaml").touch()
    (tmp_path / "worlds").mkdir()
    files = files_of(tmp_path, CHECKOUT)
    assert (files.arms, files.world) == (tmp_path / "arms.yaml", tmp_path / "worlds")


@pytest.mark.parametrize(
    ("words", "reason"),
    [
        (["--fault-robot", "middle"], "the cell has ['left', 'right']"),
        (["--example", "nowhere"], "nowhere/cell.yaml"),
        (["--example", "assembly"], "'pick' and a 'place'"),
        ([], "Gazebo Harmonic"),
    ],
)
def test_bad_input_is_refused_before_anything_starts(monkeypatch, capsys, words, reason):
    monkeypatch.setenv("PATH", "")
    monkeypatch.setattr(sys, "argv", ["gazebo", *words])
    assert program.main() == 2
    assert reason in capsys.readouterr().err


def test_the_program_moves_itself_to_a_network_with_only_loopback():
    """Here it starts in a network with one more interface, as on a user's machine."""
    machine = [
        "unshare",
        "-rn",
        "sh",
        "-c",
        'ip link add name spare up type veth && exec "$@"',
        "sh",
    ]
    if subprocess.run(["env", *machine, "true"], capture_output=True).returncode:
        pytest.skip("no network namespace with a virtual interface can be made")
    code = (
        "import socket\nfrom rulega_ros.nodes.gazebo.loopback import keep_to_loopback\n"
        "assert keep_to_loopback()\n"
        "with socket.create_server(('127.0.0.1', 0)) as server:\n"
        "    socket.create_connection(server.getsockname())\n"
        "print(*(name for _, name in socket.if_nameindex()))"
    )
    names = subprocess.check_output([*machine, sys.executable, "-c", code], text=True).split()
    assert "lo" in names and "spare" not in names


def test_our_bridge_carries_every_topic_of_the_cell():
    for topic in bridged_topics(ARMS, part_poses(TASK)):
        assert topic["ros_type_name"].endswith(CROSSINGS[topic["gz_type_name"]].kind.__name__)


def test_the_bridge_reads_what_protobuf_leaves_out_as_zero():
    joints = CROSSINGS["gz.msgs.Model"].convert(
        {"joint": [{"name": "a", "axis1": {}}, {"name": "b", "axis1": {"position": 1}}]}
    )
    assert (joints.name, list(joints.position)) == (["a", "b"], [0.0, 1.0])
    clock = CROSSINGS["gz.msgs.Clock"].convert({"sim": {"sec": "12"}}).clock
    assert (clock.sec, clock.nanosec) == (12, 0)
    header = {"data": [{"key": "child_frame_id", "value": ["left::tool"]}]}
    pose = CROSSINGS["gz.msgs.Pose"].convert({"header": header, "orientation": {"z": 1}})
    assert (pose.child_frame_id, pose.transform.rotation.w) == ("left/tool", 0.0)


def test_the_bridge_keeps_a_trajectorys_times():
    point = JointTrajectoryPoint(positions=[0.5], time_from_start=Duration(seconds=1.5).to_msg())
    sent = CROSSINGS["gz.msgs.JointTrajectory"].convert(JointTrajectory(points=[point]))
    assert sent["points"][0]["timeFromStart"] == {"sec": 1, "nsec": 500_000_000}
