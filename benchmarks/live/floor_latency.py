"""From a result to the next command in a cell with travel, spans and windows. Prints Markdown.

It is measured as in ``benchmarks.live.latency``, beside 20 parts that wait in a tending cell.
"""

from __future__ import annotations

import argparse
import json
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import rclpy
from rclpy.signals import SignalHandlerOptions

from benchmarks.live.latency import HEADER, OURS, QUICK_ROBOT, STEP_MS, answer_times, row
from benchmarks.live.latency_probe import own_ros_home, probed
from benchmarks.problems.floor_generators import tending_cell
from rulega_ros.formats import task_to_text
from rulega_ros.model.task import Operation, Span, Task
from rulega_ros.srv import SubmitTask

TENDING = tending_cell(1000, 20)
_SLOWER = 1000
"""The parts must outlast the benchmark, since the probe never ends their operations."""


def cell_file() -> str:
    robots: dict[str, object] = {
        name: {"at": robot.at, "skills": sorted(robot.skills), "dedicated": robot.dedicated}
        for name, robot in TENDING.cell.robots.items()
    }
    robots[QUICK_ROBOT] = {"at": "tray", "travel": {"tray": {"jig": STEP_MS / 1000}}}
    travel = {origin: dict(times) for origin, times in TENDING.cell.travel_ms.items()}
    return json.dumps({"robots": robots, "travel": travel})  # milliseconds, read as seconds


def slowed(task: Task) -> Task:
    def slow(stated: int | Mapping[str, int]) -> Mapping[str, int]:
        times = dict.fromkeys(("arm1", "arm2"), stated) if isinstance(stated, int) else stated
        return {name: time * _SLOWER for name, time in times.items()}

    operations = (replace(each, duration_ms=slow(each.duration_ms)) for each in task.operations)
    return replace(task, operations=tuple(operations))


def quick_picks(count: int, window_ms: int) -> Task:
    """Picks and places in spans, with a move before each. Or else steps that each open a window."""
    windows = bool(window_ms)
    steps = tuple(
        Operation(
            id=f"s{n}",
            duration_ms={QUICK_ROBOT: STEP_MS},
            at="tray" if windows else ("tray", "jig")[n % 2],
            after={f"s{n - 1}": 0} if n else {},
            within={f"s{n - 1}": window_ms} if n and windows else {},
        )
        for n in range(count + 2 if windows else count // 2 + 2)
    )
    spans = (Span(one_robot=(a.id, b.id)) for a, b in zip(steps[::2], steps[1::2], strict=False))
    return Task(id="steps", operations=steps, spans=tuple(spans))


def measure(folder: Path, name: str, count: int, window_ms: int = 0, **parameters: object) -> None:
    parameters = {"cell": str(folder / "cell.json"), **parameters}
    with probed([*TENDING.cell.robots, QUICK_ROBOT], list(OURS), parameters) as (probe, _):
        client = probe.create_client(SubmitTask, "submit_task")
        probe.wait(lambda: probe.plans and client.service_is_ready())
        for task in (*map(slowed, TENDING.tasks), quick_picks(count, window_ms)):
            answer = client.call_async(SubmitTask.Request(text=task_to_text(task)))
            probe.wait(answer.done)
            if not answer.result().success:
                raise AssertionError(answer.result().message)
        row(name, list(answer_times(probe, count)))


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.live.floor_latency", description=__doc__
    )
    parser.add_argument("--quick", action="store_true", help="a tenth of the samples")
    count = 15 if parser.parse_args().quick else 150
    with own_ros_home() as folder:
        (folder / "cell.json").write_text(cell_file())
        rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
        print(HEADER)
        name = "Result to next command in a tending cell"
        measure(folder, f"{name}, with search off", count, search_time=0)
        measure(folder, f"{name}, with search on", count)
        measure(folder, f"{name}, when it opens a window of 2 s", count, 2000, search_time=0)
        rclpy.shutdown()


if __name__ == "__main__":
    main()
