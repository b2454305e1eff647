"""Whether the open work could go on under another cell file."""

from __future__ import annotations

from collections.abc import Collection, Iterator

from rulega_ros.dispatch.protocol import Grant
from rulega_ros.dispatch.protocol.open_command import OpenCommand, Setup
from rulega_ros.dispatch.work.task import OpenTask
from rulega_ros.dispatch.work.tasks import Tasks
from rulega_ros.model.cell import Cell
from rulega_ros.model.validation import misfits


def misfits_in(cell: Cell, tasks: Tasks, commands: Collection[OpenCommand]) -> list[str]:
    """Why it could not. A move or a tool change that is in doubt can be given up."""
    found = [text for work in tasks.open.values() for text in _task_misfits(cell, work)]
    for command in commands:
        if not (isinstance(command, Setup) and command.doubt):
            gone = [name for name in command.robots if name not in cell.robots]
            found += (f"robot {name!r} is gone, and has {command.label} open" for name in gone)
    grants: list[Grant] = [command.granted for command in commands]
    for work in tasks.active.values():
        grants += work.granted, *(span.granted for span in work.tracking.spans.values())
    for resource, units in (each for granted in grants for each in granted):
        if max(units) >= cell.resources.get(resource, 0):
            found.append(f"unit {max(units)} of {resource!r} is gone, and is in use")
    return found


def _task_misfits(cell: Cell, work: OpenTask) -> Iterator[str]:
    unfinished = [each for each in work.operations.values() if each.id not in work.done]
    yield from misfits(work.task, unfinished, cell)
    for span in work.task.spans:
        lacking = (name for name in span.holds if name not in cell.resources)
        yield from (f"{name!r} is gone, and task {work.id!r} holds it" for name in lacking)
    for name, robot in work.tracking.ties().items():
        known = cell.robots.get(robot)
        if known is None or (name in work.tracking.anchors and not known.at):
            lack = f"robot {robot!r} {'has no place' if known else 'is gone'}"
            yield f"{lack}, and {work.id}/{name} is tied to it"
