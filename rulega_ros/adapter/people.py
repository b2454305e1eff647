"""A person at a manual station, as a server of work."""

from __future__ import annotations

from collections.abc import Callable

from rulega_ros.adapter.servers import Call, Ending, Unbuildable
from rulega_ros.formats.yaml.controllers.templates import Unfilled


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

    def answer(self, *, done: bool) -> None:
        call, self.instruction = self.call, ""
        self.call = None
        if call is None:
            return
        if done:
            call.end(Ending.SUCCEEDED)
        elif call.is_cancelled:
            call.end(Ending.FAILED, "the person has stopped, and is clear")
        else:
            call.end(Ending.STOPPED, "the person at the station cannot do it")

    def _show(self, call: Call, instruction: str) -> None:
        self.call, self.instruction = call, instruction


def _instruction(call: Call) -> str:
    try:
        return str(call.step.content.content.text(call.values))
    except Unfilled as error:
        raise Unbuildable(str(error)) from None
