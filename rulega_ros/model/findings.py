"""What a controller found out, and the JSON in which it travels as a status's ``detail``."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

MOST_FINDING_BYTES = 16_384
MOST_FINDING_LEVELS = 32

_KEYS = ("outcome", "values", "batch")
_TOO_DEEP = f"the result is nested too deeply; the limit is {MOST_FINDING_LEVELS} levels"


@dataclass(frozen=True, kw_only=True, slots=True)
class Finding:
    """The result of work that succeeded: which of its ``outcomes`` it found, and what it read."""

    outcome: str = ""
    values: Mapping[str, Any] = field(default_factory=dict)
    """Anything that JSON can carry, by name."""
    batch: tuple[Finding, ...] = ()
    """For a batch, a finding for each member."""
    task: str = ""
    operation: str = ""
    """With ``task``, it says which member of a batch this finding is about."""


def as_detail(finding: Finding) -> str:
    """The text that reports a finding. Raises ValueError, with the cause, if it cannot be sent."""
    try:
        text = json.dumps(_record(finding), ensure_ascii=False, default=_as_json)
    except RecursionError:
        raise ValueError(_TOO_DEEP) from None
    except (TypeError, ValueError) as error:
        raise ValueError(f"the result is not JSON: {error}") from None
    read_detail(text)
    return text


def read_detail(text: str) -> Finding | None:
    """The finding in a status's detail, or None for a plain detail.

    Raises ValueError, with the cause, for a JSON map that has a key of a finding but is not one.
    """
    if not text.lstrip().startswith("{") or not any(key in text for key in _KEYS):
        return None
    try:
        record = json.loads(text)
    except json.JSONDecodeError:
        return None
    except RecursionError:
        raise ValueError(_TOO_DEEP) from None
    except ValueError:
        raise ValueError("the result has a number with too many digits") from None
    if record.keys().isdisjoint(_KEYS):
        return None
    if (size := len(text.encode(errors="replace"))) > MOST_FINDING_BYTES:
        raise ValueError(f"the result is {size} bytes; the limit is {MOST_FINDING_BYTES}")
    _check_values(record, 1)
    return _finding(record, "the result")


def _record(finding: Finding) -> dict[str, Any]:
    names = {"task": finding.task, "operation": finding.operation, "outcome": finding.outcome}
    record: dict[str, Any] = {key: name for key, name in names.items() if name != ""}
    if not isinstance(finding.values, Mapping) or finding.values or "outcome" not in record:
        record["values"] = finding.values
    if finding.batch:
        record["batch"] = finding.batch
    return record


def _as_json(value: object) -> object:
    if isinstance(value, Finding):
        return _record(value)
    if isinstance(value, Mapping):
        return dict(value)
    if hasattr(value, "tolist"):  # The numbers and arrays of NumPy, and so of ROS messages.
        return value.tolist()
    raise TypeError(f"it has a value of type {type(value).__name__}")


def _check_values(value: object, level: int) -> None:
    if isinstance(value, dict | list):
        if level > MOST_FINDING_LEVELS:
            raise ValueError(_TOO_DEEP)
        for each in (*value, *value.values()) if isinstance(value, dict) else value:
            _check_values(each, level + 1)
    elif isinstance(value, float) and not math.isfinite(value):
        raise ValueError(f"the result has {json.dumps(value)}, which is not a finite number")
    elif isinstance(value, str) and value.encode(errors="replace").decode() != value:
        raise ValueError("the result has text that is not Unicode")


def _finding(record: dict[str, Any], what: str, *, is_member: bool = False) -> Finding:
    def taken(key: str, kind: type, words: str) -> Any:
        if (value := record.get(key)) is not None and not isinstance(value, kind):
            raise ValueError(f"{key!r} in {what} must be {words}, but is {json.dumps(value)[:60]}")
        return value or kind()

    members = taken("batch", list, "a list")
    if members and is_member:
        raise ValueError(f"{what} has a 'batch' of its own")
    if not all(isinstance(each, dict) for each in members):
        raise ValueError(f"'batch' in {what} must have a map for each member")
    return Finding(
        outcome=taken("outcome", str, "text"),
        values=taken("values", dict, "a map"),
        batch=tuple(_finding(each, "a member of the batch", is_member=True) for each in members),
        task=taken("task", str, "text"),
        operation=taken("operation", str, "text"),
    )
