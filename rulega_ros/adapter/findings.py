"""Makes a procedure's ``outcome`` and ``values`` from the results of its steps."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from rulega_ros.formats.yaml.controllers.conditions import objection
from rulega_ros.formats.yaml.controllers.steps import OutcomeRule, Procedure
from rulega_ros.formats.yaml.controllers.templates import Unfilled, as_text
from rulega_ros.formats.yaml.controllers.values import Value
from rulega_ros.model.findings import Finding


def finding_of(procedure: Procedure, values: Mapping[str, Any]) -> Finding:
    """The work is done whatever is lacking here, so a value that cannot be read is left empty."""
    return Finding(
        outcome=_outcome(procedure.outcomes, values),
        values={name: _reading(each, values) for name, each in procedure.values.items()},
    )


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
