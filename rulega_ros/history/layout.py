"""The tables and indexes that hold the history's entries, and how an older file gains them."""

from __future__ import annotations

import sqlite3

from rulega_ros.history.entries import OPERATION, SUCCEEDED, TABLES
from rulega_ros.history.sums import HOUR_MS, STATED

BRIEF_MS = 600_000
LONG = f"end_ms - start_ms > {BRIEF_MS}"
"""The entries that have an index of their own, since they end long after they begin."""

_TABLES = (
    *(
        f"{name} (id INTEGER PRIMARY KEY, {', '.join(kind._fields)})"
        for name, kind in TABLES.items()
    ),
    "hours (hour, topic, name, ms, PRIMARY KEY (hour, topic, name)) WITHOUT ROWID",
    "counters (counter, first, second, value, PRIMARY KEY (counter, first, second)) WITHOUT ROWID",
    "runs (run PRIMARY KEY, last_batch) WITHOUT ROWID",
    "last_running (id INTEGER PRIMARY KEY CHECK (id = 1), time_ms)",
    "readings (attempt INTEGER, value TEXT COLLATE NOCASE, PRIMARY KEY (attempt, value))"
    " WITHOUT ROWID",
)
_INDEXES = (
    *(f"{name}_by_end ON {name} (end_ms)" for name in TABLES),
    *(f"{n}_by_task ON {n} (task)" for n, kind in TABLES.items() if "task" in kind._fields),
    f"attempts_long ON attempts (end_ms) WHERE {LONG}",
    f"waits_long ON waits (end_ms) WHERE {LONG}",
    "attempts_disturbed ON attempts (end_ms) WHERE disturbed",
    "attempts_in_batches ON attempts (command) WHERE batch",
    "states_by_robot ON states (robot, end_ms)",
    "orders_by_id ON orders (order_id)",
    "tasks_in_any_case ON tasks (task COLLATE NOCASE)",
    "orders_in_any_case ON orders (order_id COLLATE NOCASE)",
    "readings_by_value ON readings (value)",
)
_TRIGGER = (
    "readings_pruned AFTER DELETE ON attempts"
    " BEGIN DELETE FROM readings WHERE attempt = old.id; END"
)


def lay_out(connection: sqlite3.Connection) -> None:
    """Add what the file lacks. Its older entries get each new field's default."""
    for table in _TABLES:
        connection.execute(f"CREATE TABLE IF NOT EXISTS {table}")
    for name, kind in TABLES.items():
        known = {row[1] for row in connection.execute(f"PRAGMA table_info({name})")}
        for field in (each for each in kind._fields if each not in known):
            query = "SELECT quote(?)"
            (default,) = connection.execute(query, (kind._field_defaults[field],)).fetchone()
            connection.execute(f"ALTER TABLE {name} ADD COLUMN {field} DEFAULT {default}")
    for index in _INDEXES:
        connection.execute(f"CREATE INDEX IF NOT EXISTS {index}")
    connection.execute(f"CREATE TRIGGER IF NOT EXISTS {_TRIGGER}")


def sum_stated_times(connection: sqlite3.Connection) -> None:
    """Give a file of format 1 the sums that OEE needs. An attempt counts in the hour of its end."""
    connection.execute(
        f"INSERT OR IGNORE INTO hours SELECT end_ms / {HOUR_MS}, '{STATED}', robot.value,"
        " sum(stated_ms) FROM attempts, json_each(attempts.robots) AS robot"
        f" WHERE kind = '{OPERATION}' AND result = '{SUCCEEDED}' GROUP BY 1, 3"
    )
