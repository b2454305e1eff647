"""What ``learn_durations`` buys when the stated times are wrong, and costs when they are right."""

from __future__ import annotations

import argparse
import random
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from statistics import fmean
from typing import NamedTuple

from benchmarks.harness.figures import changes, table
from benchmarks.problems.floor_generators import tending_cell
from benchmarks.problems.generators import full_cell
from benchmarks.simulated.cores import on_every_core
from rulega_ros.dispatch.protocol import Command, CommandKind
from rulega_ros.dispatch.settings import Settings
from rulega_ros.model.cell import Cell
from rulega_ros.model.scenario import Scenario
from rulega_ros.model.task import Task
from rulega_ros.sim.referee.floor_rules import places_told
from rulega_ros.sim.unattended import NO_TIMEOUT
from rulega_ros.sim.world import World

NOISE, LOT, LOTS_TO_LEARN = 0.1, 5, 4
_DAY_MS = 86_400_000
_RIGHT, _BY_ROBOT, _BY_JOB = "Right", "Wrong for each robot", "Wrong for each robot and operation"

Wrongness = Callable[[str, str], float]
"""Stated over true, for a robot and the name of an operation or a way."""


class Result(NamedTuple):
    time_ms: int
    """Of the lots that are measured."""
    finish_error: float
    """How far their expected finish was off, as a share of their time."""


def wrongness(seed: int, *, by_job: bool) -> Wrongness:
    @cache
    def factor(robot: str, job: str) -> float:
        return random.Random(f"{seed} {robot} {job * by_job}").uniform(0.5, 1.5)

    return factor


def misstated(cell: Cell, product: Task, factor: Wrongness) -> tuple[Cell, Task]:
    robots = dict(cell.robots)
    for name, robot in cell.robots.items():
        table = {
            a: {b: round(time * factor(name, f"{a} {b}")) for b, time in row.items()}
            for a, row in cell.travel_of(name).items()
        }
        robots[name] = robot if robot.dedicated else replace(robot, travel_ms=table)
    operations = []
    for each in product.operations:
        able = cell.qualified_robots(each) if each.robots else ()
        times = {name: round(each.duration_on((name,)) * factor(name, each.id)) for name in able}
        operations.append(replace(each, duration_ms=times or each.duration_ms))
    return replace(cell, robots=robots), replace(product, operations=tuple(operations))


def run(
    true: tuple[Cell, Task], stated: tuple[Cell, Task], seed: int, lots: int, *, learns: bool
) -> Result:
    """Lot after lot goes into the empty cell. Each operation has the same luck in every run."""
    cell, operations = true[0], {each.id: each for each in true[1].operations}

    def true_ms(command: Command, origin: str) -> int:
        begin, end = places_told(command)
        if command.kind == CommandKind.MOVE:
            return cell.travel_time(command.robot, origin, end) or 0
        if command.kind != CommandKind.EXECUTE:
            return command.duration_ms
        operation, crew = operations[command.operation_id], (command.robot, *command.partners)
        return max(cell.work_time(name, operation, begin, end) or 0 for name in crew)

    settings = Settings(seed=seed, heartbeat_timeout=NO_TIMEOUT, learn_durations=learns)
    world = World(stated[0], settings, Scenario(duration_noise=NOISE), seed=seed)
    world.floor.true_ms = true_ms
    world.check_every_plan()
    world.start()
    agenda, times, errors = world.agenda, [], []
    agenda.run(0)
    for lot in range(LOTS_TO_LEARN + lots):
        began = agenda.now
        for number in range(LOT):
            world.submit(replace(stated[1], id=f"lot{lot}-{number}"))
        agenda.run(began + 1)
        assert world.host.dispatcher
        expected = world.host.dispatcher.snapshot(agenda.ros_now).finish_ms - agenda.ros_now
        is_over = agenda.run(began + _DAY_MS, lambda: not world.referee.products)
        if world.referee.violations or not is_over:
            raise RuntimeError(f"seed {seed}: {world.referee.violations[:3] or 'work is left'}")
        times.append(agenda.now - began)
        errors.append(abs(expected / times[-1] - 1))
    return Result(sum(times[LOTS_TO_LEARN:]), fmean(errors[LOTS_TO_LEARN:]))


def _run(times: str, learns: bool, kind: str, seed: int, lots: int) -> Result:
    problem = tending_cell(seed, 1) if kind == "tending" else full_cell(seed, 30, 4)
    true = stated = problem.cell, problem.tasks[0]
    if times != _RIGHT:
        stated = misstated(*true, wrongness(seed, by_job=times == _BY_JOB))
    return run(true, stated, seed, lots, learns=learns)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    parser.add_argument("--first", type=int, default=1000, help="the first cell's seed")
    parser.add_argument("--cells", type=int, default=4, help="of each kind")
    args = parser.parse_args()
    count, lots = (1, 1) if args.quick else (args.cells, 4)
    seeds = range(args.first, args.first + count)
    cells = [(kind, seed, lots) for kind in ("full", "tending") for seed in seeds]
    cases = [(times, on) for times in (_RIGHT, _BY_ROBOT, _BY_JOB) for on in (False, True)]
    results = on_every_core(_run, (case + cell for case in cases for cell in cells))
    bases, rows = [results[cases[0] + cell] for cell in cells], []
    for case in cases:
        runs, (times, learns) = [results[case + cell] for cell in cells], case
        ratios = [base.time_ms / each.time_ms for base, each in zip(bases, runs, strict=True)]
        outputs = ("", "") if case == cases[0] else changes(ratios)[:2]
        error = f"{fmean(each.finish_error for each in runs):.1%}"
        rows.append((times, "on" if learns else "off", *outputs, error))
    output = ("Output against the first row, mean", "Worst cell")
    print(table(("Stated times", "Learning", *output, "Error of the expected finish"), rows))


if __name__ == "__main__":
    main()
