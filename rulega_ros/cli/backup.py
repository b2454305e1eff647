"""``rulega backup``: has the scheduler copy its journal, and moves the copy to the user's file."""

from __future__ import annotations

import os
import shutil
import tempfile
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path

from rulega_ros.dispatch.journal import BACKUP_NAME, Journal, JournalError
from rulega_ros.model.errors import InputError
from rulega_ros.views.dashboard.link import Reply


def check_target(file: str) -> None:
    # It could be a journal in use, or the only good backup.
    if os.path.lexists(file):
        raise InputError(f"{file} exists; a backup never replaces a file")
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
        _deliver(copy, Path(file))
    except (OSError, JournalError) as error:
        return Reply(False, f"{file} was not written ({error}); the backup is at {copy}")
    with suppress(OSError):
        copy.unlink()
    return Reply(True, f"the journal is backed up in {file}")


def _deliver(copy: Path, target: Path) -> None:
    """The file appears whole and checked, or not at all."""
    with tempfile.TemporaryDirectory(dir=target.parent, prefix=".rulega-") as folder:
        draft = Path(folder, "journal.db")
        shutil.copy(copy, draft)
        with closing(Journal(draft)) as journal:
            journal.records()
        with draft.open("rb") as written:
            os.fsync(written.fileno())
        check_target(str(target))
        draft.rename(target)
