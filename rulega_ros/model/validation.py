"""What makes a cell or a task unusable, whichever way it came in."""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from difflib import get_close_matches
from itertools import islice

from rulega_ros.model.cell import Cell
from rulega_ros.model.errors import InputError, Mistake
from rulega_ros.model.limits import DEFAULT_LIMITS, Limits
from rulega_ros.model.task import Operation, Task
from rulega_ros.model.times import show_ms

MOST_MISTAKES = 200
"""Reporting stops here, so that a hopeless file is refused quickly."""

_Found = Iterator[tuple[str, str]]
"""The key at fault, and what is wrong with it."""


def validate(cell: Cell, tasks: Sequence[Task], limits: Limits = DEFAULT_LIMITS) -> None:
    """Raise InputError unless the tasks can be planned together in the cell."""
    mistakes = cell_mistakes(cell, limits)
    total = sum(len(task.operations) for task in tasks)
    if total > limits.max_operations:
        raise InputError(f"{total} operations in all; the limit is {limits.max_operations}")
    seen = set()
    for task in tasks:
        if task.id in seen:
            mistakes.append(Mistake(f"task {task.id!r}: the id is repeated", ("task",)))
        seen.add(task.id)
        mistakes += task_mistakes(task, cell, limits)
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
        found = [*_name("name", name, limits), *_time("tool_change", robot.tool_change_ms, limits)]
        found += _name("tool", robot.tool, limits) if robot.tool else ()
        found += (each for skill in sorted(robot.skills) for each in _name("skills", skill, limits))
        mistakes += (
            Mistake(f"robot {_show(name)}: {text}", ("robots", name, key)) for key, text in found
        )
    for name, units in cell.resources.items():
        texts = [text for _, text in _name("name", name, limits)]
        if not 0 <= units <= limits.max_units:
            texts.append(f"the capacity is {units}; it must be from 0 to {limits.max_units}")
        mistakes += (Mistake(f"resource {_show(name)}: {t}", ("resources", name)) for t in texts)
    return mistakes[:MOST_MISTAKES]


def task_mistakes(
    task: Task, cell: Cell | None = None, limits: Limits = DEFAULT_LIMITS
) -> list[Mistake]:
    """Everything wrong with a task: in itself and, if a cell is given, in that cell."""
    return list(islice(_task_mistakes(task, cell, limits), MOST_MISTAKES))


def misfits(task: Task, operations: Iterable[Operation], cell: Cell) -> list[str]:
    """Why a cell cannot do these operations of a task that is valid in itself."""
    found = [f"task {task.id!r}: {text}" for _, text in _units("holds", task.holds, cell, {})]
    for operation in operations:
        texts = (*_units("uses", operation.uses, cell, task.holds), *_robots(operation, cell))
        found += (f"task {task.id!r}, operation {operation.id!r}: {text}" for _, text in texts)
    return found


def _task_mistakes(task: Task, cell: Cell | None, limits: Limits) -> Iterator[Mistake]:
    subject = f"task {_show(task.id)}"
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
        found += _units("uses", operation.uses, cell, task.holds)
        if cell is not None:
            found += _robots(operation, cell)
        for key, text in found:
            message = f"{subject}, operation {_show(operation.id)}: {text}"
            yield Mistake(message, ("operations", index, key))
    if cycle := _cycle(task):
        index = [operation.id for operation in task.operations].index(cycle[0])
        spelt = " -> ".join(cycle if len(cycle) <= 60 else [*cycle[:50], "...", *cycle[-5:]])
        message = f"{subject}: a cycle, where each must wait for the one before it: {spelt}"
        yield Mistake(message, ("operations", index, "after"))


def _own_keys(task: Task, cell: Cell | None, limits: Limits) -> _Found:
    yield from (("task", text) for _, text in _name("id", task.id, limits))
    if not task.operations:
        yield "operations", "it has no operations"
    if len(task.operations) > limits.max_operations:
        yield (
            "operations",
            f"{len(task.operations)} operations; the limit is {limits.max_operations}",
        )
    if abs(task.priority) > limits.max_priority:
        yield "priority", f"priority is {task.priority}; the limit is ±{limits.max_priority}"
    yield from _time("release", task.release_ms, limits)
    yield from _time("due", task.due_ms or 0, limits)
    yield from _units("holds", task.holds, cell, {})


def _operation(operation: Operation, ids: set[str], limits: Limits) -> _Found:
    yield from _name("id", operation.id, limits)
    for key, name in (("skill", operation.skill), ("tool", operation.tool)):
        if name:
            yield from _name(key, name, limits)
            if operation.robots == 0:
                yield key, f"it has a {key}, but robots is 0"
    if operation.robots < 0:
        yield "robots", f"robots is negative ({operation.robots})"
    if isinstance(operation.duration_ms, int):
        yield from _time("duration", operation.duration_ms, limits)
    else:
        if operation.robots == 0:
            yield "duration", "it has a duration for each robot, but robots is 0"
        for duration in operation.duration_ms.values():
            yield from _time("duration", duration, limits)
    for predecessor, wait in operation.after.items():
        if predecessor not in ids:
            yield "after", f"unknown predecessor {_show(predecessor)}{_hint(predecessor, ids)}"
        if wait:
            yield from _time("after", wait, limits, f"the wait after {_show(predecessor)}")
    if operation.payload:
        yield from _payload(operation.payload, limits)


def _payload(payload: str, limits: Limits) -> _Found:
    try:
        size = len(payload.encode())
        if size > limits.max_payload_bytes:
            yield "payload", f"the payload is {size} bytes; the limit is {limits.max_payload_bytes}"
        else:
            json.loads(payload)
    except (ValueError, RecursionError) as error:
        yield "payload", f"the payload is not JSON ({error})"


def _robots(operation: Operation, cell: Cell) -> _Found:
    if not isinstance(operation.duration_ms, int):
        unknown = [name for name in operation.duration_ms if name not in cell.robots]
        for name in unknown[:MOST_MISTAKES]:
            yield "duration", f"unknown robot {_show(name)}{_hint(name, cell.robots)}"
        if unknown:
            return
    able = len(cell.able_robots(operation)) if operation.robots > 0 else 0
    if able >= operation.robots:
        return
    needed = "a robot" if operation.robots == 1 else f"{operation.robots} robots"
    if operation.skill:
        needed += f" with the skill {_show(operation.skill)}"
    elif cell.robots and isinstance(operation.duration_ms, int):
        needed += " (not dedicated)" if able < len(cell.robots) else ""
    if not isinstance(operation.duration_ms, int):
        needed += " among those given a duration"
    key = "skill" if operation.skill and not able else "robots"
    yield key, f"it needs {needed}, and the cell has {able or 'none'}"


def _units(
    key: str, wanted: Mapping[str, int], cell: Cell | None, held: Mapping[str, int]
) -> _Found:
    for name, units in islice(wanted.items(), MOST_MISTAKES):
        if units < 0:
            yield key, f"it {key} a negative number ({units}) of {_show(name)}"
        elif cell is None:
            continue
        elif name not in cell.resources:
            yield key, f"unknown resource {_show(name)}{_hint(name, cell.resources)}"
        elif units + held.get(name, 0) > cell.resources[name]:
            beside = f" beside the {held[name]} that its task holds" if name in held else ""
            capacity = cell.resources[name]
            yield (
                key,
                f"it {key} {units} of {_show(name)}{beside}, above the capacity of {capacity}",
            )


def _time(key: str, milliseconds: int, limits: Limits, what: str = "") -> _Found:
    if milliseconds < 0:
        yield key, f"{what or key} is negative ({show_ms(milliseconds)})"
    elif milliseconds > limits.max_seconds * 1000:
        yield (
            key,
            f"{what or key} is {show_ms(milliseconds)}; the limit is {limits.max_seconds:.0f} s",
        )


def _name(key: str, name: str, limits: Limits) -> _Found:
    if not name.strip():
        yield key, f"the {key} is empty"
    elif len(name) > limits.max_name_length:
        yield key, f"the {key} has {len(name)} characters; the limit is {limits.max_name_length}"
    elif not name.isprintable() and any(_is_control(ord(character)) for character in name):
        yield key, f"the {key} has a control character"


def _is_control(code: int) -> bool:
    """C0 and C1 controls drive terminals and cut ROS strings short; a lone surrogate is no text."""
    return code < 0x20 or 0x7F <= code < 0xA0 or 0xD800 <= code < 0xE000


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


def _show(name: str) -> str:
    return repr(name if len(name) <= 140 else name[:40] + "...")


def _hint(name: str, known: Iterable[str]) -> str:
    nearest = get_close_matches(name[:140], [each[:140] for each in islice(known, 300)], n=1)
    return f" (did you mean {nearest[0]!r}?)" if nearest else ""
