"""``rulega backup``: has the scheduler copy its journal and history, and fetches the copies."""

from __future__ import annotations

import os
import shutil
import tempfile
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path

from rulega_ros.dispatch.journal import BACKUP_NAME, Journal, JournalError
from rulega_ros.history.backup import check_history
from rulega_ros.history.store import HistoryError, history_path
from rulega_ros.model.errors import InputError
from rulega_ros.views.dashboard.link import Reply


def check_target(file: str) -> None:
    # It could be a journal in use, or the only good backup.
    for path in (file, history_path(file)):
        _require_new(path)
    if not Path(file).parent.is_dir():
        raise InputError(f"the folder {Path(file).parent} does not exist")


def back_up(ask_for_copy: Callable[[], Reply], file: str) -> Reply:
    reply = ask_for_copy()
    if not reply.success:
        return reply
    copy = Path(reply.message)
    if not (BACKUP_NAME.search(copy.name) and os.path.isfile(copy)):
        return Reply(
            False,
            f"the backup is {copy} on the scheduler's machine, and cannot be read from here; "
            "fetch it, or run this command there as the scheduler's user",
        )
    try:
        _deliver(copy, Path(file), _check_journal)
    except (OSError, JournalError) as error:
        return Reply(False, f"{file} was not written ({error}); the backup is at {copy}")
    done = f"the journal is backed up in {file}"
    history, target = (Path(history_path(str(each))) for each in (copy, file))
    if not history.is_file():
        return Reply(False, f"{done}, but the history is not; the scheduler's log says why")
    try:
        _deliver(history, target, check_history)
    except (OSError, HistoryError) as error:
        return Reply(False, f"{done}, but {target} was not written ({error}); see {history}")
    return Reply(True, f"{done}, and the history in {target}")


def _deliver(copy: Path, target: Path, check: Callable[[Path], None]) -> None:
    """The file appears whole and checked, or not at all. The scheduler's copy is then deleted."""
    with tempfile.TemporaryDirectory(dir=target.parent, prefix=".rulega-") as folder:
        draft = Path(folder, "draft.db")
        shutil.copy(copy, draft)
        check(draft)
        with draft.open("rb") as written:
            os.fsync(written.fileno())
        _require_new(str(target))
        draft.rename(target)
    with suppress(OSError):
        copy.unlink()


def _check_journal(path: Path) -> None:
    with closing(Journal(path)) as journal:
        journal.records()


def _require_new(path: str) -> None:
    if os.path.lexists(path):
        raise InputError(f"{path} exists; a backup never replaces a file")
