"""The verb that takes up a changed cell file while work goes on."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace

from rulega_ros.dispatch.execution.supervision import give_up_setup
from rulega_ros.dispatch.live_cell import LiveCell
from rulega_ros.dispatch.operator.desk import Desk, Refusal, verb
from rulega_ros.dispatch.protocol.open_command import Setup
from rulega_ros.dispatch.work.admission import vet
from rulega_ros.dispatch.work.fit import misfits_in
from rulega_ros.dispatch.work.refills import REFILL, refill_of
from rulega_ros.model.cell import Cell
from rulega_ros.model.task import Task

_MOST_REASONS = 5


@verb("reload")
def reload(desk: Desk, cell: Cell | str) -> str:
    """``cell`` is what the file now says, or why it cannot be read."""
    live, old = desk.live, desk.live.equipment.stated_cell
    if isinstance(cell, str):
        raise Refusal(cell)
    if cell == old:
        return "the cell file is unchanged"
    commands = list(live.commands.open.values())
    if found := misfits_in(cell, live) or list(_objections(live, cell)):
        left_out = len(found) - _MOST_REASONS
        more = f"; and {left_out} more" if left_out > 0 else ""
        reasons = "; ".join(found[:_MOST_REASONS]) + more
        raise Refusal(
            f"the new cell file does not fit the open work, so nothing is changed: {reasons}"
        )
    for command in commands:
        if isinstance(command, Setup) and not cell.robots.keys() >= set(command.robots):
            give_up_setup(live, command)
    for stock, work in list(live.tasks.refills.items()):
        if not work.attempts and work.operations[REFILL] != refill_of(cell, stock):
            live.tasks.withdraw(work, "the cell file has changed it")
    live.equipment.reload(cell)
    changes = [
        *_changes("robot", old.robots, cell.robots),
        *_changes("resource", old.resources, cell.resources),
        *_changes("stock", old.stock, cell.stock),
        *_changes("product", old.products, cell.products),
    ]
    if old.travel_ms != cell.travel_ms:
        changes.append("travel changed")
    return f"the cell file is read again: {', '.join(changes)}"


def _objections(live: LiveCell, cell: Cell) -> Iterator[str]:
    limits, stated = live.settings.limits, live.equipment.stated_cell
    tasks: dict[object, Task] = {}
    for name, robot in live.robots.items():
        if robot.link.is_astray and name not in cell.robots:
            yield f"robot {name!r} is gone, and may still be in a zone"
    for name, work in live.tasks.open.items():
        for anchor, holder in work.tracking.anchors.items():
            if cell.robots[holder].at != stated.robots[holder].at:
                yield (
                    f"robot {holder!r} has a different 'at', and {name}/{anchor} depends on "
                    "its place"
                )
        # Whether its places, spans and windows leave a plan shows only in the task as a whole.
        is_idle_refill = work.origin.refills and not work.attempts
        if work.routing and not (work.ending or is_idle_refill):
            tasks[(work.branches or work.outline).shape] = work.prepared.task
    for order in live.orders.open.values():
        tasks[order.id] = replace(order.prepared.task, id=order.id)
    for task in tasks.values():
        objection = vet(task, cell, limits).objection
        if objection and not vet(task, stated, limits).objection:
            yield objection.partition("\n")[0]


def _changes(word: str, old: Mapping[str, object], new: Mapping[str, object]) -> Iterator[str]:
    for name in {**old, **new}:
        if old.get(name) != new.get(name):
            how = "added" if name not in old else "changed" if name in new else "removed"
            yield f"{word} {name} {how}"
