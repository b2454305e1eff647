"""What each step of a sequence adds to a bare action's round trip. Prints Markdown.

The contenders take turns, so that a busy machine slows them alike. Each has an action of its own
in one server process, whose goals succeed at once.
"""

from __future__ import annotations

import argparse
import json
import statistics
import sys
import time
import uuid
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

import rclpy
from rclpy.action import ActionClient, ActionServer
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from benchmarks.harness.figures import table
from benchmarks.live.latency import median_and_tail
from benchmarks.live.latency_probe import Peer, own_ros_home
from rulega_ros.action import DemoWork
from rulega_ros.msg import DispatchCommand, RobotStatus
from rulega_ros.nodes import qos
from rulega_ros.nodes.conversions import time_to_message
from rulega_ros.nodes.running import events_executor, run_node
from rulega_ros.nodes.transport import receiving_by_udp

LENGTH = 20
_PATIENCE = 60


def servers() -> Node:
    def succeed(goal):
        goal.succeed()
        return DemoWork.Result()

    node = Node("servers")
    for name in ("client", "calls", "adapted"):
        ActionServer(node, DemoWork, name, succeed, result_timeout=1)
    return node


class Contenders(Node):
    """Each of its ``by_`` methods returns the seconds that it took."""

    def __init__(self) -> None:
        super().__init__("contenders", namespace=f"/steps_{uuid.uuid4().hex[:8]}")
        self._spinner, self._status, self._number = events_executor(), RobotStatus(), 0
        self._client = ActionClient(self, DemoWork, "client")
        self._goals = self.create_client(DemoWork.Impl.SendGoalService, "calls/_action/send_goal")
        self._results = self.create_client(
            DemoWork.Impl.GetResultService, "calls/_action/get_result"
        )
        self._commands = self.create_publisher(DispatchCommand, "dispatch", qos.DISPATCH)
        self.create_subscription(RobotStatus, "robot_status", self._hear, 256)
        self._spinner.add_node(self)

    def wait_for_peers(self) -> None:
        self._wait(lambda: self._status.state == RobotStatus.AVAILABLE)
        self._wait(lambda: self._client.server_is_ready() and self._results.service_is_ready())

    def by_client(self) -> float:
        began = time.perf_counter()
        self._wait((accepted := self._client.send_goal_async(_goal())).done)
        self._wait(accepted.result().get_result_async().done)
        return time.perf_counter() - began

    def by_calls(self) -> float:
        """The least that an action can cost: its list of goals is not even subscribed to."""
        began = time.perf_counter()
        request = DemoWork.Impl.SendGoalService.Request(goal=_goal())
        request.goal_id.uuid = list(uuid.uuid4().bytes)
        self._wait(self._goals.call_async(request).done)
        asking = DemoWork.Impl.GetResultService.Request(goal_id=request.goal_id)
        self._wait(self._results.call_async(asking).done)
        return time.perf_counter() - began

    def by_adapter(self, skill: str) -> float:
        self._number += 1
        command = DispatchCommand(
            command_id=self._number,
            kind=DispatchCommand.EXECUTE,
            robot="arm",
            boot_id=self._status.boot_id,
            task_id="gearbox",
            operation_id="fit",
            skill=skill,
            expires=time_to_message(time.time_ns() // 1_000_000 + 1000 * _PATIENCE),
            payload='{"part": "housing"}',
        )
        wanted, began = (self._number, RobotStatus.SUCCEEDED), time.perf_counter()
        self._commands.publish(command)
        self._wait(lambda: (self._status.command_id, self._status.command_state) == wanted)
        return time.perf_counter() - began

    def _hear(self, status: RobotStatus) -> None:
        self._status = status

    def _wait(self, condition: Callable[[], object]) -> None:
        deadline = time.monotonic() + _PATIENCE
        while not condition():
            if time.monotonic() > deadline:
                raise TimeoutError(f"nothing came within {_PATIENCE} s: {self._status.detail}")
            self._spinner.spin_once(timeout_sec=0.1)


def _goal() -> DemoWork.Goal:
    return DemoWork.Goal(part="housing", label="gearbox/fit")


def _write_controllers(file: Path) -> None:
    step = {"action": "adapted", "type": "rulega_ros/action/DemoWork", "success": {"error_code": 0}}
    step["goal"] = {"part": "${payload.part}", "label": "${task}/${operation}"}
    operations = {"lone": step, "sequence": {"steps": [step] * LENGTH}}
    file.write_text(json.dumps({"arm": {"operations": operations}}))


def _mean_of_a_run(measure: Callable[[], float]) -> float:
    return statistics.mean(measure() for _ in range(LENGTH))


def compare(contenders: Contenders, rounds: int) -> None:
    measures = {
        "A goal, with rclpy's action client": lambda: _mean_of_a_run(contenders.by_client),
        "A goal, as two bare service calls": lambda: _mean_of_a_run(contenders.by_calls),
        f"One step of a command of {LENGTH} steps": lambda: (
            contenders.by_adapter("sequence") / LENGTH
        ),
        "A command of one step": lambda: _mean_of_a_run(lambda: contenders.by_adapter("lone")),
    }
    times: dict[str, list[float]] = {name: [] for name in measures}
    for _ in range(rounds):
        for name, measure in measures.items():
            times[name].append(measure())
    client, calls, *_ = times.values()
    rows = []
    for name, own in times.items():
        added = [
            f"{1000 * statistics.median(a - b for a, b in zip(own, bare, strict=True)):+.1f}"
            for bare in (client, calls)
        ]
        rows.append((name, *median_and_tail(own), *(("", "") if own in (client, calls) else added)))
    added = ["Against rclpy's client, ms", "Against the bare calls, ms"]
    print(table(("Measure", "Median, ms", "99th percentile, ms", *added), rows))


def measure_memory(contenders: Contenders, adapter: Peer, steps: int) -> None:
    print("\n| Steps | The adapter's peak memory, MB |\n|---:|---:|")
    commands, spent = steps // LENGTH // 5, adapter.cpu_seconds()
    for fifth in range(1, 6):
        for _ in range(commands):
            contenders.by_adapter("sequence")
        print(f"| {fifth * commands * LENGTH} | {adapter.peak_megabytes():.1f} |", flush=True)
    each_ms = 1000 * (adapter.cpu_seconds() - spent) / (5 * commands * LENGTH)
    print(f"\nCPU time of the adapter, in all: {each_ms:.2f} ms a step")


def main() -> None:
    parser = argparse.ArgumentParser(prog=f"python -m {__spec__.name}", description=__doc__)
    parser.add_argument("--rounds", type=int, default=100)
    parser.add_argument("--steps", type=int, default=100_000, help="for the memory")
    parser.add_argument("--quick", action="store_true", help="a fiftieth of both")
    options = parser.parse_args()
    share = 50 if options.quick else 1
    with own_ros_home() as folder, ExitStack() as stack:
        _write_controllers(file := folder / "controllers.yaml")
        with receiving_by_udp():
            rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
            contenders = Contenders()
        stack.callback(rclpy.shutdown)
        namespace = contenders.get_namespace()
        stack.callback(Peer([__spec__.name, "servers"], namespace, {}).end)
        adapter = Peer(["rulega_ros.nodes.adapter"], namespace, {"controllers": str(file)})
        stack.callback(adapter.end)
        contenders.wait_for_peers()
        compare(contenders, max(2, options.rounds // share))
        measure_memory(contenders, adapter, max(5 * LENGTH, options.steps // share))


if __name__ == "__main__":
    sys.exit(run_node(servers) if sys.argv[1:2] == ["servers"] else main())
