"""Builds ROS messages of any type from a controllers file's values, and checks its conditions."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from importlib import import_module
from typing import Any

from rosidl_parser import definition

from rulega_ros.formats.spelling import nearest
from rulega_ros.formats.text import quote
from rulega_ros.formats.yaml.controllers.conditions import BOUNDS, shown
from rulega_ros.formats.yaml.controllers.templates import (
    OneUnit,
    Template,
    Unfilled,
    Unknown,
    as_text,
)
from rulega_ros.formats.yaml.controllers.values import Value, is_number

_TIMES = ("Duration", "Time")
_LARGEST_FLOAT = 3.402823466e38
_NUMBER, _COUNT = definition.BasicType("double"), definition.BasicType("uint32")
_UNBUILT: Any = object()


class Builder:
    """Checks every value itself: a message's own checks may be off, and C then aborts."""

    def __init__(self, values: Mapping[str, Any]) -> None:
        """What is ``Unknown`` among the values is checked as far as it can be, and left out."""
        self.mistakes: list[tuple[int, str]] = []
        self._values = values

    def message(self, kind: Any, value: Value, path: str) -> Any:
        message, slots = kind(), _slots(kind)
        for name, part in self._undotted(value.content):
            where = f"{path}.{name}" if path else name
            if name not in slots:
                self._report(part, _unknown_field(kind, name, where))
            elif (built := self._field(slots[name], part, where)) is not _UNBUILT:
                setattr(message, name, built)
        return message

    def _undotted(self, fields: Mapping[str, Value]) -> Iterator[tuple[str, Value]]:
        """``error_code.val: 1`` is short for ``error_code: {val: 1}``."""
        inner: dict[str, Value] = {}
        for key, part in fields.items():
            name, dot, rest = key.partition(".")
            if not dot:
                yield name, part
            elif name in fields:
                self._report(part, f"give {quote(key)} inside {quote(name)}, which is given too")
            else:
                inner.setdefault(name, Value(part.line, {})).content[rest] = part
        yield from inner.items()

    def _field(self, slot: Any, value: Value, path: str) -> Any:
        if isinstance(value.content, Template):
            try:
                value = Value.of(value.content.fill(self._values), value.line)
            except Unfilled as error:
                return self._report(value, str(error))
        if not isinstance(value.content, Unknown):
            return self._typed(slot, value, path)
        for row, candidate in value.content.candidates:
            known = len(self.mistakes)
            self._field(slot, Value.of(candidate, value.line), path)
            for place, (line, text) in enumerate(self.mistakes[known:] if row else (), known):
                self.mistakes[place] = line, f"with the row {quote(row)}, {text}"
        return _UNBUILT

    def _typed(self, slot: Any, value: Value, path: str) -> Any:
        if isinstance(slot, definition.AbstractNestedType):
            return self._sequence(slot, value, path)
        if isinstance(slot, definition.NamespacedType):
            return self._nested(slot, value, path)
        try:
            return _text(slot, value) if _is_text(slot) else _basic(slot.typename, value.content)
        except (ValueError, OverflowError) as error:
            return self._wrong(value, path, str(error))

    def _nested(self, slot: Any, value: Value, path: str) -> Any:
        kind, seconds, is_time = _kind_of(slot), value.content, _is_time(slot)
        if is_time and is_number(seconds) and abs(seconds) < 2**31 - 1:
            whole, rest = divmod(round(seconds * 1e9), 10**9)
            value = Value.of({"sec": whole, "nanosec": rest}, value.line)
        if not isinstance(value.content, dict):
            return self._wrong(value, path, "seconds" if is_time else f"a map ({slot.name})")
        return self.message(kind, value, path)

    def _sequence(self, slot: Any, value: Value, path: str) -> Any:
        items = [value] if isinstance(value.content, OneUnit) else value.content
        if not isinstance(items, list):
            return self._wrong(value, path, "a list")
        if isinstance(slot, definition.Array) and len(items) != slot.size:
            return self._wrong(value, path, f"a list of {slot.size}")
        if slot.has_maximum_size() and len(items) > getattr(slot, "maximum_size", len(items)):
            return self._wrong(value, path, f"a list of at most {slot.maximum_size}")
        built = [self._field(slot.value_type, each, f"{path}.{n}") for n, each in enumerate(items)]
        return _UNBUILT if any(each is _UNBUILT for each in built) else built

    def _wrong(self, value: Value, path: str, wanted: str) -> Any:
        found = "text" if value.content == "" else shown(value.content)
        return self._report(value, f"the field {path} takes {wanted}, but is given {found}")

    def _report(self, value: Value, message: str) -> Any:
        self.mistakes.append((value.line, message))
        return _UNBUILT


class ConditionChecker(Builder):
    """A condition is written like a message, but may also have choices, ranges and single items."""

    def check(self, kind: Any, condition: Value) -> None:
        if isinstance(condition.content, list):
            for each in condition.content:
                self.check(kind, each)
        elif isinstance(condition.content, dict):
            self.message(kind, condition, "")
        else:
            self._wrong(condition, "of a result", f"a map ({kind.__name__})")

    def _typed(self, slot: Any, value: Value, path: str) -> Any:
        content, is_list = value.content, isinstance(slot, definition.AbstractNestedType)
        if isinstance(content, list) and not is_list:
            if not content:
                self._report(value, f"the list of choices for {path} is empty")
            for each in content:
                self._field(slot, each, path)
        elif isinstance(content, dict) and is_list:
            for key, part in self._undotted(content):
                if key == "length" or key.isdecimal():
                    self._field(
                        slot.value_type if key.isdecimal() else _COUNT, part, f"{path}.{key}"
                    )
                else:
                    self._report(part, f"{path} is a list, so it has indices and a length")
        elif isinstance(content, dict) and _is_ranged(slot, content):
            self._range(value, path)
        else:
            super()._typed(slot, value, path)
        return _UNBUILT

    def _range(self, value: Value, path: str) -> None:
        limits: dict[str, Any] = dict.fromkeys(BOUNDS)
        for word, part in value.content.items():
            if word not in BOUNDS:
                self._report(part, f"a range for {path} has above and below, but no {quote(word)}")
            elif isinstance(part.content, dict | list):
                self._wrong(part, f"{path}.{word}", "a number")
            else:
                self._field(_NUMBER, part, f"{path}.{word}")
                limits[word] = part.content
        low, high = limits["above"], limits["below"]
        if is_number(low) and is_number(high) and low >= high:
            self._report(value, f"{path} cannot be both above {low:g} and below {high:g}")


def path_mistake(kind: Any, keys: tuple[Any, ...]) -> str:
    """Why a template cannot follow these keys into a message of this kind, or nothing."""
    slot: Any = None
    for depth, key in enumerate(keys):
        if not isinstance(key, str):
            break
        if isinstance(slot, definition.AbstractNestedType):
            if key not in ("*", "length") and not key.isdecimal():
                return f"{keys[depth - 1]} is a list, so it has indices and a length"
            slot = _COUNT if key == "length" else slot.value_type
            continue
        if depth and not isinstance(slot, definition.NamespacedType):
            return f"the field {keys[depth - 1]} has no parts"
        if depth and (key == "*" or key.isdecimal()):
            return f"the field {keys[depth - 1]} is not a list"
        kind = _kind_of(slot) if depth else kind
        if key not in (slots := _slots(kind)):
            return _unknown_field(kind, key, key)
        slot = slots[key]
    return ""


def _slots(kind: Any) -> dict[str, Any]:
    return dict(zip(kind.get_fields_and_field_types(), kind.SLOT_TYPES, strict=True))


def _kind_of(slot: Any) -> Any:
    return getattr(import_module(".".join(slot.namespaces)), slot.name)


def _unknown_field(kind: Any, name: str, path: str) -> str:
    names = kind.get_fields_and_field_types()
    meant = nearest(name, names)
    hint = f"did you mean {meant!r}?" if meant else f"it has {', '.join(names) or 'none'}"
    return f"unknown field {quote(path)} in {kind.__name__} ({hint})"


def _is_time(slot: Any) -> bool:
    is_message = isinstance(slot, definition.NamespacedType)
    return is_message and slot.namespaces[0] == "builtin_interfaces" and slot.name in _TIMES


def _is_ranged(slot: Any, content: Mapping[str, Value]) -> bool:
    if _is_time(slot):
        return not content.keys().isdisjoint(BOUNDS)
    return bool(content) and isinstance(slot, definition.BasicType) and slot.typename != "boolean"


def _is_text(slot: Any) -> bool:
    return isinstance(slot, definition.AbstractGenericString)


def _text(slot: Any, value: Value) -> str:
    if not (value.written or isinstance(value.content, str) or is_number(value.content)):
        raise ValueError("text")
    text = value.written or as_text(value.content)
    if any(each == "\0" or "\ud800" <= each <= "\udfff" for each in text):
        raise ValueError("plain text")
    if slot.has_maximum_size() and len(text.encode()) > slot.maximum_size:
        raise ValueError(f"text of at most {slot.maximum_size} bytes")
    return text


def _basic(name: str, content: Any) -> Any:
    if name == "boolean":
        if not isinstance(content, bool):
            raise ValueError("true or false")
        return content
    if name in definition.FLOATING_POINT_TYPES:
        if not is_number(content) or (name == "float" and abs(content) > _LARGEST_FLOAT):
            raise ValueError("a number")
        return float(content)
    bits = int("".join(filter(str.isdigit, name)) or 8)
    least = -(2 ** (bits - 1)) if name.startswith("int") else 0
    if not (is_number(content) and least <= content < least + 2**bits and content == int(content)):
        raise ValueError(f"a whole number from {least} to {least + 2**bits - 1}")
    return bytes([int(content)]) if name == "octet" else int(content)
