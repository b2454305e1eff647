"""The shipped examples, unchanged, on ros2_control's real controllers with mock hardware."""

import json
from pathlib import Path

import pytest
import yaml
from adapter_bench import Bench
from mock_arm import ARM, HOME, JOINTS, PART_WIDTH, MockArm, program
from rclpy.action import ActionClient
from trajectory_msgs.msg import JointTrajectoryPoint

from rulega_ros.msg import DispatchCommand, RobotStatus, TaskStatus
from rulega_ros.srv import OrderTask

EXAMPLES = Path(__file__).parents[2] / "examples/adapter"
CARRY = {"skill": "carry", "places": {"from": "feeder", "to": "bench"}}
POSE = [1.0, -1.2, 1.4, 0.0, 1.5, 0.0]


@pytest.fixture(autouse=True)
def installed():
    program()


def adapt(rig, example):
    """The example's one robot, under the bench's name for it."""
    content = yaml.safe_load((EXAMPLES / f"{example}.yaml").read_text())
    tables = {"tables": content.pop("tables")} if "tables" in content else {}
    bench = Bench(rig, *content.values(), **tables)
    bench.process = bench.adapter_process()
    return bench


def wait_for_motion(rig, arm):
    rig.wait(lambda: arm.goals and arm.positions and not arm.is_at(HOME))


def order(rig, **operation):
    """A scheduler that allows no retry gets the task ``t``, of this one operation."""
    rig.set_cell({"robots": {"left": {"skills": ["carry"]}}})
    rig.scheduler(max_retries=0)
    text = json.dumps({"task": "t", "operations": [{"id": "only", **operation}]})
    assert rig.call("order_task", OrderTask, text=text).outcome == OrderTask.Response.ACCEPTED


def test_the_pick_and_place_runs_its_six_steps_and_reports_the_part_s_width(rig):
    arm, bench, poses = MockArm(rig), adapt(rig, "pick_and_place"), []
    order(rig, duration=16, skill="carry", **CARRY["places"])
    rig.wait(lambda: poses.append(arm.positions) or rig.report("t").state == TaskStatus.SUCCEEDED)
    for place in ([-0.8, -1.1, 1.5, 0, 1.2, 0], [0.9, -1.0, 1.3, 0, 1.3, 0]):
        assert pytest.approx(place, abs=0.02) in poses
    assert arm.goals == 3 and arm.is_at(HOME)
    assert json.loads(bench.status.detail) == {"values": {"width": PART_WIDTH}}


def test_fingers_that_close_on_nothing_stop_the_carry(rig):
    arm, bench = MockArm(rig, has_part=False), adapt(rig, "pick_and_place")
    bench.send(**CARRY)
    assert bench.result() == RobotStatus.STOPPED
    assert bench.status.detail.startswith("step 3 of 6 (grip)") and arm.goals == 1


def test_the_gripper_grips_and_releases(rig):
    MockArm(rig)
    bench = adapt(rig, "gripper")
    for skill in ("grip", "release"):
        bench.send(skill, effort=40)
        assert bench.result() == RobotStatus.SUCCEEDED, bench.status.detail


def test_a_controller_that_is_inactive_costs_the_operation_no_retry(rig):
    arm = MockArm(rig)
    arm.switch(deactivate_controllers=[ARM])
    bench = adapt(rig, "trajectory")
    order(rig, duration=1, payload={"joints": POSE})
    rig.wait(lambda: "refused the goal; it is tried again in 2 s" in bench.status.detail)
    arm.switch(activate_controllers=[ARM])
    rig.wait_for("t", TaskStatus.SUCCEEDED)
    rig.wait(lambda: arm.is_at(POSE))
    assert arm.goals == 1


def test_a_controller_that_is_deactivated_in_mid_move_stops_the_operation(rig):
    arm, bench = MockArm(rig), adapt(rig, "trajectory")
    bench.send(seconds=4, joints=POSE)
    wait_for_motion(rig, arm)
    arm.switch(deactivate_controllers=[ARM])
    assert bench.result() == RobotStatus.STOPPED, bench.status.detail
    assert not arm.is_at(POSE)


def test_a_goal_that_another_client_preempts_stops_the_operation(rig):
    from control_msgs.action import FollowJointTrajectory

    arm, bench = MockArm(rig), adapt(rig, "trajectory")
    other = ActionClient(rig.node, FollowJointTrajectory, f"/{ARM}/follow_joint_trajectory")
    goal = FollowJointTrajectory.Goal()
    point = JointTrajectoryPoint(positions=[float(each) for each in HOME])
    point.time_from_start.sec = 1
    goal.trajectory.joint_names, goal.trajectory.points = JOINTS, [point]
    bench.send(seconds=4, joints=POSE)
    wait_for_motion(rig, arm)
    other.send_goal_async(goal)
    assert bench.result() == RobotStatus.STOPPED
    # Some releases report it as cancelled with an error_code of 0, and others as aborted.
    assert " was " in bench.status.detail and bench.status.state == RobotStatus.FAULT
    rig.wait(lambda: arm.is_at(HOME))
    assert arm.goals == 2
    other.destroy()


def test_a_cancel_halts_the_arm_where_it_is(rig):
    arm, bench = MockArm(rig), adapt(rig, "trajectory")
    bench.send(seconds=4, joints=POSE)
    wait_for_motion(rig, arm)
    bench.publish(kind=DispatchCommand.CANCEL)
    assert bench.result() == RobotStatus.STOPPED and "was cancelled" in bench.status.detail
    assert not arm.is_at(POSE)


@pytest.mark.parametrize(
    ("hardware", "cause"),
    [
        ({"position_state_following_offset": 0.03}, "goal_time_tolerance"),
        ({"disable_commands": True}, "path tolerance"),
    ],
    ids=["an arm that ends beside its goal", "a blocked arm"],
)
def test_a_missed_tolerance_stops_the_operation(rig, hardware, cause):
    MockArm(rig, **hardware)
    bench = adapt(rig, "trajectory")
    bench.send(seconds=1, joints=POSE)
    assert bench.result() == RobotStatus.STOPPED and cause in bench.status.detail


@pytest.mark.parametrize("down_seconds", [0, 16])
def test_an_adapter_that_is_killed_in_mid_carry_sends_no_step_again(rig, down_seconds):
    """The approach takes 4 s, and a C++ server keeps its result for 10 s more."""
    arm, bench = MockArm(rig), adapt(rig, "pick_and_place")
    bench.send(**CARRY)
    wait_for_motion(rig, arm)
    bench.process.kill()
    rig.idle(down_seconds)
    bench.adapter_process()
    bench.wait_for(RobotStatus.FAULT)
    ending = "does not know the goal" if down_seconds else "which succeeded"
    assert "step 2 of 6 (approach)" in bench.status.detail and ending in bench.status.detail
    assert arm.goals == 1
    bench.vouch()
    bench.wait_for(RobotStatus.AVAILABLE)


def test_a_controller_manager_that_is_killed_in_mid_move_leaves_a_doubt(rig):
    arm, bench = MockArm(rig), adapt(rig, "trajectory")
    bench.send(seconds=4, joints=POSE)
    wait_for_motion(rig, arm)
    arm.process.kill()
    assert bench.result() == RobotStatus.STOPPED and "went away" in bench.status.detail
