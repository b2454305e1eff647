"""The history's file: the entries, and events, each with an id that is one above the last."""

from __future__ import annotations

import json
import sqlite3
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from rulega_ros.history import layout, tables
from rulega_ros.history.entries import Batch
from rulega_ros.history.events import Event

FORMAT_VERSION = 2
KEPT_EVENTS = 1_000_000
_APPLICATION_ID = 0x52554C48
_LAYOUT = (
    "CREATE TABLE events (id INTEGER PRIMARY KEY AUTOINCREMENT, time_ms INTEGER NOT NULL,"
    " kind TEXT NOT NULL, task TEXT NOT NULL, gist TEXT NOT NULL, data TEXT NOT NULL)",
    "CREATE INDEX events_of_task ON events (task, kind) WHERE task != ''",
    f"PRAGMA application_id = {_APPLICATION_ID}",
    f"PRAGMA user_version = {FORMAT_VERSION}",
)


class HistoryError(Exception):
    """The history cannot be read or written. The message says why."""


class StoredEvent(NamedTuple):
    id: int
    kind: str
    data: str
    """A JSON object."""


class Page(NamedTuple):
    oldest: int
    newest: int
    """One below ``oldest`` while there is no event."""
    events: list[StoredEvent]


def history_path(journal: str) -> str:
    return journal if journal == ":memory:" else f"{journal}.history"


class Store:
    """For any thread. The file is opened when first needed, and again after any trouble.

    An id is seen only once it is on disk, so it never comes to mean another event.
    """

    def __init__(self, path: str, *, kept: int = KEPT_EVENTS, kept_ms: int = 0) -> None:
        """``kept`` counts events. Entries are kept for ``kept_ms``, or with 0 for good."""
        self._kept_ms = kept_ms
        self.path = path
        self._kept = kept
        self._lock = threading.Lock()
        self._connection: sqlite3.Connection | None = None

    def append(self, events: Iterable[Event], batches: Iterable[Batch] = ()) -> None:
        """All or nothing."""
        with self.opened() as connection, connection:
            connection.execute("BEGIN IMMEDIATE")
            tables.write(connection, batches, self._kept_ms)
            for event in events:
                if event.gist and event.gist == _last_gist(connection, event):
                    continue
                data = json.dumps({"kind": event.kind, "time": event.time_ms / 1000, **event.facts})
                connection.execute(
                    "INSERT INTO events VALUES (NULL, ?, ?, ?, ?, ?)",
                    (event.time_ms, event.kind, event.task, _storable(event.gist), data),
                )
            query = "DELETE FROM events WHERE id <= ?"
            connection.execute(query, (_newest(connection) - self._kept,))

    def note_running(self, time_ms: int) -> None:
        """Note that the scheduler ran at this time. It comes every second, so it is not synced."""
        with self.opened() as connection:
            connection.execute("PRAGMA synchronous = NORMAL")
            with connection:
                tables.note_running(connection, time_ms)
            connection.execute("PRAGMA synchronous = FULL")

    def has(self, event: Event) -> bool:
        """Whether its task's last event of that kind says the same."""
        with self.opened() as connection:
            return event.gist == _last_gist(connection, event)

    def read(self, after: int, limit: int) -> Page:
        with self.opened() as connection:
            newest = _newest(connection)
            (oldest,) = connection.execute("SELECT min(id) FROM events").fetchone()
            query = "SELECT id, kind, data FROM events WHERE id > ? ORDER BY id LIMIT ?"
            rows = connection.execute(query, (min(after, newest), limit))
            return Page(oldest or newest + 1, newest, [StoredEvent(*row) for row in rows])

    def close(self) -> None:
        with self._lock:
            self._drop()

    def _drop(self) -> None:
        if self._connection:
            self._connection.close()
            self._connection = None

    @contextmanager
    def opened(self) -> Iterator[sqlite3.Connection]:
        with self._lock:
            try:
                self._connection = self._connection or self._open()
                yield self._connection
            except sqlite3.Error as error:
                self._drop()
                raise HistoryError(f"the history {self.path} cannot be used ({error})") from error

    def _open(self) -> sqlite3.Connection:
        connection = sqlite3.connect(self.path, timeout=1, check_same_thread=False)
        try:
            with connection:
                connection.execute("BEGIN IMMEDIATE")
                _adopt(connection)
            connection.execute("PRAGMA journal_mode = WAL")
            connection.execute("PRAGMA synchronous = FULL")
            connection.execute("PRAGMA cache_size = -512")
        except BaseException:
            connection.close()
            raise
        return connection


def _adopt(connection: sqlite3.Connection) -> None:
    """Lay out an empty or older file, and write nothing to one that is not ours to understand."""
    (application,) = connection.execute("PRAGMA application_id").fetchone()
    (version,) = connection.execute("PRAGMA user_version").fetchone()
    if not connection.execute("SELECT count(*) FROM sqlite_master").fetchone()[0]:
        for statement in _LAYOUT:
            connection.execute(statement)
        # Starting from the wall clock keeps a new history clear of a deleted one's ids.
        first = time.time_ns() // 1000
        connection.execute("INSERT INTO sqlite_sequence VALUES ('events', ?)", (first,))
    elif application != _APPLICATION_ID:
        raise sqlite3.DatabaseError("it is some other program's database")
    elif version > FORMAT_VERSION:
        raise sqlite3.DatabaseError(f"a later release wrote it, in format {version}")
    layout.lay_out(connection)
    if version == 1:
        layout.sum_stated_times(connection)
        connection.execute(f"PRAGMA user_version = {FORMAT_VERSION}")


def _newest(connection: sqlite3.Connection) -> int:
    query = "SELECT seq FROM sqlite_sequence WHERE name = 'events'"
    return int(connection.execute(query).fetchone()[0])


def _last_gist(connection: sqlite3.Connection, event: Event) -> str:
    query = "SELECT gist FROM events WHERE task = ? AND task != '' AND kind = ? ORDER BY id DESC"
    row = connection.execute(f"{query} LIMIT 1", (event.task, event.kind)).fetchone()
    return str(row[0]) if row else ""


def _storable(text: str) -> str:
    return text.encode(errors="replace").decode()
