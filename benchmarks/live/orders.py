"""A stream of orders over HTTP, beside a chain of work whose latency is taken. Prints Markdown."""

from __future__ import annotations

import argparse
import asyncio
import json
import multiprocessing
import socket
import sys
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import aiohttp
import rclpy
from rclpy.signals import SignalHandlerOptions

from benchmarks.live.latency import HEADER, QUICK_ROBOT, STEP_MS, answer_times, quick_steps, row
from benchmarks.live.latency_probe import Peer, Probe, own_ros_home
from rulega_ros.formats import load_cell
from rulega_ros.model.checker import violations
from rulega_ros.model.plan import Assignment, Plan
from rulega_ros.model.problem import Problem
from rulega_ros.model.task import Operation, Task
from rulega_ros.msg import DispatchCommand, RobotStatus
from rulega_ros.nodes.conversions import task_to_message
from rulega_ros.nodes.transport import receiving_by_udp

ARMS = [f"a{number}" for number in range(8)]
ORDER = "task: order\noperations: [{id: make, duration: 0.001}]"
_CHAIN = 30


class Makers(Probe):
    """The arms finish at once, and keep a record."""

    def __init__(self) -> None:
        super().__init__([*ARMS, QUICK_ROBOT])
        self.made: list[Assignment] = []

    def _take(self, command: DispatchCommand) -> None:
        robot = command.robot
        if robot == QUICK_ROBOT:
            super()._take(command)
        elif command.command_id > self.statuses[robot].command_id:
            now = time.monotonic_ns() // 1_000_000
            self.made.append(Assignment(command.task_id, command.operation_id, now, now, (robot,)))
            self.say(robot, command_id=command.command_id, command_state=RobotStatus.SUCCEEDED)


async def _order(port: int, rate: int, count: int) -> tuple[list[float], Counter, Counter, float]:
    times, statuses, endings = [], Counter(), Counter()

    async def put(number: int) -> None:
        # As an order system does that has not seen the answer, every tenth is sent again.
        for _ in range(1 + (number % 10 == 0)):
            began = time.perf_counter()
            async with http.put(f"/v1/tasks/o{number}", data=ORDER) as response:
                statuses[response.status] += 1
            times.append(time.perf_counter() - began)

    async def listen() -> None:
        async for line in events.content:
            event = json.loads(line[5:]) if line.startswith(b"data:") else {}
            if event.get("state") == "succeeded" and event["task"].startswith("o"):
                endings[event["task"]] += 1
                if len(endings) == count:
                    return

    async with (
        aiohttp.ClientSession(f"http://127.0.0.1:{port}", timeout=aiohttp.ClientTimeout()) as http,
        http.get("/v1/events") as events,
    ):
        events.raise_for_status()
        listening, puts, began = asyncio.create_task(listen()), [], time.monotonic()
        for number in range(count):
            await asyncio.sleep(began + number / rate - time.monotonic())
            puts.append(asyncio.create_task(put(number)))
        await asyncio.gather(*puts)
        await asyncio.wait([listening], timeout=20)
        listening.cancel()
    return times, statuses, endings, time.monotonic() - began


def order(port: int, rate: int, count: int) -> tuple[list[float], Counter, Counter, float]:
    return asyncio.run(_order(port, rate, count))


def chain_times(probe: Probe, name: str) -> list[float]:
    """Short chains, so that the work that is open is the same throughout."""
    steps = quick_steps(_CHAIN, STEP_MS)
    probe._tasks.publish(task_to_message(Task(id=name, operations=steps.operations)))
    times = list(answer_times(probe, _CHAIN))
    probe.say(QUICK_ROBOT, command_state=RobotStatus.SUCCEEDED)
    return times


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.live.orders", description=__doc__)
    parser.add_argument("--rate", type=int, default=100, help="orders a second")
    parser.add_argument("--seconds", type=int, default=60)
    parser.add_argument("--quick", action="store_true", help="a tenth of the orders")
    options = parser.parse_args()
    count = max(1, options.rate * options.seconds // (10 if options.quick else 1))
    with ExitStack() as stack:
        folder = stack.enter_context(own_ros_home())
        file = Path(folder, "cell.json")
        robots = {**{name: {} for name in ARMS}, QUICK_ROBOT: {"dedicated": True}}
        file.write_text(json.dumps({"robots": robots}))
        cell = load_cell(file)
        with socket.create_server(("127.0.0.1", 0)) as taken:
            port = taken.getsockname()[1]
        with receiving_by_udp():
            rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
            probe = Makers()
        stack.callback(rclpy.shutdown)
        peers = {}
        for name, parameters in {
            "scheduler": {"cell": str(file)},
            "dashboard": {"port": port},
        }.items():
            peers[name] = Peer([f"rulega_ros.nodes.{name}"], probe.get_namespace(), parameters)
            stack.callback(peers[name].end)
        probe.wait(lambda: probe.plans and probe._tasks.get_subscription_count())
        probe.idle(3)
        before = [each for number in range(5) for each in chain_times(probe, f"before{number}")]
        spent = {name: peer.cpu_seconds() for name, peer in peers.items()}
        pool = stack.enter_context(ProcessPoolExecutor(1, multiprocessing.get_context("spawn")))
        ordering, during, memory = pool.submit(order, port, options.rate, count), [], []
        probe.wait(lambda: probe.made or ordering.done())
        while not ordering.done():
            during += chain_times(probe, f"during{len(during)}")
            memory.append({name: peer.peak_megabytes() for name, peer in peers.items()})
            print(f"{len(probe.made)} made", file=sys.stderr, flush=True)
        times, statuses, endings, seconds = ordering.result()
        spent = {name: peer.cpu_seconds() - spent[name] for name, peer in peers.items()}
    print(HEADER)
    row("Result to next command, with no orders", before)
    row(f"Result to next command, at {options.rate} orders a second", during)
    row("The `PUT` of an order to its answer", times)
    make = (Operation(id="make", duration_ms=1),)
    problem = Problem(
        cell=cell, tasks=tuple(Task(id=f"o{n}", operations=make) for n in range(count))
    )
    found = violations(problem, Plan(operations=tuple(probe.made)), as_run=True)
    print(f"\nAnswers: {dict(statuses)}. Made: {len(probe.made)} of {count}, in {seconds:.1f} s.")
    print(f"Endings heard: {endings.total()}, of {len(endings)} tasks. Violations: {found[:3]}")
    for name in peers:
        print(f"CPU time of the {name}: {spent[name] / seconds:.0%} of a core")
        third, last = memory[len(memory) // 3][name], memory[-1][name]
        print(f"Peak memory of the {name}: {third:.1f} MB after a third, {last:.1f} MB at the end")
    return int(bool(found) or not statuses[201] == endings.total() == len(endings) == count)


if __name__ == "__main__":
    raise SystemExit(main())
