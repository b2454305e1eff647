"""Output and lateness of three dispatch policies, on the same orders, noise and faults."""

from __future__ import annotations

import argparse
import random
from dataclasses import dataclass, replace
from itertools import product
from statistics import mean

from benchmarks.harness.figures import changes, table
from benchmarks.peers.other_policies import (
    FirstFreeDispatcher,
    FirstFreeTendingDispatcher,
    SearchOnceDispatcher,
)
from benchmarks.problems.floor_generators import tending_cell
from benchmarks.problems.generators import full_cell
from benchmarks.simulated.cores import on_every_core
from rulega_ros.dispatch.dispatcher import Dispatcher
from rulega_ros.dispatch.settings import Settings
from rulega_ros.model.cell import Cell
from rulega_ros.model.scenario import Scenario, ScenarioEvent
from rulega_ros.model.snapshot import TaskReport, TaskState
from rulega_ros.model.task import Task
from rulega_ros.sim.unattended import NO_TIMEOUT
from rulega_ros.sim.world import World

FIRST_FREE = "The rule"
REPAIR = "Our first plan, only repaired"
OURS = "Ours"
DISPATCHERS = {FIRST_FREE: FirstFreeDispatcher, REPAIR: SearchOnceDispatcher, OURS: Dispatcher}
SCHEDULES_A_SECOND = 2_000
"""Search is given these in place of the clock, so that every machine gets one result."""
TENDING_SCHEDULES_A_SECOND = 150_000
_OPERATIONS_AN_ORDER = 15
_FIRST_ORDERS = 4
_ROBOT_SECONDS_AN_ORDER = 130
"""Orders come as fast as the robots could work if none ever waited, so the cell sets the pace."""
_TENDING_GAP_MS = 13_000
"""Likewise: every part needs one of two lathes for 26 s."""
_DUE_MS = 300_000


@dataclass(frozen=True)
class Shift:
    seed: int
    cell: Cell
    orders: list[tuple[int, Task]]
    scenario: Scenario


@dataclass(frozen=True)
class Result:
    products_an_hour: float
    lateness_s: float


def draw_shift(seed: int, orders: int, *, tending: bool = False) -> Shift:
    """A full cell of 4 to 6 robots, or a tending cell.

    Each robot has a fault of 10 to 60 s about every 10 minutes.
    """
    rng, robots = random.Random(seed), 4 + seed % 3
    if tending:
        problem, gap_ms = tending_cell(seed, orders), _TENDING_GAP_MS
    else:
        problem = full_cell(seed, _OPERATIONS_AN_ORDER * orders, robots)
        gap_ms = 1000 * _ROBOT_SECONDS_AN_ORDER // robots
    arrivals, at_ms = [], 0
    for number, task in enumerate(problem.tasks):
        since_last_ms = round(rng.expovariate(1 / gap_ms))
        if number >= _FIRST_ORDERS:
            at_ms += since_last_ms
        order = replace(task, release_ms=0, due_ms=_DUE_MS, priority=int(rng.random() < 0.1))
        arrivals.append((at_ms, order))
    faults = []
    for name in problem.cell.robots:
        at_ms = 0
        while (at_ms := at_ms + round(rng.expovariate(1 / 600_000))) < 4 * orders * gap_ms:
            length = rng.randint(10_000, 60_000)
            faults.append(ScenarioEvent(at_ms=at_ms, robot=name, kind="fault", duration_ms=length))
    return Shift(seed, problem.cell, arrivals, Scenario(duration_noise=0.2, events=tuple(faults)))


def run_shift(shift: Shift, policy: str) -> Result:
    settings = Settings(heartbeat_timeout=NO_TIMEOUT, seed=shift.seed)
    if policy == FIRST_FREE:
        settings = replace(settings, search_time=0, drift_tolerance=NO_TIMEOUT)
    world = World(shift.cell, settings, shift.scenario, seed=shift.seed)
    world.check_every_plan()
    world.host.dispatcher_class = DISPATCHERS[policy]
    if policy == FIRST_FREE and shift.cell.has_travel:
        world.host.dispatcher_class = FirstFreeTendingDispatcher
    rate = TENDING_SCHEDULES_A_SECOND if shift.cell.has_travel else SCHEDULES_A_SECOND
    world.host.effort = lambda search: round(search.seconds * rate)
    reports: list[TaskReport] = []
    world.on_end = lambda report, product: reports.append(report)
    world.start()
    for at_ms, task in shift.orders:
        world.agenda.after(at_ms, world.submit, task)
    world.agenda.run(10**8, lambda: len(reports) == len(shift.orders))
    finished = [report for report in reports if report.state == TaskState.SUCCEEDED]
    if world.referee.violations or len(finished) < len(shift.orders):
        raise RuntimeError(f"seed {shift.seed}, {policy}: {world.referee.violations or 'stuck'}")
    return Result(
        products_an_hour=len(finished) * 3_600_000 / world.agenda.now,
        lateness_s=mean(max(0, each.expected_finish_ms - each.due_ms) for each in finished) / 1000,
    )


def _run(kind: str, policy: str, seed: int, orders: int) -> Result:
    return run_shift(draw_shift(seed, orders, tending=kind == "Tending"), policy)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    parser.add_argument("--first", type=int, default=2000, help="the first shift's seed")
    parser.add_argument("--shifts", type=int, default=9)
    args = parser.parse_args()
    count, orders = (1, 8) if args.quick else (args.shifts, 20)
    seeds = range(args.first, args.first + count)
    cases = list(product(("Tending", "Full"), DISPATCHERS))
    results = on_every_core(_run, ((*case, seed, orders) for case in cases for seed in seeds))
    rows = []
    for kind, policy in cases:
        runs, bases = ([results[kind, p, s, orders] for s in seeds] for p in (policy, FIRST_FREE))
        ratios = [a.products_an_hour / b.products_an_hour for a, b in zip(runs, bases, strict=True)]
        gains = ("", "", "") if policy == FIRST_FREE else changes(ratios)
        output = f"{mean(run.products_an_hour for run in runs):.1f}"
        rows.append((kind, policy, output, *gains, f"{mean(r.lateness_s for r in runs):.0f} s"))
    gain = ("Against the rule, mean", "Worst shift", "Best shift")
    print(table(("Cells", "Policy", "Products an hour", *gain, "Mean lateness"), rows))


if __name__ == "__main__":
    main()
