"""``rulega forecast`` beside a live run of the pump example, on the same outcomes. Prints Markdown.

The live run is the demo: the scheduler's node and simulated robots over DDS, on a quick clock.
"""

from __future__ import annotations

import argparse
import json
import random
import re
import subprocess
import sys
import time
from pathlib import Path

from benchmarks.live.latency_probe import own_ros_home
from rulega_ros.formats import load_cell

CELL = Path(__file__).parents[2] / "examples/pumps/cell.yaml"
PRODUCT = "small"
_START = "2027-01-04 06:00"
"""The demo's clock also starts with the operator's shift."""
_PROGRESS = re.compile(r"(\d\d):(\d\d):(\d\d) +order ")


def scenario_with_outcomes(count: int, seed: int) -> dict:
    """The leak test of each piece that could be opened is drawn beforehand, for three rounds."""
    operations, rng = load_cell(CELL).products[PRODUCT].task.operations, random.Random(seed)
    chances = next(each.outcomes for each in operations if each.id == "test")
    draws = (rng.choices(list(chances), list(chances.values()), k=3) for _ in range(2 * count))
    return {"outcomes": {f"{PRODUCT}-{n}/test": each for n, each in enumerate(draws, 1)}}


def run(module: str, *arguments: object) -> str:
    command = [sys.executable, "-m", module, *map(str, arguments), "--cell", str(CELL)]
    return subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout


def forecast(count: int, runs: int, *options: object) -> tuple[list[float], float]:
    """The makespans, and the seconds that the command took."""
    asked = ("--order", f"{PRODUCT}={count}", "--start", _START, "--runs", runs, "--json")
    began = time.perf_counter()
    document = json.loads(run("rulega_ros.cli", "forecast", *asked, *options))
    return [each["makespan"] for each in document["runs"]], time.perf_counter() - began


def live_makespan(count: int, scenario: Path, speed: float) -> int:
    options = ("--scenario", scenario, "--speed", speed, "--no-dashboard")
    printed = run("rulega_ros.nodes.demo", "--order", f"{PRODUCT}={count}", *options)
    times = [3600 * int(h) + 60 * int(m) + int(s) for h, m, s in _PROGRESS.findall(printed)]
    return times[-1] - times[0]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    parser.add_argument("--pumps", type=int, default=100, help="in the comparison")
    parser.add_argument("--speed", type=float, default=20, help="of the live run's clock")
    parser.add_argument("--seed", type=int, default=1000, help="of the outcomes")
    args = parser.parse_args()
    count, many = (2, 6) if args.quick else (args.pumps, 600)
    with own_ros_home() as folder:
        scenario = folder / "scenario.json"
        scenario.write_text(json.dumps(scenario_with_outcomes(count, args.seed)))
        live = live_makespan(count, scenario, args.speed)
        print(f"| Run of {count} pumps | Makespan, s | Against the live run |\n|---|---|---|")
        print(f"| live, at {args.speed:g} times real time | {live} | |")
        for label, options in (("forecast", ()), ("with no search", ("--max-schedules", 0))):
            ends, _ = forecast(count, 4, "--scenario", scenario, *options)
            mean, spread = sum(ends) / len(ends), [each / live - 1 for each in ends]
            extremes = f"{min(spread):+.1%} to {max(spread):+.1%}"
            print(f"| {label}, 4 runs | {mean:.0f} | {mean / live - 1:+.1%} ({extremes}) |")
    print(f"\nOne run of {many} pumps takes {forecast(many, 1)[1]:.1f} s, ", end="")
    print(f"or {forecast(many, 1, '--max-schedules', 0)[1]:.1f} s with no search.")


if __name__ == "__main__":
    main()
