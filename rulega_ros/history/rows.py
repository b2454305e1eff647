"""Entries as programs read them, in seconds. No key may be dropped."""

from __future__ import annotations

import json
from collections.abc import Sequence
from typing import Any

from rulega_ros.history.entries import TABLES, AttemptEntry, Entry

Row = dict[str, Any]

_KEYS = {
    "operation": "id",
    "asker": "by",
    "origin": "from",
    "destination": "to",
    "readings": "values",
    "order_id": "order",
    "product_name": "product",
    "ordered": "count",
}
_FLAGS = ("disturbed", "success", "outcome_given", "wasted")
_EMPTY_JSON = {"payload": "null", "readings": "{}", "taken": "[]"}
_PRIVATE = ("shares_time",)


def keys_of(kind: Any) -> list[str]:
    """The keys in the row of this kind of entry."""
    return [*_KEY_OF[kind].values(), *["batch_with"] * (kind is AttemptEntry)]


def _keys_by_field(fields: Sequence[str]) -> dict[str, str]:
    is_moment = "start_ms" not in fields and "accepted_ms" not in fields
    names = {**_KEYS, "end_ms": "time"} if is_moment else _KEYS
    return {f: names.get(f, f.removesuffix("_ms")) for f in fields if f not in _PRIVATE}


_KEY_OF = {kind: _keys_by_field(kind._fields) for kind in TABLES.values()}


def to_row(entry: Entry, batch: Sequence[tuple[str, str]] = ()) -> Row:
    """``batch`` has the task and operation of each member of an attempt's batch."""
    row = {key: _value(name, getattr(entry, name)) for name, key in _KEY_OF[type(entry)].items()}
    if isinstance(entry, AttemptEntry):
        others = (each for each in batch if each != (entry.task, entry.operation))
        row["batch_with"] = [{"task": task, "id": operation} for task, operation in others]
    return row


def _value(name: str, value: Any) -> Any:
    if name.endswith("_ms") and value is not None:
        return value / 1000
    if name in _EMPTY_JSON:
        try:
            return json.loads(value or _EMPTY_JSON[name])
        except (ValueError, RecursionError):
            return value
    return bool(value) if name in _FLAGS else value
