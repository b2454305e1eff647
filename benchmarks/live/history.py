"""The scheduler node after a thousand operations and after a million. Prints Markdown.

The real dispatcher does the first thousand, in simulation. The rest are copies of those, with new
ids and later times, written through the journal's and the history's own code. The node then starts
on those files, over real DDS.
"""

from __future__ import annotations

import argparse
import json
import os
import random
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from statistics import median
from typing import Any

import rclpy
from rclpy.signals import SignalHandlerOptions

from benchmarks.harness.figures import table
from benchmarks.live.latency import (
    ARMS,
    CELL,
    OURS,
    QUICK_ROBOT,
    STEP_MS,
    answer_times,
    quick_steps,
)
from benchmarks.live.latency_probe import Peer, Probe, own_ros_home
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
from rulega_ros.sim.unattended import NO_TIMEOUT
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


class Trial:
    """One journal, with robots that stay up while its scheduler is killed again and again."""

    def __init__(self, cell_file: Path, journal: Path, stack: ExitStack, steps: int) -> None:
        self._restarts: list[float] = []
        self._answers: list[float] = []
        self._sizes = {
            f"Size of the {name}": f"{os.path.getsize(path) / 1e6:,.2f} MB"
            for name, path in (("journal", journal), ("history", history_path(str(journal))))
        }
        self._megabytes = 0.0
        self._parameters = {"cell": str(cell_file), "journal": str(journal), "search_time": 0}
        with receiving_by_udp():
            self._probe = Probe([*ARMS, QUICK_ROBOT])
        stack.callback(self._probe.destroy_node)
        self._beside = stack.enter_context(ThreadPoolExecutor(1))
        with self._scheduler(), self._client() as client:
            self._call(client.submit, Submission("steps", quick_steps(steps, STEP_MS), ""))
            self._probe.wait(lambda: self._probe.is_running(QUICK_ROBOT))

    def restart(self, results: int) -> None:
        began = time.perf_counter()
        with self._scheduler() as peer:
            self._probe.wait(lambda: self._probe.is_running(QUICK_ROBOT))
            self._restarts.append(self._probe.commanded_at[QUICK_ROBOT] - began)
            self._probe.idle(1)
            self._answers += answer_times(self._probe, results)
            self._megabytes = peer.peak_megabytes()

    def figures(self) -> dict[str, str]:
        """Those of the restarts so far, and of a report that is asked for now."""
        with self._scheduler(), self._client() as client:
            made = self._call(client.history, WEEK)["output"]["succeeded"]
            reports = [self._call(_timed, client.history, WEEK) for _ in range(7)]
        return {
            "From a restart to the first command, median": f"{median(self._restarts):.1f} s",
            "From a restart to the first command, slowest": f"{max(self._restarts):.1f} s",
            "Result to next command, median": f"{1000 * median(self._answers):.1f} ms",
            "Peak memory": f"{self._megabytes:.0f} MB",
            "A report of the last week, median": f"{1000 * median(reports):.0f} ms",
            "Operations in that report": f"{made * _PER_PRODUCT:,}",
            **self._sizes,
        }

    @contextmanager
    def _scheduler(self) -> Iterator[Peer]:
        peer = Peer(list(OURS), self._probe.get_namespace(), self._parameters)
        try:
            yield peer
        finally:
            peer.kill()
        self._probe.say(QUICK_ROBOT, command_state=RobotStatus.SUCCEEDED)

    @contextmanager
    def _client(self) -> Iterator[CellClient]:
        with (
            operator_node(namespace=self._probe.get_namespace()) as node,
            CellClient(node, timeout=60, watch=False) as client,
        ):
            yield client

    def _call(self, work: Callable[..., Any], *arguments: object) -> Any:
        """The robots go on beating meanwhile."""
        done = self._beside.submit(work, *arguments)
        self._probe.wait(done.done)
        return done.result()


def _timed(work: Callable[..., object], *arguments: object) -> float:
    began = time.perf_counter()
    work(*arguments)
    return time.perf_counter() - began


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.live.history", description=__doc__)
    parser.add_argument("--quick", action="store_true", help="20,000 operations, and few samples")
    copies, restarts, results = (20, 1, 10) if parser.parse_args().quick else (1000, 7, 60)
    with own_ros_home() as folder:
        cell_file = folder / "cell.json"
        cell_file.write_text(json.dumps(CELL))
        shift = simulate(cell_file)
        journals = {count: folder / f"{count}.db" for count in (1, copies)}
        for count, journal in journals.items():
            fill(journal, shift, count)
        print("history: measuring", file=sys.stderr)
        rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
        with ExitStack() as stack:
            stack.callback(rclpy.shutdown)
            steps = (restarts + 4) * (results + 1)
            few, many = (Trial(cell_file, each, stack, steps) for each in journals.values())
            # In turn, so that whatever else the machine does falls on both.
            for trial in (few, many) * restarts:
                trial.restart(results)
            first, last = few.figures(), many.figures()
    header = ("Measure", *(f"After {count * FIRST:,} operations" for count in journals))
    print(table(header, ((label, first[label], last[label]) for label in first)))


if __name__ == "__main__":
    main()
