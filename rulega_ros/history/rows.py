"""Entries as programs read them, in seconds. No key may be dropped."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from rulega_ros.history.entries import TABLES, Entry

Row = dict[str, Any]

_KEYS = {"operation": "id", "asker": "by", "origin": "from", "destination": "to"}
_FLAGS = ("disturbed", "success")


def keys_of(fields: Sequence[str]) -> list[str]:
    is_moment = "start_ms" not in fields and "accepted_ms" not in fields
    names = {**_KEYS, "end_ms": "time"} if is_moment else _KEYS
    return [names.get(name, name.removesuffix("_ms")) for name in fields]


_KEYS_OF = {kind: keys_of(kind._fields) for kind in TABLES.values()}


def to_row(entry: Entry) -> Row:
    values = map(_value, entry._fields, entry)
    return dict(zip(_KEYS_OF[type(entry)], values, strict=True))


def _value(name: str, value: Any) -> Any:
    if name.endswith("_ms") and value is not None:
        return value / 1000
    return bool(value) if name in _FLAGS else value
