"""What the horizon costs in output, and how the time of a simulation grows with its lot."""

from __future__ import annotations

import argparse
import sys
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from statistics import mean
from typing import NamedTuple

from benchmarks.problems.floor_generators import bench_cell, tending_cell
from benchmarks.problems.generators import full_cell
from rulega_ros.dispatch.settings import Settings
from rulega_ros.formats import load_cell, load_task
from rulega_ros.model.limits import SIMULATION_LIMITS
from rulega_ros.model.problem import Problem
from rulega_ros.model.scenario import Scenario
from rulega_ros.sim.simulate import simulate

_EXAMPLES = Path(__file__).parents[2] / "examples"
_NOISE = 0.2
_LOTS = (500, 2000, 5000)


def lot(example: str, count: int) -> Problem:
    folder = _EXAMPLES / example
    task = load_task(folder / "task.yaml")
    tasks = tuple(replace(task, id=f"{task.id}-{number}") for number in range(count))
    return Problem(cell=load_cell(folder / "cell.yaml"), tasks=tasks)


class Backlog(NamedTuple):
    """Seeds differ by some percent in generated cells, so those get more of them."""

    name: str
    make: Callable[[int], Problem]
    seeds: int = 1
    noises: tuple[float, ...] = (0.0, _NOISE)


_BACKLOGS = (
    Backlog("60 of `examples/glued`", lambda seed: lot("glued", 60)),
    Backlog("60 of `examples/tending`", lambda seed: lot("tending", 60)),
    Backlog("300 of `examples/gearbox`", lambda seed: lot("gearbox", 300), noises=(0.0,)),
    Backlog("tending cells, 50 parts", lambda seed: tending_cell(seed, 50), seeds=8),
    # With noise a bench cell can miss a window, and then needs an operator.
    Backlog("bench cells, 30 products", lambda seed: bench_cell(seed, 30), 4, (0.0,)),
    Backlog("full cells, 3,000 operations", lambda seed: full_cell(seed, 3000), 2, (0.0,)),
)


def run(problem: Problem, horizon: int, noise: float = 0.0, seed: int = 0) -> tuple[int, float]:
    """The makespan that ran, and the CPU seconds that it took."""
    settings = Settings(
        seed=seed,
        horizon=horizon,
        window_margin=Settings.window_margin if noise else 0.0,
        limits=SIMULATION_LIMITS,
    )
    began = time.process_time()
    outcome = simulate(
        problem.cell, problem.tasks, Scenario(duration_noise=noise), seed=seed, settings=settings
    )
    if outcome.troubles:
        raise RuntimeError(outcome.troubles[:3])
    return outcome.plan.makespan_ms, time.process_time() - began


def compare(backlog: Backlog, noise: float, first_seed: int) -> None:
    gains = []
    for seed in range(first_seed, first_seed + backlog.seeds):
        problem = backlog.make(seed)
        near_ms, whole_ms = (run(problem, size, noise, seed)[0] for size in (Settings.horizon, 0))
        gains.append(whole_ms / near_ms - 1)
        print(f"horizon: {backlog.name}, seed {seed}: {gains[-1]:+.2%}", file=sys.stderr)
    spread = f"{min(gains):+.1%} to {max(gains):+.1%}" if len(gains) > 1 else ""
    row = (backlog.name, f"{noise:.0%}", len(gains), f"{mean(gains):+.1%}", spread)
    print("|", " | ".join(map(str, row)), "|", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    parser.add_argument("--first", type=int, default=1000, help="the first seed")
    args = parser.parse_args()
    print("| Backlog | Noise | Seeds | Output, against `horizon: 0` | Range |")
    print("|---|---:|---:|---:|---|")
    for backlog in _BACKLOGS[: 1 if args.quick else None]:
        for noise in backlog.noises[: 1 if args.quick else None]:
            compare(backlog, noise, args.first)
    print("\n| Glued lamps | CPU time | for each | with `horizon: 0` |\n|---|---|---|---|")
    for count in (20,) if args.quick else _LOTS:
        problem = lot("glued", count)
        _, seconds = run(problem, Settings.horizon)
        whole = f"{run(problem, 0)[1]:.1f} s" if count <= _LOTS[0] else ""
        print(
            f"| {count:,} | {seconds:.1f} s | {1000 * seconds / count:.0f} ms | {whole} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
