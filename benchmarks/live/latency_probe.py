"""The robots' end of the latency benchmark, and the processes that it measures."""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.serialization import deserialize_message
from rclpy.signals import SignalHandlerOptions
from rosgraph_msgs.msg import Clock

from rulega_ros.model.task import Task
from rulega_ros.msg import AssemblyTask, DispatchCommand, Plan, RobotStatus
from rulega_ros.nodes import conversions, qos
from rulega_ros.nodes.running import run_node
from rulega_ros.nodes.timing import steady_clock
from rulega_ros.nodes.transport import receiving_by_udp

HEARTBEAT = 0.2
_PATIENCE = 120


class Probe(Node):
    """Robots that take every command, and end one only when the benchmark says so."""

    def __init__(self, robots: list[str]) -> None:
        super().__init__("probe", namespace=f"/latency_{uuid.uuid4().hex[:8]}")
        self.statuses = {
            name: RobotStatus(robot=name, boot_id="boot", state=RobotStatus.AVAILABLE)
            for name in robots
        }
        self.commanded_at = dict.fromkeys(robots, 0.0)
        self.commands: dict[str, DispatchCommand] = {}
        """Each robot's latest."""
        self.plans: list[tuple[float, bytes]] = []
        """Left as bytes, so that reading one plan does not delay the next one's arrival."""
        self._statuses = self.create_publisher(
            RobotStatus, "robot_status", qos.ROBOT_STATUS_PUBLISHER
        )
        self._tasks = self.create_publisher(AssemblyTask, "tasks", qos.TASKS)
        self.create_subscription(DispatchCommand, "dispatch", self._take, qos.DISPATCH)
        self.create_subscription(Plan, "plan", self._keep, qos.PLAN, raw=True)
        self._turns = 0
        self.create_timer(HEARTBEAT / len(robots), self._beat, clock=steady_clock())
        self._spinner = SingleThreadedExecutor()
        self._spinner.add_node(self)

    def say(self, robot: str, **changes: int | str) -> float:
        """Returns the time just before the status left."""
        status = self.statuses[robot]
        for name, value in changes.items():
            setattr(status, name, value)
        began = time.perf_counter()
        self._statuses.publish(status)
        return began

    def submit(self, *tasks: Task) -> None:
        self.wait(lambda: self.plans and self._tasks.get_subscription_count())
        for task in tasks:
            self._tasks.publish(conversions.task_to_message(task))
        self.wait(lambda: len(deserialize_message(self.plans[-1][1], Plan).tasks) == len(tasks))

    def is_running(self, robot: str) -> bool:
        return self.statuses[robot].command_state == RobotStatus.RUNNING

    def wait(self, condition: Callable[[], object]) -> None:
        deadline = time.monotonic() + _PATIENCE
        while not condition():
            if time.monotonic() > deadline:
                raise TimeoutError(f"nothing came within {_PATIENCE} s")
            self._spinner.spin_once(timeout_sec=0.01)

    def idle(self, seconds: float) -> None:
        end = time.monotonic() + seconds
        self.wait(lambda: time.monotonic() >= end)

    def _take(self, command: DispatchCommand) -> None:
        if command.command_id > self.statuses[command.robot].command_id:
            self.commanded_at[command.robot] = time.perf_counter()
            self.commands[command.robot] = command
            self.say(
                command.robot, command_id=command.command_id, command_state=RobotStatus.RUNNING
            )

    def _keep(self, data: bytes) -> None:
        self.plans = [*self.plans[-20:], (time.perf_counter(), data)]

    def _beat(self) -> None:
        self._turns += 1
        self.say(list(self.statuses)[self._turns % len(self.statuses)])


class Peer:
    """A node in a process of its own."""

    def __init__(self, module: list[str], namespace: str, parameters: dict[str, object]) -> None:
        words = ["--ros-args", "-r", f"__ns:={namespace}", "-r", f"/clock:={namespace}/clock"]
        for name, value in parameters.items():
            words += ["-p", f"{name}:={json.dumps(value)}"]
        # It logs as usual, into its log file.
        command = [sys.executable, "-m", *module, *words, "--disable-stdout-logs"]
        self._process = subprocess.Popen(command, stdout=subprocess.DEVNULL)

    def cpu_seconds(self) -> float:
        fields = Path(f"/proc/{self._process.pid}/stat").read_text().rpartition(")")[2].split()
        return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")

    def peak_megabytes(self) -> float:
        status = Path(f"/proc/{self._process.pid}/status").read_text()
        return int(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e6

    def kill(self) -> None:
        self._process.kill()
        self._process.wait()

    def end(self) -> None:
        self._process.terminate()
        try:
            self._process.wait(timeout=10)
        finally:
            self._process.kill()


@contextmanager
def own_ros_home() -> Iterator[Path]:
    """A new ROS home for this process and its peers, whose discovery stays on this machine.

    It lies in the real one, since /tmp may be in memory, where a commit costs nothing.
    """
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    home = Path(os.environ.get("ROS_HOME") or "~/.ros").expanduser()
    home.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=home, prefix="benchmark-") as name:
        os.environ["ROS_HOME"] = name
        yield Path(name)


@contextmanager
def probed(
    robots: list[str], module: list[str], parameters: dict[str, object]
) -> Iterator[tuple[Probe, Peer]]:
    with ExitStack() as stack:
        probe = Probe(robots)
        stack.callback(probe.destroy_node)
        if parameters.get("use_sim_time"):
            stack.callback(Peer([__name__, "clock"], probe.get_namespace(), {}).end)
        peer = Peer(module, probe.get_namespace(), parameters)
        stack.callback(peer.end)
        yield probe, peer


def echo() -> Node:
    """The least that any rclpy scheduler must do: answer a result with a command."""
    node = Node("echo")
    commands = node.create_publisher(DispatchCommand, "dispatch", qos.DISPATCH)

    def answer(status: RobotStatus) -> None:
        if status.command_state != RobotStatus.RUNNING:
            commands.publish(DispatchCommand(robot=status.robot, command_id=status.command_id + 1))

    node.create_subscription(RobotStatus, "robot_status", answer, qos.ROBOT_STATUS_SUBSCRIBER)
    return node


def run_events_echo() -> None:
    from rclpy.experimental import EventsExecutor

    with receiving_by_udp():
        rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
        node = echo()
    executor = EventsExecutor()
    executor.add_node(node)
    while True:  # spin() would not return for a signal.
        executor.spin_once(0.1)


def run_clock() -> None:
    """/clock at 1 kHz, in step with real time. It sleeps, since an executor would cost a core."""
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    node = Node("clock")
    publisher, began = node.create_publisher(Clock, "/clock", 1), time.monotonic()
    parent = os.getppid()
    while os.getppid() == parent:
        elapsed = time.monotonic() - began
        publisher.publish(Clock(clock=conversions.time_to_message(1 + int(elapsed * 1000))))
        time.sleep(0.001 - (time.monotonic() - began) % 0.001)


if __name__ == "__main__":
    programs = {"echo": lambda: run_node(echo), "events": run_events_echo, "clock": run_clock}
    sys.exit(programs[sys.argv[1]]())
