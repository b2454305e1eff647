"""Speed, memory and latency. Each probe has a new process, and prints its figures as JSON.

python -m benchmarks.planning.probes NAME DATA_FOLDER [--quick]
"""

from __future__ import annotations

import json
import random
import sys
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from benchmarks.peers.plain_a1 import PlainA1
from benchmarks.planning.methods import check
from benchmarks.problems.generators import cell_instances, large_project, scaled
from benchmarks.problems.instances import Instance, load_set
from rulega_ros.model.plan import Plan
from rulega_ros.planner.search import solve

ALGORITHMS = ("ga1", "auto")
SIZES = (1_000, 10_000)


def _timed(instance: Instance, **options: Any) -> tuple[Plan, float]:
    began = time.perf_counter()
    plan = solve(instance.problem, **options)
    seconds = time.perf_counter() - began
    check(instance, plan, options.get("max_schedules"))
    return plan, seconds


def peak_megabytes() -> float:
    """``getrusage`` would report the parent's peak if that were higher."""
    status = Path("/proc/self/status").read_text(encoding="utf-8")
    return int(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e6


def _projects(data: Path, quick: bool) -> list[Instance]:
    return load_set(data, "j120", every=301 if quick else 61)


def _per_second(rounds: list[tuple[int, float]]) -> float:
    return sum(count for count, _ in rounds) / sum(seconds for _, seconds in rounds)


def speed(data: Path, quick: bool) -> dict[str, float]:
    """Schedules a second on one thread, set-up included for ours, and the process's memory."""
    budget = 5_000 if quick else 50_000
    rounds: dict[str, list[tuple[int, float]]] = {"plain": [], "ga1": [], "auto": []}
    for instance in _projects(data, quick):
        for algorithm in ALGORITHMS:
            plan, seconds = _timed(instance, algorithm=algorithm, max_schedules=budget)
            rounds[algorithm].append((plan.schedules, seconds))
        plain = PlainA1(instance.problem)
        check(instance, plain.plan())
        # In proportion to GA1's count, so that each instance weighs the same in both rates.
        decodes = 1 + rounds["ga1"][-1][0] // 100
        began = time.perf_counter()
        for _ in range(decodes):
            plain.decode()
        rounds["plain"].append((decodes, time.perf_counter() - began))
    rates = {name: _per_second(each) for name, each in rounds.items()}
    return {**rates, "megabytes": peak_megabytes()}


def time_unit(data: Path, quick: bool) -> dict[str, dict[str, float]]:
    """Schedules a second with longer durations. Uneven ones have no common factor to take out."""
    rounds: dict[str, dict[str, list[tuple[int, float]]]] = {name: {} for name in ALGORITHMS}
    for instance in _projects(data, quick):
        variants = {
            "published": instance.problem,
            "longer": scaled(instance.problem, 1000),
            "uneven": scaled(instance.problem, 1000, jitter_ms=999),
        }
        for algorithm in ALGORITHMS:
            for name, problem in variants.items():
                plan, seconds = _timed(
                    Instance(instance.name, problem),
                    algorithm=algorithm,
                    max_schedules=2_000 if quick else 15_000,
                )
                rounds[algorithm].setdefault(name, []).append((plan.schedules, seconds))
    return {
        algorithm: {name: _per_second(each) for name, each in variants.items()}
        for algorithm, variants in rounds.items()
    }


def scaling(data: Path, quick: bool) -> dict[str, dict[str, float]]:
    """Milliseconds a schedule. The difference between two budgets leaves the set-up out."""
    figures = {}
    for size in SIZES:
        instance = Instance(f"large{size}", large_project(size // 10 if quick else size))
        row = {"first": first_plan_ms(instance)}
        for algorithm in ALGORITHMS:
            few, many = (
                _fastest(instance, algorithm, budget, repeats=1 if quick else 3)
                for budget in (200, 1_200)
            )
            row[algorithm] = 1000 * (many[1] - few[1]) / max(1, many[0] - few[0])
        _timed(instance, time_limit=0.1 if quick else 1, threads=2)
        figures[str(size)] = {**row, "megabytes": peak_megabytes()}
    return figures


def _fastest(instance: Instance, algorithm: str, budget: int, repeats: int) -> tuple[int, float]:
    runs = [_timed(instance, algorithm=algorithm, max_schedules=budget) for _ in range(repeats)]
    return runs[0][0].schedules, min(seconds for _, seconds in runs)


def first_plan_ms(instance: Instance) -> float:
    found: list[tuple[float, Plan]] = []
    cancel = threading.Event()

    def on_improvement(plan: Plan) -> None:
        found.append((time.perf_counter(), plan))
        cancel.set()

    began = time.perf_counter()
    _timed(instance, time_limit=10, threads=2, on_improvement=on_improvement, cancel=cancel)
    check(instance, found[0][1])
    return 1000 * (found[0][0] - began)


def first_plan(data: Path, quick: bool) -> list[float]:
    """Milliseconds from the call to the first callback."""
    return [first_plan_ms(instance) for instance in _projects(data, quick) for _ in range(5)]


def peer(data: Path, quick: bool) -> dict[str, Any]:
    """CP-SAT's milliseconds to a first plan of its own, and its memory after 2 s of search."""
    from benchmarks.peers.cpsat import solve_cpsat

    def first_ms(instance: Instance) -> float:
        times: list[float] = []
        plan = solve_cpsat(
            instance.problem, 10, enough_ms=sys.maxsize, on_makespan=lambda at, _: times.append(at)
        )
        check(instance, plan or Plan(operations=()))
        return 1000 * times[0]

    instances = _projects(data, quick)
    firsts = [first_ms(instance) for instance in instances]
    check(instances[0], solve_cpsat(instances[0].problem, 2) or Plan(operations=()))
    return {"first": firsts, "megabytes": peak_megabytes()}


def stopping(data: Path, quick: bool) -> dict[str, dict[str, list[float]]]:
    """Milliseconds from the time limit, or from a cancel, until ``solve`` has returned."""
    rng = random.Random(0)
    cases = {
        "project, 120 operations": (Instance("large120", large_project(120)), 0.1, 15),
        "full cell, 150 operations": (cell_instances()[-1], 0.1, 15),
        "project, 1,000 operations": (Instance("large1000", large_project(1_000)), 0.3, 5),
    }
    if not quick:
        cases["project, 10,000 operations"] = (Instance("large", large_project(10_000)), 1.5, 2)
    figures = {}
    for name, (instance, longest, count) in cases.items():
        moments = [rng.uniform(longest / 2, longest) for _ in range(1 if quick else count)]
        figures[name] = {
            "limit": [
                1000 * (_timed(instance, time_limit=at, threads=2)[1] - at) for at in moments
            ],
            "cancel": [_cancel_ms(instance, at) for at in moments],
        }
    return figures


def _cancel_ms(instance: Instance, after: float) -> float:
    cancel, moments = threading.Event(), []

    def pull() -> None:
        moments.append(time.perf_counter())
        cancel.set()

    timer = threading.Timer(after, pull)
    timer.start()
    plan = solve(instance.problem, time_limit=after + 10, threads=2, cancel=cancel)
    returned = time.perf_counter()
    timer.join()
    check(instance, plan)
    return 1000 * (returned - moments[0])


PROBES: dict[str, Callable[[Path, bool], Any]] = {
    probe.__name__: probe for probe in (speed, time_unit, first_plan, peer, scaling, stopping)
}
NEED_NO_DATA = ("scaling", "stopping")

if __name__ == "__main__":
    print(json.dumps(PROBES[sys.argv[1]](Path(sys.argv[2]), "--quick" in sys.argv[3:])))
