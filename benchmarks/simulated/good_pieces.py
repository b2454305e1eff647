"""Good pumps an hour beside a plain controller's rules, on the same noise, faults and outcomes."""

from __future__ import annotations

import argparse
import random
import sys
from datetime import date
from statistics import mean

from benchmarks.peers.shop_rules import ShopRulesDispatcher
from benchmarks.problems.pump_orders import ordering_cell
from rulega_ros.dispatch.settings import Settings
from rulega_ros.model.cell import Cell
from rulega_ros.model.scenario import Scenario, ScenarioEvent
from rulega_ros.sim.unattended import NO_TIMEOUT, quiet_world

RULES = "first free robot, refill when empty, oven when full"
REPAIR = "ours, with search off"
OURS = "ours"
SCHEDULES_A_SECOND = 2_000
"""Search is given these in place of the clock, so that every machine gets one result."""
_MONDAY, _START_MS = date(2027, 1, 4), 9 * 3_600_000 + 45 * 60_000
_LONGEST_MS = 8 * 3_600_000


def draw_faults(cell: Cell, seed: int) -> Scenario:
    """Each robot has a fault of 10 to 60 s about every 20 minutes."""
    rng, faults = random.Random(seed), []
    for name in cell.robots:
        at_ms = 0
        while (at_ms := at_ms + round(rng.expovariate(1 / 1_200_000))) < _LONGEST_MS:
            length = rng.randint(10_000, 60_000)
            faults.append(ScenarioEvent(at_ms=at_ms, robot=name, kind="fault", duration_ms=length))
    return Scenario(duration_noise=0.2, events=tuple(faults))


def pieces_an_hour(seed: int, policy: str, count: int) -> float:
    """There is an order of ``count`` for each of the two kinds of pump."""
    cell, keys = ordering_cell(seed), {} if policy == OURS else {"search_time": 0}
    if policy == RULES:
        keys["drift_tolerance"] = NO_TIMEOUT
    settings, scenario = Settings(seed=seed, max_retries=100, **keys), draw_faults(cell, seed)
    world = quiet_world(cell, settings, scenario, seed=seed, clock_ms=_START_MS, day=_MONDAY)
    world.check_every_plan()
    world.host.effort = lambda search: round(search.seconds * SCHEDULES_A_SECOND)
    if policy == RULES:
        world.host.dispatcher_class = ShopRulesDispatcher
    world.start()
    for product in ("die_a", "die_b"):
        world.agenda.after(0, world.order, f"lot_{product}", product, count)
    world.agenda.run(0)
    has_ended = world.agenda.run(_LONGEST_MS, lambda: not world.referee.has_work)
    if world.referee.violations or not has_ended:
        raise RuntimeError(f"seed {seed}, {policy}: {world.referee.violations[:3] or 'stuck'}")
    return 2 * count * 3_600_000 / world.agenda.now


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    parser.add_argument("--first", type=int, default=2000, help="the first cell's seed")
    parser.add_argument("--cells", type=int, default=5)
    args = parser.parse_args()
    cells, count = (1, 2) if args.quick else (args.cells, 30)
    results: dict[str, list[float]] = {RULES: [], REPAIR: [], OURS: []}
    for seed in range(args.first, args.first + cells):
        for policy, runs in results.items():
            runs.append(pieces_an_hour(seed, policy, count))
            print(f"good pieces: cell {seed}, {policy}: {runs[-1]:.1f}", file=sys.stderr)
    print(f"{cells} cell(s), each with two orders of {count} pumps.\n")
    print("| Policy | Good pumps an hour | Against the first (range) |\n|---|---|---|")
    for policy, runs in results.items():
        gains = [run / base - 1 for run, base in zip(runs, results[RULES], strict=True)]
        spread = f"{min(gains):+.1%} to {max(gains):+.1%}"
        print(f"| {policy} | {mean(runs):.1f} | {mean(gains):+.1%} ({spread}) |")


if __name__ == "__main__":
    main()
