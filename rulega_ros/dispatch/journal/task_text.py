"""A submitted task as the journal keeps it, and the digest by which a repeat is known."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict, replace
from operator import attrgetter
from typing import Any

from rulega_ros.dispatch.journal.fields import given, pick
from rulega_ros.dispatch.journal.store import encode
from rulega_ros.model.task import Operation, Place, PlaceOf, Span, Task, Way

_TASK = ("id", "priority", "release_ms", "due_ms")
_OPERATION = ("id", "robots", "skill", "tool", "repeatable", "payload")
_PLACES = ("at", "from_place", "to_place")
_LISTS: tuple[str, ...] = ("crew", "results_of")
_LATER_KEYS = (
    *("within", *_PLACES, "crew", "ways", "takes", "gives", "resumable"),
    *("outcomes", "when", "back_to", "otherwise", "scraps", "results_of"),
)
_later_values = attrgetter(*_LATER_KEYS)


def digest_of(task: Task) -> str:
    """Equal for the same task, whether it came as a file or as a message."""
    return _digest(_with_payloads_read(_task_record(task)))


def digests_and_texts(task: Task, task_ids: Iterable[str]) -> Iterator[tuple[str, str]]:
    """``digest_of`` and ``text_of`` for the task under each of these ids, at a part of the cost."""
    record = _task_record(task)
    digested = _with_payloads_read(record)
    for task_id in task_ids:
        yield _digest({**digested, "id": task_id}), encode({**record, "id": task_id})


def text_of(task: Task) -> str:
    return encode(_task_record(task))


def task_from(record: dict[str, Any]) -> Task:
    """The task of a decoded ``text_of``."""
    operations = tuple(map(_operation, record["operations"]))
    spans = tuple(
        Span(**{**span, "one_robot": tuple(span["one_robot"])}) for span in record.get("spans", ())
    )
    return Task(**{**record, "operations": operations, "spans": spans})


def _digest(record: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(record, sort_keys=True).encode()).hexdigest()[:32]


def _with_payloads_read(record: dict[str, Any]) -> dict[str, Any]:
    return {**record, "operations": list(map(_with_payload_read, record["operations"]))}


def _with_payload_read(record: dict[str, Any]) -> dict[str, Any]:
    """For an operation, or for a way, which need not have a payload."""
    read = dict(record)
    if "payload" in record:
        read["payload"] = json.loads(record["payload"] or "null")
    if "ways" in record:
        read["ways"] = list(map(_with_payload_read, record["ways"]))
    return read


def _task_record(task: Task) -> dict[str, Any]:
    operations = [
        {
            **pick(op, _OPERATION),
            "duration_ms": op.duration_ms
            if isinstance(op.duration_ms, int)
            else dict(op.duration_ms),
            "after": dict(op.after),
            "uses": dict(op.uses),
            **_later_keys(op),
        }
        for op in task.operations
    ]
    spans = [{**asdict(replace(span, holds={})), "holds": dict(span.holds)} for span in task.spans]
    record = {**pick(task, _TASK), "holds": dict(task.holds), "operations": operations}
    return record | given(spans=spans, due_at=task.due_at)


def _later_keys(operation: Operation) -> dict[str, Any]:
    """Only those that it has, so that a task without them keeps its digest of format 1."""
    keys = {}
    if any(values := _later_values(operation)):
        keys = {key: _plain(value) for key, value in zip(_LATER_KEYS, values, strict=True) if value}
    if operation.retries is not None:
        keys["retries"] = operation.retries
    if operation.at_most != 1:
        keys["at_most"] = operation.at_most
    return keys


def _plain(value: object) -> object:
    """A key's value, in types that JSON has."""
    if isinstance(value, Way):
        keys = pick(value, Way.__slots__)
        return {key: _plain(each) for key, each in keys.items() if each is not None}
    if isinstance(value, PlaceOf):
        return asdict(value)
    if isinstance(value, tuple | list):
        return list(map(_plain, value))
    return dict(value) if isinstance(value, Mapping) else value


def _operation(record: dict[str, Any]) -> Operation:
    keys = _typed(record)
    if "ways" in record:
        keys["ways"] = tuple(Way(**_typed(way)) for way in record["ways"])
    if "when" in record:
        keys["when"] = {name: tuple(outcomes) for name, outcomes in record["when"].items()}
    return Operation(**keys)


def _typed(record: dict[str, Any]) -> dict[str, Any]:
    """The keys of an operation or a way, with places and lists in the model's types."""
    places: dict[str, Place] = {
        key: PlaceOf(**record[key]) for key in _PLACES if isinstance(record.get(key), dict)
    }
    names = {key: tuple(record[key]) for key in _LISTS if key in record}
    return {**record, **places, **names}
