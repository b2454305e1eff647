"""Makes a procedure's ``outcome`` and ``values`` from the results of its steps."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from rulega_ros.formats.yaml.controllers.conditions import has_parts, objection
from rulega_ros.formats.yaml.controllers.steps import FindingRules, OutcomeRule, Procedure
from rulega_ros.formats.yaml.controllers.templates import Unfilled, as_text
from rulega_ros.formats.yaml.controllers.values import Value
from rulega_ros.model.findings import Finding


def finding_of(procedure: Procedure, values: Mapping[str, Any]) -> Finding:
    """The work is done whatever is lacking here, so a value that cannot be read is left empty."""
    finding = _found(procedure.finding, values)
    if procedure.members.is_empty:
        return finding
    payload = values["payload"]
    listed = payload.get("batch") if isinstance(payload, dict) else None
    places = range(len(listed) if isinstance(listed, list) else 1)
    return replace(finding, batch=tuple(_of_member(procedure.members, n, values) for n in places))


def _found(rules: FindingRules, values: Mapping[str, Any]) -> Finding:
    return Finding(
        outcome=_outcome(rules.outcomes, values),
        values={name: _reading(each, values) for name, each in rules.values.items()},
    )


def _of_member(rules: FindingRules, place: int, values: Mapping[str, Any]) -> Finding:
    """A member that a result's list leaves out was not tested, so not even ``{}`` holds for it."""
    own = rules.for_member(place)
    conditions = (each for rule in own.outcomes for each in rule.conditions)
    is_listed = all(has_parts(it, values["steps"].get(step)) for step, it in conditions)
    return _found(own if is_listed else own._replace(outcomes=()), values)


def _outcome(rules: tuple[OutcomeRule, ...], values: Mapping[str, Any]) -> str:
    """The first whose conditions hold. With none, the scheduler asks an operator."""
    results = values["steps"]
    try:
        for name, conditions in rules:
            if not any(objection(it, results.get(step, {}), values) for step, it in conditions):
                return as_text(name.filled(values))
    except Unfilled:
        pass  # A later rule would be a guess, since this one may have held.
    return ""


def _reading(value: Value, values: Mapping[str, Any]) -> Any:
    try:
        return value.filled(values)
    except Unfilled:
        return None
