"""Questions to the history, and their answers as JSON. Times in an answer are seconds."""

from __future__ import annotations

import sqlite3
from contextlib import closing
from dataclasses import dataclass
from typing import Any

from rulega_ros.history import pieces, tables
from rulega_ros.history.entries import LIST_NAMES, OPERATION, SUCCEEDED, TABLES, AttemptEntry
from rulega_ros.history.report import Present, bar_of, make_report, robot_figures
from rulega_ros.history.rows import to_row
from rulega_ros.history.store import Store
from rulega_ros.model.errors import InputError

LISTS = {name: (name, "1") for name in LIST_NAMES} | {
    "attempts": ("attempts", f"kind = '{OPERATION}'"),
    "setups": ("attempts", f"kind != '{OPERATION}'"),
    "unfinished": ("attempts", "0"),
}
"""Each with its table, and which of its rows."""
VIEWS = (*LISTS, "report", "robots", "counters", "failures", "similar_ids")
BY_VALUE = "_by_value"
"""After a list's name in ``ReadHistory.srv``, it says that ``task_id`` holds a value to find."""
PAGE_ROWS = 2000
_PAGE_BYTES, _MEMBER_BYTES = 2**21, 50
"""A page ends early once its payloads, values and batches come to about this much."""
_LATEST_MS = 2**62
_RECENT_ATTEMPTS, _MOST_FAILURES, _MOST_SIMILAR = 2000, 200, 20


@dataclass(frozen=True, kw_only=True)
class Question:
    """Mirrors ``ReadHistory.srv``. A time below 0 counts back from now, and 0 is no limit."""

    view: str
    task_id: str = ""
    value: str = ""
    """In place of ``task_id``: the tasks in which an attempt reported this value."""
    since_ms: int = 0
    until_ms: int = 0
    after: int = 0


def answer(
    store: Store,
    question: Question,
    now_ms: int | None,
    present: Present | None = None,
) -> Any:
    """With no ``now_ms``, it is the time of the last entry. Raises InputError and HistoryError."""
    if question.view not in VIEWS:
        raise InputError(
            f"the view is {question.view[:60]!r}; it must be one of {', '.join(VIEWS)}"
        )
    present = present or Present()
    with store.opened() as connection:
        if question.view == "counters":
            return connection.execute("SELECT * FROM counters").fetchall()
        if question.view == "failures":
            return _failures(connection)
        if question.view == "similar_ids":
            return _similar_ids(connection, question.task_id, present)
        now_ms = _last_ms(connection) if now_ms is None else now_ms
        since_ms, until_ms = (
            time if time >= 0 else now_ms + time for time in (question.since_ms, question.until_ms)
        )
        if question.until_ms and since_ms > until_ms:
            raise InputError("the stretch ends before it begins")
        if question.view not in LISTS:
            until_ms = min(until_ms, now_ms) if question.until_ms else now_ms
            if question.view == "robots":
                return robot_figures(connection, since_ms, until_ms, present)
            return make_report(connection, since_ms, until_ms, present)
        until_ms = until_ms if question.until_ms else _LATEST_MS
        if question.view == "unfinished":
            return _unfinished(connection, question, until_ms, present)
        return _page(connection, question, since_ms, until_ms)


def _failures(connection: sqlite3.Connection) -> list[Any]:
    """As the bars of a chart: those of the last commands that did not succeed."""
    clause = (
        f"id > (SELECT max(id) FROM attempts) - {_RECENT_ATTEMPTS} AND result != '{SUCCEEDED}'"
        f" AND NOT shares_time ORDER BY id DESC LIMIT {_MOST_FAILURES}"
    )
    return [bar_of(each) for each in tables.select(connection, "attempts", clause)]


def _similar_ids(connection: sqlite3.Connection, name: str, present: Present) -> list[str]:
    """The tasks and orders whose ids differ from this one at most in the case of A to Z."""
    query = (
        "SELECT task FROM tasks WHERE task = :id COLLATE NOCASE"
        " UNION SELECT order_id FROM orders WHERE order_id = :id COLLATE NOCASE"
    )
    found = {each for (each,) in connection.execute(query, {"id": name})}
    found.update(each for each in present.open_ids if each.lower() == name.lower())
    return sorted(found)[:_MOST_SIMILAR]


def _unfinished(
    connection: sqlite3.Connection, question: Question, until_ms: int, present: Present
) -> Any:
    """One page with all the open commands that began before the stretch ended."""
    found = [each for each in present.running if each.start_ms <= until_ms]
    wanted = {question.task_id} if question.task_id else {each.task for each in found}
    if question.value:
        with_value = connection.execute(pieces.TASKS_WITH_VALUE, (question.value.strip(),))
        wanted = {task for (task,) in with_value}
    rows = [
        to_row(each, [other[:2] for other in found if each.batch and other.command == each.command])
        for each in found
        if each.task in wanted
    ]
    return {"rows": rows, "next": 0}


def _last_ms(connection: sqlite3.Connection) -> int:
    query = "SELECT coalesce(max(end_ms), 0) FROM {}"
    return max(int(connection.execute(query.format(n)).fetchone()[0]) for n, _ in LISTS.values())


def _page(connection: sqlite3.Connection, question: Question, since_ms: int, until_ms: int) -> Any:
    """What ended in the stretch, in the order in which it was recorded."""
    table, clause = LISTS[question.view]
    source, after, wanted = table, min(question.after, _LATEST_MS), []
    if question.task_id and table == "orders":
        clause, wanted = "order_id = ?", [question.task_id]
    elif question.task_id or question.value:
        if "task" not in TABLES[table]._fields:
            return {"rows": [], "next": 0}
        source += f" INDEXED BY {table}_by_task"
        clause += f" AND task IN ({pieces.TASKS_WITH_VALUE if question.value else '?'})"
        wanted = [question.value.strip() or question.task_id]
    elif since_ms > 0 and not after:
        query = f"SELECT min(id) - 1 FROM {table} INDEXED BY {table}_by_end WHERE end_ms >= ?"
        first = connection.execute(query, (since_ms,)).fetchone()[0]
        after = _LATEST_MS if first is None else first
    found = connection.execute(
        f"SELECT * FROM {source} WHERE +end_ms BETWEEN ? AND ? AND id > ? AND {clause}"
        f" ORDER BY id LIMIT {PAGE_ROWS}",
        (since_ms, until_ms, after, *wanted),
    )
    rows, size = [], 0
    with closing(found):
        for stored in found:
            entry, batch = tables.entry_of(table, stored), []
            if isinstance(entry, AttemptEntry):
                size += len(entry.payload) + len(entry.readings) + _MEMBER_BYTES * entry.batch
                batch = pieces.batch_members(connection, entry) if entry.batch else []
            rows.append(to_row(entry, batch))
            if len(rows) == PAGE_ROWS or size > _PAGE_BYTES:
                return {"rows": rows, "next": stored[0]}
    return {"rows": rows, "next": 0}
