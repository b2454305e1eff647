"""What the horizon costs in output, and how the time of a simulation grows with its lot."""

from __future__ import annotations

import argparse
import sys
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from statistics import mean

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
_LOTS = (500, 1000, 2500, 5000)


def lot(example: str, count: int) -> Problem:
    folder = _EXAMPLES / example
    task = load_task(folder / "task.yaml")
    tasks = tuple(replace(task, id=f"{task.id}-{number}") for number in range(count))
    return Problem(cell=load_cell(folder / "cell.yaml"), tasks=tasks)


_BACKLOGS: dict[str, Callable[[int], Problem]] = {
    "60 glued lamps": lambda seed: lot("glued", 60),
    "60 of the tending example": lambda seed: lot("tending", 60),
    "300 gearboxes": lambda seed: lot("gearbox", 300),
    "generated bench cells, 30 products": lambda seed: bench_cell(seed, 30),
    "generated tending cells, 50 parts": lambda seed: tending_cell(seed, 50),
    "generated full cells, 3,000 operations": lambda seed: full_cell(seed, 3000),
}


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


def compare(name: str, noise: float, seeds: range) -> None:
    gains, near_seconds, whole_seconds = [], 0.0, 0.0
    for seed in seeds:
        problem = _BACKLOGS[name](seed)
        near_ms, seconds = run(problem, Settings.horizon, noise, seed)
        near_seconds += seconds
        whole_ms, seconds = run(problem, 0, noise, seed)
        whole_seconds += seconds
        gains.append(whole_ms / near_ms - 1)
        print(f"horizon: {name}, seed {seed}: {gains[-1]:+.2%}", file=sys.stderr)
    print(
        f"| {name} | {noise:.0%} | {mean(gains):+.1%} | {min(gains):+.1%} "
        f"| {near_seconds / len(seeds):.1f} s | {whole_seconds / len(seeds):.1f} s |",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    parser.add_argument("--first", type=int, default=1000, help="the first seed")
    parser.add_argument("--seeds", type=int, default=3)
    args = parser.parse_args()
    seeds = range(args.first, args.first + (1 if args.quick else args.seeds))
    print("| Backlog | Noise | Output, mean | worst | CPU time | with `horizon: 0` |")
    print("|---|---|---|---|---|---|")
    for name in list(_BACKLOGS)[: 1 if args.quick else None]:
        for noise in (0.0,) if args.quick else (0.0, _NOISE):
            compare(name, noise, seeds)
    print("\n| Glued lamps | CPU time | for each | with `horizon: 0` |\n|---|---|---|---|")
    for count in (20,) if args.quick else _LOTS:
        problem = lot("glued", count)
        _, seconds = run(problem, Settings.horizon)
        whole = f"{run(problem, 0)[1]:.1f} s" if count <= _LOTS[0] else ""
        print(f"| {count:,} | {seconds:.1f} s | {1000 * seconds / count:.0f} ms | {whole} |")


if __name__ == "__main__":
    main()
