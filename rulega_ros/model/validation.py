"""What makes a cell or a task unusable, whichever way it came in."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import islice

from rulega_ros.model.branch_validation import branch_mistakes
from rulega_ros.model.branching import all_as_planned
from rulega_ros.model.calendar import instant_of
from rulega_ros.model.cell import Cell
from rulega_ros.model.errors import InputError, Mistake
from rulega_ros.model.floor_validation import floor_mistakes, layout_mistakes
from rulega_ros.model.limits import DEFAULT_LIMITS, MOST_RETRIES, Limits
from rulega_ros.model.operation_validation import OperationRules, too_few_robots, unknown_robots
from rulega_ros.model.process_validation import robot_mistakes, stock_mistakes
from rulega_ros.model.product_validation import keeps_mistakes, piece_mistakes
from rulega_ros.model.result_validation import ResultRules
from rulega_ros.model.stock_validation import balance_mistakes
from rulega_ros.model.task import Operation, Task
from rulega_ros.model.values import (
    MOST_MISTAKES,
    Found,
    check_name,
    check_time,
    check_units,
    hint,
    shown,
)


def validate(
    cell: Cell, tasks: Sequence[Task], limits: Limits = DEFAULT_LIMITS, *, is_live: bool = False
) -> None:
    """Raise InputError unless the tasks can be planned together in the cell.

    In a cell that ``is_live``, or is simulated, a task that lacks stock waits for it.
    """
    mistakes = cell_mistakes(cell, limits)
    total = sum(len(task.operations) for task in tasks)
    if total > limits.max_operations:
        raise InputError(f"{total} operations in all; the limit is {limits.max_operations}")
    if mistakes and any(robot.shifts or robot.time_off for robot in cell.robots.values()):
        raise InputError(mistakes)  # Tasks cannot be set against hours that make no sense.
    seen = set()
    passed: dict[int, Task] = {}
    last: Task | None = None
    for task in tasks:
        if task.id in seen:
            mistakes.append(Mistake(f"task {task.id!r}: the id is repeated", ("task",)))
        seen.add(task.id)
        # The copies in a lot differ only in their ids. Those of several lots may be mixed.
        original = passed.get(id(task.operations), last)
        is_copy = original is not None and replace(task, id=original.id) == original
        if not is_copy or any(check_name("id", task.id, limits)):
            found = task_mistakes(task, cell, limits)
            mistakes += found
            if not found:
                passed[id(task.operations)] = last = task
    if cell.stock and not (mistakes or is_live):
        mistakes += balance_mistakes(cell, all_as_planned(tasks), limits)
    if mistakes:
        raise InputError(mistakes)


def cell_mistakes(cell: Cell, limits: Limits = DEFAULT_LIMITS) -> list[Mistake]:
    """Everything wrong with a cell."""
    if len(cell.robots) > limits.max_robots:
        return [
            Mistake(f"{len(cell.robots)} robots; the limit is {limits.max_robots}", ("robots",))
        ]
    mistakes: list[Mistake] = []
    for name, robot in cell.robots.items():
        found = [
            *check_name("name", name, limits),
            *check_time("tool_change", robot.tool_change_ms, limits),
        ]
        found += check_name("tool", robot.tool, limits) if robot.tool else ()
        found += (
            each for skill in sorted(robot.skills) for each in check_name("skills", skill, limits)
        )
        mistakes += (
            Mistake(f"robot {shown(name)}: {text}", ("robots", name, key)) for key, text in found
        )
    for name, units in cell.resources.items():
        texts = [text for _, text in check_name("name", name, limits)]
        if not 0 <= units <= limits.max_units:
            texts.append(f"the capacity is {units}; it must be from 0 to {limits.max_units}")
        mistakes += (Mistake(f"resource {shown(name)}: {t}", ("resources", name)) for t in texts)
    mistakes += islice(layout_mistakes(cell, limits), MOST_MISTAKES)
    mistakes += islice(robot_mistakes(cell, limits), MOST_MISTAKES)
    mistakes += islice(stock_mistakes(cell, limits, is_sound=not mistakes), MOST_MISTAKES)
    mistakes += islice(_product_mistakes(cell, limits, is_sound=not mistakes), MOST_MISTAKES)
    return mistakes[:MOST_MISTAKES]


def _product_mistakes(cell: Cell, limits: Limits, *, is_sound: bool) -> Iterator[Mistake]:
    """Whether the cell can make a product is only asked if it ``is_sound`` in all else."""
    for name, product in cell.products.items():
        subject, path = f"product {shown(name)}", ("products", name)
        for _, text in check_name("name", name, limits):
            yield Mistake(f"{subject}: {text}", path)
        found = task_mistakes(product.task, cell if is_sound else None, limits)
        for each in found or piece_mistakes(product.task):
            yield Mistake(f"{subject}: {each.message}", (*path, "task", *each.path))
        for text in () if found else keeps_mistakes(name, cell):
            yield Mistake(f"{subject}: {text}", (*path, "keeps"))


def task_mistakes(
    task: Task, cell: Cell | None = None, limits: Limits = DEFAULT_LIMITS
) -> list[Mistake]:
    """Everything wrong with a task: in itself and, if a cell is given, in that cell."""
    mistakes = list(islice(_task_mistakes(task, cell, limits), MOST_MISTAKES))
    has_branches = task.has_branches
    if task.uses_floor_keys or any(each.has_ways_with_places for each in task.operations):
        found = floor_mistakes(task, cell, limits, is_sound=not (mistakes or has_branches))
        mistakes += islice(found, MOST_MISTAKES - len(mistakes))
    return branch_mistakes(task, cell) if has_branches and not mistakes else mistakes


def misfits(task: Task, operations: Iterable[Operation], cell: Cell) -> list[str]:
    """Why a cell cannot do these operations of a task that is valid in itself."""
    found = [f"task {task.id!r}: {text}" for _, text in check_units("holds", task.holds, cell, {})]
    for operation in operations:
        robots = list(unknown_robots(operation, cell)) or too_few_robots(operation, cell)
        texts = (*check_units("uses", operation.uses, cell, task.holds), *robots)
        found += (f"task {task.id!r}, operation {operation.id!r}: {text}" for _, text in texts)
    return found


def _task_mistakes(task: Task, cell: Cell | None, limits: Limits) -> Iterator[Mistake]:
    subject = f"task {shown(task.id)}"
    for key, text in _own_keys(task, cell, limits):
        yield Mistake(f"{subject}: {text}", (key,))
    if len(task.operations) > limits.max_operations:
        return
    ids = {operation.id for operation in task.operations}
    seen, rules = set(), OperationRules(cell, task.holds, limits)
    results = ResultRules(task, cell, limits)
    for index, operation in enumerate(task.operations):
        found = list(islice(_operation(operation, ids, limits), MOST_MISTAKES))
        if results.bear_on(operation):
            found += dict.fromkeys(islice(results.mistakes(operation), MOST_MISTAKES))
        if operation.id in seen:
            found.append(("id", "the id is repeated"))
        seen.add(operation.id)
        for way, key, text in (*((None, *each) for each in found), *rules.mistakes(operation)):
            named, path = f"{subject}, operation {shown(operation.id)}", ("operations", index)
            if way is None:
                yield Mistake(f"{named}: {text}", (*path, key))
            else:
                yield Mistake(f"{named}, way {way}: {text}", (*path, "ways", way, key))
    if cycle := _cycle(task):
        index = [operation.id for operation in task.operations].index(cycle[0])
        spelt = " -> ".join(cycle if len(cycle) <= 60 else [*cycle[:50], "...", *cycle[-5:]])
        message = (
            f"{subject}: these operations form a cycle, in which each waits for the one before "
            f"it: {spelt}"
        )
        yield Mistake(message, ("operations", index, "after"))


def _own_keys(task: Task, cell: Cell | None, limits: Limits) -> Found:
    yield from (("task", text) for _, text in check_name("id", task.id, limits))
    if not task.operations:
        yield "operations", "it has no operations"
    if len(task.operations) > limits.max_operations:
        yield (
            "operations",
            f"{len(task.operations)} operations; the limit is {limits.max_operations}",
        )
    if abs(task.priority) > limits.max_priority:
        yield "priority", f"priority is {task.priority}; the limit is ±{limits.max_priority}"
    yield from check_time("release", task.release_ms, limits)
    yield from check_time("due", task.due_ms or 0, limits)
    yield from _due_at(task)
    yield from check_units("holds", task.holds, cell, {})


def _due_at(task: Task) -> Found:
    if not task.due_at:
        return
    if task.due_ms is not None:
        yield "due_at", "it has both due and due_at; keep one of them"
    try:
        instant_of(task.due_at, now_ms=0)
    except ValueError as error:
        yield "due_at", f"due_at {shown(task.due_at)} {error}"


def _operation(operation: Operation, ids: set[str], limits: Limits) -> Found:
    """The keys that no way can replace."""
    yield from check_name("id", operation.id, limits)
    for predecessor, wait in operation.after.items():
        if predecessor not in ids:
            implying = ("when", "results_of", "within")
            key = next((k for k in implying if predecessor in getattr(operation, k)), "after")
            name = shown(predecessor)
            what = f"operation {name} in {key!r}" if key in implying[:2] else f"predecessor {name}"
            yield key, f"unknown {what}{hint(predecessor, ids)}"
        if wait:
            yield from check_time("after", wait, limits, f"the wait after {shown(predecessor)}")
    if not 0 <= (operation.retries or 0) <= MOST_RETRIES:
        yield "retries", f"retries is {operation.retries}; it must be from 0 to {MOST_RETRIES}"


def _cycle(task: Task) -> list[str]:
    """One cycle, first name repeated last; or nothing."""
    placed = {operation.id for operation in task.in_order()}
    stuck = {op.id: op for op in task.operations if op.id not in placed}
    cleared: set[str] = set()
    for root in stuck:
        trail = {root: iter(stuck[root].after)}
        while trail:
            name = next(trail[next(reversed(trail))], None)
            if name is None:
                cleared.add(trail.popitem()[0])
            elif name in trail:
                names = list(trail)
                return [name, *reversed(names[names.index(name) :])]
            elif name in stuck and name not in cleared:
                trail[name] = iter(stuck[name].after)
    return []
