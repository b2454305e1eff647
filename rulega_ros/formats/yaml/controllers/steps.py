"""What a controllers file says, once it has been read."""

from __future__ import annotations

import struct
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from rulega_ros.formats.yaml.controllers.conditions import EVERY_FIELD, fields_named
from rulega_ros.formats.yaml.controllers.templates import Path
from rulega_ros.formats.yaml.controllers.values import Value

DEFAULT = "default"
HELPING = "tool_change"
"""Under ``operations``, it serves a robot that helps to change a machine's tool."""
LONE_ID = "result"
"""The id of a step that is a whole procedure."""
ROS_FOLDERS = {
    "action": "action",
    "service": "srv",
    "publish": "msg",
    "wait": "msg",
    "ready": "msg",
}
"""The kinds of step that have a ROS type, and where in its package each finds that."""
PLC_KINDS = ("opcua", "modbus")
NUMBER_FORMATS = {
    "int16": "h",
    "uint16": "H",
    "int32": "i",
    "uint32": "I",
    "float32": "f",
    "float64": "d",
}
"""The types of a number in Modbus registers, each with its letter for ``struct``."""

ServerKey = tuple[str, str, str]
"""A step's kind, address and type."""


@dataclass(frozen=True, kw_only=True, slots=True)
class Login:
    """How to get into an OPC UA server. All that come after ``user`` are paths."""

    security: str = ""
    security_mode: str = "SignAndEncrypt"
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
class Registers:
    """The Modbus holding registers that hold one variable."""

    unit: int
    address: int
    type: str = "int16"
    length: int = 0
    """The bytes of a string, or the items of a list. A single value has none."""
    is_low_first: bool = False

    @property
    def addresses(self) -> range:
        size = 1 if self.type == "string" else struct.calcsize(NUMBER_FORMATS.get(self.type, "H"))
        return range(self.address, self.address + (size * (self.length or 1) + 1) // 2)


class Form(NamedTuple):
    """What a person must say with their "done"."""

    outcomes: tuple[str, ...]
    kinds: Mapping[str, str]
    """For each value, ``text`` or ``number``."""

    @property
    def fields(self) -> list[str]:
        """Those of the step's result."""
        return [*(["outcome"] if self.outcomes else []), *self.kinds]


@dataclass(frozen=True, kw_only=True, slots=True)
class Step:
    """One call. A robot's ``ready`` is kept in this form too."""

    kind: str
    """``action``, ``service``, ``publish``, ``wait``, ``manual``, ``ready`` or a PLC's kind."""
    line: int
    id: str = ""
    address: str = ""
    """The ROS name, or where the PLC is."""
    type: str = ""
    """The ROS type, the OPC UA node, or the place of the Modbus registers."""
    type_line: int = 0
    content: Value
    """The goal, request, message, inputs or instruction."""
    success: Value | None = None
    """The ``success`` or the ``when``. For ``any`` it is an empty map."""
    clear: Value | None = None
    recover: Procedure | None = None
    exclusive: str = ""
    form: Form | None = None
    login: Login = Login()
    heartbeat: Heartbeat | None = None
    block: Registers | None = None
    """The first register of a Modbus handshake."""
    variables: Mapping[str, str | Registers] = field(default_factory=dict)
    outputs: Mapping[str, str] = field(default_factory=dict)
    """For each field of a PLC's result, its variable."""
    lines: Mapping[str, int] = field(default_factory=dict, compare=False)
    """Where the step names each variable."""
    timeout_ms: int = 0
    """After this long the call is cancelled. 0 is no limit."""

    @property
    def server_key(self) -> ServerKey:
        return self.kind, self.address, self.type

    @property
    def stated_fields(self) -> list[str]:
        """Those of its result, where the file says what they are."""
        return self.form.fields if self.form else list(self.outputs)

    @property
    def parts(self) -> list[Value]:
        """All in it that may have templates."""
        return [each for each in (self.content, self.success, self.clear) if each]


class Reference(NamedTuple):
    """A template's use of a step's result."""

    line: int
    step_id: Any
    keys: Path


class OutcomeRule(NamedTuple):
    """The outcome is found if each step's result meets its condition."""

    name: Value
    conditions: tuple[tuple[str, Value], ...] = ()
    """Each with its step's id."""


class FindingRules(NamedTuple):
    """An ``outcome`` and ``values``."""

    outcomes: tuple[OutcomeRule, ...] = ()
    values: Mapping[str, Value] = {}

    @property
    def is_empty(self) -> bool:
        return not (self.outcomes or self.values)

    def for_member(self, place: int) -> FindingRules:
        outcomes = (
            OutcomeRule(name.for_member(place), tuple((s, c.for_member(place)) for s, c in tests))
            for name, tests in self.outcomes
        )
        values = {name: each.for_member(place) for name, each in self.values.items()}
        return FindingRules(tuple(outcomes), values)


@dataclass(frozen=True, kw_only=True, slots=True)
class Procedure:
    """The steps that carry out one command or one ``recover``, and what they find out."""

    line: int
    steps: tuple[Step, ...]
    timeout_ms: int = 0
    recover: Procedure | None = None
    """For the steps that have none of their own."""
    finding: FindingRules = field(default_factory=FindingRules)
    members: FindingRules = field(default_factory=FindingRules)
    """For each member of a batch, whose place is written as ``*``."""
    fields_read: Mapping[str, set[str]] = field(init=False, default_factory=dict)
    """By a step's id, what is needed of its result. The rest may be large, and is not kept."""

    def __post_init__(self) -> None:
        read: dict[str, set[str]] = {}
        for _, step_id, keys in references(self.parts):
            name = keys[0] if keys and isinstance(keys[0], str) else EVERY_FIELD
            read.setdefault(step_id, set()).add(name)
        for step_id, condition in self.conditions:
            read.setdefault(step_id, set()).update(fields_named(condition))
        object.__setattr__(self, "fields_read", read)

    @property
    def conditions(self) -> list[tuple[str, Value]]:
        rules = *self.finding.outcomes, *self.members.for_member(0).outcomes
        return [each for rule in rules for each in rule.conditions]

    @property
    def finding_parts(self) -> list[Value]:
        parts = [each for _, each in self.conditions]
        for outcomes, values in (self.finding, self.members.for_member(0)):
            parts += (*(rule.name for rule in outcomes), *values.values())
        return parts

    @property
    def parts(self) -> list[Value]:
        """All in it that may have templates, but for its recoveries."""
        return [*(part for step in self.steps for part in step.parts), *self.finding_parts]

    def with_recoveries(self) -> list[Procedure]:
        return [self, *filter(None, (self.recover, *(step.recover for step in self.steps)))]

    def label(self, index: int) -> str:
        """What people call one of its steps. A lone step needs no name."""
        if len(self.steps) == 1:
            return ""
        step = self.steps[index]
        return f"step {index + 1} of {len(self.steps)} ({step.id or step.address or step.kind})"


@dataclass(frozen=True, kw_only=True, slots=True)
class RobotSteps:
    line: int
    operations: Mapping[str, Procedure] = field(default_factory=dict)
    change_tool: Procedure | None = None
    move: Procedure | None = None
    ready: Step | None = None
    tables: Mapping[str, Any] = field(default_factory=dict)
    """The file's, which all of its robots share."""

    def for_skill(self, skill: str) -> Procedure | None:
        return self.operations.get(skill) or self.operations.get(DEFAULT)

    def for_helping(self, skill: str) -> Procedure | None:
        return self.operations.get(HELPING) or self.for_skill(skill)

    def procedures(self) -> list[Procedure]:
        own = (*self.operations.values(), self.change_tool, self.move)
        return [each for procedure in own if procedure for each in procedure.with_recoveries()]

    def all(self) -> list[Step]:
        return [step for procedure in self.procedures() for step in procedure.steps]


def paths_in(parts: list[Value]) -> Iterator[tuple[int, Path]]:
    for line, template in (found for part in parts for found in part.templates()):
        yield from ((line, path) for path in template.paths)


def references(parts: list[Value]) -> Iterator[Reference]:
    for line, path in paths_in(parts):
        if path[0] == LONE_ID:
            yield Reference(line, LONE_ID, path[1:])
        elif path[0] == "steps":
            yield Reference(line, path[1] if path[1:] else "", path[2:])
