"""Copies the journal and the history to new files beside them, while the cell works."""

from __future__ import annotations

import glob
from contextlib import suppress
from pathlib import Path

from rulega_ros.dispatch.journal import Journal
from rulega_ros.history.backup import copy_history
from rulega_ros.history.recorder import Recorder
from rulega_ros.history.store import HistoryError, history_path


def back_up(journal: Journal, history: Recorder) -> tuple[Path, str]:
    """The journal's copy, and why the history's is not beside it, if it is not.

    The journal goes first. An entry leaves it only once the history has it, so the two copies
    together lack none. Raises JournalError.
    """
    copy = journal.back_up()
    unfetched = f"{glob.escape(Path(journal.path).name)}.backup-{'[0-9a-f]' * 8}.history*"
    for earlier in copy.parent.glob(unfetched):
        with suppress(OSError):
            earlier.unlink()
    history.flush()
    try:
        copy_history(Path(history.store.path), Path(history_path(str(copy))))
    except HistoryError as error:
        return copy, str(error)
    return copy, ""
