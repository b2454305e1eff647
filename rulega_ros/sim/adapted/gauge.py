"""What an adapted robot measures, and the keys that make outcomes and values of that."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from rulega_ros.formats.yaml.controllers.steps import FindingRules, Form, OutcomeRule, Procedure
from rulega_ros.formats.yaml.controllers.templates import Template
from rulega_ros.formats.yaml.controllers.values import Value
from rulega_ros.model.findings import Finding, read_detail
from rulega_ros.sim.cases.products import OUTCOMES

WORK = "work"
"""The id of the step whose result has the measurements."""
_NO_SIZE = -1.0
"""The size of a part that is not inspected. It is in no outcome's range."""


class Gauge:
    """A server tells an outcome only as a size, which is in the range of that outcome.

    ``fails`` says whether this measurement goes wrong.
    """

    def __init__(self, fails: Callable[[], bool], tally: Counter[str]) -> None:
        self._fails, self._tally = fails, tally
        self.found: tuple[Finding, ...] = ()
        """What the last work really found, for each of its members."""
        self._measured = 0
        """How many of those have a size."""

    def measure(self, detail: str, members: int) -> None:
        """``detail`` is the floor's account of the work."""
        finding = read_detail(detail) or Finding()
        self.found = finding.batch or (finding,) * members
        self._measured = members - bool(self.found[-1].outcome and self._fails())
        self._tally["outcomes through the adapter"] += sum(bool(e.outcome) for e in self.found)
        self._tally["values through the adapter"] += sum(bool(e.values) for e in self.found)
        self._tally["batches through the adapter"] += members > 1

    @property
    def has_failed(self) -> bool:
        return self._measured < len(self.found)

    @property
    def result(self) -> dict[str, Any]:
        """A failed measurement is not a number, or is missing from the end of the list."""
        measured = self.found[: self._measured]
        sizes = [OUTCOMES.index(e.outcome) + 0.5 if e.outcome else _NO_SIZE for e in measured]
        readings = [each.values.get("reading", 0) for each in self.found]
        size, reading = sizes[0] if sizes else math.nan, readings[0] if readings else 0
        return {"size": size, "reading": reading, "sizes": sizes, "readings": readings}

    def lapses(self, detail: str, *, by_person: bool) -> Iterator[str]:
        """How the adapter's report of the last work differs from what was measured."""
        finding = read_detail(detail) or Finding()
        reported = finding.batch or (finding,) * len(self.found)
        if len(reported) != len(self.found):
            yield f"reports on {len(reported)} parts of a batch of {len(self.found)}"
        for place, (told, found) in enumerate(zip(reported, self.found, strict=False)):
            outcome = found.outcome if by_person or place < self._measured else ""
            wanted = outcome, {"reading": found.values.get("reading", 0)}
            if (told.outcome, told.values) != wanted:
                yield f"reports {told.outcome!r} and {told.values}, and has measured {wanted}"


def with_measurements(procedure: Procedure, *, is_batch: bool) -> Procedure:
    """With the ``outcome`` and ``values``, or the ``members``, that read a server's result."""
    size, reading = ("sizes.*", "readings.*") if is_batch else ("size", "reading")
    ranges = (
        OutcomeRule(Value(0, name), ((WORK, Value.of({size: {"above": n, "below": n + 1}}, 0)),))
        for n, name in enumerate(OUTCOMES)
    )
    rules = FindingRules(tuple(ranges), {"reading": _field(reading)})
    return replace(procedure, members=rules) if is_batch else replace(procedure, finding=rules)


def with_questions(procedure: Procedure, *, asks_outcome: bool) -> Procedure:
    """With a form on its first step, whose answers are the finding."""
    form = Form(OUTCOMES if asks_outcome else (), {"reading": "number"})
    outcomes = (OutcomeRule(_field("outcome")),) if asks_outcome else ()
    steps = (replace(procedure.steps[0], form=form), *procedure.steps[1:])
    rules = FindingRules(outcomes, {"reading": _field("reading")})
    return replace(procedure, steps=steps, finding=rules)


def _field(path: str) -> Value:
    return Value(0, Template.parse(f"${{steps.{WORK}.{path}}}"))
