"""What ties attempts to their piece: its values, its batches, its outcomes and its wasted work."""

from __future__ import annotations

import json
import sqlite3
from collections.abc import Iterator
from itertools import islice

from rulega_ros.history.entries import OPERATION, SUCCEEDED, AttemptEntry, OutcomeEntry, TaskEntry

TASKS_WITH_VALUE = (
    "SELECT task FROM readings CROSS JOIN attempts ON attempts.id = attempt WHERE value = ?"
)
"""A query for the tasks in which some attempt reported a value, whatever the case of A to Z."""
_MOST_VALUES = 200


def index_values(connection: sqlite3.Connection, attempt: int | None, readings: str) -> None:
    """Make an attempt findable by its values. Texts come first, as a serial number is one."""
    found = sorted(_scalars(json.loads(readings)), key=lambda each: not isinstance(each, str))
    texts = (each.strip() if isinstance(each, str) else json.dumps(each) for each in found)
    rows = ((attempt, text) for text in islice(filter(None, texts), _MOST_VALUES))
    connection.executemany("INSERT OR IGNORE INTO readings VALUES (?, ?)", rows)


def _scalars(value: object) -> Iterator[str | float]:
    """Fractions in a list are a curve, by which nobody looks for a piece."""
    if isinstance(value, dict):
        for each in value.values():
            yield from _scalars(each)
    elif isinstance(value, list):
        for each in value:
            yield from () if isinstance(each, float) else _scalars(each)
    elif isinstance(value, str | int | float) and not isinstance(value, bool):
        yield value


def batch_members(connection: sqlite3.Connection, attempt: AttemptEntry) -> list[tuple[str, str]]:
    """The task and operation of each recorded member of an attempt's batch."""
    query = (
        "SELECT task, operation FROM attempts INDEXED BY attempts_in_batches"
        " WHERE batch AND command = ? AND robots = ? ORDER BY id"
    )
    return connection.execute(query, (attempt.command, json.dumps(attempt.robots))).fetchall()


def give_outcome(connection: sqlite3.Connection, given: OutcomeEntry) -> None:
    """Put an operator's outcome on the latest attempt at its operation.

    An inspection that was done by hand has no attempt, and that of an earlier round keeps its own.
    """
    connection.execute(
        "UPDATE attempts SET outcome = ?, outcome_given = 1"
        " WHERE id = (SELECT max(id) FROM attempts WHERE task = ? AND operation = ?)"
        " AND NOT (outcome != '' AND EXISTS (SELECT 1 FROM reworks"
        " WHERE reworks.task = attempts.task AND reworks.end_ms >= attempts.end_ms))",
        (given.outcome, given.task, given.operation),
    )


def mark_waste(connection: sqlite3.Connection, ended: TaskEntry) -> bool:
    """Mark the attempts of an ended task that made no good piece. Says whether there are any."""
    own = f"task = :task AND kind = '{OPERATION}'"
    done = f"{own} AND (result = '{SUCCEEDED}' OR resolution = 'done')"
    marked = connection.execute(
        f"UPDATE attempts SET wasted = 1 WHERE {done} AND (:is_scrapped"
        f" OR id NOT IN (SELECT max(id) FROM attempts WHERE {done} GROUP BY operation)"
        " OR operation IN (SELECT operation FROM reworks WHERE task = :task))",
        {"task": ended.task, "is_scrapped": bool(ended.cause)},
    )
    return marked.rowcount > 0
