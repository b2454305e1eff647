"""Where an operator's requests come in: what a verb's function is given, and what it returns."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

from rulega_ros.dispatch.events import Event
from rulega_ros.dispatch.live_cell import LiveCell
from rulega_ros.dispatch.operator.alarms import Alarms
from rulega_ros.dispatch.orders.orders import EndedOrder
from rulega_ros.dispatch.work.admission import Vetted
from rulega_ros.dispatch.work.tasks import EndedTask
from rulega_ros.model.causes import Cause


class Answer(NamedTuple):
    success: bool
    message: str
    cause: Cause = Cause.NONE


class Refusal(Exception):
    """A verb raises it before it has changed anything. The text says why."""

    def __init__(self, message: str, cause: Cause = Cause.NONE) -> None:
        super().__init__(message)
        self.cause = cause


@dataclass(slots=True)
class RequestAnswered(Event):
    verb: str
    task: str
    asker: str
    answer: Answer


class Desk(NamedTuple):
    live: LiveCell
    alarms: Alarms
    find_ended: Callable[[str], EndedTask | None]
    find_ended_order: Callable[[str], EndedOrder | None]
    product: Callable[[str], Vetted]


class Verb(NamedTuple):
    carry_out: Callable[..., str | Answer]
    """Takes the desk and the request's arguments, and returns the words of a yes."""
    recorded_as: str
    """Its name in the history."""
    is_about_task: bool
    """Its first argument is a task's id."""
    opens_work: bool
    """An order system may repeat it without end, so it is recorded only if the work is new."""


VERBS: dict[str, Verb] = {}
_Function = TypeVar("_Function", bound=Callable[..., str | Answer])


def verb(
    recorded_as: str, *, about_task: bool = False, opens_work: bool = False
) -> Callable[[_Function], _Function]:
    """Makes a function a verb, under its own name. It must be harmless to repeat."""

    def register(function: _Function) -> _Function:
        VERBS[function.__name__] = Verb(function, recorded_as, about_task, opens_work)
        return function

    return register


def unknown_or_ended(task_id: str, ended: EndedTask | None) -> Refusal:
    """For a request about a task that is not open."""
    if ended is None:
        return Refusal(f"unknown task {task_id[:200]!r}", Cause.UNKNOWN)
    return Refusal(f"task {task_id!r} has ended: {ended.report.state.name}")
