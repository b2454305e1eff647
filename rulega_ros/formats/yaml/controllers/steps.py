"""What a controllers file says, once it has been read."""

from __future__ import annotations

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

ServerKey = tuple[str, str, str]
"""A step's kind, address and type."""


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
    """``action``, ``service``, ``publish``, ``wait``, ``opcua``, ``manual`` or ``ready``."""
    line: int
    id: str = ""
    address: str = ""
    """The ROS name, or the OPC UA endpoint."""
    type: str = ""
    """The ROS type, or the OPC UA node."""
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
    timeout_ms: int = 0
    """After this long the call is cancelled. 0 is no limit."""

    @property
    def server_key(self) -> ServerKey:
        return self.kind, self.address, self.type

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


@dataclass(frozen=True, kw_only=True, slots=True)
class Procedure:
    """The steps that carry out one command or one ``recover``, and what they find out."""

    line: int
    steps: tuple[Step, ...]
    timeout_ms: int = 0
    recover: Procedure | None = None
    """For the steps that have none of their own."""
    outcomes: tuple[OutcomeRule, ...] = ()
    values: Mapping[str, Value] = field(default_factory=dict)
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
        return [each for rule in self.outcomes for each in rule.conditions]

    @property
    def finding_parts(self) -> list[Value]:
        names = (rule.name for rule in self.outcomes)
        return [*names, *(each for _, each in self.conditions), *self.values.values()]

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
