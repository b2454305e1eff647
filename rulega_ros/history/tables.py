"""Writes the history's entries to their tables in SQLite, finds them, and prunes them."""

from __future__ import annotations

import json
import sqlite3
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import Any

from rulega_ros.history import pieces, sums
from rulega_ros.history.batches import longest_first
from rulega_ros.history.entries import (
    SCHEDULER,
    TABLE_OF,
    TABLES,
    UNKNOWN,
    AttemptEntry,
    Batch,
    DowntimeEntry,
    Entry,
    OutcomeEntry,
    StateEntry,
    TaskEntry,
    WaitEntry,
)
from rulega_ros.history.layout import BRIEF_MS, LONG
from rulega_ros.history.sums import HOUR_MS
from rulega_ros.model.periods import Period, split

_LEAST_PRUNED = 200
_BULKY = ("payload", "readings", "taken")


def write(connection: sqlite3.Connection, batches: Iterable[Batch], kept_ms: int) -> None:
    """A batch that is there already is passed over: a kill makes the journal hand it in again."""
    entries: list[Entry] = []
    for run, number, more in batches:
        query = "SELECT 1 FROM runs WHERE run = ? AND last_batch >= ?"
        if not connection.execute(query, (run, number)).fetchone():
            connection.execute("INSERT OR REPLACE INTO runs VALUES (?, ?)", (run, number))
            storable = longest_first(map(_storable, more))
            # An operator's outcome may come in one commit with the attempt that it is about.
            entries += sorted(storable, key=lambda e: isinstance(e, OutcomeEntry))
    totals = sums.Totals()
    for entry in (each for given in entries for each in _reconciled(connection, given)):
        values = [json.dumps(each) if isinstance(each, list | tuple) else each for each in entry]
        query = f"INSERT INTO {TABLE_OF[type(entry)]} VALUES (NULL{', ?' * len(values)})"
        row_id = connection.execute(query, values).lastrowid
        totals.add(entry)
        if isinstance(entry, AttemptEntry) and entry.readings:
            pieces.index_values(connection, row_id, entry.readings)
        elif isinstance(entry, OutcomeEntry):
            pieces.give_outcome(connection, entry)
        elif isinstance(entry, TaskEntry) and pieces.mark_waste(connection, entry):
            for attempt in select(connection, "attempts", "task = ? AND wasted", entry.task):
                totals.add_waste(attempt)
    totals.save(connection)
    if kept_ms and entries:
        _prune(connection, entries[-1].end_ms - kept_ms, _LEAST_PRUNED + 2 * len(entries))


def note_running(connection: sqlite3.Connection, time_ms: int) -> None:
    """Keep the last time at which a scheduler ran. If it is killed, its downtime begins there."""
    connection.execute("INSERT OR REPLACE INTO last_running VALUES (1, ?)", (time_ms,))


def downtime(connection: sqlite3.Connection, since_ms: int, until_ms: int) -> list[Period]:
    """The scheduler's downtime, cut to this stretch and in order."""
    query = (
        "SELECT max(start_ms, :since), min(end_ms, :until) FROM downtime"
        " WHERE end_ms > :since AND start_ms < :until ORDER BY 1"
    )
    return connection.execute(query, {"since": since_ms, "until": until_ms}).fetchall()


def _reconciled(connection: sqlite3.Connection, entry: Entry) -> Iterator[Entry]:
    """Completes an entry with what only the history knows, such as the time before a restart."""
    if isinstance(entry, StateEntry):
        query = (
            "SELECT state FROM states WHERE robot = ? AND end_ms <= ? ORDER BY end_ms DESC, id DESC"
        )
        if connection.execute(query, (entry.robot, entry.end_ms)).fetchone() != (entry.state,):
            yield entry
    elif isinstance(entry, DowntimeEntry):
        (ran_ms,) = connection.execute("SELECT time_ms FROM last_running").fetchone() or (0,)
        start_ms = max(entry.start_ms, ran_ms)
        if 0 < start_ms < entry.end_ms:
            note_running(connection, entry.end_ms)
            yield entry._replace(start_ms=start_ms)
    elif isinstance(entry, WaitEntry) and entry.cause == UNKNOWN:
        wait = entry.start_ms, entry.end_ms
        down, rest = split([wait], downtime(connection, *wait))
        parts = [*((*each, SCHEDULER) for each in down), *((*each, UNKNOWN) for each in rest)]
        for start_ms, end_ms, cause in sorted(parts):
            yield entry._replace(cause=cause, start_ms=start_ms, end_ms=end_ms)
    elif isinstance(entry, AttemptEntry) and entry.batch:
        yield entry._replace(shares_time=bool(pieces.batch_members(connection, entry)))
    else:
        yield entry


def select(connection: sqlite3.Connection, table: str, clause: str, *values: object) -> list[Any]:
    """Entries to sum up, without their payloads and values. ``clause`` is never a user's."""
    columns = ", ".join("''" if name in _BULKY else name for name in TABLES[table]._fields)
    rows = connection.execute(f"SELECT id, {columns} FROM {table} WHERE {clause}", values)
    return [entry_of(table, row) for row in rows]


def entry_of(table: str, row: tuple[Any, ...]) -> Any:
    if table == "attempts":
        return AttemptEntry._make((*row[1:4], _crew(row[4]), *row[5:]))
    return TABLES[table](*row[1:])


@lru_cache(maxsize=1024)
def _crew(text: str) -> tuple[str, ...]:
    return tuple(json.loads(text))


def overlapping(
    connection: sqlite3.Connection, table: str, since_ms: int, until_ms: int
) -> list[Any]:
    """Entries are found by their end, so the few long ones have an index of their own."""
    if since_ms >= until_ms:
        return []
    horizon, clause = until_ms + BRIEF_MS, "end_ms > ? AND start_ms < ? AND"
    return [
        *select(connection, table, f"{clause} end_ms <= ?", since_ms, until_ms, horizon),
        *select(connection, table, f"{clause} {LONG}", horizon, until_ms),
    ]


def _prune(connection: sqlite3.Connection, before_ms: int, most: int) -> None:
    """A little at each write, so that neither a new limit nor a wrong clock takes all at once."""
    for table in TABLES:
        outdated = ""
        if table == "states":
            # A robot's last state before the limit still says how it stood afterwards.
            outdated = (
                " AND EXISTS (SELECT 1 FROM states later WHERE later.robot = states.robot"
                " AND later.end_ms > states.end_ms AND later.end_ms < :before)"
            )
        connection.execute(
            f"DELETE FROM {table} WHERE id IN"
            f" (SELECT id FROM {table} WHERE end_ms < :before{outdated} LIMIT :most)",
            {"before": before_ms, "most": most},
        )
    connection.execute(
        "DELETE FROM hours WHERE hour < ?"
        f" AND hour < (SELECT min(end_ms) / {HOUR_MS} FROM attempts)",
        (before_ms // HOUR_MS,),
    )


def _storable(entry: Any) -> Any:
    texts = (v.encode(errors="replace").decode() if isinstance(v, str) else v for v in entry)
    return type(entry)(*texts)
