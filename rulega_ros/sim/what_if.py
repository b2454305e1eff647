"""Changes that could be bought for a cell: a robot, a unit of a resource, a quicker operation."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import count
from typing import TypeVar

from rulega_ros.model.cell import Cell
from rulega_ros.model.crews import Crews
from rulega_ros.model.limits import DEFAULT_LIMITS
from rulega_ros.model.problem import Problem
from rulega_ros.model.task import Operation, Task, Way

_Timed = TypeVar("_Timed", Operation, Way)

_QUICKER = 0.2
_MOST_OF_A_KIND = 5
"""Each change costs runs, so only the most loaded robots, resources and operations are tried."""


def changes(problem: Problem) -> dict[str, Problem]:
    """Each change in words, with the problem that it makes."""
    return dict([*_more_robots(problem), *_more_units(problem), *_quicker_operations(problem)])


def copy_names(cell: Cell, original: str) -> Iterator[str]:
    return (name for n in count(2) if (name := f"{original}#{n}") not in cell.robots)


def with_copy(cell: Cell, original: str) -> Cell:
    """With one more robot like this one."""
    originals = {name: name for name in cell.robots} | {next(copy_names(cell, original)): original}
    return staffed(Problem(cell=cell, tasks=()), originals).cell


def staffed(problem: Problem, originals: Mapping[str, str]) -> Problem:
    """With these robots alone, each like its original in the problem's cell."""
    known = problem.cell.robots

    def renamed(work: _Timed) -> _Timed:
        if not isinstance(times := work.duration_ms, Mapping):
            return work
        kept = {name: time for name, time in times.items() if name not in known}
        kept |= {new: times[old] for new, old in originals.items() if old in times}
        return replace(work, duration_ms=kept)

    def retimed(operation: Operation) -> Operation:
        return replace(renamed(operation), ways=tuple(map(renamed, operation.ways)))

    robots = {new: known[old] for new, old in originals.items()}
    stock = {
        name: replace(each, refill=renamed(each.refill)) if each.refill else each
        for name, each in problem.cell.stock.items()
    }
    products = {
        name: replace(each, task=_changed(each.task, retimed))
        for name, each in problem.cell.products.items()
    }
    cell = replace(problem.cell, robots=robots, stock=stock, products=products)
    return _with_operations(replace(problem, cell=cell), retimed)


def _with_operations(problem: Problem, change: Callable[[Operation], Operation]) -> Problem:
    return replace(problem, tasks=tuple(_changed(task, change) for task in problem.tasks))


def _changed(task: Task, change: Callable[[Operation], Operation]) -> Task:
    return replace(task, operations=tuple(map(change, task.operations)))


def _ways(operations: Iterable[Operation]) -> Iterator[tuple[Operation, float]]:
    """Each operation in each of its ways, with an even share of its load."""
    for ways in map(Operation.in_every_way, operations):
        yield from ((way, 1 / len(ways)) for way in ways)


def _seats(problem: Problem) -> Iterator[tuple[Operation, float, Sequence[str]]]:
    """For each robot that a way needs: the way, the share of each able robot, and those robots."""
    crews = Crews(problem.cell)
    for way, share in _ways(each for task in problem.tasks for each in task.operations):
        yield from ((way, share / len(able), able) for able in crews.seats(way) if able)


def _least_ms(operation: Operation) -> int:
    stated = operation.duration_ms
    return stated if isinstance(stated, int) else min(stated.values())


def _more_robots(problem: Problem) -> Iterator[tuple[str, Problem]]:
    cell = problem.cell
    if len(cell.robots) >= DEFAULT_LIMITS.max_robots:
        return
    loads = dict.fromkeys(cell.robots, 0.0)
    times: dict[str, list[tuple[int, int]]] = {name: [] for name in cell.robots}
    for index, (way, share, able) in enumerate(_seats(problem)):
        for name in able:
            time = way.duration_on((name,))
            loads[name] += time * share
            times[name].append((index, time))
    kinds: dict[object, str] = {}
    for name in sorted(cell.robots, key=lambda name: -loads[name]):
        robot = cell.robots[name]
        if times[name]:
            kind = robot if robot.dedicated else replace(robot, at="")
            kinds.setdefault((kind, *times[name]), name)
    for name in list(kinds.values())[:_MOST_OF_A_KIND]:
        originals = {each: each for each in cell.robots} | {next(copy_names(cell, name)): name}
        yield f"another robot like {name}", staffed(problem, originals)


def _more_units(problem: Problem) -> Iterator[tuple[str, Problem]]:
    resources, loads = problem.cell.resources, defaultdict[str, float](float)
    for task in problem.tasks:
        times = [(way, share * _least_ms(way)) for way, share in _ways(task.operations)]
        work = sum(time for _, time in times)
        held = ((holds, work) for holds in (task.holds, *(span.holds for span in task.spans)))
        for taken, time in (*held, *((way.uses, time) for way, time in times)):
            for name, units in taken.items():
                loads[name] += units * time / max(1, resources[name])
    for name in _most_loaded(loads):
        cell = replace(problem.cell, resources={**resources, name: resources[name] + 1})
        yield f"another {name}", replace(problem, cell=cell)


def _quicker_operations(problem: Problem) -> Iterator[tuple[str, Problem]]:
    """Work that few robots can share counts for more. Waits are left as they are."""
    loads = defaultdict[str, float](float)
    for way, share, _ in _seats(problem):
        loads[way.id] += _least_ms(way) * share
    for name in _most_loaded(loads):
        yield f"{name} {_QUICKER:.0%} quicker", _with_operations(problem, partial(_quicker, name))


def _quicker(name: str, operation: Operation) -> Operation:
    if operation.id != name:
        return operation
    times = [_shortened(way) for way in operation.in_every_way()]
    if not operation.ways:
        return replace(operation, duration_ms=times[0])
    ways = (replace(way, duration_ms=ms) for way, ms in zip(operation.ways, times, strict=True))
    return replace(operation, ways=tuple(ways))


def _shortened(way: Operation) -> int | Mapping[str, int]:
    stated, left = way.duration_ms, 1 - _QUICKER if way.robots else 1
    if isinstance(stated, int):
        return round(stated * left)
    return {robot: round(time * left) for robot, time in stated.items()}


def _most_loaded(loads: Mapping[str, float]) -> list[str]:
    return sorted(filter(loads.get, loads), key=lambda name: -loads[name])[:_MOST_OF_A_KIND]
