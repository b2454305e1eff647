"""Copies a history's file while its scheduler goes on writing to it."""

from __future__ import annotations

import os
import sqlite3
from contextlib import closing, suppress
from pathlib import Path

from rulega_ros.history.store import HistoryError


def copy_history(source: Path, copy: Path) -> None:
    """The copy appears whole or not at all. Raises HistoryError.

    It is read in one go on a connection of its own, which keeps no writer waiting.
    """
    draft = copy.with_name(f"{copy.name}.partial")
    try:
        draft.touch(mode=source.stat().st_mode & 0o777, exist_ok=False)
        with closing(sqlite3.connect(source)) as origin, closing(sqlite3.connect(draft)) as target:
            target.execute("PRAGMA journal_mode = OFF")
            origin.backup(target)
        with draft.open("rb") as written:
            os.fsync(written.fileno())
        draft.rename(copy)
    except (sqlite3.Error, OSError) as error:
        with suppress(OSError):
            draft.unlink()
        raise HistoryError(f"the history {source} cannot be copied ({error})") from error


def check_history(path: Path) -> None:
    """Raises HistoryError if the file is damaged."""
    try:
        with closing(sqlite3.connect(path)) as connection:
            (verdict,) = connection.execute("PRAGMA quick_check").fetchone()
    except sqlite3.Error as error:
        verdict = str(error)
    if verdict != "ok":
        raise HistoryError(f"the history's copy is damaged: {verdict}")
