"""Reads the keys of one step."""

from __future__ import annotations

import re
from collections.abc import Mapping
from pathlib import Path

from rulega_ros.formats.text import quote
from rulega_ros.formats.yaml.controllers.form_keys import read_form
from rulega_ros.formats.yaml.controllers.opcua_keys import LOGIN_KEYS
from rulega_ros.formats.yaml.controllers.plc_keys import PLC_KEYS, with_plc_keys
from rulega_ros.formats.yaml.controllers.steps import PLC_KINDS, Step
from rulega_ros.formats.yaml.controllers.values import (
    Value,
    read_map,
    read_template,
    read_timeout,
    read_value,
)
from rulega_ros.formats.yaml.reader import Reader
from rulega_ros.formats.yaml.tree import Node

_OF_A_CALL = ("recover", "timeout", "exclusive")
STEP_KEYS = {
    "action": ("action", "type", "goal", "success", "clear", *_OF_A_CALL),
    "service": ("service", "type", "request", "success", "clear", *_OF_A_CALL),
    "publish": ("publish", "type", "message", *_OF_A_CALL),
    "wait": ("wait", "type", "when", *_OF_A_CALL),
    "opcua": ("opcua", "node", *PLC_KEYS, *_OF_A_CALL, *LOGIN_KEYS),
    "modbus": ("modbus", "register", "unit", *PLC_KEYS, *_OF_A_CALL),
    "manual": ("manual", "timeout", "exclusive"),
}
READY_KEYS = ("topic", "type", "when", "timeout")
_CONTENT = {"action": "goal", "service": "request", "publish": "message"} | dict.fromkeys(
    PLC_KINDS, "inputs"
)
_ROS_NAME = re.compile(r"/?[A-Za-z_]\w*(/[A-Za-z_]\w*)*", re.ASCII)


def required_keys(kind: str) -> tuple[str, ...]:
    return STEP_KEYS[kind][: 1 if kind == "manual" else 2]


def read_step(
    reader: Reader, kind: str, fields: Mapping[str, Node], line: int, folder: Path
) -> Step | None:
    """All but its ``id`` and its ``recover``. None if a key that it needs is lacking."""
    required = required_keys(kind)
    if not all(key in fields and reader.name(fields[key], key) for key in required):
        return None
    timeout_ms = read_timeout(reader, fields)
    exclusive = reader.name(fields.get("exclusive"), "exclusive")
    if exclusive.lower() in ("true", "false", "yes", "no") or "${" in exclusive:
        wanted = "a plain name that the steps share, such as moveit"
        reader.report(fields["exclusive"].line, f"exclusive is {quote(exclusive)}; give {wanted}")
    if kind == "manual":
        text = read_template(reader, fields[kind])
        return Step(
            kind=kind,
            line=line,
            content=text,
            timeout_ms=timeout_ms,
            exclusive=exclusive,
            form=read_form(reader, fields),
        )
    named = fields[required[1]]
    step = Step(
        kind=kind,
        line=line,
        address=fields[kind].text,
        type=named.text,
        type_line=named.line,
        content=read_map(reader, fields, _CONTENT.get(kind, "")) or Value(line, {}),
        success=read_map(reader, fields, "when") if kind == "wait" else _success(reader, fields),
        clear=_clear(reader, fields["clear"]) if "clear" in fields else None,
        exclusive=exclusive,
        timeout_ms=timeout_ms,
    )
    if kind in PLC_KINDS:
        return with_plc_keys(reader, step, fields, folder)
    _check_ros_name(reader, fields[kind])
    return step


def read_ready(reader: Reader, node: Node) -> Step | None:
    fields = reader.fields(node, "ready", READY_KEYS, READY_KEYS[:3])
    if not all(key in fields and reader.name(fields[key], key) for key in READY_KEYS[:2]):
        return None
    _check_ros_name(reader, fields["topic"])
    return Step(
        kind="ready",
        line=node.line,
        address=fields["topic"].text,
        type=fields["type"].text,
        type_line=fields["type"].line,
        content=Value(node.line, {}),
        success=read_map(reader, fields, "when"),
        timeout_ms=read_timeout(reader, fields),
    )


def _success(reader: Reader, fields: Mapping[str, Node]) -> Value | None:
    if (node := fields.get("success")) is None:
        return None
    if node.kind == "map":
        return read_value(reader, node)
    if node.text.lower() != "any":
        reader.report(node.line, f"success must be a map or the word any, but is {node.describe()}")
    return Value(node.line, {})


def _clear(reader: Reader, node: Node) -> Value | None:
    if any(each.kind != "map" for each in (node.children if node.kind == "list" else [node])):
        wanted = "a map such as {error_code: [-1, -2]}, or a list of maps"
        reader.report(node.line, f"clear must be {wanted}")
        return None
    clear = read_value(reader, node)
    for each in clear.walk():
        if each.content == {}:
            reader.report(each.line, "an empty map in clear would count every result as clear")
    return clear


def _check_ros_name(reader: Reader, node: Node) -> None:
    if not _ROS_NAME.fullmatch(node.text) or len(node.text) > 200:
        reader.report(node.line, f"{quote(node.text)} is not a ROS name, such as /left/pick_place")
