"""A journal for simulated runs, which costs little and can run out of room."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from rulega_ros.dispatch.journal import Journal, JournalError
from rulega_ros.dispatch.journal.store import Encoded, RecordKey

_encode = json.JSONEncoder(separators=(",", ":"), check_circular=False).encode


class MemoryJournal(Journal):
    """Keeps each record as JSON text, as the file does, and has no SQLite of its own.

    Given a real journal as its ``twin``, it commits to that too, and reads from that.
    """

    def __init__(self, twin: Journal | None = None) -> None:
        self.path, self.first_id = ":memory:", 0
        self.is_full = False
        """Every commit fails."""
        self._twin = twin
        self._records: dict[RecordKey, str] = {}
        self.texts: Mapping[RecordKey, str] = self._records
        self._of_owner: dict[str, set[RecordKey]] = {}
        self._ended: dict[str, str] = {}

    def close(self) -> None:
        if self._twin:
            self._twin.close()

    def has_ended(self, task_id: str) -> bool:
        return task_id in self._ended

    def records(self) -> dict[RecordKey, Any]:
        if self._twin:
            return self._twin.records()
        return {key: json.loads(self._records[key]) for key in sorted(self._records)}

    def ended(self, task_id: str) -> Any:
        if self._twin:
            return self._twin.ended(task_id)
        return json.loads(self._ended[task_id]) if task_id in self._ended else None

    def ended_ids(self, prefix: str) -> Iterator[str]:
        if self._twin:
            return self._twin.ended_ids(prefix)
        return (name for name in self._ended if f"{prefix}1" <= name < f"{prefix}:")

    def last_ended(self, count: int) -> list[Any]:
        if self._twin:
            return self._twin.last_ended(count)
        return [json.loads(text) for text in list(self._ended.values())[-count:]] if count else []

    def commit(
        self,
        records: Mapping[RecordKey, Any],
        ended: Sequence[tuple[str, Any]] = (),
        task_kinds: Sequence[str] = (),
    ) -> None:
        if self.is_full:
            raise JournalError("the journal cannot be written (database or disk is full)")
        if self._twin:
            self._twin.commit(records, ended, task_kinds)
        for key, value in records.items():
            if value is None:
                self._records.pop(key, None)
                continue
            self._records[key] = value if isinstance(value, Encoded) else _encode(value)
            if key[0] in task_kinds:
                self._of_owner.setdefault(key[1], set()).add(key)
        for task_id, value in ended:
            for key in self._of_owner.pop(task_id, ()):
                self._records.pop(key, None)
            if value is not None:
                self._ended[task_id] = _encode(value)
