"""The scheduler node's speed and size, over real DDS with the journal on. Prints Markdown.

The scheduler is a process of its own, with its default parameters unless a row says otherwise.
Times are taken at the robots' end, so they include both trips through DDS.
"""

from __future__ import annotations

import argparse
import json
import math
import random
import sqlite3
import statistics
import time
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, closing
from dataclasses import replace
from pathlib import Path

import rclpy
from rclpy.serialization import deserialize_message
from rclpy.signals import SignalHandlerOptions

from benchmarks.live.latency_probe import Peer, Probe, own_ros_home, probed
from rulega_ros.formats import load_cell, task_to_text
from rulega_ros.model.checker import violations
from rulega_ros.model.plan import Assignment, Plan
from rulega_ros.model.problem import Problem
from rulega_ros.model.snapshot import Presence, Snapshot, WorkState
from rulega_ros.model.task import Operation, Task
from rulega_ros.msg import Plan as PlanMessage
from rulega_ros.msg import RobotStatus
from rulega_ros.nodes.conversions import snapshot_from_message
from rulega_ros.srv import SubmitTask

ARMS = ["a", "b", "c", "d"]
QUICK_ROBOT = "press"
CELL = {
    "robots": {**{name: {} for name in ARMS}, QUICK_ROBOT: {"dedicated": True}},
    "resources": {"r0": 10, "r1": 10, "r2": 10},
}
STEP_MS = 30
OURS = ("rulega_ros.nodes.scheduler",)
MESSAGES = ("benchmarks.live.stock_messages",)
HANDED_IN = 10_000
ENDLESS_SEARCH = {"search_time": 600, "search_rounds": 1000}
CONDITIONS = {
    "with search off": {"search_time": 0},
    "during a search": ENDLESS_SEARCH,
    "with `/clock` at 1 kHz": {"search_time": 0, "use_sim_time": True},
}
HEADER = "| Measure | Samples | Median, ms | 99th percentile, ms |\n|---|---:|---:|---:|"


def assemblies(operations: int) -> list[Task]:
    """Tasks of up to 120 operations, which outlast the benchmark and give a search work to do."""
    rng = random.Random(operations)

    def operation(number: int) -> Operation:
        earlier = rng.sample(range(number), min(number, rng.randint(0, 2)))
        return Operation(
            id=f"o{number}",
            duration_ms=rng.randint(300, 900) * 1000,
            after={f"o{each}": 0 for each in earlier},
            uses={name: rng.randint(1, 6) for name in rng.sample(sorted(CELL["resources"]), 2)},
        )

    sizes = [min(120, operations - start) for start in range(0, operations, 120)]
    return [
        Task(id=f"t{index}", operations=tuple(map(operation, range(size))))
        for index, size in enumerate(sizes)
    ]


def quick_steps(count: int, duration_ms: int) -> Task:
    """A chain on a machine of its own, so that each result lets exactly one command go."""
    steps = (
        Operation(
            id=f"s{n}", duration_ms={QUICK_ROBOT: duration_ms}, after={f"s{n - 1}": 0} if n else {}
        )
        for n in range(count + 1)
    )
    return Task(id="steps", operations=tuple(steps))


def scheduler(
    folder: Path, module: Sequence[str] = OURS, **parameters: object
) -> AbstractContextManager[tuple[Probe, Peer]]:
    parameters = {"cell": str(folder / "cell.json"), **parameters}
    return probed([*ARMS, QUICK_ROBOT], list(module), parameters)


def answer_times(probe: Probe, count: int) -> Iterator[float]:
    probe.wait(lambda: probe.is_running(QUICK_ROBOT))
    for _ in range(count):
        probe.idle(STEP_MS / 1000)
        began = probe.say(QUICK_ROBOT, command_state=RobotStatus.SUCCEEDED)
        probe.wait(lambda: probe.is_running(QUICK_ROBOT))
        yield probe.commanded_at[QUICK_ROBOT] - began


def commit_times(folder: Path, count: int) -> Iterator[float]:
    with closing(sqlite3.connect(folder / "bare.db")) as connection:
        connection.execute("PRAGMA journal_mode = WAL")
        connection.execute("PRAGMA synchronous = FULL")
        connection.execute("CREATE TABLE rows (value TEXT)")
        for _ in range(count):
            time.sleep(STEP_MS / 1000)
            began = time.perf_counter()
            with connection:
                connection.execute("INSERT INTO rows VALUES (?)", ("x" * 200,))
            yield time.perf_counter() - began


def plan_without(probe: Probe, robot: str, since_ms: int) -> tuple[float, Snapshot]:
    """The first plan that knows of the robot's fault, and when it came."""
    while True:
        probe.wait(lambda: probe.plans)
        arrival, data = probe.plans.pop(0)
        snapshot = snapshot_from_message(deserialize_message(data, PlanMessage))
        states = {each.name: each.state for each in snapshot.robots}
        # A plan from before the fault may still show the robot's last one.
        if states[robot] == Presence.FAULT and snapshot.now_ms >= since_ms:
            return arrival, snapshot


def check(problem: Problem, snapshot: Snapshot, faulty: str) -> None:
    placed = [
        Assignment(each.task_id, each.operation_id, each.start_ms, each.end_ms, each.robots)
        for each in snapshot.operations
        if each.state in (WorkState.PLANNED, WorkState.RUNNING) and faulty not in each.robots
    ]
    if found := violations(problem, Plan(operations=tuple(placed)), as_run=True):
        raise AssertionError(f"the plan after a fault is not valid: {found[:3]}")


def fault_times(probe: Probe, problem: Problem, count: int, rest: float) -> Iterator[float]:
    """A working robot fails. It comes back, and the next fault strikes the search that follows."""
    rng = random.Random(0)
    for _ in range(count):
        probe.wait(lambda: any(map(probe.is_running, ARMS)))
        probe.idle(rest * rng.uniform(0.5, 1.5))
        robot = rng.choice([name for name in ARMS if probe.is_running(name)])
        probe.plans.clear()
        since_ms = time.time_ns() // 1_000_000
        began = probe.say(robot, state=RobotStatus.FAULT, command_state=RobotStatus.FAILED)
        arrival, snapshot = plan_without(probe, robot, since_ms)
        check(problem, snapshot, robot)
        yield arrival - began
        probe.say(robot, state=RobotStatus.AVAILABLE)


def core_share(probe: Probe, peer: Peer, seconds: float) -> float:
    before, began = peer.cpu_seconds(), time.monotonic()
    probe.idle(seconds)
    return (peer.cpu_seconds() - before) / (time.monotonic() - began)


def median_and_tail(times: list[float]) -> tuple[str, str]:
    """The median and the 99th percentile of some seconds, in milliseconds."""
    tail = sorted(times)[math.ceil(0.99 * len(times)) - 1]
    return f"{statistics.median(times) * 1000:,.1f}", f"{tail * 1000:,.{1 + (tail < 1e-4)}f}"


def row(name: str, times: list[float]) -> None:
    print(f"| {name} | {len(times):,} | {' | '.join(median_and_tail(times))} |", flush=True)


def measure_answers(folder: Path, count: int) -> None:
    with probed([QUICK_ROBOT], ["benchmarks.live.latency_probe", "echo"], {}) as (probe, _):
        row("A bare rclpy round trip", list(answer_times(probe, count)))
    with probed([QUICK_ROBOT], ["benchmarks.live.latency_probe", "events"], {}) as (probe, _):
        row("A bare rclpy round trip on `EventsExecutor`", list(answer_times(probe, count)))
    row("A bare SQLite commit", list(commit_times(folder, count)))
    for name, parameters in CONDITIONS.items():
        with scheduler(folder, **parameters) as (probe, _):
            probe.submit(*assemblies(120), quick_steps(count, STEP_MS))
            row(f"Result to next command, {name}", list(answer_times(probe, count)))


def measure_handing_in(folder: Path, rounds: int) -> None:
    """Results come while a task's text is on its way in, and for 3 s after it is accepted."""
    operations = [
        replace(each, id=f"{task.id}{each.id}", after={task.id + name: 0 for name in each.after})
        for task in assemblies(HANDED_IN)
        for each in task.operations
    ]
    text = task_to_text(Task(id="large", operations=tuple(operations)))
    during: list[float] = []
    after: list[float] = []
    for _ in range(rounds):
        with scheduler(folder, max_operations=2 * HANDED_IN) as (probe, _):
            client = probe.create_client(SubmitTask, "submit_task")
            probe.submit(quick_steps(1000, STEP_MS))
            probe.wait(client.service_is_ready)
            list(answer_times(probe, 10))
            answer = client.call_async(SubmitTask.Request(text=text))
            while not answer.done():
                (seconds,) = answer_times(probe, 1)
                (after if answer.done() else during).append(seconds)
            if not answer.result().success:
                raise AssertionError(answer.result().message)
            until = time.monotonic() + 3
            while time.monotonic() < until:
                after += answer_times(probe, 1)
    row(f"Result to next command, while {HANDED_IN:,} operations are read from text", during)
    row("Result to next command, in the next 3 s, while they are planned", after)


def measure_stock_messages(folder: Path, size: int, count: int, rest: float) -> None:
    problem = Problem(cell=load_cell(folder / "cell.json"), tasks=tuple(assemblies(size)))
    with scheduler(folder, MESSAGES, max_retries=10**6) as (probe, _):
        probe.submit(*problem.tasks)
        times = list(fault_times(probe, problem, count, rest))
    row(f"Fault to valid plan, {size:,} open operations, with rclpy's message objects", times)


def measure_faults(folder: Path, size: int, count: int, rest: float, watch: float) -> str:
    """Returns a sentence on the node's memory and idle load."""
    problem = Problem(cell=load_cell(folder / "cell.json"), tasks=tuple(assemblies(size)))
    label = f"{size:,} open operations"
    with scheduler(folder, max_retries=10**6) as (probe, peer):
        probe.submit(*problem.tasks)
        row(f"Fault to valid plan, {label}", list(fault_times(probe, problem, count, rest)))
        peak = peer.peak_megabytes()
    # How soon a search runs out of gains varies, so this one is given few schedules.
    with scheduler(folder, max_schedules=200, search_rounds=1) as (probe, peer):
        probe.submit(*problem.tasks)
        probe.wait(lambda: any(map(probe.is_running, ARMS)) and core_share(probe, peer, 1) < 0.1)
        idle = core_share(probe, peer, watch)
    return f"With {label}, the scheduler peaks at {peak:.0f} MB, and idles on {idle:.0%} of a core."


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.live.latency", description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a tenth of the samples")
    parts = ("answers", "faults", "messages", "handing-in")
    parser.add_argument("--only", choices=parts, help="one part, which takes about 90 s at most")
    options = parser.parse_args()
    scale, wanted = 10 if options.quick else 1, [options.only] if options.only else parts
    with own_ros_home() as folder:
        (folder / "cell.json").write_text(json.dumps(CELL))
        rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
        print(HEADER)
        sizes = []
        if "answers" in wanted:
            measure_answers(folder, 200 // scale)
        if "handing-in" in wanted:
            measure_handing_in(folder, max(1, 8 // scale))
        if "faults" in wanted:
            sizes.append(measure_faults(folder, 120, 200 // scale, 0.1, 5 / scale))
            sizes.append(measure_faults(folder, 1000, 70 // scale, 0.3, 5 / scale))
        if "messages" in wanted:
            measure_stock_messages(folder, 120, 200 // scale, 0.1)
            measure_stock_messages(folder, 1000, 70 // scale, 0.3)
        rclpy.shutdown()
    print("", *sizes, sep="\n")


if __name__ == "__main__":
    main()
