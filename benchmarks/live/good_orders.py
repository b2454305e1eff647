"""The node with orders of 100 and of 100,000 pieces, and outcomes that it has not planned for.

One robot answers at once, beside the open pieces of an order of the pump example. Prints Markdown.
"""

from __future__ import annotations

import argparse
import json
import time
from collections import defaultdict
from pathlib import Path

import rclpy
import yaml
from rclpy.signals import SignalHandlerOptions

from benchmarks.harness.figures import table
from benchmarks.live.latency import OURS, median_and_tail
from benchmarks.live.latency_probe import Probe, own_ros_home, probed
from rulega_ros.msg import RobotStatus
from rulega_ros.srv import Operate

PUMPS = Path(__file__).parents[2] / "examples/pumps"
CAMERA = "camera"
STEP_MS = 200
"""Time enough for the plan that follows an outcome, as between real operations."""
_RESULTS = {
    "place": "A planned result",
    "look": "An unplanned outcome",
    "deburr": "The end of a piece",
}
_NEVER_LATE = {"drift_tolerance": 1e6, "overrun_factor": 0.0}
"""The pumps' robots take their commands and never end them."""


def cell_file() -> dict:
    cell, step = yaml.safe_load((PUMPS / "cell.yaml").read_text()), STEP_MS / 1000
    operations = [
        {"id": "place"},
        {"id": "look", "after": ["place"], "outcomes": {"good": 0.9, "burr": 0.1}},
        {"id": "deburr", "when": {"look": "burr"}},
    ]
    ring = {"operations": [{**each, "duration": step, "skill": "look"} for each in operations]}
    cell["robots"][CAMERA] = {"skills": ["look"], "dedicated": True}
    cell["products"] = {
        "small": str(PUMPS / "small.yaml"),
        "rotors": {**cell["products"]["rotors"], "task": str(PUMPS / "rotors.yaml")},
        "ring": {"task": ring},
    }
    return cell


def order(probe: Probe, product: str, count: int) -> float:
    """Returns the seconds from the request to its answer."""
    client = probe.create_client(Operate, "operate")
    probe.wait(lambda: probe.plans and client.service_is_ready())
    probe.idle(1)
    arguments = json.dumps({"id": product, "product": product, "count": count})
    began = time.perf_counter()
    answer = client.call_async(Operate.Request(verb="order", arguments=arguments))
    probe.wait(answer.done)
    if not answer.result().success:
        raise AssertionError(answer.result().message)
    return time.perf_counter() - began


def results_to_commands(probe: Probe, pieces: int) -> dict[str, list[float]]:
    """By the operation that has ended. Every ring is found to have a burr."""
    times = defaultdict(list)
    probe.wait(lambda: probe.is_running(CAMERA))
    for _ in range(3 * pieces - 1):
        probe.idle(STEP_MS / 1000)
        name = probe.commands[CAMERA].operation_id
        detail = json.dumps({"outcome": "burr"}) if name == "look" else ""
        began = probe.say(CAMERA, command_state=RobotStatus.SUCCEEDED, detail=detail)
        probe.wait(lambda: probe.is_running(CAMERA))
        times[name].append(probe.commanded_at[CAMERA] - began)
    return times


def measure(folder: Path, count: int, pieces: int, **parameters: object) -> dict[str, str]:
    cell = cell_file()
    (folder / "cell.json").write_text(json.dumps(cell))
    parameters = {"cell": str(folder / "cell.json"), **_NEVER_LATE, **parameters}
    with probed(list(cell["robots"]), list(OURS), parameters) as (probe, peer):
        accepted = order(probe, "small", count)
        figures = {"The order of pumps is accepted (one sample)": f"{1000 * accepted:.0f} ms"}
        order(probe, "ring", count)
        times = results_to_commands(probe, pieces)
        for name, label in _RESULTS.items():
            median, tail = median_and_tail(times[name])
            figures[f"{label} to the next command, median"] = f"{median} ms"
            figures[f"{label} to the next command, 99th percentile"] = f"{tail} ms"
        return {**figures, "Peak memory": f"{peer.peak_megabytes():.0f} MB"}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a tenth of the samples")
    pieces = 10 if parser.parse_args().quick else 100
    with own_ros_home() as folder:
        rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
        columns = {
            "Orders of 100": measure(folder, 100, pieces),
            "Orders of 100,000": measure(folder, 100_000, pieces),
            "Orders of 100,000, with search off": measure(folder, 100_000, pieces, search_time=0),
        }
        rclpy.shutdown()
    labels = columns["Orders of 100"]
    rows = ((label, *(each[label] for each in columns.values())) for label in labels)
    print(table(("Measure", *columns), rows))


if __name__ == "__main__":
    main()
