"""Reads a controllers file: its tables, its robots, and the procedure for each command."""

from __future__ import annotations

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from rulega_ros.formats.spelling import fold
from rulega_ros.formats.text import decode, quote, read_bytes, refusal
from rulega_ros.formats.yaml.controllers.finding_keys import (
    FINDING_KEYS,
    check_references,
    with_finding,
)
from rulega_ros.formats.yaml.controllers.form_keys import with_answers
from rulega_ros.formats.yaml.controllers.step_keys import (
    STEP_KEYS,
    read_ready,
    read_step,
    required_keys,
)
from rulega_ros.formats.yaml.controllers.steps import LONE_ID, Procedure, RobotSteps, Step
from rulega_ros.formats.yaml.controllers.values import key_lines, read_timeout
from rulega_ros.formats.yaml.payload import read_payload
from rulega_ros.formats.yaml.reader import Reader
from rulega_ros.formats.yaml.tree import Node, parse

ROBOT_KEYS = ("operations", "change_tool", "move", "ready")
SEQUENCE_KEYS = ("steps", "timeout", "recover")
_OF_AN_OPERATION = (*FINDING_KEYS, "members")
_ID = re.compile(r"[\w-]+")


def load_controllers(path: str | PathLike[str], reader: Reader) -> dict[str, RobotSteps]:
    """Mistakes go to ``reader``, so that those of later checks can join them."""
    root = parse(decode(read_bytes(path), str(path)), str(path))
    robots = reader.entries(root, "the controllers file") if root.kind == "map" else {}
    if "$schema" in robots and robots["$schema"].is_text:
        del robots["$schema"]
    has_tables = "tables" in robots and "operations" not in _keys(robots["tables"])
    tables = _tables(reader, robots.pop("tables")) if has_tables else {}
    if not robots:
        raise refusal(
            f"{path}:{root.line}", "a controllers file must be a map with the robots' names as keys"
        )
    lines, procedures = key_lines(root), _ProcedureReader(reader, Path(path).absolute().parent)
    return {
        name: replace(procedures.robot(name, lines[name], node), tables=tables)
        for name, node in robots.items()
    }


def _tables(reader: Reader, node: Node) -> dict[str, Any]:
    tables = reader.entries(None if node.is_null else node, "tables")
    return {name: json.loads(read_payload(reader, each)) for name, each in tables.items()}


class _ProcedureReader:
    def __init__(self, reader: Reader, folder: Path) -> None:
        self._reader = reader
        self._folder = folder

    def robot(self, name: str, line: int, node: Node) -> RobotSteps:
        fields = self._reader.fields(node, f"robot {quote(name)}", ROBOT_KEYS, ("operations",))
        lines = key_lines(fields.get("operations"))
        operations = {
            skill: self._procedure(
                each, f"the skill {quote(skill)}", lines[skill], _OF_AN_OPERATION
            )
            for skill, each in self._reader.entries(fields.get("operations"), "operations").items()
        }
        setups = {
            key: self._procedure(fields[key], key, fields[key].line)
            for key in ("change_tool", "move")
            if key in fields
        }
        return RobotSteps(
            line=line,
            operations={skill: each for skill, each in operations.items() if each},
            change_tool=setups.get("change_tool"),
            move=setups.get("move"),
            ready=read_ready(self._reader, fields["ready"]) if "ready" in fields else None,
        )

    def _procedure(
        self, node: Node, what: str, line: int, more: Sequence[str] = (), *, recovers: bool = True
    ) -> Procedure | None:
        """``more`` are the keys that it may have because of where it stands."""
        reader = self._reader
        if "steps" in _keys(node):
            allowed = [key for key in (*SEQUENCE_KEYS, *more) if recovers or key != "recover"]
            fields = reader.fields(node, what, allowed, ("steps",))
            procedure = Procedure(
                line=line,
                steps=self._sequence(fields.get("steps"), recovers=recovers),
                timeout_ms=read_timeout(reader, fields),
                recover=self._recovery(fields),
            )
        else:
            step, fields = self._step(node, what, line, more, recovers=recovers)
            procedure = Procedure(line=line, steps=(replace(step, id=LONE_ID),) if step else ())
        if not procedure.steps:
            return None
        if "manual" not in fields:
            procedure = with_finding(reader, procedure, fields)
        check_references(reader, procedure)
        return with_answers(reader, procedure) if more else procedure

    def _sequence(self, node: Node | None, *, recovers: bool) -> tuple[Step, ...]:
        """Nothing if a step cannot be read, since the uses of its result would all seem wrong."""
        reader, steps = self._reader, list[Step]()
        items = reader.items(node, "steps")
        for number, item in enumerate(items, 1):
            step, fields = self._step(item, f"step {number}", item.line, ["id"], recovers=recovers)
            if name := reader.name(fields.get("id"), "id"):
                if not _ID.fullmatch(name):
                    wanted = "letters, digits, _ and -"
                    reader.report(fields["id"].line, f"the id {quote(name)} may have only {wanted}")
                elif any(each.id == name for each in steps):
                    reader.report(fields["id"].line, f"the id {quote(name)} is repeated")
            if step:
                # An answer is kept under its step's id, and no id of a user's has a space.
                own_id = f"{step.kind} {number}"
                steps.append(replace(step, id=name or (own_id if step.stated_fields else "")))
        return tuple(steps) if len(steps) == len(items) else ()

    def _step(
        self, node: Node, what: str, line: int, more: Sequence[str], *, recovers: bool
    ) -> tuple[Step | None, dict[str, Node]]:
        reader, keys = self._reader, _keys(node)
        kinds = [kind for kind in STEP_KEYS if kind in keys]
        if len(kinds) != 1:
            choices = [*STEP_KEYS] if "id" in more else [*STEP_KEYS, "steps"]
            if keys and not kinds:
                known = {key for each in STEP_KEYS.values() for key in each}
                reader.fields(node, what, sorted({*known, *choices, *more}))
            reader.report(line, f"{what} needs exactly one of {', '.join(choices)}")
            return None, {}
        (kind,) = kinds
        if kind == "manual" and more:
            more = ("id", *FINDING_KEYS) if "id" in more else FINDING_KEYS
        allowed = [key for key in (*STEP_KEYS[kind], *more) if recovers or key != "recover"]
        fields = reader.fields(node, what, allowed, required_keys(kind))
        step = read_step(reader, kind, fields, line, self._folder)
        return step and replace(step, recover=self._recovery(fields)), fields

    def _recovery(self, fields: Mapping[str, Node]) -> Procedure | None:
        node = fields.get("recover")
        return self._procedure(node, "recover", node.line, recovers=False) if node else None


def _keys(node: Node) -> list[str]:
    return [fold(key) for key in key_lines(node)]
