"""What a task's operations have found, and how often it has been sent back."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

from rulega_ros.dispatch.context import Context
from rulega_ros.dispatch.work.course import Branches
from rulega_ros.dispatch.work.events import ResultChanged
from rulega_ros.model.findings import Finding
from rulega_ros.model.task import Operation
from rulega_ros.model.values import shown


class Result(NamedTuple):
    outcome: str = ""
    """The one that counts in this round."""
    values: Mapping[str, Any] = {}
    """The latest. They are kept only for an operation that another has in ``results_of``."""
    question: str = ""
    """Why an operator must give the outcome."""
    rounds: int = 0
    """How often it has sent its task back."""


class Results:
    """For a task with no ``Branches``, all of it stays empty."""

    def __init__(self, context: Context, task_id: str, branches: Branches | None) -> None:
        self._context, self._task_id = context, task_id
        self._stated = branches.operations if branches else {}
        self._quoted = branches.quoted if branches else set()
        self._results: dict[str, Result] = {}
        self.by_operation: Mapping[str, Result] = self._results

    @property
    def found(self) -> dict[str, str]:
        return {name: each.outcome for name, each in self._results.items() if each.outcome}

    @property
    def questions(self) -> dict[str, str]:
        """The operations that are done and have no outcome, each with the reason."""
        return {name: each.question for name, each in self._results.items() if each.question}

    @property
    def reworks(self) -> int:
        return sum(each.rounds for each in self._results.values())

    def quoted_by(self, name: str) -> dict[str, Mapping[str, Any]]:
        """The ``results`` of this operation's payload."""
        names = self._stated[name].results_of if self._stated else ()
        return {each: self._of(each).values for each in names}

    def is_due(self, operation: Operation) -> bool:
        """Whether all the outcomes that it needs have been found, and are not merely assumed."""
        return all(self._of(name).outcome in wanted for name, wanted in operation.when.items())

    def cause_of(self, operation: Operation) -> str:
        """The outcomes that have led to it, in words."""
        causes = (f"{name}: {self._of(name).outcome}" for name in operation.when)
        return ", ".join(causes) or operation.id

    def record(self, name: str, finding: Finding, flaw: str = "") -> None:
        """The operation is done. ``flaw`` is why its report could not be read."""
        if not self._stated:
            return
        result, outcomes = self._of(name), self._stated[name].outcomes
        if name in self._quoted:
            result = result._replace(values=finding.values)
        if outcomes:
            outcome, question = "", flaw or "it reported no outcome"
            if finding.outcome in outcomes:
                outcome, question = self._within_limits(name, finding.outcome)
            elif finding.outcome:
                question = f"it reported the unknown outcome {shown(finding.outcome)}"
            result = result._replace(outcome=outcome, question=question)
        self._set(name, result)

    def decide(self, name: str, outcome: str) -> None:
        """An operator gives the outcome. That can allow one more round than ``at_most``."""
        counted = self._within_limits(name, outcome)[0] or outcome
        self._set(name, self._of(name)._replace(outcome=counted, question=""))

    def count_round(self, name: str) -> None:
        self._set(name, self._of(name)._replace(rounds=self._of(name).rounds + 1))

    def forget(self, names: Collection[str]) -> None:
        """These operations are to be done again."""
        for name in [name for name in self._results if name in names]:
            self._set(name, self._of(name)._replace(outcome="", question=""))

    def restore(self, name: str, result: Result) -> None:
        self._results[name] = result

    def _within_limits(self, name: str, outcome: str) -> tuple[str, str]:
        """The outcome that counts, given the rounds that are used up; or else the question."""
        found = self.found
        for _ in self._stated[name].outcomes:
            found[name] = outcome
            spent = (
                each
                for each in self._stated.values()
                if each.back_to and name in each.when and self._of(each.id).rounds >= each.at_most
                if all(found.get(other) in wanted for other, wanted in each.when.items())
            )
            if (rework := next(spent, None)) is None:
                return outcome, ""
            if rework.otherwise not in self._stated[name].outcomes:
                rounds = self._of(rework.id).rounds
                times = "once" if rounds == 1 else f"{rounds} times"
                return "", f"it found {outcome}, and {rework.id} has run {times} already"
            outcome = rework.otherwise
        return "", "every outcome leads to rework that has been used up"

    def _of(self, name: str) -> Result:
        return self._results.get(name) or Result()

    def _set(self, name: str, result: Result) -> None:
        if result != self._of(name):
            self._results[name] = result
            self._context.emit(ResultChanged(self._task_id, name))
