"""A batch has an entry for each member, but is one run, which its longest member stands for."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import groupby

from rulega_ros.history.entries import AttemptEntry, Entry


def one_for_each_run(attempts: Iterable[AttemptEntry]) -> list[AttemptEntry]:
    """The attempts, with only the longest member of each batch."""
    runs: dict[object, AttemptEntry] = {}
    for each in attempts:
        run = _run_of(each)
        if run not in runs or each.stated_ms > runs[run].stated_ms:
            runs[run] = each
    return list(runs.values())


def longest_first(entries: Iterable[Entry]) -> Iterator[Entry]:
    """Reorders each batch, since the member that is written first gets the robot's time."""
    for _, run in groupby(entries, _run_of):
        yield from sorted(run, key=lambda e: -e.stated_ms if isinstance(e, AttemptEntry) else 0)


def _run_of(entry: Entry) -> object:
    """A key that only the members of one batch share."""
    if isinstance(entry, AttemptEntry) and entry.batch:
        return entry.command, entry.start_ms
    return object()
