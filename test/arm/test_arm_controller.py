"""The arm's node on real ROS, between a scheduler's commands and a stand-in for the hardware."""

import json
import math
import time

import pytest
import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter
from sensor_msgs.msg import JointState
from std_msgs.msg import Bool, Empty
from std_srvs.srv import SetBool
from trajectory_msgs.msg import JointTrajectory

from rulega_ros.arm.kinematics import Arm
from rulega_ros.model.errors import InputError
from rulega_ros.msg import DispatchCommand, RobotStatus
from rulega_ros.nodes import qos
from rulega_ros.nodes.gazebo.arm import ArmNode
from rulega_ros.nodes.transport import receiving_by_udp

ARM = Arm(base_x=-1)
NAMES = ["a", "b", "c", "d", "e"]
PICK, PLACE = [-0.45, 0.06, 0.05, 1.2], [-0.4, -0.02, 0.08, 1.5]


def arm_node(context, namespace, **values):
    values = {"robot": "left", "base_x": -1, "joints": NAMES, "stall_timeout": 60} | values
    overrides = [Parameter(name, value=value) for name, value in values.items()]
    return ArmNode(context=context, namespace=namespace, parameter_overrides=overrides)


class Cell:
    """The arm jumps to the end of each trajectory, unless it is held."""

    def __init__(self, context, namespace, **values):
        self.joints, self.goal, self.trajectories = (0.0,) * 5, None, 0
        self.held = self.holding = self.hold_when_loaded = False
        self.released_at, self.status = [], RobotStatus()
        self.arm = arm_node(context, namespace, **values)
        self.node = node = rclpy.create_node("cell", namespace=namespace, context=context)
        self.states = node.create_publisher(JointState, "joint_states", 1)
        self.gripper = node.create_publisher(Bool, "gripper/holding", 1)
        self.commands = node.create_publisher(DispatchCommand, "dispatch", qos.DISPATCH)
        self.faults = node.create_client(SetBool, "arm_controller/fault")
        node.create_subscription(JointTrajectory, "joint_trajectory", self.follow, 10)
        node.create_subscription(Bool, "gripper/command", self.grip, 10)
        node.create_subscription(RobotStatus, "robot_status", self.hear, 100)
        node.create_timer(0.02, self.measure)
        self.executor = SingleThreadedExecutor(context=context)
        self.executor.add_node(node)
        self.executor.add_node(self.arm)
        self.wait(lambda: self.status.state == RobotStatus.AVAILABLE)
        self.wait(lambda: self.commands.get_subscription_count() and self.faults.service_is_ready())

    def follow(self, message):
        assert message.joint_names == NAMES
        self.goal = tuple(message.points[-1].positions)
        self.trajectories += 1
        if self.holding and self.hold_when_loaded:
            self.held, self.hold_when_loaded = True, False

    def grip(self, message):
        if self.holding and not message.data:
            self.released_at.append(ARM.pose(ARM.forward(self.joints)))
        self.holding = message.data

    def hear(self, status):
        self.status = status

    def measure(self):
        if self.goal and not self.held:
            self.joints = self.goal
        # A broadcaster lists joints in an order of its own, and other joints too.
        names, angles = [*NAMES[::-1], "finger"], [*self.joints[::-1], 0.5]
        self.states.publish(JointState(name=names, position=angles))
        self.gripper.publish(Bool(data=self.holding))

    def wait(self, condition):
        deadline = time.monotonic() + 60
        while not condition():
            assert time.monotonic() < deadline, self.status
            self.executor.spin_once(timeout_sec=0.1)

    def send(self, kind=DispatchCommand.EXECUTE, place=PLACE, **fields):
        command = DispatchCommand(command_id=1, kind=kind, robot="left", **fields)
        command.boot_id = self.status.boot_id
        command.payload = json.dumps({"pick": PICK, "place": place})
        command.expires.sec = int(time.time()) + 600
        self.commands.publish(command)

    def carry_and_hold(self):
        self.hold_when_loaded = True
        self.send()
        self.wait(lambda: self.held)

    def result(self):
        self.wait(lambda: self.status.command_state >= RobotStatus.SUCCEEDED)
        return self.status.command_state

    def fault(self, on):
        call = self.faults.call_async(SetBool.Request(data=on))
        self.wait(call.done)
        return call.result()

    def released_only_at(self, pose):
        return [math.dist(at, pose) < 1e-6 for at in self.released_at] == [True]


@pytest.fixture
def context():
    context = rclpy.Context()
    rclpy.init(context=context)
    with receiving_by_udp():  # The process's first node settles this for all later tests.
        yield context
    context.try_shutdown()


@pytest.fixture
def cell(context, namespace, request):
    cell = Cell(context, namespace, **getattr(request, "param", {}))
    yield cell
    cell.arm.destroy_node()
    cell.node.destroy_node()


def test_a_command_places_its_part_and_leaves(cell):
    """The joints have the user's names, and whole numbers do for the parameters."""
    cell.send()
    assert cell.result() == RobotStatus.SUCCEEDED
    assert cell.released_only_at(PLACE) and ARM.is_clear(cell.joints)


def test_a_cancel_puts_the_part_back(cell):
    """CANCELED lets the scheduler give the zone, and the operation, to another arm."""
    cell.carry_and_hold()
    cell.send(DispatchCommand.CANCEL)
    cell.wait(lambda: cell.trajectories > 2)
    assert cell.status.command_state < RobotStatus.SUCCEEDED
    cell.held = False
    assert cell.result() == RobotStatus.CANCELED
    assert cell.released_only_at(PICK) and ARM.is_clear(cell.joints)
    assert cell.status.state == RobotStatus.AVAILABLE


def test_a_fault_shows_at_once_but_the_command_stays_open_until_the_arm_has_left(cell):
    """The other arm can be given the queue at once, but not the zone."""
    cell.carry_and_hold()
    assert cell.fault(True).success
    cell.wait(lambda: cell.status.state == RobotStatus.FAULT)
    assert cell.status.command_state == RobotStatus.RUNNING
    assert not cell.fault(False).success
    cell.held = False
    assert cell.result() == RobotStatus.FAILED
    assert cell.released_only_at(PICK) and ARM.is_clear(cell.joints)
    assert cell.status.state == RobotStatus.FAULT
    assert cell.fault(False).success
    cell.wait(lambda: cell.status.state == RobotStatus.AVAILABLE)


@pytest.mark.parametrize("cell", [{"stall_timeout": 1}], indirect=True)
def test_a_jammed_arm_stops_and_comes_back_only_when_cleared_and_clear(cell):
    """AVAILABLE after STOPPED reopens the zone."""
    cell.carry_and_hold()
    cell.joints = ARM.inverse(ARM.forward(cell.joints)._replace(height=0.1))
    assert cell.result() == RobotStatus.STOPPED and "stalled" in cell.status.detail
    assert cell.status.state == RobotStatus.FAULT
    assert "holds a part" in cell.fault(False).message
    cell.held = cell.holding = False
    cell.wait(lambda: cell.fault(False).success)
    cell.wait(lambda: cell.status.state == RobotStatus.AVAILABLE)
    assert ARM.is_clear(cell.joints)


@pytest.mark.parametrize(
    ("fields", "reason"),
    [
        ({"place": [3, 0, 0, 0]}, "out of reach"),
        ({"place": "there"}, "'place' must be four finite numbers"),
        ({"kind": DispatchCommand.CHANGE_TOOL}, "cannot change tools"),
    ],
)
def test_what_the_arm_cannot_do_fails_with_the_reason_before_it_moves(cell, fields, reason):
    """The arm stays in service for other work."""
    cell.send(**fields)
    assert cell.result() == RobotStatus.FAILED and reason in cell.status.detail
    assert cell.trajectories == 0 and cell.status.state == RobotStatus.AVAILABLE


def test_an_arm_that_is_jogged_into_a_zone_leaves_service_and_does_not_move_unasked(cell):
    """Somebody may be standing next to it."""
    cell.joints = ARM.inverse(ARM.forward(cell.joints)._replace(reach=0.6, height=0.05))
    cell.wait(lambda: cell.status.state == RobotStatus.UNAVAILABLE)
    assert "not clear" in cell.status.detail and cell.trajectories == 0
    assert cell.fault(False).success
    cell.wait(lambda: cell.status.state == RobotStatus.AVAILABLE)
    assert ARM.is_clear(cell.joints)


def test_an_inactive_trajectory_controller_keeps_the_arm_out_of_service(cell):
    """As in ros2_control, it subscribes all along, and publishes its state only while active."""
    state = cell.node.create_publisher(Empty, "controller_state", 1)
    for _ in range(2):
        cell.wait(lambda: cell.status.state == RobotStatus.UNAVAILABLE)
        assert "not active" in cell.status.detail
        active = cell.node.create_timer(0.02, lambda: state.publish(Empty()))
        cell.wait(lambda: cell.status.state == RobotStatus.AVAILABLE)
        active.cancel()


@pytest.mark.parametrize("cell", [{"stall_timeout": 1}], indirect=True)
def test_an_arm_that_ignores_a_trajectory_takes_no_more_work_until_it_is_cleared(cell):
    """Not every controller tells that it is inactive, and none that the drives are off."""
    cell.held = True
    cell.send()
    assert cell.result() == RobotStatus.FAILED
    cell.wait(lambda: cell.status.state == RobotStatus.FAULT)
    cell.held = False
    assert cell.fault(False).success
    cell.wait(lambda: cell.status.state == RobotStatus.AVAILABLE)


@pytest.mark.parametrize(
    ("values", "reason"),
    [
        ({"robot": ""}, "robot is ''"),
        ({"joints": ["a", "a", "b", "c", "d"]}, "joints is"),
        ({"joints": [*NAMES, "a"]}, "joints is"),
        ({"forearm": "long"}, "forearm is 'long'"),
    ],
)
def test_a_bad_parameter_is_refused_by_name(context, namespace, values, reason):
    """Wrong measures would send the arm to the wrong place."""
    with pytest.raises(InputError, match=reason):
        arm_node(context, namespace, **values)
