"""Kills the scheduler again and again, beside robots that stay up. Prints Markdown.

Each restart is timed from starting the process to the first new command that a robot receives.
"""

from __future__ import annotations

import argparse
import json
import os
import random
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, nullcontext
from pathlib import Path

import rclpy
from rclpy.signals import SignalHandlerOptions

from benchmarks.live.latency_probe import Peer, Probe
from rulega_ros.model.task import Operation, Task
from rulega_ros.msg import RobotStatus
from rulega_ros.nodes.transport import receiving_by_udp

ROBOT = "press"
TARGET, DEAF = 5.0, 30.0
_SPIN = "import os\nparent = os.getppid()\nwhile os.getppid() == parent: pass"


def work(count: int) -> list[Task]:
    """An operation is finished in each life, so each has a new command to send."""
    steps = [
        Operation(id=f"s{n}", duration_ms=3_600_000, after={f"s{n - 1}": 0} if n else {})
        for n in range(count + 2)
    ]
    return [Task(id="steps", operations=tuple(steps))]


def restart_times(
    probe: Probe, parameters: dict[str, object], kills: int, longest_pause: float
) -> list[float]:
    """It ends at a restart that stays deaf, since all later ones would be."""
    rng, times = random.Random(0), []
    for life in range(kills + 1):
        began = time.perf_counter()
        peer = Peer(["rulega_ros.nodes.scheduler"], probe.get_namespace(), parameters)
        try:
            if life == 0:
                probe.submit(*work(kills))
            probe.wait(lambda t=began: probe.is_running(ROBOT) or time.perf_counter() > t + DEAF)
            if not probe.is_running(ROBOT):
                return [*times, float("inf")]
            if life > 0:
                times.append(probe.commanded_at[ROBOT] - began)
            # The kill is to find it busy receiving.
            until = time.monotonic() + rng.uniform(0, 0.1)
            while time.monotonic() < until:
                probe.say(ROBOT)
        finally:
            peer.kill()
        probe.say(ROBOT, command_state=RobotStatus.SUCCEEDED)
        # Or every start would fall at one point between two of the robots' announcements.
        probe.idle(rng.uniform(0, longest_pause))
        if life and life % 50 == 0:
            print(f"{life} kills; the slowest took {max(times):.2f} s", file=sys.stderr, flush=True)
    return times


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.live.restarts", description=__doc__)
    parser.add_argument("--kills", type=int, default=500)
    parser.add_argument("--quick", action="store_true", help="a fiftieth of the kills")
    parser.add_argument("--load", type=int, default=0, metavar="N", help="N processes that spin")
    parser.add_argument(
        "--shared-memory", action="store_true", help="leave the scheduler on Fast DDS's default"
    )
    parser.add_argument(
        "--plain-robots", action="store_true", help="leave the robots on Fast DDS's default"
    )
    options = parser.parse_args()
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    with ExitStack() as stack:
        os.environ["ROS_HOME"] = folder = stack.enter_context(tempfile.TemporaryDirectory())
        cell = Path(folder, "cell.json")
        cell.write_text(json.dumps({"robots": {ROBOT: {}}}))
        for _ in range(options.load):
            stack.callback(subprocess.Popen([sys.executable, "-c", _SPIN]).kill)
        rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
        stack.callback(rclpy.shutdown)
        with nullcontext() if options.plain_robots else receiving_by_udp():
            probe = Probe([ROBOT])
        if options.shared_memory:
            os.environ["FASTDDS_BUILTIN_TRANSPORTS"] = "DEFAULT"
        announcing = 3 if options.plain_robots else 1
        kills = max(1, options.kills // (50 if options.quick else 1))
        times = restart_times(probe, {"cell": str(cell)}, kills, announcing)
    late = sum(each > TARGET for each in times)
    print(f"| Kills | Median, s | Slowest, s | Over {TARGET:g} s |\n|---:|---:|---:|---:|")
    print(f"| {len(times)} | {statistics.median(times):.2f} | {max(times):.2f} | {late} |")
    return int(late > 0)


if __name__ == "__main__":
    sys.exit(main())
