"""The records of the cell itself: its clock, robots and stock, learned times, and the history."""

from __future__ import annotations

import json
from dataclasses import replace
from typing import Any

from rulega_ros.dispatch.equipment.robot import Downtime
from rulega_ros.dispatch.journal.fields import given, pick
from rulega_ros.dispatch.live_cell import LiveCell
from rulega_ros.dispatch.observers.learning import Activity
from rulega_ros.history.entries import TABLE_OF, TABLES, Batch


def write_cell(live: LiveCell, *_: str) -> Any:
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


def read_cell(live: LiveCell, _owner: str, _item: str, record: Any) -> None:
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


def write_robot(live: LiveCell, name: str, _item: str) -> Any:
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


def read_robot(live: LiveCell, name: str, _item: str, record: Any) -> None:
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


def write_stock(live: LiveCell, name: str, _item: str) -> Any:
    own = live.stocks.bins.get(name)
    return own and pick(own, ("lots", "refilled_after"))


def read_stock(live: LiveCell, name: str, _item: str, record: Any) -> None:
    """That of a stock which the cell file lacks stays in the journal, unread."""
    if name in live.stocks.bins:
        live.stocks.restore(name, record["lots"], record["refilled_after"])


def write_times(live: LiveCell, robot: str, activity: str) -> Any:
    times = live.learning and live.learning.times.get((robot, Activity(*json.loads(activity))))
    return times and {"seen_ms": live.clock.now, "times": times}


def read_times(live: LiveCell, robot: str, activity: str, record: Any) -> None:
    """With learning off they stay in the journal, unread."""
    if live.learning:
        live.learning.restore(robot, Activity(*json.loads(activity)), record["times"])


def write_batch(live: LiveCell, run: str, number: str) -> Any:
    batch = live.outbox.batches.get((run, int(number)))
    return batch and [[TABLE_OF[type(entry)], *entry] for entry in batch.entries]


def read_batch(live: LiveCell, run: str, number: str, rows: Any) -> None:
    live.outbox.restore(Batch(run, int(number), [TABLES[table](*rest) for table, *rest in rows]))
