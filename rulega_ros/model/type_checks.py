"""A file allows ``2.5`` and ``[a, b]`` where the model does not, so code may try them too.

Each function raises TypeError, with the field and what it must be.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from datetime import date, datetime

from rulega_ros.model.cell import Cell, Product, Stock
from rulega_ros.model.shifts import Hours
from rulega_ros.model.task import Operation, PlaceOf, Task, Way


def check_task_types(task: Task) -> None:
    if not isinstance(task.due_at, str):
        raise TypeError(f"task {task.id!r}: due_at must be text, such as '14:00'")
    for operation in task.operations:
        _check_operation(operation)


def _check_operation(operation: Operation) -> None:
    subject = f"operation {operation.id!r}"
    _check_counts(subject, after=operation.after, within=operation.within)
    _check_whole(subject, retries=operation.retries or 0)
    if not all(isinstance(place, str | PlaceOf) for place in (operation.at, *operation.places)):
        raise TypeError(f"{subject}: a place must be a name, or a PlaceOf")
    _check_items(subject, "ways", operation.ways, Way)
    _check_way(subject, operation)
    if operation.outcomes or operation.when or operation.results_of or operation.back_to:
        _check_results(subject, operation)
    for way in operation.ways:
        _check_way(subject, way)


def check_cell_types(cell: Cell) -> None:
    for name, robot in cell.robots.items():
        subject = f"robot {name!r}"
        _check_whole(subject, batch=robot.batch)
        if isinstance(robot.tool_change_ms, Mapping):
            raise TypeError(f"{subject}: a table of changes goes in tool_changes_ms")
        for row in robot.tool_changes_ms.values():
            _check_counts(subject, **{"each row of tool_changes_ms": row})
        _check_items(subject, "shifts", robot.shifts, Hours)
        _check_items(subject, "time_off", robot.time_off, Hours)
        for hours in (*robot.shifts, *robot.time_off):
            _check_whole(subject, start_ms=hours.start_ms, end_ms=hours.end_ms)
            if not isinstance(hours.day, date | None) or isinstance(hours.day, datetime):
                raise TypeError(f"{subject}: the day of its hours must be a datetime.date")
    for name, stock in cell.stock.items():
        subject = f"stock {name!r}"
        if not isinstance(stock, Stock) or not isinstance(stock.refill, Operation | None):
            raise TypeError(f"{subject} must be a Stock, whose refill is an Operation or None")
        _check_whole(subject, level=stock.level, capacity=stock.capacity or 0)
        if stock.refill:
            _check_operation(stock.refill)
    for name, product in cell.products.items():
        if not isinstance(product, Product) or not isinstance(product.task, Task):
            raise TypeError(f"product {name!r} must be a Product, whose task is a Task")
        _check_counts(f"product {name!r}", keeps=product.keeps)
        check_task_types(product.task)


def _check_results(subject: str, operation: Operation) -> None:
    chances = operation.outcomes
    if not isinstance(chances, Mapping) or not all(
        isinstance(name, str) and isinstance(chance, int | float)
        for name, chance in chances.items()
    ):
        raise TypeError(f"{subject}: outcomes must map names to chances, of type float")
    if not isinstance(operation.when, Mapping):
        raise TypeError(f"{subject}: when must map operations to tuples of outcomes")
    for wanted in operation.when.values():
        _check_items(subject, "each value of when", wanted, str)
    _check_items(subject, "results_of", operation.results_of, str)
    _check_whole(subject, at_most=operation.at_most)


def _check_way(subject: str, way: Operation | Way) -> None:
    """A way's field is None where the operation's own holds."""
    absent = None if isinstance(way, Way) else ...
    maps = {"uses": way.uses, "takes": way.takes, "gives": way.gives}
    _check_counts(subject, **{key: given for key, given in maps.items() if given is not absent})
    if isinstance(way.duration_ms, Mapping):
        _check_counts(subject, duration_ms=way.duration_ms)
    elif way.duration_ms is not absent:
        _check_whole(subject, duration_ms=way.duration_ms)
    if way.crew:
        _check_items(subject, "crew", way.crew, str)


def _check_whole(subject: str, **fields: object) -> None:
    for key, given in fields.items():
        if not isinstance(given, int):
            raise TypeError(f"{subject}: {key} must be a whole number, of type int")


def _check_counts(subject: str, **fields: object) -> None:
    for key, given in fields.items():
        if not isinstance(given, Mapping) or not all(isinstance(n, int) for n in given.values()):
            raise TypeError(f"{subject}: {key} must map names to whole numbers, of type int")


def _check_items(subject: str, key: str, given: Iterable[object], kind: type) -> None:
    if not isinstance(given, tuple | list) or not all(isinstance(each, kind) for each in given):
        raise TypeError(f"{subject}: {key} must be a tuple, each item of type {kind.__name__}")
