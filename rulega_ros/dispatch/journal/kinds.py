"""The table of the journal's records: when each kind is written, and how it is read back.

A change here or in a ``*_records`` module needs a new ``FORMAT_VERSION``, and every older record
must still be read. The names of kinds and keys are part of the format, and do not follow the code.
"""

from __future__ import annotations

import json
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

from rulega_ros.dispatch.clock import ClockSet
from rulega_ros.dispatch.equipment.equipment import CellReloaded
from rulega_ros.dispatch.equipment.stock import StockChanged
from rulega_ros.dispatch.equipment.units import UnitsInServiceChanged
from rulega_ros.dispatch.events import Event
from rulega_ros.dispatch.execution.commands import CommandClosed
from rulega_ros.dispatch.execution.interlock import InterlockChanged
from rulega_ros.dispatch.journal import cell_records, command_records, work_records
from rulega_ros.dispatch.journal.outbox import BatchChanged
from rulega_ros.dispatch.live_cell import LiveCell
from rulega_ros.dispatch.observers.learning import TimesChanged
from rulega_ros.dispatch.orders.orders import (
    OrderChanged,
    OrderEnded,
    TermsChanged,
)
from rulega_ros.dispatch.protocol.open_command import (
    CommandChanged,
    RobotCleared,
)
from rulega_ros.dispatch.protocol.robot_link import RobotChanged
from rulega_ros.dispatch.work import events

Address = tuple[str, str]
"""Names a record within its kind: its owner and, within the owner, its item."""


class Kind(NamedTuple):
    name: str
    written_on: Mapping[type[Event], Callable[[Any], Iterable[Address]]]
    """The events that change such records, each with a function that says which."""
    write: Callable[[LiveCell, str, str], Any]
    """The record at an address, as JSON values; or None if there is to be none."""
    read: Callable[[LiveCell, str, str, Any], None]
    """Gives a record back to the owners of its facts."""
    of_task: bool = False
    """Its owner is a task's id, and it goes when that task ends."""
    order: Callable[[Any], Any] = lambda record: 0
    """The records of a kind are read in the order of this."""


def _the_cell(_: Event) -> list[Address]:
    return [("", "")]


def _its_robots(event: CommandChanged) -> list[Address]:
    return [(name, "") for name in event.command.robots]


def _its_order(event: OrderChanged) -> list[Address]:
    return [(event.order, "")]


def _its_task(event: events.TaskEvent) -> list[Address]:
    return [(event.task, "")]


def _its_operation(event: events.OperationEvent) -> list[Address]:
    return [(event.task, event.operation)]


CELL = Kind(
    "cell",
    dict.fromkeys((ClockSet, InterlockChanged, UnitsInServiceChanged, CellReloaded), _the_cell),
    cell_records.write_cell,
    cell_records.read_cell,
)
"""It is also part of every commit, which keeps its clock and its counts up to date."""

KINDS = (
    CELL,
    Kind(
        "robot",
        {
            RobotChanged: lambda event: [(event.robot, "")],
            # The id that it has echoed matters only once the command is closed. After a restart,
            # one that it stopped in and is clear of can be closed before it is heard again.
            CommandClosed: _its_robots,
            RobotCleared: _its_robots,
        },
        cell_records.write_robot,
        cell_records.read_robot,
    ),
    Kind(
        "stock",
        {StockChanged: lambda event: [(event.stock, "")]},
        cell_records.write_stock,
        cell_records.read_stock,
    ),
    Kind(
        "order",
        {TermsChanged: _its_order, OrderEnded: _its_order},
        work_records.write_order,
        work_records.read_order,
        order=lambda record: record["number"],
    ),
    Kind(
        "progress",
        {OrderChanged: _its_order},
        work_records.write_progress,
        work_records.read_progress,
    ),
    Kind(
        "recent orders",
        {OrderEnded: _the_cell},
        work_records.write_recent_orders,
        work_records.read_recent_orders,
    ),
    Kind(
        "task",
        {events.TaskAccepted: _its_task},
        work_records.write_task,
        work_records.read_task,
        of_task=True,
        order=lambda record: record["number"],
    ),
    Kind(
        "result",
        {events.ResultChanged: _its_operation},
        work_records.write_result,
        work_records.read_result,
        of_task=True,
    ),
    Kind(
        "standing",
        {events.StandingChanged: _its_task},
        work_records.write_standing,
        work_records.read_standing,
        of_task=True,
    ),
    Kind(
        "custody",
        {events.PartTracked: _its_task},
        work_records.write_tracking,
        work_records.read_tracking,
        of_task=True,
    ),
    Kind(
        "done",
        {events.OperationDone: _its_operation, events.OperationReopened: _its_operation},
        work_records.write_done,
        work_records.read_done,
        of_task=True,
    ),
    Kind(
        "setback",
        {events.RetriesChanged: _its_operation},
        work_records.write_retries,
        work_records.read_retries,
        of_task=True,
    ),
    Kind(
        "attempt",
        {CommandChanged: lambda event: [(str(event.command.command_id), "")]},
        command_records.write_command,
        command_records.read_command,
        order=lambda record: record["command_id"],
    ),
    Kind(
        "times",
        {TimesChanged: lambda event: [(event.robot, json.dumps(event.activity))]},
        cell_records.write_times,
        cell_records.read_times,
        order=lambda record: record["seen_ms"],
    ),
    Kind(
        "history",
        {BatchChanged: lambda event: [(event.run, str(event.number))]},
        cell_records.write_batch,
        cell_records.read_batch,
    ),
)
"""In the order in which they are read."""
