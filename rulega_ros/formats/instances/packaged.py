"""PSPLIB, Patterson and FJSPLIB files, through the ``psplib`` and ``fjsplib`` packages.

Those packages trust their input, so the counts that a file states are checked here.
"""

from __future__ import annotations

import re
import tempfile
from importlib import import_module
from pathlib import Path, PurePath
from typing import Any

from rulega_ros.formats.text import quote, refusal
from rulega_ros.model.cell import Cell, Robot, Stock
from rulega_ros.model.limits import Limits
from rulega_ros.model.task import Operation, Way

_FORMATS = {
    ".sm": ("PSPLIB", "psplib", "parse_psplib"),
    ".mm": ("PSPLIB", "psplib", "parse_psplib"),
    ".rcp": ("Patterson", "psplib", "parse_patterson"),
    ".fjs": ("FJSPLIB", "fjsplib", "read"),
}


def read_packaged(text: str, name: str, limits: Limits) -> tuple[Cell, list[Operation]]:
    suffix = PurePath(name).suffix.lower()
    if suffix in (".sm", ".mm"):
        _check_job_lines(text, name)
    else:
        _check_whole_numbers(text, name, from_line=2 if suffix == ".fjs" else 1)
    instance = _parse(text, name, *_FORMATS[suffix])
    if suffix == ".fjs":
        cell, operations = _job_shop(instance, text, name, limits)
    else:
        cell, operations = _project(instance, name)
    if suffix == ".rcp":
        _check_nothing_left(instance, text, name)
    return cell, operations


def _parse(text: str, name: str, title: str, package: str, function: str) -> Any:
    try:
        parser = getattr(import_module(package), function)
    except ImportError:
        message = f"{title} files need the {package} package: pip install {package}"
        raise refusal(name, message) from None
    with tempfile.TemporaryDirectory() as folder:  # The parsers take only a path.
        path = Path(folder, "instance")
        path.write_bytes(re.sub(r"[^\S\n]", " ", text).encode("ascii", "replace"))
        try:
            return parser(path)
        except (IndexError, StopIteration):
            raise refusal(name, f"not a complete {title} file: its numbers end too soon") from None
        except ValueError as error:
            raise refusal(name, f"not a {title} file: {str(error)[:200]}") from None


def _lines(text: str) -> list[tuple[int, list[str]]]:
    numbered = enumerate(text.split("\n"), 1)
    return [(number, line.split()) for number, line in numbered if line.strip()]


def _check_whole_numbers(text: str, name: str, from_line: int) -> None:
    for number, words in _lines(text)[from_line - 1 :]:
        for word in words:
            if not (word.isascii() and word.isdigit()):
                raise refusal(f"{name}:{number}", f"{quote(word)} is not a whole number, 0 or more")


def _check_job_lines(text: str, name: str) -> None:
    """The parser goes by position, so a lost line or number would shift the rest unnoticed."""
    sections: dict[str, list[tuple[str, list[int]]]] = {"PRECEDENCE": [], "REQUESTS/DURATIONS": []}
    section, resources = "", 0
    for number, words in _lines(text):
        place = f"{name}:{number}"
        if words[0].rstrip(":") in sections or words[0].startswith("*"):
            section = words[0].rstrip(":")
        elif words[0] == "jobnr.":
            resources = sum(word[0] in "RN" for word in words)
        elif section in sections and not words[0].startswith("-"):
            if len(words) < 3 or not all(word.isascii() and word.isdigit() for word in words):
                raise refusal(place, "a job's line must be three or more whole numbers")
            sections[section].append((place, [int(word[:9]) for word in words]))
    jobs, modes = sections["PRECEDENCE"], iter(sections["REQUESTS/DURATIONS"])
    for job, (place, numbers) in enumerate(jobs, 1):
        _check_line(place, numbers, f"job {job}", [job], 3 + numbers[2])
        if not numbers[1]:
            raise refusal(place, f"job {job} has no mode")
    for job, (_, (_, count, *_)) in enumerate(jobs, 1):
        for mode in range(1, count + 1):
            if (line := next(modes, None)) is None:
                raise refusal(name, f"it has {len(jobs)} jobs, but the durations end at job {job}")
            what, start = (f"job {job}", [job, 1]) if mode == 1 else (f"its mode {mode}", [mode])
            _check_line(*line, what, start, len(start) + 1 + resources)
    if jobs and (line := next(modes, None)):
        raise refusal(line[0], f"it has {len(jobs)} jobs, and this line is after the last")


def _check_line(place: str, numbers: list[int], what: str, start: list[int], length: int) -> None:
    if numbers[: len(start)] != start:
        raise refusal(place, f"{what} should be on this line")
    if len(numbers) != length:
        raise refusal(place, f"{len(numbers)} numbers, where {length} are expected")


def _check_nothing_left(instance: Any, text: str, name: str) -> None:
    resources = len(instance.resources)
    taken = 2 + resources + sum(2 + resources + len(job.successors) for job in instance.activities)
    if taken != len(text.split()):
        raise refusal(name, f"{len(text.split())} numbers, but its jobs account for {taken}")


def _project(instance: Any, name: str) -> tuple[Cell, list[Operation]]:
    """Operations keep the file's job numbers, the empty first and last included.

    A mode is a way, and a non-renewable resource is a stock that nothing gives.
    """
    capacities: dict[str, int] = {}
    stock: dict[str, Stock] = {}
    columns = []
    for resource in instance.resources:
        if resource.renewable:
            columns.append(f"R{len(capacities) + 1}")
            capacities[columns[-1]] = resource.capacity
        else:
            columns.append(f"N{len(stock) + 1}")
            stock[columns[-1]] = Stock(level=resource.capacity)

    def keys_of(mode: Any) -> dict[str, Any]:
        demands = [(each, n) for each, n in zip(columns, mode.demands, strict=True) if n]
        return {
            "duration_ms": mode.duration * 1000,
            "uses": {each: n for each, n in demands if each in capacities},
            "takes": {each: n for each, n in demands if each in stock},
        }

    after: list[dict[str, int]] = [{} for _ in instance.activities]
    operations = []
    for number, job in enumerate(instance.activities, 1):
        if any(len(mode.demands) != len(columns) for mode in job.modes):
            raise refusal(name, f"job {number} does not have one demand for each capacity")
        for successor in job.successors:
            if not 0 <= successor < len(after):
                raise refusal(name, f"job {number} has the unknown successor {successor + 1}")
            after[successor][str(number)] = 0
        modes = [keys_of(mode) for mode in job.modes]
        how = modes[0] if len(modes) == 1 else {"ways": tuple(Way(**each) for each in modes)}
        operations.append(Operation(id=str(number), after=after[number - 1], robots=0, **how))
    return Cell(resources=capacities, stock=stock), operations


def _job_shop(instance: Any, text: str, name: str, limits: Limits) -> tuple[Cell, list[Operation]]:
    """Machine 2 is the robot ``M2``, and the third step of job 1 is the operation ``J1.3``."""
    if instance.num_machines > limits.max_robots:
        raise refusal(name, f"{instance.num_machines} machines; the limit is {limits.max_robots}")
    if len(instance.jobs) != instance.num_jobs:
        raise refusal(name, f"it states {instance.num_jobs} jobs, but has {len(instance.jobs)}")
    operations = []
    for job, (line, words) in enumerate(_lines(text)[1:], 1):
        steps, stated = instance.jobs[job - 1], 1
        for step, choices in enumerate(steps, 1):
            stated += 1 + 2 * int(words[stated])
            if not choices:
                raise refusal(f"{name}:{line}", f"operation {step} of job {job} has no machine")
            durations = {f"M{machine + 1}": seconds * 1000 for machine, seconds in choices}
            after = {f"J{job}.{step - 1}": 0} if step > 1 else {}
            operations.append(Operation(id=f"J{job}.{step}", duration_ms=durations, after=after))
        if stated != len(words):
            raise refusal(f"{name}:{line}", f"{len(words)} numbers, where {stated} are expected")
    robots = {f"M{number}": Robot() for number in range(1, instance.num_machines + 1)}
    return Cell(robots=robots), operations
