"""The scheduler node after a thousand operations and after a million. Prints Markdown.

The real dispatcher does the first thousand, in simulation. The rest are copies of those, with new
ids and later times, written through the journal's and the history's own code. The node then starts
on those files, over real DDS.
"""

from __future__ import annotations

import argparse
import json
import math
import os
import random
import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import rclpy
from rclpy.signals import SignalHandlerOptions

from benchmarks.latency import ARMS, CELL, QUICK_ROBOT, STEP_MS, answer_times, quick_steps
from benchmarks.latency_probe import Peer, Probe
from rulega_ros.dispatch.dispatcher import Output
from rulega_ros.dispatch.journal import Journal
from rulega_ros.dispatch.settings import Settings
from rulega_ros.formats import load_cell
from rulega_ros.history.entries import Batch, Entry
from rulega_ros.history.events import Event, task_event
from rulega_ros.history.queries import Question
from rulega_ros.history.store import Store, history_path
from rulega_ros.model.breaks import DAY_MS
from rulega_ros.model.scenario import Scenario
from rulega_ros.model.task import Operation, Task
from rulega_ros.msg import RobotStatus
from rulega_ros.nodes.client.connection import CellClient, operator_node
from rulega_ros.nodes.client.submission import Submission
from rulega_ros.nodes.transport import receiving_by_udp
from rulega_ros.sim.simulate import NO_TIMEOUT
from rulega_ros.sim.world import World

FIRST, _PER_PRODUCT, _OPEN_PRODUCTS = 1000, 10, 4
_TIMES = ("start_ms", "end_ms", "accepted_ms", "release_ms", "due_ms")
WEEK = Question(view="report", since_ms=-7 * DAY_MS)


@dataclass
class Shift:
    """What a thousand operations leave behind."""

    length_ms: int = 0
    records: dict[Any, Any] = field(default_factory=dict)
    ended: list[Any] = field(default_factory=list)
    entries: list[Entry] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)


def product(rng: random.Random) -> Task:
    operations = (
        Operation(
            id=f"o{n}",
            duration_ms=rng.randint(4, 12) * 1000,
            after={f"o{rng.randrange(n)}": 0} if n else {},
            uses={"r0": rng.randint(1, 4)},
        )
        for n in range(_PER_PRODUCT)
    )
    return Task(id="order", operations=tuple(operations), due_ms=90_000)


def simulate(cell_file: Path) -> Shift:
    shift, task, count = Shift(), product(random.Random(0)), FIRST // _PER_PRODUCT
    settings = Settings(heartbeat_timeout=NO_TIMEOUT, search_time=0)
    world = World(load_cell(cell_file), settings, Scenario(duration_noise=0.2))
    world.check_every_plan()
    world.host.keeps_history = True
    orders, made = [replace(task, id=f"order{n}") for n in range(count)], []

    def order_another(*ending: object) -> None:
        made.extend(ending[:1])
        if orders:
            world.agenda.after(0, world.submit, orders.pop(0))

    def hear(output: Output) -> None:
        shift.events += (task_event(world.agenda.now, each) for each in output.tasks)

    world.on_end, world.on_output = order_another, hear
    world.start()
    world.agenda.after(300_000, world.robots[ARMS[0]].fault, 60_000)
    for _ in range(_OPEN_PRODUCTS):
        order_another()
    if not world.agenda.run(DAY_MS, lambda: len(made) == count) or world.referee.violations:
        raise RuntimeError(world.referee.violations or "the cell is stuck")
    assert world.host.dispatcher
    shift.length_ms = world.agenda.now + 1
    shift.entries = [e for each in world.host.dispatcher.exchange_history([]) for e in each.entries]
    shift.records = {k: v for k, v in world.host.journal.records().items() if k[0] == "cell"}
    shift.ended = world.host.journal.last_ended(count)
    shift.events = list({(each.task, each.gist): each for each in shift.events}.values())
    return shift


def _copy(entry: Any, prefix: str, by_ms: int) -> Entry:
    changes = {n: time + by_ms for n in _TIMES if (time := getattr(entry, n, None)) is not None}
    if getattr(entry, "task", ""):
        changes["task"] = prefix + entry.task
    return entry._replace(**changes)


def fill(path: Path, shift: Shift, copies: int) -> None:
    """The last copy ends now."""
    start_ms = time.time_ns() // 1_000_000 - copies * shift.length_ms
    with closing(Journal(path)) as journal, closing(Store(history_path(str(path)))) as store:
        for number in range(copies):
            prefix, by_ms = f"lot{number}-", start_ms + number * shift.length_ms
            ended = []
            for record in shift.ended:
                name = prefix + record["report"]["task_id"]
                ended.append((name, {**record, "report": {**record["report"], "task_id": name}}))
            journal.commit(shift.records, ended)
            events = (
                e._replace(task=prefix + e.task, time_ms=e.time_ms + by_ms) for e in shift.events
            )
            entries = [_copy(entry, prefix, by_ms) for entry in shift.entries]
            store.append(events, [Batch("0", number, entries)])
            if number % 100 == 99:
                print(f"history: {(number + 1) * FIRST:,} operations", file=sys.stderr)


def _median_ms(times: list[float]) -> str:
    return f"{statistics.median(times) * 1000:.0f}"


def _with_tail(times: list[float]) -> str:
    tail = sorted(times)[math.ceil(0.99 * len(times)) - 1]
    return f"{statistics.median(times) * 1000:.1f}; {tail * 1000:.1f}"


def _timed(work: Callable[..., object], *arguments: object) -> float:
    began = time.perf_counter()
    work(*arguments)
    return time.perf_counter() - began


def measure(cell_file: Path, journal: Path, restarts: int, results: int) -> dict[str, str]:
    figures = {
        f"{name}, MB": f"{os.path.getsize(path) / 1e6:,.1f}"
        for name, path in (("Journal", journal), ("History", history_path(str(journal))))
    }
    with receiving_by_udp():
        probe = Probe([*ARMS, QUICK_ROBOT])
    namespace, starts = probe.get_namespace(), []
    parameters: dict[str, object] = {
        "cell": str(cell_file),
        "journal": str(journal),
        "search_time": 0,
    }
    with (
        operator_node(namespace=namespace) as node,
        CellClient(node, timeout=60, watch=False) as client,
        ThreadPoolExecutor(1) as beside,
    ):

        def while_robots_run(work: Callable[..., Any], *arguments: object) -> Any:
            done = beside.submit(work, *arguments)
            probe.wait(done.done)
            return done.result()

        for life in range(restarts + 1):
            began = time.perf_counter()
            peer = Peer(["rulega_ros.nodes.scheduler"], namespace, parameters)
            try:
                if life == 0:
                    steps = quick_steps(restarts + 2 * results, STEP_MS)
                    while_robots_run(client.submit, Submission("steps", steps, ""))
                probe.wait(lambda: probe.is_running(QUICK_ROBOT))
                starts.append(probe.commanded_at[QUICK_ROBOT] - began)
                if life == restarts:
                    figures |= _in_service(probe, peer, client, results, while_robots_run)
            finally:
                peer.kill()
            probe.say(QUICK_ROBOT, command_state=RobotStatus.SUCCEEDED)
    probe.destroy_node()
    return {
        "From a kill's restart to the next command, median, ms": _median_ms(starts[1:]),
        **figures,
    }


def _in_service(
    probe: Probe, peer: Peer, client: CellClient, results: int, call: Callable[..., Any]
) -> dict[str, str]:
    figures = {
        "Result to next command, median; 99th percentile, ms": _with_tail(
            [*answer_times(probe, results)]
        ),
        "Peak memory, MB": f"{peer.peak_megabytes():.0f}",
    }
    for name, question in {
        "A report of the last week": WEEK,
        "A report of the whole history": Question(view="report"),
        "One product's attempts": Question(view="attempts", task_id="lot0-order7"),
    }.items():
        times = [call(_timed, client.history, question) for _ in range(5)]
        figures[f"{name}, median; slowest of 5, ms"] = (
            f"{_median_ms(times)}; {max(times) * 1000:.0f}"
        )
    made = call(client.history, WEEK)["output"]["succeeded"]
    figures["Operations in that week"] = f"{made * _PER_PRODUCT:,}"
    during: list[float] = []
    with ThreadPoolExecutor(1) as asker:
        while len(during) < results // 2:
            report = asker.submit(client.history, WEEK)
            during += answer_times(probe, 1)
            while not report.done() and len(during) < results:
                during += answer_times(probe, 1)
    figures["Result to next command during reports, median; 99th percentile, ms"] = _with_tail(
        during
    )
    return figures | {"Peak memory after the reports, MB": f"{peer.peak_megabytes():.0f}"}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.history", description=__doc__)
    parser.add_argument("--quick", action="store_true", help="20,000 operations, and few samples")
    copies, restarts, results = (20, 1, 20) if parser.parse_args().quick else (1000, 7, 300)
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    # Beside the real ROS home, since /tmp may be in memory, where a commit costs nothing.
    home = Path(os.environ.get("ROS_HOME") or "~/.ros").expanduser()
    home.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=home, prefix="history-") as name:
        os.environ["ROS_HOME"], cell_file = name, Path(name, "cell.json")
        cell_file.write_text(json.dumps(CELL))
        shift = simulate(cell_file)
        journals = {count: Path(name, f"{count}.db") for count in (1, copies)}
        for count, journal in journals.items():
            fill(journal, shift, count)
        print("history: measuring", file=sys.stderr)
        rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
        few, many = (measure(cell_file, each, restarts, results) for each in journals.values())
        rclpy.shutdown()
    print(f"| After | {FIRST:,} operations | {copies * FIRST:,} |\n|---|---:|---:|")
    for title in few:
        print(f"| {title} | {few[title]} | {many[title]} |")


if __name__ == "__main__":
    main()
