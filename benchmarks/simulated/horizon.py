"""What the horizon costs in output, and how the time of a simulation grows with its lot."""

from __future__ import annotations

import argparse
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from benchmarks.harness.figures import changes, table
from benchmarks.problems.floor_generators import bench_cell, tending_cell
from benchmarks.problems.generators import full_cell
from benchmarks.simulated.cores import on_every_core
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

    make: Callable[[int], Problem]
    seeds: int = 1
    noises: tuple[float, ...] = (0.0, _NOISE)


_BACKLOGS = {
    "60 of `examples/glued`": Backlog(lambda seed: lot("glued", 60)),
    "60 of `examples/tending`": Backlog(lambda seed: lot("tending", 60)),
    "300 of `examples/gearbox`": Backlog(lambda seed: lot("gearbox", 300), noises=(0.0,)),
    "Tending cells with 50 parts": Backlog(lambda seed: tending_cell(seed, 50), seeds=8),
    # With noise a bench cell can miss a window, and then needs an operator.
    "Bench cells with 30 products": Backlog(lambda seed: bench_cell(seed, 30), 4, (0.0,)),
    "Full cells with 3,000 operations": Backlog(lambda seed: full_cell(seed, 3000), 2, (0.0,)),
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


def output_ratio(name: str, noise: float, seed: int) -> float:
    """The output with the horizon, as a multiple of that without."""
    problem = _BACKLOGS[name].make(seed)
    near_ms, whole_ms = (run(problem, size, noise, seed)[0] for size in (Settings.horizon, 0))
    return whole_ms / near_ms


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    parser.add_argument("--first", type=int, default=1000, help="the first seed")
    args = parser.parse_args()
    cases = [(name, noise) for name, backlog in _BACKLOGS.items() for noise in backlog.noises]
    seeds = {
        case: range(args.first, args.first + _BACKLOGS[case[0]].seeds)
        for case in cases[: 1 if args.quick else None]
    }
    results = on_every_core(output_ratio, ((*case, s) for case in seeds for s in seeds[case]))
    rows = []
    for (name, noise), own in seeds.items():
        mean, *spread = changes([results[name, noise, seed] for seed in own])
        rows.append((name, f"{noise:.0%}", len(own), mean, *(spread if own[1:] else ("", ""))))
    output = ("Output against `horizon: 0`, mean", "Worst run", "Best run")
    print(table(("Backlog", "Noise", "Runs", *output), rows), end="\n\n")
    for count in (20,) if args.quick else _LOTS:
        problem = lot("glued", count)
        _, seconds = run(problem, Settings.horizon)
        whole = f" ({run(problem, 0)[1]:.1f} s with `horizon: 0`)" if count <= _LOTS[0] else ""
        print(f"Simulating {count:,} glued products takes {seconds:.1f} s of CPU time{whole}.")


if __name__ == "__main__":
    main()
