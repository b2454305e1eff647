"""ROS messages of any type from a controllers file's values, and results judged by them."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from importlib import import_module
from typing import Any

from rosidl_parser import definition

from rulega_ros.adapter.servers import Unbuildable
from rulega_ros.formats.spelling import nearest
from rulega_ros.formats.text import quote
from rulega_ros.formats.yaml.controllers_file import Step, Value
from rulega_ros.formats.yaml.templates import OneUnit, Template, Unfilled, as_text

_FOLDERS = {"action": "action", "service": "srv"}
_TIMES = ("Duration", "Time")
_LARGEST_FLOAT = 3.402823466e38
_EXAMPLES = {"duration": 1.0, **dict.fromkeys(("task", "operation", "skill", "tool"), "")}
_EXAMPLES |= {"from": "", "to": ""}
_UNKNOWN: Any = object()


def interface_of(step: Step) -> Any:
    """The action or service type. Raises LookupError."""
    folder = _FOLDERS[step.kind]
    parts = step.type.split("/")
    if len(parts) == 2:
        parts.insert(1, folder)
    if len(parts) != 3 or parts[1] != folder or not all(map(str.isidentifier, parts)):
        raise LookupError(f"the type {quote(step.type)} must read package/{folder}/Name")
    try:
        module = import_module(f"{parts[0]}.{folder}")
    except ImportError:
        raise LookupError(
            f"unknown type {quote(step.type)}: no sourced package {parts[0]} has any {step.kind}"
        ) from None
    part = "Goal" if step.kind == "action" else "Request"
    names = [name for name, each in vars(module).items() if hasattr(each, part)]
    if parts[2] not in names:
        meant = nearest(parts[2], names)
        hint = f"did you mean {meant!r}?" if meant else f"{parts[0]} has {', '.join(names)}"
        raise LookupError(f"unknown type {quote(step.type)} ({hint})")
    return getattr(module, parts[2])


def mistakes(step: Step, values: Mapping[str, Any] | None = None) -> list[tuple[int, str]]:
    """With no ``values``, what depends on a payload is passed over."""
    if step.kind not in _FOLDERS:
        return []
    try:
        sent, received = halves(interface_of(step))
    except LookupError as error:
        return [] if values else [(step.type_line, str(error))]
    builder = _Builder(values)
    builder.message(sent, step.content, "")
    if step.success:
        builder.message(received, step.success, "")
    return builder.mistakes


class Exchange:
    """What one command sends, and what its answer must hold. Raises Unbuildable."""

    def __init__(self, step: Step, kinds: tuple[Any, Any], values: Mapping[str, Any]) -> None:
        builder = _Builder(values)
        self.message = builder.message(kinds[0], step.content, "")
        success = step.success
        if success is None and step.kind == "service":
            # A service has no status of its own, and one that says it failed must be believed.
            says = kinds[1].get_fields_and_field_types().get("success") == "boolean"
            success = Value(step.line, {"success": Value(step.line, True)} if says else {})
        builder.leaves.clear()
        builder.message(kinds[1], success or Value(step.line, {}), "")
        self._wanted = builder.leaves
        if builder.mistakes:
            raise Unbuildable("; ".join(message for _, message in builder.mistakes[:3]))

    def objection(self, answer: Any) -> str:
        """Why the answer is not a success, or nothing."""
        for path, wanted in self._wanted:
            found = _at(answer, path)
            if not _same(found, wanted):
                return f"{path} is {_shown(found)}, not {_shown(wanted)}"
        return ""


def explanation(answer: Any) -> str:
    """What a result says in words, under the names that are usual for it."""
    said = (getattr(answer, name, "") for name in ("message", "error_string", "error_msg"))
    return next((f" ({text[:200]})" for text in said if text and isinstance(text, str)), "")


def halves(interface: Any) -> tuple[Any, Any]:
    if hasattr(interface, "Goal"):
        return interface.Goal, interface.Result
    return interface.Request, interface.Response


class _Builder:
    """Checks every value itself: a message's own checks may be off, and C then aborts."""

    def __init__(self, values: Mapping[str, Any] | None) -> None:
        self.mistakes: list[tuple[int, str]] = []
        self.leaves: list[tuple[str, Any]] = []
        """Each value that was given, by its path."""
        self._values = values

    def message(self, kind: Any, value: Value, path: str) -> Any:
        message = kind()
        slots = dict(zip(kind.get_fields_and_field_types(), kind.SLOT_TYPES, strict=True))
        for name, part in self._undotted(value.content):
            where = f"{path}.{name}" if path else name
            if name not in slots:
                meant = nearest(name, slots)
                hint = (
                    f"did you mean {meant!r}?" if meant else f"it has {', '.join(slots) or 'none'}"
                )
                self._report(part, f"unknown field {quote(where)} in {kind.__name__} ({hint})")
            elif (built := self._field(slots[name], part, where)) is not _UNKNOWN:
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
            filled = self._fill(value)
            if filled is _UNKNOWN:
                return filled
            value = _wrapped(filled, value.line)
        if isinstance(slot, definition.AbstractNestedType):
            return self._sequence(slot, value, path)
        if isinstance(slot, definition.NamespacedType):
            return self._nested(slot, value, path)
        try:
            built = _text(slot, value) if _is_text(slot) else _basic(slot.typename, value.content)
        except (ValueError, OverflowError) as error:
            return self._wrong(value, path, str(error))
        self.leaves.append((path, built))
        return built

    def _fill(self, value: Value) -> Any:
        template: Template = value.content
        if self._values is None:
            return _EXAMPLES.get(template.paths[0][0], _UNKNOWN) if template.is_one_value else ""
        try:
            return template.fill(self._values)
        except Unfilled as error:
            return self._report(value, str(error))

    def _nested(self, slot: Any, value: Value, path: str) -> Any:
        kind = getattr(import_module(".".join(slot.namespaces)), slot.name)
        seconds = value.content
        is_time = slot.namespaces[0] == "builtin_interfaces" and slot.name in _TIMES
        if is_time and _is_number(seconds) and abs(seconds) < 2**31 - 1:
            whole, rest = divmod(round(seconds * 1e9), 10**9)
            value = _wrapped({"sec": whole, "nanosec": rest}, value.line)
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
        self.leaves.append((f"{path}.length", len(items)))
        built = [self._field(slot.value_type, each, f"{path}.{n}") for n, each in enumerate(items)]
        return _UNKNOWN if any(each is _UNKNOWN for each in built) else built

    def _wrong(self, value: Value, path: str, wanted: str) -> Any:
        found = "text" if value.content == "" else _shown(value.content)
        return self._report(value, f"the field {path} takes {wanted}, but is given {found}")

    def _report(self, value: Value, message: str) -> Any:
        self.mistakes.append((value.line, message))
        return _UNKNOWN


def _wrapped(data: Any, line: int) -> Value:
    """Filled-in data. It holds no ``Template``, so it is never expanded."""
    if isinstance(data, dict):
        data = {key: _wrapped(each, line) for key, each in data.items()}
    elif isinstance(data, list):
        data = [_wrapped(each, line) for each in data]
    return Value(line, data)


def _is_text(slot: Any) -> bool:
    return isinstance(slot, definition.AbstractGenericString)


def _is_number(content: Any) -> bool:
    return isinstance(content, int | float) and not isinstance(content, bool)


def _text(slot: Any, value: Value) -> str:
    if not (value.written or isinstance(value.content, str) or _is_number(value.content)):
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
        if not _is_number(content) or (name == "float" and abs(content) > _LARGEST_FLOAT):
            raise ValueError("a number")
        return float(content)
    bits = int("".join(filter(str.isdigit, name)) or 8)
    least = -(2 ** (bits - 1)) if name.startswith("int") else 0
    if not (_is_number(content) and least <= content < least + 2**bits and content == int(content)):
        raise ValueError(f"a whole number from {least} to {least + 2**bits - 1}")
    return bytes([int(content)]) if name == "octet" else int(content)


def _at(answer: Any, path: str) -> Any:
    for name in path.split("."):
        if hasattr(answer, "SLOT_TYPES"):
            answer = getattr(answer, name)
        else:
            # A list's length comes first among the leaves, so every index is there.
            answer = len(answer) if name == "length" else answer[int(name)]
    return answer.item() if hasattr(answer, "item") else answer


def _same(found: Any, wanted: Any) -> bool:
    # A float32 cannot hold 0.1.
    return (
        math.isclose(found, wanted, rel_tol=1e-6) if isinstance(wanted, float) else found == wanted
    )


def _shown(content: Any) -> str:
    if isinstance(content, dict | list):
        return "a map" if isinstance(content, dict) else "a list"
    return quote(content) if isinstance(content, str) else str(content).lower()[:60]
