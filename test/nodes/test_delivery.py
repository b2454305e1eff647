"""What DDS may fail to deliver: after a kill, and past the depth of a history."""

import os
import re
from pathlib import Path

import pytest
import rclpy
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rclpy.qos import QoSProfile
from ros_rig import ONE_ROBOT

from rulega_ros.model.snapshot import TaskReport, TaskState
from rulega_ros.msg import TaskStatus
from rulega_ros.nodes import qos, transport
from rulega_ros.nodes.inbox import Inbox
from rulega_ros.nodes.scheduler import announcing


def ports(paths):
    return set(re.findall(r"/dev/shm/fast\w+_port(\d+)", "\n".join(paths)))


@pytest.mark.parametrize("chosen", ["", "DEFAULT"])
def test_no_robot_writes_into_the_schedulers_shared_memory(rig, monkeypatch, chosen):
    """A sender can keep such a port after a kill, and is then never heard again."""
    monkeypatch.setenv("FASTDDS_BUILTIN_TRANSPORTS", chosen)
    process = rig.scheduler_process()
    monkeypatch.delenv("FASTDDS_BUILTIN_TRANSPORTS")
    rig.robots()
    rig.wait_until_ready()
    files = [os.path.realpath(each) for each in Path(f"/proc/{process.popen.pid}/fd").iterdir()]
    listened_on = ports(file for file in files if file.endswith("_el"))
    written_to = ports(Path("/proc/self/maps").read_text().splitlines())
    assert bool(listened_on & written_to) == bool(chosen)


def test_no_process_that_a_test_kills_writes_into_the_tests_shared_memory(rig):
    process = rig.scheduler_process()
    rig.robots()
    rig.wait_until_ready()
    files = [os.path.realpath(each) for each in Path("/proc/self/fd").iterdir()]
    written_to = ports(Path(f"/proc/{process.popen.pid}/maps").read_text().splitlines())
    assert ports(file for file in files if file.endswith("_el")) & written_to == set()


@pytest.mark.parametrize(
    "name", ["FASTRTPS_DEFAULT_PROFILES_FILE", "FASTDDS_DEFAULT_PROFILES_FILE"]
)
def test_a_users_profile_is_left_in_force(monkeypatch, name):
    monkeypatch.setenv(name, "mine.xml")
    before = dict(os.environ)
    with transport.receiving_by_udp():
        assert os.environ == before


def test_a_scheduler_that_matches_publishers_and_hears_nothing_says_so(rig, capfd):
    (robot,) = rig.start(ONE_ROBOT, heartbeat_timeout=0.3)
    said = []

    def keep(array):
        mine = f"{rig.namespace[1:]}/scheduler: hearing"
        said.extend(each.level for each in array.status if each.name == mine)

    rig.node.create_subscription(DiagnosticArray, "/diagnostics", keep, 10)
    robot.mute = True
    rig.wait(lambda: DiagnosticStatus.ERROR in said)
    assert "robot_status has 1 publisher(s), but no status arrives" in capfd.readouterr().err
    robot.mute = False
    rig.wait(lambda: said[-1] == DiagnosticStatus.OK)


def test_no_history_is_deeper_than_fast_dds_keeps():
    depths = [each.depth for each in vars(qos).values() if isinstance(each, QoSProfile)]
    assert 0 < max(depths) <= 400


def reports(count, state):
    return [TaskReport(task_id=f"t{n}", state=state) for n in range(count)]


def test_a_late_subscriber_learns_of_5000_open_tasks_and_of_their_ends(rig, monkeypatch):
    # The pauses are for subscribers in other processes. This one takes turns with the announcer.
    monkeypatch.setattr(announcing, "_HURRIED_MS", 0)
    monkeypatch.setattr(announcing, "_BETWEEN_BURSTS_MS", 0)
    node = rig.add(rclpy.create_node("announcer", **rig.options()))
    rig.executor.remove_node(rig.node)
    announcer, heard = announcing.TaskAnnouncer(node), {}
    announcer.say(reports(5000, TaskState.WAITING))
    rig.wait(lambda: not announcer._news)

    def hear(messages):
        heard.update((each.task_id, each.state) for each in messages)

    Inbox(node, TaskStatus, "task_status", qos.TASK_STATUS, hear)
    rig.wait(lambda: len(heard) == 5000)
    announcer.say(reports(5000, TaskState.CANCELED))
    rig.wait(lambda: set(heard.values()) == {TaskStatus.CANCELED})
