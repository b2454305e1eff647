"""A controller for an arm that follows joint trajectories: the example to copy for your robot."""

import dataclasses
import sys
from collections.abc import Mapping

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node
from std_srvs.srv import SetBool

from rulega_ros.arm.kinematics import JOINT_LIMITS, Arm, Waypoint, arm_from
from rulega_ros.arm.motion import Motion, Outcome, Result
from rulega_ros.arm.places import place_names, waiting_points
from rulega_ros.model.errors import InputError
from rulega_ros.msg import DispatchCommand, RobotStatus
from rulega_ros.nodes.controller import Controller, places_of
from rulega_ros.nodes.gazebo.arm_topics import ArmTopics
from rulega_ros.nodes.running import run_node
from rulega_ros.nodes.timing import timer_clock

_TICK = 0.02
_IGNORED = "the arm did not follow its trajectory; is its controller active, and are its drives on?"
_COMMAND_STATES = {
    Result.SUCCEEDED: RobotStatus.SUCCEEDED,
    Result.FAILED: RobotStatus.FAILED,
    Result.CANCELED: RobotStatus.CANCELED,
    Result.STOPPED: RobotStatus.STOPPED,
}


class ArmController(Controller):
    """Turns each command into a transfer, and reports what the measurements showed."""

    def __init__(
        self,
        node: Node,
        robot: str,
        arm: Arm,
        topics: ArmTopics,
        places: Mapping[str, Waypoint] | None = None,
    ) -> None:
        self._places = places or {}
        self._topics = topics
        self._motion = Motion(arm, topics)
        self._command: DispatchCommand | None = None
        self._fault = ""
        super().__init__(node, robot, available=False)
        # On simulated time this clock stands still with the world, and so does every timeout.
        self._clock = timer_clock(node)
        self._ticked = self._clock.now()
        node.create_timer(_TICK, self._tick, clock=self._clock)
        node.create_service(SetBool, "~/fault", self._switch_fault)
        self._report_state()

    def begin(self, command: DispatchCommand) -> None:
        """Start the transfer that the payload describes."""
        if command.kind == DispatchCommand.CHANGE_TOOL:
            self.finish(command, RobotStatus.FAILED, "this arm cannot change tools")
        elif set(command.partners) - {self.robot}:
            self.finish(command, RobotStatus.FAILED, "this arm cannot work with a partner")
        else:
            self._command = command
            start = self._motion.handle if any(places_of(command)) else self._motion.transfer
            start(command.payload)

    def begin_move(self, command: DispatchCommand) -> None:
        """Turn to face the place. An arm that was given no places turns within its operations."""
        place = places_of(command).to_place
        if place in self._places:
            self._command = command
            self._motion.travel(self._places[place])
        elif self._places:
            self.finish(
                command, RobotStatus.FAILED, f"its parameter 'places' does not list {place!r}"
            )
        else:
            self.finish(command, RobotStatus.SUCCEEDED)

    def stop(self, command: DispatchCommand) -> None:
        """Put the part back and leave. The result follows when that has been measured."""
        self._motion.interrupt(Result.CANCELED, "cancelled")

    def halt(self) -> None:
        """Brake, and stay there."""
        self._motion.halt()

    def _tick(self) -> None:
        before, self._ticked = self._ticked, self._clock.now()
        if outcome := self._motion.tick((self._ticked.nanoseconds - before.nanoseconds) / 1e9):
            self._end_job(outcome)
        self._report_state()

    def _end_job(self, outcome: Outcome) -> None:
        command, self._command = self._command, None
        ignored, self._motion.ignored = self._motion.ignored, False
        if outcome.result is Result.STOPPED or ignored:
            # An arm that cannot move would otherwise take, and fail, one command after another.
            self._fault = outcome.detail if outcome.result is Result.STOPPED else _IGNORED
            self.node.get_logger().error(f"Stopped until the fault is cleared: {self._fault}")
        if command is not None:
            self.finish(command, _COMMAND_STATES[outcome.result], outcome.detail)

    def _report_state(self) -> None:
        if self._fault:
            self.set_state(RobotStatus.FAULT, self._fault)
        elif self._command is None:
            reason = self._motion.unfit() or self._topics.unheard()
            if self._motion.busy:
                reason = "the arm is withdrawing"
            self.set_state(RobotStatus.UNAVAILABLE if reason else RobotStatus.AVAILABLE, reason)

    def _switch_fault(self, request: SetBool.Request, answer: SetBool.Response) -> SetBool.Response:
        answer.success, answer.message = self._inject() if request.data else self._clear()
        self.node.get_logger().info(answer.message)
        self._report_state()
        return answer

    def _inject(self) -> tuple[bool, str]:
        self._fault = self._fault or "injected fault"
        self._motion.interrupt(Result.FAILED, self._fault)
        return True, f"{self.robot} has a fault"

    def _clear(self) -> tuple[bool, str]:
        """Only a person knows that it is safe to move, so the arm never withdraws unasked."""
        if self._motion.busy:
            if self._fault:
                return False, f"{self.robot} is still moving; ask again when it has stopped"
            return True, f"{self.robot} has no fault"
        if self._topics.holding and not self._motion.carrying:
            return False, f"{self.robot} holds a part; take it out of the gripper first"
        if self._topics.joints is None:
            self._fault = ""
            return True, f"{self.robot} has no fault, but its joints have not been measured yet"
        if self._fault or self._motion.unfit():
            self._fault = ""
            self._motion.withdraw()
            return True, f"{self.robot} withdraws, and is then back in service"
        return True, f"{self.robot} has no fault"


class ArmNode(Node):
    """One arm's controller, set up from parameters."""

    # From Kilted on, ROS's shutdown also destroys a node whose parameters were refused.
    _controller: ArmController | None = None

    def __init__(self, **options: object) -> None:
        super().__init__("arm_controller", **options)
        robot = self._setting("robot", "", "The robot's name in the cell file")
        if not robot or not isinstance(robot, str):
            raise InputError(f"robot is {robot!r}; it must be a robot's name from the cell file")
        names = self._setting("joints", list(JOINT_LIMITS), "The joints' names, from the base out")
        if not isinstance(names, list) or not len(names) == len(set(names)) == len(JOINT_LIMITS):
            raise InputError(f"joints is {names!r}; it must name {', '.join(JOINT_LIMITS)}")
        measures = {
            field.name: self._setting(field.name, field.default, field.metadata["meaning"])
            for field in dataclasses.fields(Arm)
        }
        topics = ArmTopics(self, [str(name) for name in names])
        given = self._setting("places", [""], "The cell's places that the arm is sent to")
        places = {
            name: self._setting(f"at.{name}", None, "Its [x, y, yaw] in the cell's frame")
            for name in filter(None, place_names(given))
        }
        arm = arm_from(measures)
        self._controller = ArmController(self, robot, arm, topics, waiting_points(arm, places))

    def destroy_node(self) -> None:
        """A trajectory would otherwise run on with nobody watching it."""
        if self._controller is not None:
            self._controller.halt()
        super().destroy_node()

    def _setting(self, name: str, default: object, meaning: str) -> object:
        # Any type is let in, so that 2 does for 2.0 and a wrong one gets a plain message.
        descriptor = ParameterDescriptor(description=meaning, read_only=True, dynamic_typing=True)
        return self.declare_parameter(name, default, descriptor).value


def main() -> None:
    """Run the node until it is interrupted."""
    sys.exit(run_node(ArmNode))
