"""Whether the open work could go on under another cell file."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from rulega_ros.dispatch.live_cell import LiveCell
from rulega_ros.dispatch.protocol import Grant
from rulega_ros.dispatch.protocol.open_command import Setup
from rulega_ros.dispatch.work.task import OpenTask
from rulega_ros.model.cell import Cell
from rulega_ros.model.limits import Limits
from rulega_ros.model.operation_validation import OperationRules
from rulega_ros.model.task import Operation, Task
from rulega_ros.model.validation import misfits


def misfits_in(cell: Cell, live: LiveCell) -> list[str]:
    """Why it could not. A move or a tool change that is in doubt can be given up."""
    tasks, commands, limits = live.tasks, live.commands.open.values(), live.settings.limits
    found = [text for work in tasks.open.values() for text in _task_misfits(cell, work, limits)]
    for order in live.orders.open.values():
        product = order.prepared.task
        found += (
            f"order {order.id!r}, {e}" for e in _misfits(cell, product, product.operations, limits)
        )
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
    for name, spans in tasks.reserved_robots().items():
        if name in cell.robots and len(spans) > cell.robots[name].batch:
            found.append(
                f"robot {name!r} has {len(spans)} parts in it, which is more than its 'batch'"
            )
    return found


def _task_misfits(cell: Cell, work: OpenTask, limits: Limits) -> Iterator[str]:
    """Rework can have any operation done again, and any branch may yet be taken."""
    task = work.prepared.task
    unfinished = [each for each in task.operations if work.branches or each.id not in work.done]
    if work.attempts or not work.origin.refills:
        yield from _misfits(cell, task, unfinished, limits)
    # A task's stocks are reckoned with until it ends, and an operator can send work back.
    done = (work.operations[name] for name in work.done if not work.branches)
    forms = (form for each in done for form in each.in_every_way())
    for name in sorted({n for form in forms for n in (*form.takes, *form.gives)}):
        if name not in cell.stock:
            yield f"stock {name!r} is gone, and task {task.id!r} has used it"
    for name, robot in work.tracking.ties().items():
        known = cell.robots.get(robot)
        if known is None or (name in work.tracking.anchors and not known.at):
            lack = f"robot {robot!r} {'has no place' if known else 'is gone'}"
            yield f"{lack}, and {work.id}/{name} depends on that robot"


def _misfits(
    cell: Cell, task: Task, operations: Iterable[Operation], limits: Limits
) -> Iterator[str]:
    plain, rules = [], None
    for each in operations:
        if each.ways or each.crew or each.takes or each.gives or each.resumable:
            rules = rules or OperationRules(cell, task.holds, limits)
            subject = f"task {task.id!r}, operation {each.id!r}"
            yield from (f"{subject}: {text}" for _, _, text in rules.mistakes(each))
        else:
            plain.append(each)
    yield from misfits(task, plain, cell)
    for span in task.spans:
        lacking = (name for name in span.holds if name not in cell.resources)
        yield from (f"{name!r} is gone, and task {task.id!r} holds it" for name in lacking)
