"""The ROS types that a controllers file names, what is sent as them, and how answers are judged."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from importlib import import_module
from typing import Any

from rulega_ros.adapter.servers import Unbuildable
from rulega_ros.formats.spelling import nearest
from rulega_ros.formats.text import quote
from rulega_ros.formats.yaml.controllers import conditions
from rulega_ros.formats.yaml.controllers.steps import ROS_FOLDERS, Procedure, Step, references
from rulega_ros.formats.yaml.controllers.values import Value
from rulega_ros.nodes.adapter.building import Builder, ConditionChecker, path_mistake

_SIGNS = {
    "action": ("action", "Goal"),
    "srv": ("service", "Request"),
    "msg": ("message", "SLOT_TYPES"),
}
"""By folder: what its types are called, and an attribute by which they are known."""


def interface_of(step: Step) -> Any:
    """The action, service or message type. Raises LookupError."""
    folder = ROS_FOLDERS[step.kind]
    noun, sign = _SIGNS[folder]
    parts = step.type.split("/")
    if len(parts) == 2:
        parts.insert(1, folder)
    if len(parts) != 3 or parts[1] != folder or not all(map(str.isidentifier, parts)):
        raise LookupError(f"the type {quote(step.type)} must read package/{folder}/Name")
    try:
        module = import_module(f"{parts[0]}.{folder}")
    except ImportError:
        raise LookupError(
            f"unknown type {quote(step.type)}: no sourced package {parts[0]} has any {noun}"
        ) from None
    names = [name for name, each in vars(module).items() if hasattr(each, sign)]
    if parts[2] not in names:
        meant = nearest(parts[2], names)
        hint = f"did you mean {meant!r}?" if meant else f"{parts[0]} has {', '.join(names)}"
        raise LookupError(f"unknown type {quote(step.type)} ({hint})")
    return getattr(module, parts[2])


def halves(interface: Any) -> tuple[Any, Any]:
    """The type that is sent, and the type that comes back. A topic has one for both."""
    if hasattr(interface, "Goal"):
        return interface.Goal, interface.Result
    if hasattr(interface, "Request"):
        return interface.Request, interface.Response
    return interface, interface


def mistakes(procedure: Procedure, values: Mapping[str, Any]) -> Iterator[tuple[int, str]]:
    """All that does not fit the types of its steps, each with its line."""
    builder, checker, answers = Builder(values), ConditionChecker(values), {}
    for step in (each for each in procedure.steps if each.kind in ROS_FOLDERS):
        try:
            sent, answers[step.id] = halves(interface_of(step))
        except LookupError as error:
            yield step.type_line, str(error)
            continue
        builder.message(sent, step.content, "")
        for condition in filter(None, (step.success, step.clear)):
            checker.check(answers[step.id], condition)
    answers.pop("", None)
    for step_id, condition in procedure.conditions:
        if step_id in answers:
            checker.check(answers[step_id], condition)
    for line, step_id, keys in references(procedure.parts):
        if step_id in answers and (mistake := path_mistake(answers[step_id], keys)):
            yield line, mistake
    yield from (*builder.mistakes, *checker.mistakes)


class Exchange:
    """What one call sends, and how its answer is read. Raises Unbuildable."""

    def __init__(
        self,
        step: Step,
        kinds: tuple[Any, Any],
        values: Mapping[str, Any],
        fields_read: Collection[str] = (),
    ) -> None:
        builder, checker = Builder(values), ConditionChecker(values)
        self.message = builder.message(kinds[0], step.content, "")
        for condition in filter(None, (step.success, step.clear)):
            if any(condition.templates()):  # Any other was checked with its file.
                checker.check(kinds[1], condition)
        if found := (*builder.mistakes, *checker.mistakes):
            raise Unbuildable("; ".join(message for _, message in found[:3]))
        self._success, self._clear = step.success, step.clear
        self._values, self._fields_read = values, fields_read
        # A service has no status of its own, and one that says it failed must be believed.
        says = kinds[1].get_fields_and_field_types().get("success") == "boolean"
        if says and step.success is None and step.kind == "service":
            self._success = Value.of({"success": True}, step.line)

    def objection(self, answer: Any) -> str:
        """Why the answer is not a success, or nothing."""
        return self._objection(self._success, answer) if self._success else ""

    def clearance(self, answer: Any) -> str:
        """What in the answer means that nothing has moved, or nothing."""
        if self._clear is None or self._objection(self._clear, answer):
            return ""
        read = _plain_fields(answer, conditions.fields_named(self._clear))
        said = (f"{name} is {conditions.shown(each)}" for name, each in _leaves(read))
        return ", ".join(list(said)[:4]) or "its result is listed as clear"

    def result(self, answer: Any) -> dict[str, Any]:
        return _plain_fields(answer, self._fields_read)

    def _objection(self, condition: Value, answer: Any) -> str:
        read = _plain_fields(answer, conditions.fields_named(condition))
        return conditions.objection(condition, read, self._values)


def explanation(answer: Any) -> str:
    """What a result says in words, under the names that are usual for it."""
    said = (getattr(answer, name, "") for name in ("message", "error_string", "error_msg"))
    return next((f" ({text[:200]})" for text in said if text and isinstance(text, str)), "")


def _plain_fields(message: Any, names: Collection[str]) -> dict[str, Any]:
    """Only these fields, since another may hold an image or a whole trajectory."""
    every = message.get_fields_and_field_types()
    wanted = every if conditions.EVERY_FIELD in names else names
    return {name: _plain(getattr(message, name)) for name in every if name in wanted}


def _plain(field: Any) -> Any:
    """As JSON can carry it. A number that is not finite is empty, and so meets no condition."""
    if hasattr(field, "SLOT_TYPES"):
        return _plain_fields(field, (conditions.EVERY_FIELD,))
    with suppress(AttributeError):
        field = field.tolist()
    if isinstance(field, list | tuple):
        return [_plain(each) for each in field]
    if isinstance(field, bytes):
        return field[0]
    return None if isinstance(field, float) and not math.isfinite(field) else field


def _leaves(fields: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, each in fields.items():
        if isinstance(each, dict):
            yield from _leaves(each, f"{prefix}{name}.")
        elif each != "":
            yield prefix + name, each
