"""Large problems: how good a lot's plan is after a second, and whether the time limit is kept.

python -m benchmarks.planning.large [--quick]
"""

from __future__ import annotations

import random
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from multiprocessing import get_context
from pathlib import Path

from benchmarks.harness.figures import over, percent, table
from benchmarks.planning.methods import check
from benchmarks.planning.probes import peak_megabytes
from benchmarks.problems.instances import Instance
from benchmarks.problems.process_generators import plating_line, pump_cell
from benchmarks.problems.process_sets import blocking, no_wait
from rulega_ros import Cell, Operation, Robot, Task, Way, load_cell, load_task
from rulega_ros.model.branching import as_planned
from rulega_ros.model.problem import Problem
from rulega_ros.model.task import numbered
from rulega_ros.planner.search import solve

_EXAMPLES = Path(__file__).parents[2] / "examples"
_LIMIT_SECONDS = 2


def _lot(example: str, names: tuple[str, ...], count: int) -> Problem:
    tasks = [as_planned(load_task(_EXAMPLES / example / f"{name}.yaml")) for name in names]
    copies = (replace(task, id=each) for task in tasks for each in numbered(task.id, count))
    return Problem(cell=load_cell(_EXAMPLES / example / "cell.yaml"), tasks=tuple(copies))


def _lots(pumps: int, seconds: tuple[float, float]) -> Iterator[tuple[object, ...]]:
    problems = {
        "`examples/assembly`": _lot("assembly", ("task",), pumps),
        "`examples/pumps`": _lot("pumps", ("small", "large", "rotors"), pumps // 2),
        "A generated pump cell": pump_cell(1000, pumps),
    }
    for name, problem in problems.items():
        short, long = (solve(problem, time_limit=limit, threads=2) for limit in seconds)
        for plan in (short, long):
            check(Instance(name, problem), plan)
        gap = over(short.makespan_ms, long.makespan_ms)
        yield name, f"{short.makespan:,.0f} s", f"{long.makespan:,.0f} s", percent(gap)


def _windows(size: int) -> Problem:
    """Pairs of operations that have nothing to do with each other."""
    rng, operations = random.Random(0), []
    for n in range(size // 2):
        glue, place = (1000 * rng.randint(1, 9) for _ in range(2))
        operations.append(Operation(id=f"glue{n}", duration_ms=glue))
        operations.append(Operation(id=f"place{n}", duration_ms=place, within={f"glue{n}": 3000}))
    return Problem(cell=Cell.of_like_robots(4), tasks=(Task(id="t", operations=tuple(operations)),))


def _places(size: int) -> Problem:
    rng, places = random.Random(0), [f"p{n}" for n in range(200)]
    travel = {a: {b: 500 * rng.randint(2, 20) for b in places[:n]} for n, a in enumerate(places)}
    robots = {f"r{n}": Robot(at=rng.choice(places)) for n in range(64)}
    operations = (
        Operation(
            id=f"o{n}",
            duration_ms=1000 * rng.randint(1, 9),
            at=rng.choice(places),
            after={f"o{n - 1}": 0} if n % 5 else {},
        )
        for n in range(size)
    )
    task = Task(id="t", operations=tuple(operations))
    return Problem(cell=Cell(robots=robots, travel_ms=travel), tasks=(task,))


def _crews(size: int) -> Problem:
    """Ten machines and ten workers, and five pairs of them for each operation."""
    rng = random.Random(0)
    robots = {f"{k}{n}": Robot(skills=frozenset({f"{k}{n}"})) for k in "mw" for n in range(10)}

    def way() -> Way:
        crew = f"m{rng.randrange(10)}", f"w{rng.randrange(10)}"
        return Way(crew=crew, duration_ms=1000 * rng.randint(1, 20))

    operations = (
        Operation(
            id=f"o{n}",
            ways=tuple(way() for _ in range(5)),
            after={f"o{n - 1}": 0} if n % 10 else {},
        )
        for n in range(size)
    )
    return Problem(cell=Cell(robots=robots), tasks=(Task(id="t", operations=tuple(operations)),))


def _shop(jobs: int) -> Problem:
    """Each job visits ten machines."""
    rng = random.Random(0)
    operations = (
        Operation(
            id=f"j{job}.{step}",
            duration_ms={f"m{machine}": 1000 * rng.randint(1, 99)},
            after={f"j{job}.{step - 1}": 0} if step else {},
        )
        for job in range(jobs)
        for step, machine in enumerate(rng.sample(range(10), 10))
    )
    cell = Cell(robots={f"m{machine}": Robot() for machine in range(10)})
    return Problem(cell=cell, tasks=(Task(id="t", operations=tuple(operations)),))


_LARGE: dict[str, Callable[[int], Problem]] = {
    "Independent windows": _windows,
    "64 robots and 200 places": _places,
    "Ways with crews": _crews,
    "A pump cell": lambda size: pump_cell(1000, size // 9),
    "A plating line": lambda size: plating_line(1000, racks=size // 17),
    "A no-wait shop": lambda size: no_wait(_shop(size // 10)),
    "A blocking shop": lambda size: blocking(_shop(size // 21)),
}


def _limits(name: str, size: int, limit: float) -> tuple[object, ...]:
    instance, found = Instance(name, _LARGE[name](size)), []
    began = time.perf_counter()
    plan = solve(
        instance.problem,
        time_limit=limit,
        threads=2,
        on_improvement=lambda _: found.append(time.perf_counter() - began),
    )
    taken, megabytes = time.perf_counter() - began, peak_megabytes()
    check(instance, plan)
    first = min(found, default=taken)
    return name, f"{instance.size:,}", f"{first:.2f}", f"{taken:.2f}", f"{megabytes:.0f}"


def main(quick: bool) -> None:
    size, limit = (500, _LIMIT_SECONDS / 10) if quick else (10_000, _LIMIT_SECONDS)
    rows = []
    for name in _LARGE:  # Each in a process of its own, which has its own peak of memory.
        with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
            rows.append(pool.submit(_limits, name, size, limit).result())
    header = ("Operations", "First plan, s", "Time taken, s", "Peak memory, MB")
    print(table(("Problem", *header), rows), end="\n\n")
    pumps, seconds = (20, (0.1, 1.0)) if quick else (200, (1.0, 60.0))
    after = (f"Makespan after {each:g} s" for each in seconds)
    header = (f"Lot of {pumps} pumps", *after, "Difference")
    print(table(header, list(_lots(pumps, seconds))))


if __name__ == "__main__":
    main("--quick" in sys.argv[1:])
