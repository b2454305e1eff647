"""Many copies of a task, submitted from the command line and from the page. Prints Markdown."""

from __future__ import annotations

import argparse
import json
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from urllib.request import ProxyHandler, Request, build_opener

import rclpy
from rclpy.signals import SignalHandlerOptions

from benchmarks.live.latency_probe import Peer, Probe, own_ros_home
from rulega_ros.formats import load_cell
from rulega_ros.nodes import qos
from rulega_ros.nodes.transport import receiving_by_udp
from rulega_ros.srv import CheckCommand

_EXAMPLES = Path(__file__).parents[2] / "examples"


def rulega(namespace: str, *words: str) -> None:
    command = [sys.executable, "-m", "rulega_ros.cli", *words, "--namespace", namespace]
    subprocess.run([*command, "--timeout", "60"], check=True, stdout=subprocess.DEVNULL)


def from_command_line(namespace: str, port: int, task: Path, count: int) -> None:
    rulega(namespace, "submit", str(task), "--count", str(count))


def from_page(namespace: str, port: int, task: Path, count: int) -> None:
    address = f"http://127.0.0.1:{port}/api/submit?count={count}"
    request = Request(address, task.read_bytes(), {"Authorization": "Bearer"})
    with build_opener(ProxyHandler({})).open(request) as response:
        if not (answer := json.load(response))["success"]:
            raise RuntimeError(answer["message"])


def timed_with_waits(probe: Probe, submit: Callable[[], None]) -> tuple[float, list[float]]:
    """Its seconds; and how long each of a stream of cheap requests waited for the scheduler."""
    client = probe.create_client(CheckCommand, "check_command", qos_profile=qos.SERVICES)
    probe.wait(client.service_is_ready)
    probe.idle(1)
    waits = []
    with ThreadPoolExecutor(1) as thread:
        began = time.perf_counter()
        submitting = thread.submit(submit)
        while not submitting.done():
            asked_at = time.perf_counter()
            probe.wait(client.call_async(CheckCommand.Request()).done)
            waits.append(time.perf_counter() - asked_at)
            time.sleep(0.005)
        submitting.result()
        return time.perf_counter() - began, waits


def measure(
    submit: Callable[..., None], home: Path, example: Path, count: int, *, paused: bool
) -> tuple[float, list[float]]:
    """In a new cell, whose robots take commands and never finish them."""
    with ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory(dir=home))
        with socket.create_server(("127.0.0.1", 0)) as taken:
            port = taken.getsockname()[1]
        with receiving_by_udp():
            rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
            probe = Probe(list(load_cell(example / "cell.yaml").robots))
        stack.callback(rclpy.shutdown)
        stack.callback(probe.destroy_node)
        namespace = probe.get_namespace()
        scheduler = {"cell": str(example / "cell.yaml"), "journal": f"{folder}/journal.db"}
        nodes = {"scheduler": {**scheduler, "max_operations": 10**6}, "dashboard": {"port": port}}
        for name, parameters in nodes.items():
            stack.callback(Peer([f"rulega_ros.nodes.{name}"], namespace, parameters).end)
        probe.wait(lambda: probe.plans)
        if paused:
            rulega(namespace, "pause")
        probe.idle(2)
        task = example / "task.yaml"
        return timed_with_waits(probe, partial(submit, namespace, port, task, count))


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.live.copies", description=__doc__)
    parser.add_argument("--count", type=int, default=500)
    parser.add_argument("--example", default="glued", help="a folder of examples/")
    parser.add_argument("--paused", action="store_true", help="pause the cell first")
    parser.add_argument("--quick", action="store_true", help="a tenth of the copies")
    options = parser.parse_args()
    count = max(1, options.count // 10) if options.quick else options.count
    print(f"| {count} copies from | Seconds | Wait of another request: median, ms | Longest, ms |")
    print("|---|---:|---:|---:|")
    example = _EXAMPLES / options.example
    with own_ros_home() as home:
        for name, submit in (("the command line", from_command_line), ("the page", from_page)):
            seconds, waits = measure(submit, home, example, count, paused=options.paused)
            median, longest = sorted(waits)[len(waits) // 2], max(waits)
            print(f"| {name} | {seconds:.2f} | {1000 * median:.1f} | {1000 * longest:.1f} |")


if __name__ == "__main__":
    main()
