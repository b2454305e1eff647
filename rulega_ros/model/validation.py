"""What makes a cell or a task unusable, whichever way it came in."""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import islice

from rulega_ros.model.calendar import instant_of
from rulega_ros.model.cell import Cell
from rulega_ros.model.errors import InputError, Mistake
from rulega_ros.model.floor_validation import floor_mistakes, layout_mistakes, unable_because
from rulega_ros.model.limits import DEFAULT_LIMITS, Limits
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


def validate(cell: Cell, tasks: Sequence[Task], limits: Limits = DEFAULT_LIMITS) -> None:
    """Raise InputError unless the tasks can be planned together in the cell."""
    mistakes = cell_mistakes(cell, limits)
    total = sum(len(task.operations) for task in tasks)
    if total > limits.max_operations:
        raise InputError(f"{total} operations in all; the limit is {limits.max_operations}")
    seen = set()
    passed: Task | None = None
    for task in tasks:
        if task.id in seen:
            mistakes.append(Mistake(f"task {task.id!r}: the id is repeated", ("task",)))
        seen.add(task.id)
        # The copies in a lot differ only in their ids.
        is_copy = passed is not None and replace(task, id=passed.id) == passed
        if not is_copy or any(check_name("id", task.id, limits)):
            found = task_mistakes(task, cell, limits)
            mistakes += found
            passed = None if found else task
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
    return mistakes[:MOST_MISTAKES]


def task_mistakes(
    task: Task, cell: Cell | None = None, limits: Limits = DEFAULT_LIMITS
) -> list[Mistake]:
    """Everything wrong with a task: in itself and, if a cell is given, in that cell."""
    mistakes = list(islice(_task_mistakes(task, cell, limits), MOST_MISTAKES))
    if task.uses_floor_keys:
        found = floor_mistakes(task, cell, limits, is_sound=not mistakes)
        mistakes += islice(found, MOST_MISTAKES - len(mistakes))
    return mistakes


def misfits(task: Task, operations: Iterable[Operation], cell: Cell) -> list[str]:
    """Why a cell cannot do these operations of a task that is valid in itself."""
    found = [f"task {task.id!r}: {text}" for _, text in check_units("holds", task.holds, cell, {})]
    for operation in operations:
        texts = (*check_units("uses", operation.uses, cell, task.holds), *_robots(operation, cell))
        found += (f"task {task.id!r}, operation {operation.id!r}: {text}" for _, text in texts)
    return found


def _task_mistakes(task: Task, cell: Cell | None, limits: Limits) -> Iterator[Mistake]:
    subject = f"task {shown(task.id)}"
    for key, text in _own_keys(task, cell, limits):
        yield Mistake(f"{subject}: {text}", (key,))
    if len(task.operations) > limits.max_operations:
        return
    ids = {operation.id for operation in task.operations}
    seen = set()
    for index, operation in enumerate(task.operations):
        found = list(islice(_operation(operation, ids, limits), MOST_MISTAKES))
        if operation.id in seen:
            found.append(("id", "the id is repeated"))
        seen.add(operation.id)
        found += check_units("uses", operation.uses, cell, task.holds)
        if cell is not None:
            found += _robots(operation, cell)
        for key, text in found:
            message = f"{subject}, operation {shown(operation.id)}: {text}"
            yield Mistake(message, ("operations", index, key))
    if cycle := _cycle(task):
        index = [operation.id for operation in task.operations].index(cycle[0])
        spelt = " -> ".join(cycle if len(cycle) <= 60 else [*cycle[:50], "...", *cycle[-5:]])
        message = f"{subject}: a cycle, where each must wait for the one before it: {spelt}"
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
    yield from check_name("id", operation.id, limits)
    for key, name in (("skill", operation.skill), ("tool", operation.tool)):
        if name:
            yield from check_name(key, name, limits)
            if operation.robots == 0:
                yield key, f"it has a {key}, but robots is 0"
    if operation.robots < 0:
        yield "robots", f"robots is negative ({operation.robots})"
    if isinstance(operation.duration_ms, int):
        yield from check_time("duration", operation.duration_ms, limits)
    else:
        if operation.robots == 0:
            yield "duration", "it has a duration for each robot, but robots is 0"
        for duration in operation.duration_ms.values():
            yield from check_time("duration", duration, limits)
    for predecessor, wait in operation.after.items():
        if predecessor not in ids:
            key = "within" if predecessor in operation.within else "after"
            yield key, f"unknown predecessor {shown(predecessor)}{hint(predecessor, ids)}"
        if wait:
            yield from check_time("after", wait, limits, f"the wait after {shown(predecessor)}")
    if operation.payload:
        yield from _payload(operation.payload, limits)


def _payload(payload: str, limits: Limits) -> Found:
    try:
        size = len(payload.encode())
        if size > limits.max_payload_bytes:
            yield "payload", f"the payload is {size} bytes; the limit is {limits.max_payload_bytes}"
        else:
            json.loads(payload)
    except (ValueError, RecursionError) as error:
        yield "payload", f"the payload is not JSON ({error})"


def _robots(operation: Operation, cell: Cell) -> Found:
    if not isinstance(operation.duration_ms, int):
        unknown = [name for name in operation.duration_ms if name not in cell.robots]
        for name in unknown[:MOST_MISTAKES]:
            yield "duration", f"unknown robot {shown(name)}{hint(name, cell.robots)}"
        if unknown:
            return
    is_dropped = operation.is_carry and operation.from_place == operation.to_place
    if operation.robots <= 0 or is_dropped or len(cell.able_robots(operation)) >= operation.robots:
        return
    if cause := unable_because(operation, cell):
        yield cause
        return
    able = len(cell.qualified_robots(operation))
    needed = "a robot" if operation.robots == 1 else f"{operation.robots} robots"
    if operation.skill:
        needed += f" with the skill {shown(operation.skill)}"
    elif cell.robots and isinstance(operation.duration_ms, int):
        needed += " (not dedicated)" if able < len(cell.robots) else ""
    if not isinstance(operation.duration_ms, int):
        needed += " among those given a duration"
    key = "skill" if operation.skill and not able else "robots"
    yield key, f"it needs {needed}, and the cell has {able or 'none'}"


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
