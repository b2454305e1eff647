"""Reads ``outcome``, ``values`` and ``members``, and checks each use of a step's result."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from rulega_ros.formats.spelling import nearest
from rulega_ros.formats.text import quote
from rulega_ros.formats.yaml.controllers.conditions import EVERY_FIELD, fields_named
from rulega_ros.formats.yaml.controllers.steps import (
    LONE_ID,
    PLC_KINDS,
    FindingRules,
    OutcomeRule,
    Procedure,
    Reference,
    Step,
    references,
)
from rulega_ros.formats.yaml.controllers.values import (
    Value,
    key_lines,
    read_map,
    read_template,
    read_value,
)
from rulega_ros.formats.yaml.reader import Reader
from rulega_ros.formats.yaml.tree import Node

FINDING_KEYS = ("outcome", "values")
_WITH_RESULT = ("action", "service", "wait")


def with_finding(reader: Reader, procedure: Procedure, fields: Mapping[str, Node]) -> Procedure:
    of_members = (
        reader.fields(fields["members"], "members", FINDING_KEYS) if "members" in fields else {}
    )
    if "outcome" in fields and "outcome" in of_members:
        reader.report(fields["outcome"].line, "give outcome here or under members, but not both")
    return replace(procedure, finding=_rules(reader, fields), members=_rules(reader, of_members))


def check_references(reader: Reader, procedure: Procedure) -> None:
    """A step may use the results of those before it, and a finding may use them all."""
    steps = procedure.steps
    for index, step in enumerate(steps):
        _check_each(reader, references(step.parts), steps, index)
    judged = (
        Reference(each.line, step_id, (name,))
        for step_id, each in procedure.conditions
        for name in fields_named(each) or [EVERY_FIELD]
    )
    _check_each(reader, (*references(procedure.finding_parts), *judged), steps, len(steps))


def _rules(reader: Reader, fields: Mapping[str, Node]) -> FindingRules:
    values = read_map(reader, fields, "values")
    outcomes = _outcomes(reader, fields["outcome"]) if "outcome" in fields else ()
    return FindingRules(outcomes, values.content if values else {})


def _outcomes(reader: Reader, node: Node) -> tuple[OutcomeRule, ...]:
    if node.is_text:
        return (OutcomeRule(read_template(reader, node)),)
    rules, lines, takes_the_rest = [], key_lines(node), ""
    for name, each in reader.entries(node, "outcome").items():
        if each.kind != "map":
            wanted = "a map of conditions, such as {result.success: true}"
            reader.report(lines[name], f"the outcome {quote(name)} needs {wanted}")
            continue
        if takes_the_rest:
            cause = f"{quote(takes_the_rest)} has no condition, and comes before it"
            reader.report(lines[name], f"the outcome {quote(name)} can never be chosen: {cause}")
        parts = read_value(reader, each).content
        conditions = tuple(_condition(key, part) for key, part in parts.items())
        rules.append(OutcomeRule(Value(lines[name], name), conditions))
        takes_the_rest = takes_the_rest if conditions else name
    return tuple(rules)


def _condition(key: str, part: Value) -> tuple[str, Value]:
    step_id, _, rest = key.partition(".")
    return step_id, Value(part.line, {rest: part}) if rest else part


def _check_each(reader: Reader, uses: Iterable[Reference], steps: Sequence[Step], ran: int) -> None:
    places = {step.id: index for index, step in enumerate(steps) if step.id}
    for line, step_id, keys in uses:
        if not (step_id and isinstance(step_id, str)):
            reader.report(line, "steps must be followed by a step's id, as in ${steps.look.x}")
        elif step_id not in places:
            reader.report(line, f"no step has the id {quote(step_id)} ({_hint(step_id, places)})")
        elif places[step_id] >= ran:
            reader.report(line, f"{quote(step_id)} is used before its step has ended")
        elif stated := steps[places[step_id]].stated_fields:
            if keys and isinstance(keys[0], str) and keys[0] not in (*stated, EVERY_FIELD):
                asked = f"it asks for {', '.join(stated)}"
                reader.report(line, f"{quote(step_id)} has no {quote(keys[0])} ({asked})")
        elif (kind := steps[places[step_id]].kind) not in _WITH_RESULT:
            lack = "has no outputs" if kind in PLC_KINDS else "gives no result"
            reader.report(line, f"{quote(step_id)} has no fields: this {kind} step {lack}")


def _hint(step_id: str, ids: Iterable[str]) -> str:
    if LONE_ID in ids:
        return f"the result of a single step is called {LONE_ID}"
    if meant := nearest(step_id, list(ids)):
        return f"did you mean {meant!r}?"
    return f"the ids are {', '.join(ids)}" if ids else "give the step an id"
