"""A person at a manual station, as a server of work."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from rulega_ros.adapter.servers import Call, Ending, Unbuildable
from rulega_ros.formats.text import quote
from rulega_ros.formats.yaml.controllers.steps import Form
from rulega_ros.formats.yaml.controllers.templates import Unfilled
from rulega_ros.formats.yaml.controllers.values import is_number
from rulega_ros.model.findings import Finding


class Person:
    """A call's token is its ticket. An answer counts only for the ticket that was on show."""

    absence = ""
    grace = 60.0

    def __init__(self, new_id: Callable[[], str]) -> None:
        self._new_id = new_id
        self.call: Call | None = None
        self.instruction = ""

    def look(self) -> None:
        pass

    def is_moving(self, robot: str) -> bool:
        return False

    def prepare(self, call: Call) -> Callable[[], None]:
        call.token = self._new_id()
        instruction = _instruction(call)
        return lambda: self._show(call, instruction)

    def rejoin(self, call: Call) -> None:
        self._show(call, _instruction(call))

    def cancel(self, call: Call) -> None:
        """Their hands may be in a zone, so the work is open until they have answered."""

    def withdraw(self, token: str) -> None:
        if self.call and self.call.token == token:
            self.call, self.instruction = None, ""

    def answer(self, *, done: bool, finding: Finding | None = None) -> None:
        """Raises ValueError, and leaves the work open, if "done" lacks what the step asks for."""
        if (call := self.call) is None:
            return
        result = _filled_in(call.step.form or Form((), {}), finding or Finding()) if done else {}
        self.call, self.instruction = None, ""
        if done:
            call.end(Ending.SUCCEEDED, "", result)
        elif call.is_cancelled:
            call.end(Ending.FAILED, "the person has stopped, and is clear")
        else:
            call.decline("the person at the station cannot do it")

    def _show(self, call: Call, instruction: str) -> None:
        self.call, self.instruction = call, instruction


def _filled_in(form: Form, finding: Finding) -> dict[str, Any]:
    if finding.outcome not in (form.outcomes or ("",)):
        choice = f"the outcome must be one of {', '.join(form.outcomes)}"
        raise ValueError(choice if form.outcomes else "no outcome is asked for")
    if unasked := [name for name in finding.values if name not in form.kinds]:
        raise ValueError(f"no value {quote(unasked[0])} is asked for")
    for name, kind in form.kinds.items():
        given = finding.values.get(name, "")
        if not (is_number(given) if kind == "number" else isinstance(given, str)):
            raise ValueError(f"{name} must be {'a number' if kind == 'number' else kind}")
    return {**dict.fromkeys(form.kinds, ""), **finding.values, "outcome": finding.outcome}


def _instruction(call: Call) -> str:
    try:
        return str(call.step.content.content.text(call.values))
    except Unfilled as error:
        raise Unbuildable(str(error)) from None
