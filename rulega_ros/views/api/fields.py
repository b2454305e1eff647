"""The fields of a request's JSON body: checked and described from one statement."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from rulega_ros.model.errors import InputError, Mistake

_REQUIRED: Any = object()
_TYPES = {str: "string", int: "integer", float: "number", bool: "boolean"}


@dataclass(frozen=True)
class Field:
    kind: type
    choices: tuple[str, ...] = ()
    least: float | None = None
    most: float | None = None
    default: Any = _REQUIRED
    takes_seconds: bool = False
    """A number will do in place of the text."""

    def schema(self) -> dict[str, Any]:
        if self.takes_seconds:
            return {"oneOf": [{"type": "string"}, {"type": "number"}]}
        limits = {"enum": list(self.choices) or None, "minimum": self.least, "maximum": self.most}
        return {"type": _TYPES[self.kind], **{k: v for k, v in limits.items() if v is not None}}

    def objection(self, value: Any) -> str:
        if self.takes_seconds and type(value) in (int, float):
            return ""
        if not (type(value) is self.kind or (self.kind, type(value)) == (float, int)):
            return f"must be of the type {_TYPES[self.kind]}"
        if self.choices and value not in self.choices:
            return f"must be one of {', '.join(self.choices)}"
        if self.least is not None and not value >= self.least:
            return f"must be at least {self.least}"
        return "" if self.most is None or value <= self.most else f"must be at most {self.most}"


def body_schema(fields: Mapping[str, Field]) -> dict[str, Any]:
    required = [name for name, each in fields.items() if each.default is _REQUIRED]
    return {
        "type": "object",
        "properties": {name: each.schema() for name, each in fields.items()},
        "additionalProperties": False,
        **({"required": required} if required else {}),
    }


def read_body(data: bytes, fields: Mapping[str, Field]) -> dict[str, Any]:
    """Raises InputError."""
    try:
        given = json.loads(data or b"{}")
    except (ValueError, RecursionError) as error:
        raise InputError(f"the body is not JSON: {error}") from None
    if not isinstance(given, dict):
        raise InputError(f"the body must be a JSON object with {', '.join(fields)}")
    found = [f"unknown field {name[:60]!a}" for name in list(given)[:20] if name not in fields]
    for name, each in fields.items():
        if name not in given:
            found += [f"{name} is missing"] * (each.default is _REQUIRED)
        elif objection := each.objection(given[name]):
            found.append(f"{name} {objection}")
    if found:
        raise InputError(map(Mistake, found))
    return {name: given.get(name, each.default) for name, each in fields.items()}
