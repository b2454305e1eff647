"""What each robot was last sent and how that ended, kept for the adapter's next life."""

from __future__ import annotations

import fcntl
import hashlib
import json
import os
import re
import zlib
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, Protocol

from rulega_ros.dispatch.protocol import Command, CommandKind, CommandState
from rulega_ros.model.errors import InputError

_BOOT_OF_THE_COMPUTER = Path("/proc/sys/kernel/random/boot_id")


class CallRecord(NamedTuple):
    """Names a call by its step's server and its token."""

    kind: str
    address: str
    type: str
    token: str


class Progress(NamedTuple):
    """How far a command has got with its steps."""

    step: str = ""
    """The label of the last that was sent. A lone step has none."""
    is_recovery: bool = False
    has_ended: bool = False
    """That step is over, and the next one has yet to be sent."""
    results: Mapping[str, Any] = {}
    """By id, what is still needed of the steps before it."""


class Stretch(NamedTuple):
    """Steps in a row that one synced entry announces, so that none of them waits for the disk.

    Each is still written before it is sent, which outlasts a kill. Only a power cut can lose that.
    """

    last_step: str
    """Its label."""
    epoch: str
    """The ledger's, when the entry was written."""


class Doubt(NamedTuple):
    """Why a robot may not be clear. Whoever vouches for it at its station names the ticket."""

    reason: str
    ticket: str
    is_declined: bool = False
    """A person has said that they cannot do the work, which is not a fault."""


class Result(NamedTuple):
    state: CommandState
    detail: str


@dataclass(frozen=True, kw_only=True, slots=True)
class Entry:
    """All that the next life needs to know of one robot."""

    paused: bool = False
    command: Command | None = None
    call: CallRecord | None = None
    """The command's open call."""
    progress: Progress | None = None
    """Which step that call is for. An earlier release's entry does not say."""
    stretch: Stretch | None = None
    exclusive: str = ""
    """The name that the call holds, or that one of unknown ending holds while there is a doubt."""
    cancelled: bool = False
    """Whether the open call has been asked to stop."""
    result: Result | None = None
    """The command's result, until the scheduler is known to have it."""
    doubt: Doubt | None = None
    abandoned: tuple[CallRecord, ...] = ()
    """Calls that were given up with no answer, and that must not start later."""


class Ledger(Protocol):
    """Keeps one robot's entry."""

    @property
    def name(self) -> str:
        """Where it is, for messages."""

    @property
    def epoch(self) -> str:
        """Changes when writes that were not synced may be lost. It is empty if that is unknown."""

    def read(self) -> Entry:
        """Raises ValueError if it is damaged, or OSError."""

    def write(self, entry: Entry, *, sync: bool = True) -> None:
        """Returns once it would outlast a kill, or with ``sync`` a power cut. Raises OSError."""


class FileLedger:
    """A ledger in a file that is locked for as long as the adapter runs. Raises InputError.

    An entry is one line, written over the last by a single call, which a kill cannot cut short.
    A power cut can, so the line has a checksum.
    """

    def __init__(self, folder: Path, robot: str) -> None:
        digest = hashlib.sha256(robot.encode()).hexdigest()[:8]
        self._path = folder / f"{re.sub('[^A-Za-z0-9_-]', '_', robot)[:40]}-{digest}.json"
        self.name, self.epoch = str(self._path), ""
        with suppress(OSError):
            self.epoch = _BOOT_OF_THE_COMPUTER.read_text().strip()
        try:
            created = [each for each in (self._path, *self._path.parents) if not each.exists()]
            folder.mkdir(parents=True, exist_ok=True)
            self._file = os.open(self._path, os.O_RDWR | os.O_CREAT, 0o600)
            for each in created:
                _sync_folder(each.parent)
        except OSError as error:
            raise InputError(f"cannot write {self._path}: {error.strerror}") from None
        try:
            fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            self.close()
            raise InputError(f"another adapter is running for the robot {robot!r}") from None

    def read(self) -> Entry:
        return decode(self._path.read_bytes().partition(b"\n")[0] or b"{}")

    def write(self, entry: Entry, *, sync: bool = True) -> None:
        line = encode(entry) + b"\n"
        if os.pwrite(self._file, line, 0) < len(line):
            raise OSError(f"{self._path} was only partly written")
        if sync:
            os.fdatasync(self._file)

    def close(self) -> None:
        os.close(self._file)


def encode(entry: Entry) -> bytes:
    """One line of JSON, without the keys that are empty."""
    fields = _fields(entry)
    if entry.doubt:
        # An earlier release reads a doubt of exactly two items, and ignores a key that is new.
        fields |= {"doubt": entry.doubt[:2], "declined": entry.doubt.is_declined}
    text = json.dumps({key: each for key, each in fields.items() if each}, default=_fields)
    checksum = f'"checksum": {zlib.crc32(text.encode())}'
    return f"{text[:-1]}{', ' * (text != '{}')}{checksum}}}".encode()


def decode(line: bytes) -> Entry:
    """Raises ValueError. An earlier release's line has no checksum, and fewer keys."""
    try:
        fields = json.loads(line)
        if "checksum" in fields and fields.pop("checksum") != _checksum(fields):
            raise ValueError("its checksum is wrong")
        result, doubt = fields.get("result"), fields.get("doubt")
        entry = Entry(
            paused=bool(fields.get("paused")),
            command=_command_from(fields["command"]) if "command" in fields else None,
            call=CallRecord(*fields["call"]) if "call" in fields else None,
            progress=Progress(*fields["progress"]) if "progress" in fields else None,
            stretch=Stretch(*fields["stretch"]) if "stretch" in fields else None,
            exclusive=fields.get("exclusive", ""),
            cancelled=bool(fields.get("cancelled")),
            result=Result(CommandState(result[0]), result[1]) if result else None,
            doubt=Doubt(doubt[0], doubt[1], bool(fields.get("declined"))) if doubt else None,
            abandoned=tuple(CallRecord(*each) for each in fields.get("abandoned", ())),
        )
    except (TypeError, LookupError, AttributeError) as error:
        raise ValueError(f"it is not an entry: {error!r}") from None
    if (entry.call or entry.result) and not entry.command:
        raise ValueError("it has no command")
    return entry


def _fields(record: Any) -> dict[str, Any]:
    """``asdict`` would copy all that is in it, which takes longer than the rest of a step."""
    return {name: getattr(record, name) for name in record.__slots__}


def _command_from(record: dict[str, Any]) -> Command:
    granted = tuple((name, tuple(units)) for name, units in record["granted"])
    exact = {"kind": CommandKind(record["kind"]), "partners": tuple(record["partners"])}
    return Command(**{**record, **exact, "granted": granted})


def _checksum(fields: dict[str, Any]) -> int:
    return zlib.crc32(json.dumps(fields).encode())


def _sync_folder(folder: Path) -> None:
    """A new file outlasts a power cut only if its name does."""
    handle = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(handle)
    finally:
        os.close(handle)
