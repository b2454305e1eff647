"""The history's entries in SQLite, with sums by the hour so that a long report reads few rows."""

from __future__ import annotations

import json
import sqlite3
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import Any

from rulega_ros.history.entries import (
    SCHEDULER,
    TABLE_OF,
    TABLES,
    UNKNOWN,
    ActEntry,
    AttemptEntry,
    Batch,
    DowntimeEntry,
    Entry,
    StateEntry,
    TaskEntry,
    WaitEntry,
)
from rulega_ros.model.periods import Period, split

HOUR_MS = 3_600_000
LEAD_TIME_BOUNDS = (10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 14_400, 28_800, 86_400)
"""In seconds."""
_BRIEF_MS = 600_000
_LONG = f"end_ms - start_ms > {_BRIEF_MS}"
_LEAST_PRUNED = 200

LAYOUT = (
    *(
        f"CREATE TABLE IF NOT EXISTS {name} (id INTEGER PRIMARY KEY, {', '.join(kind._fields)})"
        for name, kind in TABLES.items()
    ),
    *(f"CREATE INDEX IF NOT EXISTS {name}_by_end ON {name} (end_ms)" for name in TABLES),
    *(
        f"CREATE INDEX IF NOT EXISTS {name}_by_task ON {name} (task)"
        for name, kind in TABLES.items()
        if "task" in kind._fields
    ),
    f"CREATE INDEX IF NOT EXISTS attempts_long ON attempts (end_ms) WHERE {_LONG}",
    f"CREATE INDEX IF NOT EXISTS waits_long ON waits (end_ms) WHERE {_LONG}",
    "CREATE INDEX IF NOT EXISTS attempts_disturbed ON attempts (end_ms) WHERE disturbed",
    "CREATE INDEX IF NOT EXISTS states_by_robot ON states (robot, end_ms)",
    "CREATE TABLE IF NOT EXISTS hours (hour, topic, name, ms, PRIMARY KEY (hour, topic, name))"
    " WITHOUT ROWID",
    "CREATE TABLE IF NOT EXISTS counters (counter, first, second, value,"
    " PRIMARY KEY (counter, first, second)) WITHOUT ROWID",
    "CREATE TABLE IF NOT EXISTS runs (run PRIMARY KEY, last_batch) WITHOUT ROWID",
    "CREATE TABLE IF NOT EXISTS last_running (id INTEGER PRIMARY KEY CHECK (id = 1), time_ms)",
)


def write(connection: sqlite3.Connection, batches: Iterable[Batch], kept_ms: int) -> None:
    """A batch that is there already is passed over: a kill makes the journal hand it in again."""
    entries: list[Entry] = []
    for run, number, more in batches:
        query = "SELECT 1 FROM runs WHERE run = ? AND last_batch >= ?"
        if not connection.execute(query, (run, number)).fetchone():
            connection.execute("INSERT OR REPLACE INTO runs VALUES (?, ?)", (run, number))
            entries += map(_storable, more)
    hours: Counter[tuple[int, str, str]] = Counter()
    counters: Counter[tuple[str, str, str]] = Counter()
    for entry in (each for given in entries for each in _reconciled(connection, given)):
        values = [json.dumps(each) if isinstance(each, list | tuple) else each for each in entry]
        query = f"INSERT INTO {TABLE_OF[type(entry)]} VALUES (NULL{', ?' * len(values)})"
        connection.execute(query, values)
        for key, amount in _counts(entry):
            counters[key] += amount
        if isinstance(entry, AttemptEntry | WaitEntry):
            for hour in range(entry.start_ms // HOUR_MS, entry.end_ms // HOUR_MS + 1):
                for topic, name in accounts(entry):
                    hours[hour, topic, name] += overlap(entry, hour * HOUR_MS, (hour + 1) * HOUR_MS)
    for table, column, sums in (("hours", "ms", hours), ("counters", "value", counters)):
        connection.executemany(
            f"INSERT INTO {table} VALUES (?, ?, ?, ?)"
            f" ON CONFLICT DO UPDATE SET {column} = {column} + excluded.{column}",
            [(*key, amount) for key, amount in sums.items()],
        )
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
    """Completes an entry with what the history knows of the time before its scheduler started."""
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
    else:
        yield entry


def accounts(entry: AttemptEntry | WaitEntry) -> list[tuple[str, str]]:
    """The topics and names under which its time is summed."""
    if isinstance(entry, WaitEntry):
        return [(entry.cause, entry.name)]
    return [(entry.kind, robot) for robot in entry.robots]


def overlap(entry: AttemptEntry | WaitEntry, since_ms: int, until_ms: int) -> int:
    return max(0, min(entry.end_ms, until_ms) - max(entry.start_ms, since_ms))


def select(connection: sqlite3.Connection, table: str, clause: str, *values: object) -> list[Any]:
    """``clause`` is ours, never a user's."""
    rows = connection.execute(f"SELECT * FROM {table} WHERE {clause}", values)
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
    horizon, clause = until_ms + _BRIEF_MS, "end_ms > ? AND start_ms < ? AND"
    return [
        *select(connection, table, f"{clause} end_ms <= ?", since_ms, until_ms, horizon),
        *select(connection, table, f"{clause} {_LONG}", horizon, until_ms),
    ]


def _counts(entry: Entry) -> Iterator[tuple[tuple[str, str, str], int]]:
    """Labelled by what the cell has, and never by what is ordered. Retention leaves these."""
    if isinstance(entry, AttemptEntry):
        for robot in entry.robots:
            yield ("attempts", robot, entry.result), 1
            yield ("busy_ms", robot, entry.kind), entry.end_ms - entry.start_ms
    elif isinstance(entry, WaitEntry):
        yield ("waited_ms", entry.cause, entry.name), entry.end_ms - entry.start_ms
    elif isinstance(entry, StateEntry):
        yield ("states", entry.robot, entry.state), 1
    elif isinstance(entry, ActEntry):
        yield ("acts", entry.verb, "accepted" if entry.success else "refused"), 1
    elif isinstance(entry, DowntimeEntry):
        yield ("downtime_ms", entry.cause, ""), entry.end_ms - entry.start_ms
    else:
        yield from _task_counts(entry)


def _task_counts(task: TaskEntry) -> Iterator[tuple[tuple[str, str, str], int]]:
    is_late = task.due_ms is not None and task.end_ms > task.due_ms
    yield ("tasks", task.state, "true" if is_late else "false"), 1
    if task.state == "succeeded":
        lead_ms = task.end_ms - task.release_ms
        bound = next((str(each) for each in LEAD_TIME_BOUNDS if lead_ms <= each * 1000), "+Inf")
        yield ("lead_times", bound, ""), 1
        yield ("lead_ms", "", ""), lead_ms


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
