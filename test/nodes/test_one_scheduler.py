"""One scheduler to a cell, and no simulation in a cell that it did not start."""

import os

import pytest
import rclpy
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from ros_rig import ONE_ROBOT, chain, task

from rulega_ros.model.errors import InputError
from rulega_ros.msg import DispatchCommand, Plan
from rulega_ros.nodes import vacancy
from rulega_ros.nodes.scheduler import claim


def far_scheduler(rig):
    """What is seen of a scheduler on another machine, or of the first release."""
    node = rig.add(rclpy.create_node("far", **rig.options()))
    node.create_publisher(DispatchCommand, "dispatch", 1)
    node.create_publisher(Plan, "plan", 1)
    publisher = node.create_publisher(DiagnosticArray, "/diagnostics", 1)
    values = [KeyValue(key="journal", value="/far/journal.db")]
    array = DiagnosticArray(status=[DiagnosticStatus(hardware_id=rig.namespace, values=values)])
    return node, lambda: publisher.publish(array)


def test_a_second_scheduler_is_refused_whatever_its_journal(rig):
    rig.start()
    with pytest.raises(InputError, match=f"{rig.namespace} .* in use by another scheduler"):
        rig.scheduler(journal=str(rig.folder / "other.db"))
    assert not (rig.folder / "other.db").exists()
    rig.submit(task("job"))
    rig.finish("job")


def test_a_scheduler_on_another_machine_keeps_ours_from_starting(rig, monkeypatch):
    _, beat = far_scheduler(rig)
    # Nothing spins while a scheduler configures, so the other beats when it looks.
    count = claim.Claim._count
    monkeypatch.setattr(claim.Claim, "_count", lambda self, own: (count(self, own=own), beat()))
    with pytest.raises(InputError, match=r"another scheduler, with the journal /far/journal\.db"):
        rig.scheduler()


def test_a_killed_scheduler_that_the_graph_still_lists_is_no_obstacle(rig, monkeypatch):
    monkeypatch.setattr(claim, "_SIGN_OF_LIFE_SECONDS", 0.1)
    far_scheduler(rig)
    rig.start()
    rig.submit(task("job"))
    rig.finish("job")


def test_nothing_is_sent_while_a_rival_that_came_later_is_there(rig):
    (robot,) = rig.start(ONE_ROBOT, robots={"manual": True})
    rig.submit(chain("job", 2))
    rig.wait(lambda: robot.is_running)
    rival, beat = far_scheduler(rig)
    rival.create_timer(0.05, beat)
    rig.wait(lambda: rig.node.count_publishers("dispatch") == 2)
    robot.manual = False
    robot.end()
    rig.wait(lambda: "stop one of the two" in rig.plan.halted)
    assert {each.operation_id for each in rig.commands} == {"o0"}
    rig.remove(rival)
    rig.finish("job")


@pytest.mark.parametrize("part", ["a scheduler", "a robot's controller", "left/joint_trajectory"])
def test_a_simulation_finds_any_part_of_a_cell(rig, part):
    if part == "a scheduler":
        rig.scheduler()
    elif part == "a robot's controller":
        rig.robots()
    else:
        rig.node.create_subscription(Plan, part, print, 1)
    with pytest.raises(InputError, match=f"has a cell already .*{part}.*namespace:="):
        vacancy.require_vacant(rig.namespace, ["left/joint_trajectory"])


def test_a_cell_in_another_namespace_is_no_obstacle_to_a_simulation(rig, monkeypatch):
    monkeypatch.setattr(vacancy, "DISCOVERY_SECONDS", 0.5)
    rig.start()
    assert vacancy.require_vacant(f"{rig.namespace}/simulated") is None


def test_a_simulation_takes_no_way_round_localhost(monkeypatch):
    monkeypatch.setenv("ROS_STATIC_PEERS", "127.0.0.1")
    monkeypatch.setenv("ROS_DISCOVERY_SERVER", "127.0.0.1")
    vacancy.keep_to_this_machine()
    assert not {"ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER"} & set(os.environ)
