"""A submitted task as the journal keeps it, and the digest by which a repeat is known."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterable, Iterator
from dataclasses import asdict, replace
from typing import Any

from rulega_ros.dispatch.journal.fields import given, pick
from rulega_ros.dispatch.journal.store import encode
from rulega_ros.model.task import Operation, Place, PlaceOf, Span, Task

_TASK = ("id", "priority", "release_ms", "due_ms")
_OPERATION = ("id", "robots", "skill", "tool", "repeatable", "payload")
_PLACES = ("at", "from_place", "to_place")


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
    operations = [
        {**each, "payload": json.loads(each["payload"] or "null")} for each in record["operations"]
    ]
    return {**record, "operations": operations}


def _task_record(task: Task) -> dict[str, Any]:
    operations = [
        {
            **pick(op, _OPERATION),
            "duration_ms": op.duration_ms
            if isinstance(op.duration_ms, int)
            else dict(op.duration_ms),
            "after": dict(op.after),
            "uses": dict(op.uses),
            **_floor_keys(op),
        }
        for op in task.operations
    ]
    spans = [{**asdict(replace(span, holds={})), "holds": dict(span.holds)} for span in task.spans]
    record = {**pick(task, _TASK), "holds": dict(task.holds), "operations": operations}
    return record | given(spans=spans, due_at=task.due_at)


def _floor_keys(operation: Operation) -> dict[str, Any]:
    """Only those that it has, so that a task without them keeps its digest of format 1."""
    keys: dict[str, Any] = {"within": dict(operation.within)} if operation.within else {}
    for key, place in pick(operation, _PLACES).items():
        if place:
            keys[key] = asdict(place) if isinstance(place, PlaceOf) else place
    return keys


def _operation(record: dict[str, Any]) -> Operation:
    places: dict[str, Place] = {
        key: PlaceOf(**record[key]) for key in _PLACES if isinstance(record.get(key), dict)
    }
    return Operation(**{**record, **places})
