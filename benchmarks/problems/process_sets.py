"""The public sets with stock and with crews, and job shops in which parts cannot wait."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from rulega_ros.model.cell import Cell, Robot, Stock
from rulega_ros.model.errors import InputError
from rulega_ros.model.problem import Problem
from rulega_ros.model.task import Operation, Span, Task, Way

_TRANSFER_MS = 1000


@contextmanager
def _numbers_of(path: Path) -> Iterator[Iterator[int]]:
    try:
        numbers = iter([int(word) for word in path.read_text(encoding="utf-8").split()])
        yield numbers
    except StopIteration:
        raise InputError(f"{path}: the file ends before its last operation") from None
    except (ValueError, KeyError) as error:
        raise InputError(f"{path}: not a file of this set ({error})") from None
    if next(numbers, None) is not None:
        raise InputError(f"{path}: numbers are left after its last operation")


def read_stock_project(path: Path) -> Problem:
    """Three counts; capacities and levels; then each operation's duration, uses, pairs of what it
    takes and gives, and successors. One of no length takes, gives and uses nothing.
    """
    with _numbers_of(path) as numbers:
        count, resource_count, stock_count = next(numbers), next(numbers), next(numbers)
        resources = {f"R{n + 1}": next(numbers) for n in range(resource_count)}
        stock = {f"S{n + 1}": Stock(level=next(numbers)) for n in range(stock_count)}
        after: dict[str, dict[str, int]] = {str(n + 1): {} for n in range(count)}
        operations = []
        for name in after:
            duration = 1000 * next(numbers)
            uses = {each: next(numbers) for each in resources}
            pairs = {each: (next(numbers), next(numbers)) for each in stock}
            for _ in range(next(numbers)):
                after[str(next(numbers))][name] = 0
            operations.append(
                Operation(
                    id=name,
                    duration_ms=duration,
                    robots=0,
                    after=after[name],
                    uses={each: n for each, n in uses.items() if n and duration},
                    takes={each: n for each, (n, _) in pairs.items() if n and duration},
                    gives={each: n for each, (_, n) in pairs.items() if n and duration},
                )
            )
    task = Task(id=path.stem, operations=tuple(operations))
    return Problem(cell=Cell(resources=resources, stock=stock), tasks=(task,))


def read_crew_shop(path: Path) -> Problem:
    """Each pair of a machine and a worker is a way. Every robot has a skill of its own name."""
    with _numbers_of(path) as numbers:
        jobs, machines, workers = next(numbers), next(numbers), next(numbers)
        operations = []
        for job in range(1, jobs + 1):
            for step in range(1, next(numbers) + 1):
                ways = []
                for _ in range(next(numbers)):
                    machine = f"M{next(numbers)}"
                    for _ in range(next(numbers)):
                        crew = machine, f"W{next(numbers)}"
                        ways.append(Way(crew=crew, duration_ms=1000 * next(numbers)))
                after = {f"J{job}.{step - 1}": 0} if step > 1 else {}
                operations.append(Operation(id=f"J{job}.{step}", ways=tuple(ways), after=after))
    names = [*(f"M{n + 1}" for n in range(machines)), *(f"W{n + 1}" for n in range(workers))]
    cell = Cell(robots={name: Robot(skills=frozenset({name})) for name in names})
    return Problem(cell=cell, tasks=(Task(id=path.stem, operations=tuple(operations)),))


def read_plain_shop(path: Path) -> Problem:
    """An OR-Library job shop, whatever its suffix."""
    from rulega_ros.formats import read_with_cell

    cell, task = read_with_cell(path.read_bytes(), str(path.with_suffix(".jss")))
    return Problem(cell=cell, tasks=(task,))


def no_wait(shop: Problem) -> Problem:
    """Each step of a job starts as the last one ends."""
    [task] = shop.tasks
    steps = tuple(replace(each, within=dict.fromkeys(each.after, 0)) for each in task.operations)
    return replace(shop, tasks=(replace(task, operations=steps),))


def blocking(shop: Problem) -> Problem:
    """A job keeps its machine from the start of a transfer into it to the end of the next."""
    [task] = shop.tasks
    following = {before: each.id for each in task.operations for before in each.after}
    operations, spans = [], []

    def transfer(name: str, after: dict[str, int]) -> Operation:
        return Operation(id=name, duration_ms=_TRANSFER_MS, robots=0, after=after)

    for step in task.operations:
        into = f"to {step.id}"
        out = f"to {following[step.id]}" if step.id in following else f"from {step.id}"
        operations += [transfer(into, dict(step.after)), replace(step, after={into: 0})]
        if step.id not in following:
            operations.append(transfer(out, {step.id: 0}))
        spans.append(Span(one_robot=(step.id,), first=into, last=out))
    return replace(shop, tasks=(replace(task, operations=tuple(operations), spans=tuple(spans)),))
