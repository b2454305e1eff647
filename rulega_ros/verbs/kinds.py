"""The kinds of value that a verb's arguments have.

A value has up to three forms. A person types it as text, on a command line or in a URL. It travels
as JSON. The dispatcher is given it in the model's own types and units.
"""

from __future__ import annotations

import json
import re
import time
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from rulega_ros.formats.moments import is_clock, read_length
from rulega_ros.model.calendar import has_date, instant_of
from rulega_ros.model.errors import InputError
from rulega_ros.model.requests import Due
from rulega_ros.model.values import require_text

Schema = dict[str, Any]

_LARGEST = 2**31 - 1
_JSON_TYPES = {
    "string": (str,),
    "integer": (int,),
    "number": (int, float),
    "boolean": (bool,),
    "object": (dict,),
}


class Kind(ABC):
    """What one argument may be. Unless a kind says otherwise, all three forms are the same text."""

    placeholder = ""
    """What stands for the value in a command's usage. Empty: the argument's name."""

    @abstractmethod
    def schema(self) -> Schema:
        """The JSON Schema of the value. It is both published and enforced."""

    def from_text(self, text: str) -> Any:
        """The JSON form. Raises ValueError, with words that can follow the quoted text."""
        return text

    def read(self, value: Any, what: str) -> Any:
        """The dispatcher's form of a value that fits the schema. Raises InputError."""
        return value

    def objection(self, value: Any) -> str:
        """Why the value does not fit the schema, in words that can follow its name; or nothing."""
        return _objection(self.schema(), value)


class Text(Kind):
    """A name, or any other text."""

    def schema(self) -> Schema:
        return {"type": "string"}

    def read(self, value: str, what: str) -> str:
        require_text(value, what)
        return value


@dataclass(frozen=True)
class Whole(Kind):
    """A whole number in a range."""

    least: int = 0
    most: int = _LARGEST
    placeholder = "N"

    def schema(self) -> Schema:
        return {"type": "integer", "minimum": self.least, "maximum": self.most}

    def from_text(self, text: str) -> int:
        if re.fullmatch(r"-?[0-9]{1,18}", text) and self.least <= int(text) <= self.most:
            return int(text)
        raise ValueError(f"is not a whole number from {self.least} to {self.most}")


@dataclass(frozen=True)
class Switch(Kind):
    """True or false. People type one of two words, or give an option that takes no value."""

    off: str = "no"
    on: str = "yes"

    @property
    def placeholder(self) -> str:  # type: ignore[override]
        return f"{{{self.off},{self.on}}}"

    def schema(self) -> Schema:
        return {"type": "boolean"}

    def from_text(self, text: str) -> bool:
        if text not in (self.off, self.on):
            raise ValueError(f"is neither {self.off!r} nor {self.on!r}")
        return text == self.on


@dataclass(frozen=True)
class Choice(Kind):
    """One of some words. The dispatcher is given what the word stands for."""

    meanings: Mapping[str, Any]

    @property
    def placeholder(self) -> str:  # type: ignore[override]
        return f"{{{','.join(self.meanings)}}}"

    def schema(self) -> Schema:
        return {"type": "string", "enum": list(self.meanings)}

    def from_text(self, text: str) -> str:
        if text not in self.meanings:
            raise ValueError(f"is not one of {', '.join(self.meanings)}")
        return text

    def read(self, value: str, what: str) -> Any:
        return self.meanings[value]


@dataclass(frozen=True)
class Several(Kind):
    """A list. The verb is applied to each of its items, and all of that is one commit."""

    item: Kind

    def schema(self) -> Schema:
        return {"type": "array", "items": self.item.schema(), "minItems": 1}

    def from_text(self, text: str) -> list[Any]:
        return [self.item.from_text(text)]

    def read(self, value: list[Any], what: str) -> list[Any]:
        return [self.item.read(each, what) for each in value]


class Data(Kind):
    """A JSON map. People type a line ``KEY=VALUE`` for each key, and its value stays text."""

    placeholder = "KEY=VALUE"

    def schema(self) -> Schema:
        return {"type": "object"}

    def from_text(self, text: str) -> dict[str, str]:
        lines = [line.partition("=") for line in text.splitlines() if line.strip()]
        data = {key.strip(): value for key, sign, value in lines if sign and key.strip()}
        if not data or len(data) < len(lines):
            raise ValueError("is not KEY=VALUE, with each key given once")
        return data

    def read(self, value: dict[str, Any], what: str) -> dict[str, Any]:
        try:
            json.dumps(value, allow_nan=False, ensure_ascii=False).encode()
        except UnicodeError:
            raise InputError(f"{what} has text that is not Unicode") from None
        except (ValueError, RecursionError) as error:
            raise InputError(f"{what} is not JSON: {error}") from None
        return value


class Moment(Kind):
    """``HH:MM``, or an ISO date and time. It stays text, since the cell's own clock decides."""

    placeholder = "TIME"

    def schema(self) -> Schema:
        return {"type": "string"}

    def read(self, value: str, what: str) -> str:
        if value:
            try:
                instant_of(value, time.time_ns() // 1_000_000)
            except ValueError as error:
                raise InputError(f"{what} {value[:60]!r} {error}") from None
        return value


class Length(Kind):
    """Seconds, or text such as ``20min``. The dispatcher is given milliseconds, or 0 for none."""

    placeholder = "TIME"

    def schema(self) -> Schema:
        return {"oneOf": [{"type": "string"}, {"type": "number"}]}

    def read(self, value: str | float, what: str) -> int:
        if value == "":
            return 0
        if length_ms := read_length(str(value), what):
            return length_ms
        raise InputError(f"{what} must be above 0")


class DueTime(Kind):
    """A length from now, a moment or ``none``. Empty text leaves the due time as it is."""

    placeholder = "TIME"

    def schema(self) -> Schema:
        return Length().schema()

    def read(self, value: str | float, what: str) -> Due | None:
        if not (text := str(value)):
            return None
        if text.strip().lower() == "none":
            return Due()
        if is_clock(text) or has_date(text):
            return Due(at=Moment().read(text, what))
        return Due(in_ms=read_length(text, what))


def _objection(schema: Schema, value: Any) -> str:
    """This knows the keywords of JSON Schema that the kinds above use."""
    if "oneOf" in schema:
        objections = [_objection(each, value) for each in schema["oneOf"]]
        return objections[0] if all(objections) else ""
    if schema["type"] == "array":
        if not isinstance(value, list) or len(value) < schema["minItems"]:
            return f"must be a list of at least {schema['minItems']}"
        objections = [_objection(schema["items"], each) for each in value]
        return next((f"has an item that {each}" for each in objections if each), "")
    if type(value) not in _JSON_TYPES[schema["type"]]:
        return f"must be of the type {schema['type']}"
    if "enum" in schema and value not in schema["enum"]:
        return f"must be one of {', '.join(schema['enum'])}"
    if "minimum" in schema and value < schema["minimum"]:
        return f"must be at least {schema['minimum']}"
    if "maximum" in schema and value > schema["maximum"]:
        return f"must be at most {schema['maximum']}"
    return ""
