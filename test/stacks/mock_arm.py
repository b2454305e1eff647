"""ros2_control's own node, with a mock arm and gripper under the controllers of the examples."""

import json
from contextlib import suppress
from pathlib import Path

import pytest
from ament_index_python import PackageNotFoundError, get_package_prefix
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import String

ARM, GRIPPER = "joint_trajectory_controller", "gripper_controller"
JOINTS = [f"joint_{number}" for number in range(1, 7)]
HOME = [0, -1.57, 1.57, 0, 1.57, 0]
PART_WIDTH = 0.037
PARAMETERS = {
    "controller_manager": {
        "update_rate": 100,
        ARM: {"type": "joint_trajectory_controller/JointTrajectoryController"},
        GRIPPER: {"type": "parallel_gripper_action_controller/GripperActionController"},
    },
    ARM: {"joints": JOINTS, "command_interfaces": ["position"], "state_interfaces": ["position"]},
    GRIPPER: {"joint": "finger_joint", "allow_stalling": True, "goal_tolerance": 0.005},
}


def program():
    """Skips the test where ros2_control is not sourced."""
    with suppress(PackageNotFoundError):
        for package in ("joint_trajectory_controller", "parallel_gripper_controller"):
            get_package_prefix(package)
        prefix = Path(get_package_prefix("controller_manager"))
        return prefix / "lib/controller_manager/ros2_control_node"
    pytest.skip(
        "ros2_control, with its trajectory and parallel gripper controllers, is not sourced"
    )


def description(arm, fingers):
    """``arm`` and ``fingers`` are parameters of the mock hardware."""
    limit = '<limit lower="-7" upper="7" effort="99" velocity="9"/>'
    links = "".join(
        f'<link name="{name}_link"/><joint name="{name}" type="revolute">{limit}'
        f'<parent link="base"/><child link="{name}_link"/></joint>'
        for name in (*JOINTS, "finger_joint")
    )
    hardware = _system("arm", dict(zip(JOINTS, HOME, strict=True)), arm)
    hardware += _system("hand", {"finger_joint": PART_WIDTH}, fingers)
    return f'<robot name="arm"><link name="base"/>{links}{hardware}</robot>'


def _system(name, positions, parameters):
    state = '<state_interface name="{}"><param name="initial_value">{}</param></state_interface>'
    joints = "".join(
        f'<joint name="{joint}"><command_interface name="position"/>'
        f"{state.format('position', position)}{state.format('velocity', 0)}</joint>"
        for joint, position in positions.items()
    )
    given = "".join(f'<param name="{key}">{value}</param>' for key, value in parameters.items())
    mock = f"<hardware><plugin>mock_components/GenericSystem</plugin>{given}</hardware>"
    return f'<ros2_control name="{name}" type="system">{mock}{joints}</ros2_control>'


class MockArm:
    """It runs in the root namespace, as the examples name it.

    The mock hardware has no objects. So fingers that hold a part are fingers that do not move.
    """

    def __init__(self, rig, *, has_part=True, **arm):
        from control_msgs.msg import JointTrajectoryControllerState
        from controller_manager_msgs import srv

        self._rig, self._srv, self.positions = rig, srv, []
        file = rig.folder / "ros2_control.yaml"
        file.write_text(json.dumps({k: {"ros__parameters": v} for k, v in PARAMETERS.items()}))
        latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        publisher = rig.node.create_publisher(String, "/robot_description", latched)
        publisher.publish(String(data=description(arm, {"disable_commands": has_part})))
        rig.node.create_subscription(
            JointTrajectoryControllerState, f"/{ARM}/controller_state", self._hear, 1
        )
        self.process = rig.run(program(), "--ros-args", "--params-file", file)
        for name in (ARM, GRIPPER):
            self._ask("load_controller", srv.LoadController, name=name)
            self._ask("configure_controller", srv.ConfigureController, name=name)
        self.switch(activate_controllers=[ARM, GRIPPER])

    @property
    def goals(self):
        """How many the arm's controller has accepted."""
        return self.process.output.count(f"[{ARM}]: Accepted new action goal")

    def is_at(self, pose):
        return self.positions == pytest.approx(pose, abs=0.01)

    def switch(self, **lists):
        strict = self._srv.SwitchController.Request.STRICT
        self._ask("switch_controller", self._srv.SwitchController, strictness=strict, **lists)

    def _ask(self, service, kind, **fields):
        assert self._rig.call(f"/controller_manager/{service}", kind, **fields).ok, (
            self.process.output
        )

    def _hear(self, state):
        self.positions = list(state.feedback.positions)
