"""Starts the Gazebo cell, and records the simulator's own poses and the robots' traffic.

    python gazebo_recorder.py RECORD.json [--pause-at S] [--fault-in-mid-air S] [options...]
    python gazebo_recorder.py RECORD.json --launch [launch arguments...]

The options are those of `make gazebo`.
Run it in a network namespace with only `lo`: Gazebo listens on every interface that it finds.
"""

import argparse
import json
import math
import os
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import rclpy
from gazebo_layout import ARMS, PARTS
from geometry_msgs.msg import TransformStamped
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import DurabilityPolicy, QoSProfile
from rosgraph_msgs.msg import Clock
from std_srvs.srv import SetBool

from rulega_ros.msg import DispatchCommand, Plan, Production, RobotStatus, TaskStatus
from rulega_ros.nodes.controller import places_of

# Longer than the scheduler's heartbeat timeout and a command's expiry, and the arms' stall timeout.
PAUSE = 7.0
FAULT = 12.0
# The world may be slow on a loaded machine, but it must move, and the work must end.
LONGEST_STANDSTILL = 120.0
LONGEST_RUN = 150.0
ENDED = (TaskStatus.SUCCEEDED, TaskStatus.NEEDS_OPERATOR, TaskStatus.FAILED)
# The cell starts its paused world with `gz service`, whether or not DDS has found the recorder.
PATIENT_GZ = """#!/bin/sh
while [ "$1" = service ] && [ -e "$0.wait" ]; do sleep 0.1; done
exec {gz} "$@"
"""


def seconds(stamp):
    return round(stamp.sec + stamp.nanosec / 1e9, 3)


class Recorder:
    def __init__(self, namespace):
        self.now, self.task_state = 0.0, 0
        self.record = {
            "poses": {},
            "commands": {},
            "moves": {},
            "statuses": [],
            "plans": [],
            "pause": None,
            "order": None,
        }
        self.node = node = rclpy.create_node("recorder", namespace=namespace)
        latched = QoSProfile(depth=20, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        node.create_subscription(TransformStamped, "part_poses", self.hear_pose, 5000)
        node.create_subscription(TransformStamped, "link_poses", self.hear_pose, 5000)
        node.create_subscription(DispatchCommand, "dispatch", self.hear_command, 100)
        node.create_subscription(RobotStatus, "robot_status", self.hear_status, 100)
        node.create_subscription(Plan, "plan", self.hear_plan, latched)
        node.create_subscription(Production, "production", self.hear_orders, latched)
        self.fault = node.create_client(SetBool, "left_arm/fault")
        self.executor = SingleThreadedExecutor()
        self.executor.add_node(node)

    def hear_pose(self, message):
        at, turn = message.transform.translation, message.transform.rotation
        stamp = seconds(message.header.stamp)
        self.now = max(self.now, stamp)
        track = self.record["poses"].setdefault(message.child_frame_id, [])
        track.append([stamp, at.x, at.y, at.z, 2 * math.atan2(turn.z, turn.w)])

    def hear_command(self, message):
        if message.kind == DispatchCommand.EXECUTE:
            self.record["commands"][message.command_id] = {
                "robot": message.robot,
                "operation": message.operation_id,
                "start": seconds(message.start),
            }
        elif message.kind == DispatchCommand.MOVE:
            self.record["moves"][message.command_id] = {
                "robot": message.robot,
                "place": places_of(message).to_place,
                "start": seconds(message.start),
            }

    def hear_status(self, message):
        fields = ("robot", "state", "command_id", "command_state", "detail")
        self.record["statuses"].append(
            {"time": self.now, **{field: getattr(message, field) for field in fields}}
        )

    def hear_orders(self, production):
        """Where there is an order, its state stands for the task's."""
        for order in production.orders:
            self.task_state = order.state
            self.record["order"] = {
                key: getattr(order, key) for key in ("count", "made", "scrapped")
            }

    def hear_plan(self, plan):
        if not self.record["order"]:
            self.task_state = plan.tasks[0].state if plan.tasks else 0
        operations = [
            [each.operation_id, each.state, seconds(each.start), seconds(each.end), each.robots]
            for each in plan.operations
        ]
        self.record["plans"].append(
            {
                "finish": seconds(plan.finish),
                "robots": {robot.name: robot.state for robot in plan.robots},
                "operations": operations,
            }
        )

    def spin(self, launch, until):
        seen, seen_at = self.now, time.monotonic()
        while not until():
            assert launch.poll() is None, "the launch ended by itself"
            if self.now != seen:
                seen, seen_at = self.now, time.monotonic()
            assert time.monotonic() < seen_at + LONGEST_STANDSTILL, f"stuck at {self.now} s"
            assert self.now < LONGEST_RUN, "the work did not end"
            self.executor.spin_once(timeout_sec=0.1)

    def connect(self, launch):
        """The clock is asked for last, so a bridge that sends it knows of the other topics too."""
        ticks = []
        clock = self.node.create_subscription(Clock, "clock", ticks.append, 1)
        self.spin(launch, lambda: ticks and self.record["plans"])
        self.node.destroy_subscription(clock)

    def wait(self, launch, duration):
        end = time.monotonic() + duration
        self.spin(launch, lambda: time.monotonic() > end)

    def control_world(self, launch, request):
        types = ["--reqtype", "gz.msgs.WorldControl", "--reptype", "gz.msgs.Boolean"]
        service = ["gz", "service", "-s", "/world/cell/control", "--timeout", "5000"]
        call = subprocess.Popen([*service, *types, "--req", request])
        self.spin(launch, lambda: call.poll() is not None)

    def pause(self, launch):
        self.control_world(launch, "pause: true")
        self.wait(launch, 1.0)
        frozen_at = self.now
        self.wait(launch, PAUSE)
        self.record["pause"] = [frozen_at, self.now]
        self.control_world(launch, "pause: false")

    def left_carries(self):
        """Whether a part is in the air under the left arm's tool."""
        _, reach, side, _, _ = self.record["poses"]["left/tool"][-1]
        tool = (ARMS["left"].base_x + reach, side)
        parts = (self.record["poses"][part][-1] for part in PARTS.values())
        return any(z > 0.12 and math.dist((x, y), tool) < 0.03 for _, x, y, z, _ in parts)

    def fault_in_mid_air(self, launch):
        self.spin(launch, self.left_carries)
        self.fault.call_async(SetBool.Request(data=True))
        back_at = self.now + FAULT
        self.spin(launch, lambda: self.now >= back_at)
        self.fault.call_async(SetBool.Request(data=False))

    def follow(self, launch, pause_at, fault_at):
        self.spin(launch, lambda: self.record["commands"])
        began, wall = self.now, time.monotonic()
        if pause_at is not None:
            self.spin(launch, lambda: self.now >= began + pause_at)
            self.pause(launch)
        if fault_at is not None:
            self.spin(launch, lambda: self.now >= began + fault_at)
            self.fault_in_mid_air(launch)
        self.spin(launch, lambda: self.task_state in ENDED)
        ended = self.now
        self.record["real_time_factor"] = (ended - began) / (time.monotonic() - wall)
        self.record["task_state"] = self.task_state
        # A part that was set down badly has fallen by then, and the cell has given its verdict.
        self.spin(launch, lambda: self.now >= ended + 3)


def hold_the_world(folder):
    """Returns an environment that keeps the world paused, and the file to delete to start it."""
    gz, hold = folder / "gz", folder / "gz.wait"
    gz.write_text(PATIENT_GZ.format(gz=shlex.quote(shutil.which("gz"))))
    gz.chmod(0o755)
    hold.touch()
    return {**os.environ, "PATH": f"{folder}{os.pathsep}{os.environ['PATH']}"}, hold


def main(folder):
    parser = argparse.ArgumentParser(allow_abbrev=False)
    parser.add_argument("record", type=Path)
    parser.add_argument("--pause-at", type=float)
    parser.add_argument("--fault-in-mid-air", type=float)
    parser.add_argument("--launch", action="store_true")
    options, arguments = parser.parse_known_args()
    if options.launch:
        command = ["ros2", "launch", "rulega_ros", "gazebo.launch.py", "gui:=false"]
    else:
        command = [sys.executable, "-m", "rulega_ros.nodes.gazebo", "--no-window", "--keep-running"]
    environment, hold = hold_the_world(folder)
    launch = subprocess.Popen([*command, *arguments], env=environment, preexec_fn=os.setpgrp)
    name = "" if options.launch else f"gazebo_{launch.pid}"
    if name:
        os.environ["GZ_PARTITION"] = name
    rclpy.init(args=[])
    recorder = Recorder(f"/{name}")
    try:
        recorder.connect(launch)
        hold.unlink()
        recorder.follow(launch, options.pause_at, options.fault_in_mid_air)
        print(f"{recorder.record['real_time_factor']:.2f} times real time", flush=True)
    finally:
        options.record.write_text(json.dumps(recorder.record))
        launch.send_signal(signal.SIGINT)
        with suppress(subprocess.TimeoutExpired):
            launch.wait(30)
        with suppress(ProcessLookupError):
            os.killpg(launch.pid, signal.SIGKILL)
    return 0 if options.launch else launch.returncode


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        sys.exit(main(Path(temporary)))
