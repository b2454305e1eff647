"""What each robot was last sent, on disk, for the adapter's next life."""

from __future__ import annotations

import fcntl
import hashlib
import json
import os
import re
from pathlib import Path
from typing import Any

from rulega_ros.model.errors import InputError


class Ledger:
    """One robot's file, locked for as long as the adapter runs. Raises InputError.

    An entry is one line, written over the last by a single call, which a kill cannot cut short.
    It is not synced: a power cut that loses it is made up for by the scheduler's own doubt, and by
    the servers' lists of goals.
    """

    def __init__(self, folder: Path, robot: str) -> None:
        digest = hashlib.sha256(robot.encode()).hexdigest()[:8]
        self.path = folder / f"{re.sub('[^A-Za-z0-9_-]', '_', robot)[:40]}-{digest}.json"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            self._file = os.open(self.path, os.O_RDWR | os.O_CREAT, 0o600)
        except OSError as error:
            raise InputError(f"cannot write {self.path}: {error.strerror}") from None
        try:
            fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            self.close()
            raise InputError(f"another adapter is running for the robot {robot!r}") from None

    def read(self) -> dict[str, Any]:
        """Raises ValueError if the file is damaged."""
        entry = json.loads(self.path.read_bytes().partition(b"\n")[0] or "{}")
        if not isinstance(entry, dict):
            raise ValueError("not a map")
        return entry

    def write(self, entry: dict[str, Any]) -> None:
        """Raises OSError."""
        line = json.dumps(entry).encode() + b"\n"
        if os.pwrite(self._file, line, 0) < len(line):
            raise OSError(f"{self.path} was written in part")

    def close(self) -> None:
        os.close(self._file)
