"""The journal: open work in SQLite, on disk before anything is announced.

SQLite commits to a log beside the file. Each commit is then folded into the file before it counts,
so the file alone holds all that was announced. A file that was caught in mid-fold, and has lost
its log, is told by its tally.
"""

from __future__ import annotations

import json
import os
import re
import sqlite3
import threading
import time
import uuid
import zlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

RecordKey = tuple[str, str, str]
"""Names a record: its kind, its owner and, within the owner, its item."""

FORMAT_VERSION = 4
_APPLICATION_ID = 0x52554C47
_TABLES = (
    "CREATE TABLE records (kind TEXT, owner TEXT, item TEXT, value TEXT NOT NULL,"
    " checksum INTEGER NOT NULL, PRIMARY KEY (kind, owner, item)) WITHOUT ROWID",
    "CREATE TABLE ended (task TEXT NOT NULL UNIQUE, value TEXT NOT NULL,"
    " checksum INTEGER NOT NULL)",
)
_SUMS = "(SELECT coalesce(sum(checksum), 0) FROM records), (SELECT max(rowid) FROM ended)"
_TALLY = (
    "CREATE TABLE tally (checksums INTEGER, last_ended INTEGER)",
    f"INSERT INTO tally SELECT {_SUMS}",
    # Triggers keep it true under a release that knows nothing of it, so the format is the same.
    "CREATE TRIGGER tally_written BEFORE INSERT ON records BEGIN UPDATE tally SET checksums ="
    " checksums + NEW.checksum - coalesce((SELECT checksum FROM records"
    " WHERE kind = NEW.kind AND owner = NEW.owner AND item = NEW.item), 0); END",
    "CREATE TRIGGER tally_deleted AFTER DELETE ON records BEGIN"
    " UPDATE tally SET checksums = checksums - OLD.checksum; END",
    "CREATE TRIGGER tally_ended AFTER INSERT ON ended BEGIN"
    " UPDATE tally SET last_ended = NEW.rowid; END",
)
BACKUP_NAME = re.compile(r"\.backup-[0-9a-f]{8}$")
_BACKUP_PAGES = 64
"""Copied at a time. A commit waits for no more than these."""


class Encoded(str):
    """A record's value that is JSON already."""


class JournalError(Exception):
    """The journal cannot be used. The message says why, and what to do."""


class Journal:
    """Records of open work, by key, and one row for each task or order that has ended.

    Only the records are read at start-up, so finished work does not slow a restart. The file stays
    locked until ``close``.
    """

    def __init__(self, path: str | os.PathLike[str], *, first_id: int | None = None) -> None:
        self.path = os.fspath(path)
        # Starting from the wall clock keeps a new journal clear of a deleted one's command ids.
        self.first_id = time.time_ns() // 1000 if first_id is None else first_id
        self._inode: int | None = None
        self._is_folded = self._is_current = False
        self._logs_one_commit = False
        self._closing = threading.Event()
        self._copying = threading.Lock()
        with self._explained():
            self._connection = self._open()

    def close(self) -> None:
        self._closing.set()
        with self._copying:
            self._connection.close()

    def records(self) -> dict[RecordKey, Any]:
        with self._explained():
            (verdict,) = self._connection.execute("PRAGMA integrity_check(records)").fetchone()
            if verdict != "ok":
                raise sqlite3.DatabaseError(verdict)
            query = f"SELECT (checksums, last_ended) IS ({_SUMS}) FROM tally"
            if self._has_tally() and self._connection.execute(query).fetchall() != [(1,)]:
                raise sqlite3.DatabaseError(
                    "its last write is incomplete: it was copied while in use, or its -wal "
                    "file is missing or belongs to another journal"
                )
            rows = self._connection.execute("SELECT * FROM records")
            return {row[:3]: _unseal(row) for row in rows}

    def ended(self, task_id: str) -> Any:
        """What was kept of a task that has ended, or None."""
        with self._explained():
            row = self._connection.execute(
                "SELECT * FROM ended WHERE task = ?", (task_id,)
            ).fetchone()
            return None if row is None else _unseal(row)

    def ended_ids(self, prefix: str) -> Iterator[str]:
        """Those that begin with this and a digit from 1 to 9."""
        with self._explained():
            query = "SELECT task FROM ended WHERE task >= ? AND task < ?"
            yield from (
                row[0] for row in self._connection.execute(query, (f"{prefix}1", f"{prefix}:"))
            )

    def last_ended(self, count: int) -> list[Any]:
        """Oldest first."""
        with self._explained():
            query = "SELECT * FROM ended ORDER BY rowid DESC LIMIT ?"
            return [_unseal(row) for row in self._connection.execute(query, (count,))][::-1]

    def commit(
        self,
        records: Mapping[RecordKey, Any],
        ended: Sequence[tuple[str, Any]] = (),
        task_kinds: Sequence[str] = (),
    ) -> None:
        """All or nothing. A value of None deletes its record.

        A task that has ``ended`` loses its records of the ``task_kinds``. With a value of None,
        nothing is kept of it.
        """
        with self._explained():
            self._restore_if_deleted()
            if not self._is_folded:
                self._fold()
            with self._sparing_a_sync(), self._connection as connection:
                connection.execute("BEGIN")
                if not self._is_current:
                    # Each format only adds to the records, so this is the whole migration.
                    connection.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
                for statement in () if self._has_tally() else _TALLY:
                    connection.execute(statement)
                for key, value in records.items():
                    if value is None:
                        query = "DELETE FROM records WHERE kind = ? AND owner = ? AND item = ?"
                        connection.execute(query, key)
                    else:
                        query = "INSERT OR REPLACE INTO records VALUES (?, ?, ?, ?, ?)"
                        connection.execute(query, _seal(key, value))
                for task_id, value in ended:
                    query = "DELETE FROM records WHERE kind = ? AND owner = ?"
                    connection.executemany(query, [(kind, task_id) for kind in task_kinds])
                    if value is not None:
                        query = "INSERT INTO ended VALUES (?, ?, ?)"
                        connection.execute(query, _seal((task_id,), value))
            self._logs_one_commit, self._is_folded, self._is_current = self._is_folded, False, True
            try:
                self._fold()
            except sqlite3.OperationalError as error:
                # The commit stands in the log, so it must not be called a failure. The next one is.
                if "full" not in str(error):
                    raise

    def back_up(self) -> Path:
        """Copy the journal to a new file beside it, on any thread, while commits go on.

        The copy takes the place of an earlier one that nobody has fetched.
        """
        if self._inode is None:
            raise JournalError("the journal is in memory, so there is no file to back up")
        journal = Path(self.path).absolute()
        copy = journal.with_name(f"{journal.name}.backup-{uuid.uuid4().hex[:8]}")
        try:
            copy.touch(mode=journal.stat().st_mode & 0o777, exist_ok=False)
            self._copy_to(copy)
            with copy.open("rb") as written:
                os.fsync(written.fileno())
            for file in journal.parent.iterdir():
                if file != copy and BACKUP_NAME.split(file.name) == [journal.name, ""]:
                    file.unlink(missing_ok=True)
        except (sqlite3.Error, OSError) as error:
            with suppress(OSError):
                copy.unlink()
            raise JournalError(f"the backup {copy} cannot be written ({error})") from error
        return copy

    def _copy_to(self, copy: Path) -> None:
        def between_pieces(*_: int) -> None:
            if self._closing.wait(0.001):
                raise InterruptedError("the journal is being closed")

        with self._copying, closing(sqlite3.connect(copy)) as target:
            # SQLite would keep commits waiting while it syncs.
            target.execute("PRAGMA synchronous = OFF")
            target.execute("PRAGMA journal_mode = OFF")
            self._connection.backup(
                target, pages=_BACKUP_PAGES, progress=between_pieces, sleep=0.001
            )

    @contextmanager
    def _sparing_a_sync(self) -> Iterator[None]:
        """As SQLite starts its log over, it syncs the new header. Otherwise a power cut could leave
        the first few of the old commits, to be played again over the later ones. With only one old
        commit that is harmless, and the fold syncs the header before it touches the file.
        """
        if not (self._logs_one_commit and self._is_folded):
            yield
            return
        self._connection.execute("PRAGMA synchronous = OFF")
        try:
            yield
        finally:
            self._connection.execute("PRAGMA synchronous = NORMAL")

    def _fold(self) -> None:
        query = "PRAGMA wal_checkpoint"
        is_busy, logged, folded = self._connection.execute(query).fetchone()
        self._is_folded = not is_busy and logged == folded

    def _has_tally(self) -> bool:
        query = "SELECT count(*) FROM sqlite_master WHERE name = 'tally'"
        return bool(self._connection.execute(query).fetchone()[0])

    def _open(self, content: sqlite3.Connection | None = None) -> sqlite3.Connection:
        on_disk = self.path != ":memory:"
        if on_disk:
            Path(self.path).parent.mkdir(parents=True, exist_ok=True)
        connection = sqlite3.connect(self.path, timeout=0, check_same_thread=False)
        try:
            if content is not None:
                content.backup(connection)
            connection.execute("PRAGMA locking_mode = EXCLUSIVE")
            connection.execute("PRAGMA synchronous = FULL")
            connection.execute("PRAGMA cache_size = -512")
            with connection:
                connection.execute("BEGIN EXCLUSIVE")
                self._adopt(connection)
            connection.execute("PRAGMA journal_mode = WAL")
            # The fold syncs the log and then the file, so the commit itself need not.
            connection.execute("PRAGMA synchronous = NORMAL")
            connection.execute("SELECT count(*) FROM sqlite_master").fetchone()
        except BaseException:
            connection.close()
            raise
        self._inode = os.stat(self.path).st_ino if on_disk else None
        return connection

    def _adopt(self, connection: sqlite3.Connection) -> None:
        """Lay out an empty file, and write nothing to one that is not ours to understand."""
        (application,) = connection.execute("PRAGMA application_id").fetchone()
        (version,) = connection.execute("PRAGMA user_version").fetchone()
        (tables,) = connection.execute("SELECT count(*) FROM sqlite_master").fetchone()
        if not (application or version or tables):
            for table in _TABLES:
                connection.execute(table)
            connection.execute(f"PRAGMA application_id = {_APPLICATION_ID}")
            connection.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
        elif application != _APPLICATION_ID:
            raise JournalError(f"{self.path} is some other program's database, not a journal")
        elif version > FORMAT_VERSION:
            raise JournalError(
                f"the journal {self.path} has the newer format {version}, and this release reads "
                f"up to {FORMAT_VERSION}; it is unchanged, so run the release that wrote it"
            )

    def _restore_if_deleted(self) -> None:
        """Writes to a deleted file succeed, and would all be lost at the next restart."""
        if self._inode is None:
            return
        try:
            if os.stat(self.path).st_ino != self._inode:
                raise JournalError(f"the journal {self.path} was replaced while it was in use")
        except FileNotFoundError:
            with self._copying, closing(sqlite3.connect(":memory:")) as copy:
                self._connection.backup(copy)
                self._connection.close()
                self._connection, self._logs_one_commit = self._open(copy), False

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, OSError, UnicodeDecodeError) as error:
            raise JournalError(self._explain(error)) from error

    def _explain(self, error: Exception) -> str:
        # Before Python 3.11 the text is all that tells SQLite's errors apart.
        text = str(error)
        if "locked" in text:
            return f"the journal {self.path} is in use by another scheduler"
        if isinstance(error, OSError) or any(
            words in text for words in ("full", "I/O", "readonly", "unable to open")
        ):
            return (
                f"the journal {self.path} cannot be written ({text}); free some disk space "
                "or correct its permissions, then restart the scheduler. All accepted work "
                "is still in the journal"
            )
        return self.damaged(text)

    def damaged(self, evidence: str) -> str:
        return (
            f"the journal {self.path} is damaged ({evidence}); it is left as it is. Restore a "
            "copy, or move it aside and submit the unfinished work again"
        )


def encode(value: Any) -> str:
    return json.dumps(value, separators=(",", ":"))


def _checksum(*texts: object) -> int:
    return zlib.crc32("\0".join(map(str, texts)).encode())


def _seal(key: tuple[str, ...], value: Any) -> tuple[object, ...]:
    text = str(value) if isinstance(value, Encoded) else encode(value)
    return (*key, text, _checksum(*key, text))


def _unseal(row: tuple[Any, ...]) -> Any:
    """SQLite checks its own structure, and would not notice a changed letter in a value."""
    if _checksum(*row[:-1]) != row[-1]:
        raise sqlite3.DatabaseError(f"wrong checksum on the record {str(row[:-2])[:200]}")
    return json.loads(row[-2])
