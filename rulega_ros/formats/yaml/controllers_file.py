"""Controllers files: what the adapter calls for each robot's commands."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from rulega_ros.formats import numbers
from rulega_ros.formats.spelling import fold
from rulega_ros.formats.text import decode, quote, read_bytes, refusal
from rulega_ros.formats.yaml.payload import read_payload
from rulega_ros.formats.yaml.reader import Reader
from rulega_ros.formats.yaml.templates import Template
from rulega_ros.formats.yaml.tree import Node, parse

DEFAULT = "default"
_ROBOT_KEYS = ("operations", "change_tool", "move")
_FILES = ("certificate", "private_key", "server_certificate", "password_file")
_STEP_KEYS = {
    "action": ("action", "type", "goal", "success", "recover", "timeout"),
    "service": ("service", "type", "request", "success", "recover", "timeout"),
    "opcua": (
        "opcua",
        "node",
        "inputs",
        "heartbeat",
        "recover",
        "timeout",
        "security",
        "user",
        *_FILES,
    ),
    "manual": ("manual", "timeout"),
}
_REQUIRED = {"action": ("type",), "service": ("type",), "opcua": ("node",), "manual": ()}
_CONTENT = {"action": "goal", "service": "request", "opcua": "inputs"}
POLICIES = ("Basic256Sha256", "Aes128Sha256RsaOaep", "Aes256Sha256RsaPss")
_ROS_NAME = re.compile(r"/?[A-Za-z_]\w*(/[A-Za-z_]\w*)*", re.ASCII)
_NODE_ID = re.compile(r"(ns=[0-9]{1,5};)?(i=[0-9]{1,10}|[sgb]=.+)")
_HANDSHAKE = ("Ready", "Job", "Request", "Accepted", "Result", "Finished", "Cancel")

ServerKey = tuple[str, str, str]
"""A step's kind, address and type."""


@dataclass(frozen=True, slots=True)
class Value:
    """A part of a goal, a request or a ``success``, with its line."""

    line: int
    content: Any
    """A map or list of values, a ``Template``, or a plain value."""
    written: str = ""
    """A plain value as it was typed, so that ``1.10`` in a text field is not ``1.1``."""

    def templates(self) -> Iterator[tuple[int, Template]]:
        if isinstance(self.content, Template):
            yield self.line, self.content
        elif isinstance(self.content, dict | list):
            parts = self.content.values() if isinstance(self.content, dict) else self.content
            for part in parts:
                yield from part.templates()


@dataclass(frozen=True, kw_only=True, slots=True)
class Login:
    """How to get into an OPC UA server. All but ``security`` and ``user`` are paths."""

    security: str = ""
    user: str = ""
    certificate: str = ""
    private_key: str = ""
    server_certificate: str = ""
    password_file: str = ""


@dataclass(frozen=True, kw_only=True, slots=True)
class Heartbeat:
    """A variable that a PLC's program keeps changing, which shows that the program runs."""

    variable: str
    timeout_ms: int = 3000


@dataclass(frozen=True, kw_only=True, slots=True)
class Step:
    """One call."""

    kind: str
    """``action``, ``service``, ``opcua`` or ``manual``."""
    line: int
    address: str = ""
    """The ROS name, or the OPC UA endpoint."""
    type: str = ""
    """The ROS type, or the OPC UA node."""
    type_line: int = 0
    content: Value
    """The goal, request, inputs or instruction."""
    success: Value | None = None
    recover: Step | None = None
    login: Login = Login()
    heartbeat: Heartbeat | None = None
    timeout_ms: int = 0
    """After this long the call is cancelled. 0 is no limit."""

    @property
    def server_key(self) -> ServerKey:
        return self.kind, self.address, self.type

    def with_recovery(self) -> list[Step]:
        return [self, self.recover] if self.recover else [self]


@dataclass(frozen=True, kw_only=True, slots=True)
class RobotSteps:
    line: int
    operations: Mapping[str, Step] = field(default_factory=dict)
    change_tool: Step | None = None
    move: Step | None = None

    def for_skill(self, skill: str) -> Step | None:
        return self.operations.get(skill) or self.operations.get(DEFAULT)

    def all(self) -> list[Step]:
        steps = (*self.operations.values(), self.change_tool, self.move)
        return [each for step in steps if step for each in step.with_recovery()]


def load_controllers(path: str | PathLike[str], reader: Reader) -> dict[str, RobotSteps]:
    """Mistakes go to ``reader``, so that those of later checks can join them."""
    root = parse(decode(read_bytes(path), str(path)), str(path))
    if root.kind != "map" or not root.children:
        raise refusal(f"{path}:{root.line}", "a controllers file is a map from robots' names")
    lines = {key.text: key.line for key, _ in root.pairs()}
    steps = _StepReader(reader, Path(path).absolute().parent)
    robots = reader.entries(root, "the controllers file")
    return {name: steps.robot(name, lines[name], node) for name, node in robots.items()}


class _StepReader:
    def __init__(self, reader: Reader, folder: Path) -> None:
        self._reader = reader
        self._folder = folder

    def robot(self, name: str, line: int, node: Node) -> RobotSteps:
        what = f"robot {quote(name)}"
        fields = self._reader.fields(node, what, _ROBOT_KEYS, ("operations",))
        listed = fields.get("operations")
        lines = (
            {key.text: key.line for key, _ in listed.pairs()} if _is_map(listed) and listed else {}
        )
        operations = {
            skill: self._step(each, f"the skill {quote(skill)}", lines[skill])
            for skill, each in self._reader.entries(listed, "operations").items()
        }
        others = {key: self._step(fields[key], key) for key in _ROBOT_KEYS[1:] if key in fields}
        return RobotSteps(
            line=line,
            operations={skill: step for skill, step in operations.items() if step},
            change_tool=others.get("change_tool"),
            move=others.get("move"),
        )

    def _step(self, node: Node, what: str, line: int = 0) -> Step | None:
        reader, line = self._reader, line or node.line
        keys = [fold(key.text) for key, _ in node.pairs()] if _is_map(node) else []
        kinds = [kind for kind in _STEP_KEYS if kind in keys]
        if len(kinds) != 1:
            if keys and not kinds:
                reader.fields(node, what, sorted({k for ks in _STEP_KEYS.values() for k in ks}))
            reader.report(line, f"{what} needs exactly one of {', '.join(_STEP_KEYS)}")
            return None
        (kind,) = kinds
        allowed = [key for key in _STEP_KEYS[kind] if not key == what == "recover"]
        required = (kind, *_REQUIRED[kind])
        fields = reader.fields(node, what, allowed, required)
        if not all(key in fields and reader.name(fields[key], key) for key in required):
            return None
        timeout_ms = self._timeout(fields, 0)
        if kind == "manual":
            instruction = self._template(fields[kind])
            return Step(kind=kind, line=line, content=instruction, timeout_ms=timeout_ms)
        named = fields[required[1]]
        step = Step(
            kind=kind,
            line=line,
            address=fields[kind].text,
            type=named.text,
            type_line=named.line,
            content=self._map(fields, _CONTENT[kind]) or Value(line, {}),
            success=self._map(fields, "success"),
            recover=self._step(fields["recover"], "recover") if "recover" in fields else None,
            login=self._login(fields, line) if kind == "opcua" else Login(),
            heartbeat=self._heartbeat(fields["heartbeat"]) if "heartbeat" in fields else None,
            timeout_ms=timeout_ms,
        )
        self._check_address(step, fields[kind].line)
        return step

    def _timeout(self, fields: Mapping[str, Node], default: int) -> int:
        return self._reader.value(fields.get("timeout"), "timeout", _positive_time, default)

    def _heartbeat(self, node: Node) -> Heartbeat | None:
        """Reads the variable's name, alone or in a map with ``timeout``."""
        reader, fields = self._reader, {"variable": node}
        if _is_map(node):
            fields = reader.fields(node, "heartbeat", ("variable", "timeout"), ("variable",))
        if not (name := reader.name(fields.get("variable"), "heartbeat")):
            return None
        if name in _HANDSHAKE or name[0].isdigit() or name.lower() in ("true", "false"):
            wanted = "a variable that the PLC's program counts up, such as Heartbeat"
            reader.report(node.line, f"heartbeat is {quote(name)}; it must name {wanted}")
        usual = Heartbeat(variable=name)
        return replace(usual, timeout_ms=self._timeout(fields, usual.timeout_ms))

    def _check_address(self, step: Step, line: int) -> None:
        report = self._reader.report
        if step.kind != "opcua":
            if not _ROS_NAME.fullmatch(step.address) or len(step.address) > 200:
                report(line, f"{quote(step.address)} is not a ROS name, such as /left/pick_place")
            return
        try:
            parts = urlsplit(step.address)
            is_endpoint = parts.scheme == "opc.tcp" and parts.hostname and parts.port != 0
        except ValueError:
            is_endpoint = False
        if "@" in step.address:
            report(line, "an endpoint is shown to everyone, so use user and password_file")
        elif not is_endpoint:
            report(line, f"{quote(step.address)} is not an endpoint, such as opc.tcp://plc:4840")
        if not _NODE_ID.fullmatch(step.type):
            report(step.type_line, f"{quote(step.type)} is not a node id, such as ns=2;s=Press")

    def _login(self, fields: Mapping[str, Node], line: int) -> Login:
        reader = self._reader
        given = {key: reader.name(fields.get(key), key) for key in ("security", "user", *_FILES)}
        for key in filter(given.get, _FILES):
            given[key] = str(self._folder / Path(given[key]).expanduser())
            if not Path(given[key]).is_file():
                reader.report(fields[key].line, f"{key}: there is no file {given[key]}")
        if given["security"] not in ("", *POLICIES):
            reader.report(fields["security"].line, f"security must be one of {', '.join(POLICIES)}")
        for together in (("security", *_FILES[:3]), ("user", "password_file")):
            if 0 < sum(bool(given[key]) for key in together) < len(together):
                reader.report(line, f"give all of {', '.join(together)}, or none of them")
        return Login(**given)

    def _map(self, fields: Mapping[str, Node], key: str) -> Value | None:
        if key in fields and not _is_map(node := fields[key]):
            self._reader.report(node.line, f"{key} must be a map, but is {node.describe()}")
            return None
        return self._value(fields[key]) if key in fields else None

    def _value(self, node: Node) -> Value:
        if node.kind == "list":
            return Value(node.line, [self._value(each) for each in node.children])
        if node.kind == "map":
            lines = {key.text: key.line for key, _ in node.pairs()}
            values = {
                k: self._value(each) for k, each in self._reader.entries(node, "a map").items()
            }
            # A map's own line is that of its first key, and a mistake in its name is above that.
            return Value(
                node.line, {k: Value(lines[k], v.content, v.written) for k, v in values.items()}
            )
        if "${" in node.text:
            return self._template(node)
        if node.kind != "plain":
            return Value(node.line, node.text, node.text)
        return Value(node.line, json.loads(read_payload(self._reader, node)), node.text)

    def _template(self, node: Node) -> Value:
        try:
            return Value(node.line, Template.parse(node.text))
        except ValueError as error:
            self._reader.report(node.line, str(error))
            return Value(node.line, Template((("payload",),)))


def _positive_time(text: str) -> int:
    if (milliseconds := numbers.milliseconds(text)) <= 0:
        raise ValueError("must be above 0")
    return milliseconds


def _is_map(node: Node | None) -> bool:
    return node is not None and node.kind == "map"
