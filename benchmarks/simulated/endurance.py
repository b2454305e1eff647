"""Memory, restart time and journal size over a long run of the real dispatcher and journal."""

from __future__ import annotations

import argparse
import random
import resource
import shutil
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path
from statistics import median

from benchmarks.problems.generators import full_cell
from rulega_ros.dispatch.dispatcher import Dispatcher
from rulega_ros.dispatch.journal import Journal
from rulega_ros.dispatch.settings import Settings
from rulega_ros.model.cell import Cell
from rulega_ros.model.snapshot import TaskReport
from rulega_ros.sim.referee.product import Product
from rulega_ros.sim.unattended import NO_TIMEOUT
from rulega_ros.sim.world import World

_OPEN_TASKS = 3
_STAGES = 5
_SCHEDULES = 5


def restart_seconds(cell: Cell, journal: Path, settings: Settings, now_ms: int) -> float:
    """From opening a copy of the live journal, as a kill would leave it, to a first plan."""
    with tempfile.TemporaryDirectory() as folder:
        # Closing a file drops its process's locks on it, which matters to nobody here.
        for file in journal.parent.iterdir():
            shutil.copy(file, folder)
        began = time.process_time()
        copy = Journal(Path(folder, journal.name))
        Dispatcher(cell, copy, settings, now_ms).step(now_ms)
        seconds = time.process_time() - began
        copy.close()
    return seconds


def resident_megabytes() -> float:
    return int(Path("/proc/self/statm").read_text().split()[1]) * resource.getpagesize() / 1e6


def run(operations: int, path: Path) -> None:
    """One dispatcher does it all; a new order comes whenever one ends."""
    problem, rng = full_cell(3000, 150, 5), random.Random(0)
    settings = Settings(heartbeat_timeout=NO_TIMEOUT, search_rounds=1)
    world = World(problem.cell, settings, journal=Journal(path))
    world.check_every_plan()
    world.host.effort = lambda search: _SCHEDULES
    world.floor.slips = lambda command: not command.partners and rng.random() < 0.002
    done = submitted = 0

    def submit() -> None:
        nonlocal submitted
        submitted += 1
        world.submit(replace(rng.choice(problem.tasks), id=f"order{submitted}", release_ms=0))

    def replace_order(report: TaskReport, product: Product) -> None:
        nonlocal done
        done += len(product.done)
        world.agenda.after(0, submit)

    world.on_end = replace_order
    world.start()
    for _ in range(_OPEN_TASKS):
        world.agenda.after(0, submit)
    print("| Operations done | Resident memory | Restart | Journal |\n|---|---|---|---|")
    for goal in (
        operations // 100,
        *range(operations // _STAGES, operations + 1, operations // _STAGES),
    ):
        reached = world.agenda.run(2**60, lambda goal=goal: done >= goal)
        if world.referee.violations or not reached:
            raise RuntimeError(world.referee.violations or "the cell is stuck")
        memory, now_ms = resident_megabytes(), world.agenda.ros_now
        restart = median(restart_seconds(problem.cell, path, settings, now_ms) for _ in range(5))
        size = sum(file.stat().st_size for file in path.parent.iterdir()) / 1e6
        print(
            f"| {done:,} | {memory:.1f} MB | {restart * 1000:.0f} ms | {size:.1f} MB |", flush=True
        )
        print(f"endurance: {done} of {operations} operations", file=sys.stderr)
    world.host.journal.close()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    with tempfile.TemporaryDirectory() as folder:
        run(2000 if parser.parse_args().quick else 100_000, Path(folder, "journal.db"))


if __name__ == "__main__":
    main()
