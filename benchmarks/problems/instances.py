"""The public benchmark sets, read from a data folder laid out as benchmarks/README.md describes."""

from __future__ import annotations

import csv
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from benchmarks.problems import process_sets
from rulega_ros.model.cell import Cell, Robot
from rulega_ros.model.errors import InputError
from rulega_ros.model.problem import Problem
from rulega_ros.model.task import Operation, Place, PlaceOf, Task
from rulega_ros.model.times import to_ms
from rulega_ros.model.validation import validate

SETS = {
    "j30": "psplib/j30/*.sm",
    "j60": "psplib/j60/*.sm",
    "j120": "psplib/j120/*.sm",
    "rg300": "rg300/*.rcp",
    "assemblies": "assemblies/*.yaml",
    "brandimarte": "flexible/brandimarte/*.txt",
    "vdata": "flexible/hurink_vdata/*.txt",
    "dafjs": "flexible/dafjs/*.txt",
    "mkt": "transport/mkt/*.txt",
    "deroussi": "transport/deroussi/*.txt",
    "mfjst": "transport/mfjst/*.txt",
    "workshop": "transport/workshop/*.txt",
    "mmlib50": "ways/mmlib50/*.mm",
    "mmlib100": "ways/mmlib100/*.mm",
    "ksd30": "stock/ksd30/*.txt",
    "pack": "stock/pack/*.txt",
    "crews": "crews/brandimarte/*.txt",
    "taillard": "jobshop/taillard/*.txt",
    "lawrence": "jobshop/lawrence/*.txt",
    "no-wait": "jobshop/lawrence/*.txt",
    "blocking": "jobshop/lawrence/*.txt",
}
_STRICTER_SHOPS = {"no-wait": process_sets.no_wait, "blocking": process_sets.blocking}
"""The published bounds are for the plain shops, and do not hold for these."""
_READERS = {
    "stock": process_sets.read_stock_project,
    "crews": process_sets.read_crew_shop,
    "jobshop": process_sets.read_plain_shop,
}
ASSEMBLY_ROBOTS = (2, 4)


@dataclass(frozen=True)
class Instance:
    """A problem, with the best lower bound and the best makespan known for it (0 if none is)."""

    name: str
    problem: Problem
    lower_ms: int = 0
    upper_ms: int = 0
    is_published: bool = True

    def __post_init__(self) -> None:
        validate(self.problem.cell, self.problem.tasks)

    @property
    def size(self) -> int:
        return sum(len(task.operations) for task in self.problem.tasks)

    @property
    def critical_path_ms(self) -> int:
        """The longest chain of predecessors, each operation on its fastest robot."""
        longest = 0
        for task in self.problem.tasks:
            ends: dict[str, int] = {}
            for operation in task.in_order():
                waits = (ends[name] + wait for name, wait in operation.after.items())
                ends[operation.id] = max(waits, default=task.release_ms) + _fastest(operation)
            longest = max(longest, *ends.values())
        return longest


def _fastest(operation: Operation) -> int:
    durations = (way.duration_ms for way in operation.in_every_way())
    return min(each if isinstance(each, int) else min(each.values()) for each in durations)


def files_of(data: Path, name: str) -> list[Path]:
    """A set's files, in the order of their numbers."""
    paths = sorted(data.glob(SETS[name]), key=_numbers_as_numbers)
    if not paths:
        raise InputError(f"the set {name} is missing: nothing matches {data / SETS[name]}")
    return paths


def load_set(data: Path, name: str, every: int = 1) -> list[Instance]:
    """The first instance of a set, and each ``every``-th after it."""
    paths = files_of(data, name)
    bounds = {} if name in _STRICTER_SHOPS else _read_bounds(paths[0].with_name("bounds.csv"))
    counts = ASSEMBLY_ROBOTS if name == "assemblies" else (0,)
    instances = []
    for path, robots in [(path, robots) for robots in counts for path in paths][::every]:
        label = f"{path.stem}/{robots}" if robots else path.stem
        instances.append(Instance(label, _read(name, path, robots), *bounds.get(label, (0, 0))))
    return instances


def _numbers_as_numbers(path: Path) -> list[str]:
    return [part.zfill(9) for part in re.split(r"(\d+)", path.stem)]


def _read_bounds(path: Path) -> dict[str, tuple[int, int]]:
    if not path.exists():
        return {}
    bounds = {}
    rows = csv.DictReader(path.read_text(encoding="utf-8-sig").splitlines())
    for row in rows:
        try:
            label = row["instance"] + (f"/{row['robots']}" if "robots" in row else "")
            bounds[label] = (to_ms(float(row["lower"])), to_ms(float(row["upper"])))
        except (KeyError, TypeError, ValueError):
            raise InputError(
                f"{path}, line {rows.line_num}: it needs an instance, and numbers for "
                "lower and upper"
            ) from None
    return bounds


def _read(name: str, path: Path, robots: int) -> Problem:
    if name in _STRICTER_SHOPS:
        return _STRICTER_SHOPS[name](process_sets.read_plain_shop(path))
    if reader := _READERS.get(SETS[name].partition("/")[0]):
        return reader(path)
    if name == "dafjs":
        return read_dafjs(path)
    if SETS[name].startswith("transport"):
        return read_transport(path)
    if path.suffix == ".txt":
        return read_job_shop(path)
    from rulega_ros.formats import load_instance, load_task

    if robots:
        return Problem(cell=Cell.of_like_robots(robots), tasks=(load_task(path),))
    cell, task = load_instance(path)
    return Problem(cell=cell, tasks=(task,))


def read_job_shop(path: Path) -> Problem:
    """An FJSPLIB file, whatever its suffix."""
    import fjsplib

    shop = fjsplib.read(path)
    choices = [dict(operation) for job in shop.jobs for operation in job]
    return _shop(path.stem, shop.num_machines, choices, shop.precedences)


def read_dafjs(path: Path) -> Problem:
    """Three counts; the arcs; then each operation's machines and durations. All count from 0."""
    try:
        numbers = iter([int(word) for word in path.read_text(encoding="utf-8").split()])
        operations, arc_count, machines = next(numbers), next(numbers), next(numbers)
        arcs = [(next(numbers), next(numbers)) for _ in range(arc_count)]
        choices = [
            {next(numbers): next(numbers) for _ in range(next(numbers))} for _ in range(operations)
        ]
    except StopIteration:
        raise InputError(f"{path}: the file ends before its last operation") from None
    except ValueError as error:
        raise InputError(f"{path}: not a DAFJS file ({error})") from None
    return _shop(path.stem, machines, choices, arcs)


def read_transport(path: Path) -> Problem:
    """FJSPLIB's lines, then travel times from the load station on. Two vehicles carry each job."""
    head, *lines = path.read_text(encoding="utf-8").strip().splitlines()
    jobs, machines = map(int, head.split()[:2])
    rows, operations = (map(float, line.split()) for line in lines if line.strip()), []
    try:
        for job in range(jobs):
            # By line, since one job of the workshop cases has a machine more than it counts.
            source: Place = "load"
            numbers = next(rows)
            for step in range(int(next(numbers))):
                name, after = f"J{job}.{step}", {f"J{job}.{step - 1}": 0} if step else {}
                choices = range(int(next(numbers)))
                times = {f"m{int(next(numbers))}": to_ms(next(numbers)) for _ in choices}
                places = {"from_place": source, "to_place": PlaceOf(name)}
                operations.append(Operation(id=f"to {name}", duration_ms=0, after=after, **places))
                operations.append(Operation(id=name, duration_ms=times, after={f"to {name}": 0}))
                source = PlaceOf(name)
        names = ["load", *(f"m{machine + 1}" for machine in range(machines))]
        numbers = (number for row in rows for number in row)
        travel = {a: {b: to_ms(next(numbers)) for b in names} for a in names}
    except StopIteration:
        raise InputError(f"{path}: the file ends before its last travel time") from None
    robots = {name: Robot(dedicated=True, at=name) for name in names[1:]}
    robots |= {"vehicle1": Robot(at="load"), "vehicle2": Robot(at="load")}
    task = Task(id=path.stem, operations=tuple(operations))
    return Problem(cell=Cell(robots=robots, travel_ms=travel), tasks=(task,))


def _shop(
    name: str, machines: int, choices: Sequence[Mapping[int, int]], arcs: Sequence[tuple[int, int]]
) -> Problem:
    operations = tuple(
        Operation(
            id=f"op{index}",
            duration_ms={f"m{machine}": time * 1000 for machine, time in choice.items()},
            after={f"op{before}": 0 for before, after in arcs if after == index},
        )
        for index, choice in enumerate(choices)
    )
    cell = Cell(robots={f"m{machine}": Robot() for machine in range(machines)})
    return Problem(cell=cell, tasks=(Task(id=name, operations=operations),))
