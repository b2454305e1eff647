"""Reads what a manual step asks of its person: one of some outcomes, and some values."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from rulega_ros.formats.text import quote
from rulega_ros.formats.yaml.controllers.steps import FindingRules, Form, OutcomeRule, Procedure
from rulega_ros.formats.yaml.controllers.templates import Template
from rulega_ros.formats.yaml.controllers.values import Value
from rulega_ros.formats.yaml.reader import Reader, split_names
from rulega_ros.formats.yaml.tree import Node

_KINDS = ("text", "number")


def read_form(reader: Reader, fields: Mapping[str, Node]) -> Form | None:
    outcomes = _names(reader, fields, "outcome")
    for node in outcomes.values():
        if node.children or (node.text and not node.is_null):
            reader.report(node.line, "a person chooses the outcome, so list names: [good, bad]")
    kinds = {}
    for name, node in _names(reader, fields, "values").items():
        kinds[name] = "text" if node.is_null else node.text.lower()
        if kinds[name] not in _KINDS:
            reader.report(node.line, f"a person enters {quote(name)}, so say text or number")
        if name == "outcome":
            reader.report(fields["values"].line, "a value cannot be called outcome")
    return Form(tuple(outcomes), kinds) if outcomes or kinds else None


def with_answers(reader: Reader, procedure: Procedure) -> Procedure:
    """What people enter and PLCs put out is the finding, unless the procedure makes its own."""
    outcomes, values = list[OutcomeRule](), dict[str, Value]()
    own, of_members = procedure.finding, procedure.members
    for step in procedure.steps:
        if step.form and step.form.outcomes and not (own.outcomes or of_members.outcomes):
            if outcomes:
                wanted = "give the operation an 'outcome' that says how to combine the answers"
                reader.report(step.line, f"an earlier step asks for an outcome too; {wanted}")
            outcomes.append(OutcomeRule(_answer(step.line, step.id, "outcome")))
        asked = step.form.kinds if step.form else step.outputs
        for name in () if own.values or of_members.values else asked:
            if name in values:
                reader.report(step.line, f"an earlier step asks for {quote(name)} too")
            values[name] = _answer(step.line, step.id, name)
    finding = FindingRules(own.outcomes or tuple(outcomes), own.values or values)
    return replace(procedure, finding=finding)


def _names(reader: Reader, fields: Mapping[str, Node], key: str) -> dict[str, Node]:
    named = reader.named(split_names(fields.get(key)), key)
    if any(not name.strip() or "${" in name for name in named):
        reader.report(fields[key].line, f"{key} of a manual step must list plain names")
    return named


def _answer(line: int, step_id: str, name: str) -> Value:
    return Value(line, Template((("steps", step_id, name),)))
