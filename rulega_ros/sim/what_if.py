"""Changes that could be bought for a cell: a robot, a unit of a resource, a quicker operation."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from itertools import count
from typing import TypeVar

from rulega_ros.model.cell import Cell
from rulega_ros.model.limits import DEFAULT_LIMITS
from rulega_ros.model.problem import Problem
from rulega_ros.model.task import Operation, Way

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
    """With one more robot like this one, also in its products' times."""
    originals = {name: name for name in cell.robots} | {next(copy_names(cell, original)): original}
    tasks = tuple(product.task for product in cell.products.values())
    larger = staffed(Problem(cell=cell, tasks=tasks), originals)
    pairs = zip(cell.products.items(), larger.tasks, strict=True)
    return replace(larger.cell, products={n: replace(e, task=task) for (n, e), task in pairs})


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
    cell = replace(problem.cell, robots=robots, stock=stock)
    return _with_operations(replace(problem, cell=cell), retimed)


def _with_operations(problem: Problem, change: Callable[[Operation], Operation]) -> Problem:
    tasks = (replace(t, operations=tuple(map(change, t.operations))) for t in problem.tasks)
    return replace(problem, tasks=tuple(tasks))


def _operations(problem: Problem) -> Iterator[Operation]:
    return (operation for task in problem.tasks for operation in task.operations)


def _least_ms(operation: Operation) -> int:
    stated = operation.duration_ms
    return stated if isinstance(stated, int) else min(stated.values())


def _more_robots(problem: Problem) -> Iterator[tuple[str, Problem]]:
    cell = problem.cell
    if len(cell.robots) >= DEFAULT_LIMITS.max_robots:
        return
    loads = dict.fromkeys(cell.robots, 0.0)
    times: dict[str, list[tuple[int, int]]] = {name: [] for name in cell.robots}
    for index, operation in enumerate(_operations(problem)):
        able = cell.able_robots(operation) if operation.robots else ()
        for name in able:
            time = operation.duration_on((name,))
            loads[name] += time * operation.robots / len(able)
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
    resources, loads = problem.cell.resources, Counter[str]()
    for task in problem.tasks:
        work = sum(map(_least_ms, task.operations))
        for holds in (task.holds, *(span.holds for span in task.spans)):
            loads.update({name: units * work for name, units in holds.items()})
        for operation in task.operations:
            loads.update({name: n * _least_ms(operation) for name, n in operation.uses.items()})
    ranked = sorted(+loads, key=lambda name: -loads[name] / max(1, resources[name]))
    for name in ranked[:_MOST_OF_A_KIND]:
        cell = replace(problem.cell, resources={**resources, name: resources[name] + 1})
        yield f"another {name}", replace(problem, cell=cell)


def _quicker_operations(problem: Problem) -> Iterator[tuple[str, Problem]]:
    """Work that few robots can share counts for more. Waits are left as they are."""
    loads = Counter[str]()
    for operation in _operations(problem):
        if operation.robots:
            able = len(problem.cell.able_robots(operation))
            loads[operation.id] += _least_ms(operation) * operation.robots // max(1, able)
    for name, _ in (+loads).most_common(_MOST_OF_A_KIND):

        def quicker(operation: Operation, name: str = name) -> Operation:
            stated, left = operation.duration_ms, 1 - _QUICKER
            if operation.id != name or not operation.robots:
                return operation
            if isinstance(stated, int):
                return replace(operation, duration_ms=round(stated * left))
            return replace(operation, duration_ms={n: round(t * left) for n, t in stated.items()})

        yield f"{name} {_QUICKER:.0%} quicker", _with_operations(problem, quicker)
