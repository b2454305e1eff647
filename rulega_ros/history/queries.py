"""Questions to the history, and their answers as JSON. Times in an answer are seconds."""

from __future__ import annotations

import sqlite3
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from rulega_ros.history import tables
from rulega_ros.history.entries import LIST_NAMES, OPERATION, TABLES, AttemptEntry
from rulega_ros.history.report import OpenDue, make_report
from rulega_ros.history.rows import to_row
from rulega_ros.history.store import Store
from rulega_ros.model.errors import InputError

LISTS = {name: (name, "1") for name in LIST_NAMES} | {
    "attempts": ("attempts", f"kind = '{OPERATION}'"),
    "setups": ("attempts", f"kind != '{OPERATION}'"),
}
"""Each with its table, and which of its rows."""
VIEWS = (*LISTS, "report", "counters")
PAGE_ROWS = 2000
_LATEST_MS = 2**62


@dataclass(frozen=True, kw_only=True)
class Question:
    """Mirrors ``ReadHistory.srv``. A time below 0 counts back from now, and 0 is no limit."""

    view: str
    task_id: str = ""
    since_ms: int = 0
    until_ms: int = 0
    after: int = 0


def answer(
    store: Store,
    question: Question,
    now_ms: int | None,
    running: Sequence[AttemptEntry] = (),
    open_dues: Sequence[OpenDue] = (),
) -> Any:
    """With no ``now_ms``, it is the time of the last entry. Raises InputError and HistoryError."""
    if question.view not in VIEWS:
        raise InputError(
            f"the view is {question.view[:60]!r}; it must be one of {', '.join(VIEWS)}"
        )
    with store.opened() as connection:
        if question.view == "counters":
            return connection.execute("SELECT * FROM counters").fetchall()
        now_ms = _last_ms(connection) if now_ms is None else now_ms
        since_ms, until_ms = (
            time if time >= 0 else now_ms + time for time in (question.since_ms, question.until_ms)
        )
        if question.until_ms and since_ms > until_ms:
            raise InputError("the stretch ends before it begins")
        if question.view == "report":
            until_ms = min(until_ms, now_ms) if question.until_ms else now_ms
            return make_report(connection, since_ms, until_ms, running, open_dues)
        return _page(connection, question, since_ms, until_ms if question.until_ms else _LATEST_MS)


def _last_ms(connection: sqlite3.Connection) -> int:
    query = "SELECT coalesce(max(end_ms), 0) FROM {}"
    return max(int(connection.execute(query.format(n)).fetchone()[0]) for n, _ in LISTS.values())


def _page(connection: sqlite3.Connection, question: Question, since_ms: int, until_ms: int) -> Any:
    """What ended in the stretch, in the order in which it was recorded."""
    table, clause = LISTS[question.view]
    after, values = min(question.after, _LATEST_MS), [since_ms, until_ms]
    if question.task_id and "task" not in TABLES[table]._fields:
        return {"rows": [], "next": 0}
    of_task = []
    if question.task_id:
        clause += " AND task = ?"
        of_task.append(question.task_id)
    elif since_ms > 0 and not after:
        query = f"SELECT min(id) - 1 FROM {table} INDEXED BY {table}_by_end WHERE end_ms >= ?"
        first = connection.execute(query, (since_ms,)).fetchone()[0]
        after = _LATEST_MS if first is None else first
    rows = connection.execute(
        f"SELECT * FROM {table} WHERE +end_ms BETWEEN ? AND ? AND id > ? AND {clause}"
        f" ORDER BY id LIMIT {PAGE_ROWS}",
        (*values, after, *of_task),
    ).fetchall()
    return {
        "rows": [to_row(tables.entry_of(table, row)) for row in rows],
        "next": rows[-1][0] if len(rows) == PAGE_ROWS else 0,
    }
