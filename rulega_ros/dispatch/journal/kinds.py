"""The table of the journal's records: when each kind is written, and how it is read back.

A change here needs a new ``FORMAT_VERSION``, and every older record must still be read. The names
of kinds and keys are part of the format, and so do not follow the code's.
"""

from __future__ import annotations

import json
from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict, replace
from typing import Any, NamedTuple

from rulega_ros.dispatch.clock import ClockSet
from rulega_ros.dispatch.equipment.equipment import CellReloaded
from rulega_ros.dispatch.equipment.robot import Downtime
from rulega_ros.dispatch.equipment.stock import StockChanged
from rulega_ros.dispatch.equipment.units import UnitsInServiceChanged
from rulega_ros.dispatch.events import Event
from rulega_ros.dispatch.execution.commands import CommandClosed
from rulega_ros.dispatch.execution.interlock import InterlockChanged
from rulega_ros.dispatch.journal.ended import ended_from, record_of
from rulega_ros.dispatch.journal.fields import given, grant_from, pick
from rulega_ros.dispatch.journal.outbox import BatchChanged
from rulega_ros.dispatch.journal.store import Encoded, encode
from rulega_ros.dispatch.journal.task_text import task_from
from rulega_ros.dispatch.live_cell import LiveCell
from rulega_ros.dispatch.observers.learning import Activity, TimesChanged
from rulega_ros.dispatch.orders.orders import (
    EndedOrder,
    OpenOrder,
    OrderChanged,
    OrderEnded,
    Progress,
    Terms,
    TermsChanged,
)
from rulega_ros.dispatch.protocol import Places
from rulega_ros.dispatch.protocol.open_command import (
    Attempt,
    CommandChanged,
    Member,
    MoveSetup,
    OpenCommand,
    Participant,
    Taking,
    TimedAttempt,
    ToolSetup,
)
from rulega_ros.dispatch.protocol.robot_link import RobotChanged
from rulega_ros.dispatch.work import events
from rulega_ros.dispatch.work.admission import PreparedTask, prepare
from rulega_ros.dispatch.work.results import Result
from rulega_ros.dispatch.work.task import Origin, RetryState, Standing
from rulega_ros.dispatch.work.tracking import OpenSpan
from rulega_ros.history.entries import TABLE_OF, TABLES, Batch
from rulega_ros.model.plan import Assignment
from rulega_ros.model.snapshot import TaskState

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


def _write_cell(live: LiveCell, *_: str) -> Any:
    resources, interlock = live.units.resources.items(), live.interlock
    return {
        **pick(interlock, ("paused", "surveyed")),
        "last_id": live.commands.last_id,
        "accepted": live.tasks.accepted,
        "in_service": {name: each.limit for name, each in resources if each.limit != each.capacity},
        "clock": [live.clock.now, live.clock.offset],
        **given(
            units_out={name: list(each.out.items()) for name, each in resources if each.out},
            paused_ms=interlock.paused_ms,
            overtakers=live.ageing.overtakers,
        ),
    }


def _read_cell(live: LiveCell, _owner: str, _item: str, record: Any) -> None:
    live.clock.restore(*record["clock"])
    live.interlock.restore(
        paused=record["paused"], paused_ms=record.get("paused_ms", 0), surveyed=record["surveyed"]
    )
    live.commands.note_id(record["last_id"])
    live.tasks.restore_past(record["accepted"])
    live.ageing.restore(record.get("overtakers", []))
    for name, capacity in live.cell.resources.items():
        out = dict(record.get("units_out", {}).get(name, ()))
        live.units.restore(name, record["in_service"].get(name, capacity), out)


def _write_robot(live: LiveCell, name: str, _item: str) -> Any:
    if (robot := live.robots.get(name)) is None:
        return None
    record = {
        "tool": robot.tool,
        **pick(robot.link, ("boot_id", "old_boots", "echoed", "written_off")),
        "stranger": robot.link.unknown_command,
        **given(leaves=robot.downtimes, lost_tool=robot.lost_tool, excused=robot.link.excused),
    }
    # One that was never sent anywhere is wherever the cell file says, also after an edit.
    if live.equipment.travels(name) and robot.place != live.cell.robots[name].at:
        record["place"] = robot.place
    return record


def _read_robot(live: LiveCell, name: str, _item: str, record: Any) -> None:
    if (robot := live.robots.get(name)) is None:
        return
    link = replace(
        robot.link,
        **{key: record[key] for key in ("boot_id", "old_boots", "written_off")},
        echoed=tuple(record["echoed"]),
        unknown_command=tuple(record["stranger"]),
        excused=record.get("excused", 0),
    )
    place = record.get("place", robot.place)
    is_gone = "place" in record and place not in live.cell.travel_of(name).legs
    live.equipment.restore(
        replace(
            robot,
            link=link,
            tool=record["tool"],
            lost_tool=record.get("lost_tool", False),
            place="" if is_gone else place,
            downtimes=tuple(Downtime(*each) for each in record.get("leaves", ())),
        )
    )


def _write_stock(live: LiveCell, name: str, _item: str) -> Any:
    own = live.stocks.bins.get(name)
    return own and pick(own, ("lots", "refilled_after"))


def _read_stock(live: LiveCell, name: str, _item: str, record: Any) -> None:
    """That of a stock which the cell file lacks stays in the journal, unread."""
    if name in live.stocks.bins:
        live.stocks.restore(name, record["lots"], record["refilled_after"])


def _prepared(live: LiveCell, body: Any, digest: str) -> PreparedTask:
    return prepare(task_from(body), live.cell, digest, encode(body))


def _write_order(live: LiveCell, order_id: str, _item: str) -> Any:
    if (order := live.orders.open.get(order_id)) is None:
        return None
    record = pick(order, ("digest", "number", "accepted_ms"))
    rest = encode({**record, "terms": asdict(order.terms), "product": order.prepared.digest})
    return Encoded(f'{{"task":{order.prepared.text},{rest[1:]}')


def _read_order(live: LiveCell, order_id: str, _item: str, record: Any) -> None:
    prepared = _prepared(live, record["task"], record["product"])
    facts = record["digest"], prepared, record["number"], record["accepted_ms"]
    live.orders.restore(OpenOrder(order_id, *facts, Terms(**record["terms"]), Progress()))


def _write_progress(live: LiveCell, order_id: str, _item: str) -> Any:
    order = live.orders.open.get(order_id)
    return order and order.progress._asdict()


def _read_progress(live: LiveCell, order_id: str, _item: str, record: Any) -> None:
    live.orders.restore(replace(live.orders.open[order_id], progress=Progress(**record)))


def _write_recent_orders(live: LiveCell, *_: str) -> Any:
    return list(map(record_of, live.orders.recent))


def _read_recent_orders(live: LiveCell, _owner: str, _item: str, records: Any) -> None:
    live.orders.restore_past(e for e in map(ended_from, records) if isinstance(e, EndedOrder))


def _write_task(live: LiveCell, task_id: str, _item: str) -> Any:
    work = live.tasks[task_id]
    record = {"digest": work.prepared.digest, **pick(work, ("number", "accepted_ms"))}
    rest = encode(record | given(origin=given(**work.origin._asdict())))
    return Encoded(f'{{"task":{work.prepared.text},{rest[1:]}')


def _read_task(live: LiveCell, _owner: str, _item: str, record: Any) -> None:
    prepared = _prepared(live, record["task"], record["digest"])
    origin = Origin(**record.get("origin", {}))
    live.tasks.restore(prepared, record["number"], record["accepted_ms"], origin)


def _write_result(live: LiveCell, task_id: str, name: str) -> Any:
    result = live.tasks[task_id].results.by_operation.get(name)
    return result and result._asdict()


def _read_result(live: LiveCell, task_id: str, name: str, record: Any) -> None:
    live.tasks.restore_result(live.tasks[task_id], name, Result(**record))


def _write_standing(live: LiveCell, task_id: str, _item: str) -> Any:
    standing = live.tasks[task_id].standing
    update = standing.update and dict(zip(("priority", "due_ms"), standing.update, strict=True))
    record = pick(standing, ("granted", "ending", "ending_reason"))
    return record | given(
        update=update, **pick(standing, ("resolved", "just_resolved", "was_reported"))
    )


def _read_standing(live: LiveCell, task_id: str, _item: str, record: Any) -> None:
    update = record.get("update")
    standing = Standing(
        granted=grant_from(record["granted"]),
        ending=TaskState(record["ending"]) if record["ending"] else None,
        ending_reason=record["ending_reason"],
        update=(update["priority"], update["due_ms"]) if update else None,
        resolved=record.get("resolved", {}),
        just_resolved=record.get("just_resolved", ""),
        was_reported=record.get("was_reported", False),
    )
    live.tasks[task_id].restore_standing(standing)


def _write_tracking(live: LiveCell, task_id: str, _item: str) -> Any:
    """A span goes by its index in the task as it was submitted, whatever its present course."""
    tracking, numbers = live.tasks[task_id].tracking, live.tasks[task_id].course.span_numbers
    return {
        **pick(tracking, ("anchors", "waived", "origins")),
        "void": [numbers[index] for index in tracking.void],
        "spans": {numbers[index]: held for index, held in tracking.spans.items()},
        "ended_ms": tracking.opened_ms,
        **given(ways=tracking.ways),
    }


def _read_tracking(live: LiveCell, task_id: str, _item: str, record: Any) -> None:
    spans, index = record["spans"].items(), live.tasks[task_id].course.span_numbers.index
    live.tasks[task_id].tracking.restore(
        spans={index(int(n)): OpenSpan(robot, grant_from(units)) for n, (robot, units) in spans},
        void=list(map(index, record["void"])),
        opened_ms=record["ended_ms"],
        ways=record.get("ways", {}),
        **{key: record[key] for key in ("anchors", "waived", "origins")},
    )


def _write_done(live: LiveCell, task_id: str, name: str) -> Any:
    done = live.tasks[task_id].done.get(name)
    way = () if done is None or done.way is None else ("way",)
    return done and pick(done, ("start_ms", "end_ms", "robots", *way))


def _read_done(live: LiveCell, task_id: str, name: str, record: Any) -> None:
    times = record["start_ms"], record["end_ms"]
    done = Assignment(task_id, name, *times, tuple(record["robots"]), record.get("way"))
    live.tasks[task_id].restore_done(done)


def _write_retries(live: LiveCell, task_id: str, name: str) -> Any:
    retries = live.tasks[task_id].retries.get(name)
    return retries and retries._asdict()


def _read_retries(live: LiveCell, task_id: str, name: str, record: Any) -> None:
    retries = RetryState(**{**record, "avoid": tuple(record["avoid"])})
    live.tasks[task_id].restore_retries(name, retries)


_COMMAND = (
    *("command_id", "task", "operation", "start_ms", "duration_ms", "expires_ms", "ros_offset"),
    "cancelling",
)
_PARTICIPANT = (
    *("robot", "boot_id", "state", "detail", "left_service", "recovered", "orphaned"),
    "ended_ms",
)


def _write_command(live: LiveCell, command_id: str, _item: str) -> Any:
    if (command := live.commands.open.get(int(command_id))) is None:
        return None
    return {
        **pick(command, (*_COMMAND, "granted", "places")),
        "new_tool": command.tool if isinstance(command, ToolSetup) else "",
        "is_move": isinstance(command, MoveSetup),
        "shares": [
            pick(each, _PARTICIPANT) | given(finding=each.finding, flaw=each.flaw)
            for each in command.participants
        ],
        **(pick(command, ("members", "is_batch")) if isinstance(command, Attempt) else {}),
    }


def _read_command(live: LiveCell, _owner: str, _item: str, record: Any) -> None:
    fields: dict[str, Any] = {
        **{key: record[key] for key in _COMMAND},
        "context": live,
        "participants": [Participant(**each) for each in record["shares"]],
        "granted": grant_from(record["granted"]),
        "places": Places(*record.get("places", ())),
        "disturbed": True,
    }
    command: OpenCommand
    if record["new_tool"]:
        command = ToolSetup(**fields, tool=record["new_tool"])
    elif record.get("is_move"):
        command = MoveSetup(**fields)
    else:
        alone = [record["task"], record["operation"], None, record["granted"], ()]
        fields["members"] = tuple(
            Member(task, name, way, grant_from(granted), tuple(Taking(*each) for each in taken))
            for task, name, way, granted, taken in record.get("members", [alone])
        )
        fields["is_batch"] = record.get("is_batch", False)
        command = Attempt(**fields) if record["shares"] else TimedAttempt(**fields)
    live.commands.restore(command)


def _write_times(live: LiveCell, robot: str, activity: str) -> Any:
    times = live.learning and live.learning.times.get((robot, Activity(*json.loads(activity))))
    return times and {"seen_ms": live.clock.now, "times": times}


def _read_times(live: LiveCell, robot: str, activity: str, record: Any) -> None:
    """With learning off they stay in the journal, unread."""
    if live.learning:
        live.learning.restore(robot, Activity(*json.loads(activity)), record["times"])


def _write_batch(live: LiveCell, run: str, number: str) -> Any:
    batch = live.outbox.batches.get((run, int(number)))
    return batch and [[TABLE_OF[type(entry)], *entry] for entry in batch.entries]


def _read_batch(live: LiveCell, run: str, number: str, rows: Any) -> None:
    live.outbox.restore(Batch(run, int(number), [TABLES[table](*rest) for table, *rest in rows]))


def _the_cell(_: Event) -> list[Address]:
    return [("", "")]


def _its_order(event: OrderChanged) -> list[Address]:
    return [(event.order, "")]


def _its_task(event: events.TaskEvent) -> list[Address]:
    return [(event.task, "")]


def _its_operation(event: events.OperationEvent) -> list[Address]:
    return [(event.task, event.operation)]


CELL = Kind(
    "cell",
    dict.fromkeys((ClockSet, InterlockChanged, UnitsInServiceChanged, CellReloaded), _the_cell),
    _write_cell,
    _read_cell,
)
"""It is also part of every commit, which keeps its clock and its counts up to date."""

KINDS = (
    CELL,
    Kind(
        "robot",
        {
            RobotChanged: lambda event: [(event.robot, "")],
            # The id that it has echoed matters only once the command is closed.
            CommandClosed: lambda event: [(name, "") for name in event.command.robots],
        },
        _write_robot,
        _read_robot,
    ),
    Kind("stock", {StockChanged: lambda event: [(event.stock, "")]}, _write_stock, _read_stock),
    Kind(
        "order",
        {TermsChanged: _its_order, OrderEnded: _its_order},
        _write_order,
        _read_order,
        order=lambda record: record["number"],
    ),
    Kind("progress", {OrderChanged: _its_order}, _write_progress, _read_progress),
    Kind("recent orders", {OrderEnded: _the_cell}, _write_recent_orders, _read_recent_orders),
    Kind(
        "task",
        {events.TaskAccepted: _its_task},
        _write_task,
        _read_task,
        of_task=True,
        order=lambda record: record["number"],
    ),
    Kind(
        "result", {events.ResultChanged: _its_operation}, _write_result, _read_result, of_task=True
    ),
    Kind(
        "standing",
        {events.StandingChanged: _its_task},
        _write_standing,
        _read_standing,
        of_task=True,
    ),
    Kind("custody", {events.PartTracked: _its_task}, _write_tracking, _read_tracking, of_task=True),
    Kind(
        "done",
        {events.OperationDone: _its_operation, events.OperationReopened: _its_operation},
        _write_done,
        _read_done,
        of_task=True,
    ),
    Kind(
        "setback",
        {events.RetriesChanged: _its_operation},
        _write_retries,
        _read_retries,
        of_task=True,
    ),
    Kind(
        "attempt",
        {CommandChanged: lambda event: [(str(event.command.command_id), "")]},
        _write_command,
        _read_command,
        order=lambda record: record["command_id"],
    ),
    Kind(
        "times",
        {TimesChanged: lambda event: [(event.robot, json.dumps(event.activity))]},
        _write_times,
        _read_times,
        order=lambda record: record["seen_ms"],
    ),
    Kind(
        "history",
        {BatchChanged: lambda event: [(event.run, str(event.number))]},
        _write_batch,
        _read_batch,
    ),
)
"""In the order in which they are read."""
