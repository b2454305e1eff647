"""A machine with ``changed_by`` has each tool change listed, with the robot that does it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

from rulega_ros.model.cell import Cell
from rulega_ros.model.checking.places import Places
from rulega_ros.model.checking.work import Work
from rulega_ros.model.plan import ToolChange
from rulega_ros.model.task import Operation
from rulega_ros.model.times import show_ms

_NEEDS_NOTHING = Operation(id="tool change")


def is_attended(cell: Cell, change: ToolChange) -> bool:
    return change.robot in cell.robots and bool(cell.robots[change.robot].changed_by)


def change_as_work(change: ToolChange, places: Places) -> Work:
    """It keeps both the machine and its helper busy."""
    robots = tuple(dict.fromkeys(filter(None, (change.robot, change.by))))
    at, times = places.beside(change.robot), (change.start_ms, change.end_ms)
    return Work(_label(change), *times, robots, _NEEDS_NOTHING, at, machine=change.robot)


def place_among(works: Sequence[Work], change: ToolChange) -> int:
    """Where neither takes any time, a change comes before the work that it is for."""
    for index, work in enumerate(works if change.start_ms == change.end_ms else ()):
        is_served = change.robot in work.leaders and work.operation.tool == change.tool
        if is_served and work.start == work.end == change.end_ms:
            return index
    return len(works)


def helper_violations(cell: Cell, change: ToolChange) -> Iterator[str]:
    label, helper = _label(change), cell.robots.get(change.by)
    if not is_attended(cell, change):
        if change.by:
            yield f"{label} is given to {change.by}, but {change.robot} has no 'changed_by'"
        return
    skill = cell.robots[change.robot].changed_by
    if not change.by or change.by == change.robot:
        yield f"{label} needs another robot, with the skill {skill!r}"
    elif helper is None or skill not in helper.skills or helper.batch > 1:
        yield f"{label} is given to {change.by}, who cannot do it"


def changeover_violations(
    cell: Cell, name: str, line: Iterable[Work], changes: Iterable[ToolChange], as_run: bool
) -> Iterator[str]:
    """The machine's listed changes must be exactly those that its line of work needs."""
    robot = cell.robots[name]
    own = (change for change in changes if change.robot == name)
    waiting = sorted(own, key=lambda change: (change.start_ms, change.end_ms))[::-1]
    tool, needed_until = robot.tool, 0
    for work in line:
        if not (wanted := work.operation.tool) or name not in work.leaders:
            continue
        if wanted != tool:
            while waiting and waiting[-1].end_ms <= work.start:
                if waiting[-1].tool == wanted and waiting[-1].start_ms >= needed_until:
                    break
                yield from _needless([waiting.pop()], as_run)
            if waiting and waiting[-1].end_ms <= work.start:
                change = waiting.pop()
                taken = change.end_ms - change.start_ms
                time = robot.tool_changes_ms.get(tool, {}).get(wanted, robot.tool_change_ms)
                if taken != time and not as_run:
                    lengths = f"lasts {show_ms(taken)}, and should last {show_ms(time)}"
                    yield f"{_label(change)} {lengths}"
            else:
                yield f"no change of {name} to the tool {wanted!r} is listed before {work.label}"
        tool, needed_until = wanted, work.end
    yield from _needless(reversed(waiting), as_run)


def _needless(changes: Iterable[ToolChange], as_run: bool) -> Iterator[str]:
    """In a run, a fault can leave a change without the work that it was made for."""
    for change in () if as_run else changes:
        yield f"{_label(change)} is not needed by any operation"


def _label(change: ToolChange) -> str:
    return f"the change of {change.robot} to {change.tool!r} at {show_ms(change.start_ms)}"
