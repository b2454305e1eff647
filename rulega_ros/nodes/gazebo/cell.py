"""Runs the Gazebo cell: frees the parts, starts the world, submits the task, injects a fault."""

import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path

from builtin_interfaces.msg import Time
from geometry_msgs.msg import TransformStamped
from rclpy.node import Node
from rclpy.task import Future
from std_srvs.srv import SetBool

from rulega_ros.arm.payload import Pose
from rulega_ros.arm.world import WORLD_NAME, load_arms, part_poses
from rulega_ros.formats import load_task, task_to_text
from rulega_ros.model.errors import InputError
from rulega_ros.msg import Plan, PlannedOperation, RobotSummary, TaskStatus
from rulega_ros.nodes import qos
from rulega_ros.nodes.conversions import time_from_message
from rulega_ros.nodes.gazebo.gripper import GazeboGripper
from rulega_ros.nodes.running import run_node
from rulega_ros.srv import SubmitTask

_PERIOD = 0.2
_RUN_WORLD = [
    *("gz", "service", "--service", f"/world/{WORLD_NAME}/control", "--timeout", "5000"),
    *("--reqtype", "gz.msgs.WorldControl", "--reptype", "gz.msgs.Boolean", "--req", "pause: false"),
]


class GazeboCell(Node):
    """It runs on the wall clock, because its first work is done while the world is paused."""

    def __init__(self, parts: Mapping[str, Pose] | None = None) -> None:
        super().__init__("gazebo_cell")
        arms = load_arms(Path(self.declare_parameter("arms", "").value))
        self._task = load_task(Path(self.declare_parameter("task", "").value))
        fault_robot = self.declare_parameter("fault_robot", "").value
        self._fault_at = self.declare_parameter("fault_at", 0.0).value
        self._fault = (
            self.create_client(SetBool, f"{fault_robot}_arm/fault") if fault_robot else None
        )
        self._parts = {name: pose[:3] for name, pose in (parts or part_poses(self._task)).items()}
        self._grippers = [GazeboGripper(self, name, arm, self._parts) for name, arm in arms.items()]
        self._submit = self.create_client(*self._intake())
        self._running = self._submitted = self._reported = False
        self._plan = Plan()
        self._world_time = 0.0
        self._began: float | None = None
        self._planned = 0.0
        self.create_subscription(Plan, "plan", self._hear_plan, qos.PLAN)
        self.create_subscription(TransformStamped, "part_poses", self._hear_part, 100)
        self.create_timer(_PERIOD, self._update)

    def _intake(self) -> tuple[type, str]:
        """The type and the name of the service that takes the work."""
        return SubmitTask, "submit_task"

    def _request(self) -> object:
        return SubmitTask.Request(text=task_to_text(self._task))

    def _update(self) -> None:
        for gripper in self._grippers:
            gripper.update()
        if not self._running:
            self._run_world()
        elif not self._submitted:
            self._submit_task()
        elif self._began is not None and self._world_time - self._began >= self._fault_at:
            self._inject_fault()

    def _run_world(self) -> None:
        if not all(gripper.ready for gripper in self._grippers):
            self._waiting("Gazebo and the bridge")
            return
        answer = subprocess.run(_RUN_WORLD, capture_output=True, text=True, check=False)
        self._running = "data: true" in answer.stdout
        if not self._running:
            self.get_logger().warning(f"The world did not start: {answer.stdout}{answer.stderr}")

    def _submit_task(self) -> None:
        states = {robot.state for robot in self._plan.robots}
        if states != {RobotSummary.AVAILABLE} or not self._submit.service_is_ready():
            self._waiting("the scheduler to see every arm available")
            return
        self._submitted = True
        self._submit.call_async(self._request()).add_done_callback(self._hear_answer)

    def _inject_fault(self) -> None:
        if self._fault is not None and self._fault.service_is_ready():
            self._fault.call_async(SetBool.Request(data=True))
            self._fault = None

    def _waiting(self, what: str) -> None:
        self.get_logger().info(f"Waiting for {what}", skip_first=True, throttle_duration_sec=10)

    def _hear_answer(self, future: Future) -> None:
        if not future.result().success:
            raise InputError(f"the work was refused: {future.result().message}")

    def _hear_part(self, message: TransformStamped) -> None:
        top = message.transform.translation
        self._parts[message.child_frame_id] = (top.x, top.y, top.z)
        self._world_time = _seconds(message.header.stamp)

    def _hear_plan(self, plan: Plan) -> None:
        self._plan = plan
        begun = (PlannedOperation.RUNNING, PlannedOperation.DONE)
        rows = (each for each in plan.operations if each.operation_id and each.state in begun)
        starts = [_seconds(each.start) for each in rows]
        if self._began is None and starts:
            self._began = min(starts)
            self._planned = _seconds(plan.finish) - self._began
        self._report(plan)

    def _report(self, plan: Plan) -> None:
        done = [task for task in plan.tasks if task.state == TaskStatus.SUCCEEDED]
        if done and self._began is not None and not self._reported:
            self._reported = True
            took = _seconds(done[0].expected_finish) - self._began
            self.get_logger().info(
                f"{done[0].task_id} is assembled: planned {self._planned:.1f} s, "
                f"took {took:.1f} s of simulated time."
            )


def _seconds(time: Time) -> float:
    return time_from_message(time) / 1000


def main() -> None:
    """Run the node until it is interrupted."""
    sys.exit(run_node(GazeboCell))
