"""Good pumps an hour beside a plain controller's rules, on the same noise, faults and outcomes."""

from __future__ import annotations

import argparse
import random
from datetime import date
from statistics import mean

from benchmarks.harness.figures import changes, table
from benchmarks.peers.shop_rules import ShopRulesDispatcher
from benchmarks.problems.pump_orders import ordering_cell
from benchmarks.simulated.cores import on_every_core
from rulega_ros.dispatch.settings import Settings
from rulega_ros.model.cell import Cell
from rulega_ros.model.scenario import Scenario, ScenarioEvent
from rulega_ros.sim.unattended import NO_TIMEOUT, quiet_world

RULES = "The rules"
"""First free robot, refill when empty, oven when full."""
REPAIR = "Ours, with search off"
OURS = "Ours"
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
    seeds, policies = range(args.first, args.first + cells), (RULES, REPAIR, OURS)
    results = on_every_core(pieces_an_hour, ((s, p, count) for p in policies[::-1] for s in seeds))
    rows = []
    for policy in policies:
        runs = [results[seed, policy, count] for seed in seeds]
        ratios = [run / results[s, RULES, count] for s, run in zip(seeds, runs, strict=True)]
        gains = ("", "", "") if policy == RULES else changes(ratios)
        rows.append((policy, f"{mean(runs):.1f}", *gains))
    gain = ("Against the rules, mean", "Worst cell", "Best cell")
    print(table(("Policy", "Good pumps an hour", *gain), rows))


if __name__ == "__main__":
    main()
