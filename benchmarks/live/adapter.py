"""What the adapter adds to a command, with 16 robots in one process. Prints Markdown.

The action servers are a process of their own, and succeed at once.
"""

from __future__ import annotations

import argparse
import json
import os
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

import rclpy
from action_msgs.msg import GoalStatus, GoalStatusArray
from rclpy.action import ActionClient, ActionServer
from rclpy.node import Node
from rclpy.serialization import deserialize_message, serialize_message
from rclpy.signals import SignalHandlerOptions

from benchmarks.live.latency import HEADER, row
from benchmarks.live.latency_probe import Peer, Probe
from rulega_ros.action import DemoWork
from rulega_ros.msg import DispatchCommand, RobotStatus
from rulega_ros.nodes import qos
from rulega_ros.nodes.adapter.ros_servers import active_goals
from rulega_ros.nodes.conversions import time_to_message
from rulega_ros.nodes.running import run_node

ROBOTS = [f"r{number}" for number in range(16)]
_BETWEEN = 0.01


class Commander(Probe):
    """It plays the scheduler, so the commands are not for it."""

    def __init__(self) -> None:
        super().__init__(["idle"])

    def _take(self, command: DispatchCommand) -> None:
        pass


def servers() -> Node:
    def succeed(goal):
        goal.succeed()
        return DemoWork.Result()

    node = Node("servers")
    for robot in ROBOTS:
        ActionServer(node, DemoWork, f"{robot}/work", succeed, result_timeout=1)
    return node


def direct_times(probe: Probe, count: int) -> Iterator[float]:
    client = ActionClient(probe, DemoWork, "r0/work")
    probe.wait(client.server_is_ready)
    probe.idle(0.5)
    for _ in range(count):
        began = time.perf_counter()
        probe.wait((accepted := client.send_goal_async(DemoWork.Goal())).done)
        probe.wait(accepted.result().get_result_async().done)
        yield time.perf_counter() - began
        probe.idle(_BETWEEN)
    client.destroy()


def command_times(probe: Probe, count: int) -> Iterator[float]:
    said: dict[str, RobotStatus] = {}
    commands = probe.create_publisher(DispatchCommand, "dispatch", qos.DISPATCH)
    listening = probe.create_subscription(
        RobotStatus, "robot_status", lambda status: said.update({status.robot: status}), 256
    )
    probe.wait(lambda: all(r in said and said[r].state == RobotStatus.AVAILABLE for r in ROBOTS))
    probe.idle(0.5)
    for number in range(1, count + 1):
        robot = ROBOTS[number % len(ROBOTS)]
        command = DispatchCommand(
            command_id=number,
            kind=DispatchCommand.EXECUTE,
            robot=robot,
            boot_id=said[robot].boot_id,
            expires=time_to_message(time.time_ns() // 1_000_000 + 60_000),
            payload='{"part": "housing"}',
        )
        wanted, began = (number, RobotStatus.SUCCEEDED), time.perf_counter()
        commands.publish(command)
        probe.wait(lambda r=robot, w=wanted: (said[r].command_id, said[r].command_state) == w)
        yield time.perf_counter() - began
        probe.idle(_BETWEEN)
    probe.destroy_subscription(listening)


def measure_goal_lists() -> None:
    data = serialize_message(GoalStatusArray(status_list=[GoalStatus(status=4)] * 300))
    readers = {
        "rclpy's message objects": lambda: deserialize_message(data, GoalStatusArray),
        "the adapter's reader": lambda: active_goals(data),
    }
    for name, read in readers.items():
        times = []
        for _ in range(50):
            began = time.perf_counter()
            read()
            times.append(time.perf_counter() - began)
        row(f"Reading a server's list of 300 goals, with {name}", times)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.live.adapter", description=__doc__)
    parser.add_argument("--commands", type=int, default=1000)
    parser.add_argument("--quick", action="store_true", help="a tenth of the commands")
    options = parser.parse_args()
    count = max(4, options.commands // (10 if options.quick else 1))
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    with ExitStack() as stack:
        os.environ["ROS_HOME"] = folder = stack.enter_context(tempfile.TemporaryDirectory())
        step = {"type": "rulega_ros/action/DemoWork", "success": {"error_code": 0}}
        step["goal"] = {"part": "${payload.part}", "label": "${task}/${operation}"}
        steps = {r: {"operations": {"default": {"action": f"{r}/work", **step}}} for r in ROBOTS}
        file = Path(folder, "controllers.yaml")
        file.write_text(json.dumps(steps))
        rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
        stack.callback(rclpy.shutdown)
        print(HEADER)
        probe = Commander()
        stack.callback(Peer([__spec__.name, "servers"], probe.get_namespace(), {}).end)
        row(
            "An action's goal to its result, with rclpy's action client",
            list(direct_times(probe, count // 4)),
        )
        peer = Peer(["rulega_ros.nodes.adapter"], probe.get_namespace(), {"controllers": str(file)})
        stack.callback(peer.end)
        row("A command to its result, through the adapter", list(command_times(probe, count)))
        measure_goal_lists()


if __name__ == "__main__":
    sys.exit(run_node(servers) if sys.argv[1:2] == ["servers"] else main())
