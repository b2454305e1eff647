"""An operator's verbs. A row here is a route, its checks, and its place in the description."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from rulega_ros.model.errors import InputError
from rulega_ros.views.api.fields import Field
from rulega_ros.views.api.link import PlantLink
from rulega_ros.views.dashboard.link import MOVED, RESOLUTIONS, Reply

ANSWERS = ("done", "cant", "clear", "pause", "resume")


@dataclass(frozen=True, kw_only=True)
class Verb:
    name: str
    method: str
    path: str
    summary: str
    call: Callable[..., Reply]
    """Takes the link, then the path's parts and the body's fields by name."""
    body: Mapping[str, Field] = field(default_factory=dict)


_IN_SERVICE, _WHOLE = Field(bool), 2**31 - 1


def _number(text: str) -> int:
    if not re.fullmatch("[0-9]{1,9}", text):
        raise InputError(f"the unit is {text[:60]!r}; it must be a whole number, from 0")
    return int(text)


def _update(link: PlantLink, id: str, priority: int | None, due: str | float) -> Reply:
    if priority is None and due == "":
        raise InputError("give a priority, a due time or both")
    return link.update(id, priority, str(due))


def _set_robot(link: PlantLink, robot: str, **body: Any) -> Reply:
    if body["in_service"] and body["for"] != "":
        raise InputError("for goes only with an in_service of false")
    return link.set_robot(robot, body["in_service"], body["at"], str(body["for"]))


VERBS = (
    Verb(
        name="cancelTask",
        method="DELETE",
        path="/v1/tasks/{id}",
        summary="Cancel a task",
        call=lambda link, id: link.cancel(id),
    ),
    Verb(
        name="stopTask",
        method="POST",
        path="/v1/tasks/{id}/cancel",
        summary="Cancel a task; with keep, what it holds goes out of service",
        call=lambda link, id, keep: link.cancel(id, keep),
        body={"keep": Field(bool, default=False)},
    ),
    Verb(
        name="updateTask",
        method="PATCH",
        path="/v1/tasks/{id}",
        summary="Change a task's priority, or its due time: 90, 20min, HH:MM, ISO 8601 or none",
        call=_update,
        body={
            "priority": Field(int, least=-_WHOLE, most=_WHOLE, default=None),
            "due": Field(str, takes_seconds=True, default=""),
        },
    ),
    Verb(
        name="resolveOperation",
        method="POST",
        path="/v1/tasks/{id}/operations/{operation}/resolve",
        summary="Settle an operation that needs an operator, and say that its robots are clear",
        call=lambda link, id, operation, resolution, keep: link.resolve(
            id, operation, resolution, keep
        ),
        body={"resolution": Field(str, choices=RESOLUTIONS), "keep": Field(bool, default=False)},
    ),
    Verb(
        name="relocatePart",
        method="POST",
        path="/v1/tasks/{id}/operations/{operation}/relocate",
        summary="Say which robot or place now has the part that an operation waits for",
        call=lambda link, id, operation, place: link.resolve(id, operation, MOVED + place),
        body={"place": Field(str)},
    ),
    Verb(
        name="pause",
        method="POST",
        path="/v1/pause",
        summary="Send no new commands",
        call=lambda link: link.pause(),
    ),
    Verb(
        name="resume",
        method="POST",
        path="/v1/resume",
        summary="Go on after a pause",
        call=lambda link: link.resume(),
    ),
    Verb(
        name="setResource",
        method="PUT",
        path="/v1/resources/{resource}",
        summary="Say how many units of a resource are in service",
        call=lambda link, resource, units: link.set_resource(resource, units),
        body={"units": Field(int, least=0, most=_WHOLE)},
    ),
    Verb(
        name="setUnit",
        method="PUT",
        path="/v1/resources/{resource}/units/{unit}",
        summary="Take one unit, numbered from 0, out of service, or bring it back",
        call=lambda link, resource, unit, in_service: link.set_unit(
            resource, _number(unit), in_service
        ),
        body={"in_service": _IN_SERVICE},
    ),
    Verb(
        name="setRobot",
        method="PUT",
        path="/v1/robots/{robot}",
        summary="Take a robot out of service or bring it back, now or at HH:MM",
        call=_set_robot,
        body={
            "in_service": _IN_SERVICE,
            "at": Field(str, default=""),
            "for": Field(str, takes_seconds=True, default=""),
        },
    ),
    Verb(
        name="reload",
        method="POST",
        path="/v1/reload",
        summary="Read the cell file again",
        call=lambda link: link.reload(),
    ),
    Verb(
        name="backUp",
        method="POST",
        path="/v1/backup",
        summary="Have the journal and the history copied; the message is the journal copy's path",
        call=lambda link: link.back_up(),
    ),
    Verb(
        name="answerStation",
        method="POST",
        path="/v1/stations/{station}/answer",
        summary="Answer for the person at one of the adapter's robots",
        call=lambda link, station, ticket, answer: link.answer(station, ticket, answer),
        body={"answer": Field(str, choices=ANSWERS), "ticket": Field(str, default="")},
    ),
)


def _has_resource(link: PlantLink, name: str) -> bool:
    snapshot = link.read().snapshot
    return snapshot is None or any(each.name == name for each in snapshot.resources)


def _has_robot(link: PlantLink, name: str) -> bool:
    snapshot = link.read().snapshot
    return snapshot is None or any(each.name == name for each in snapshot.robots)


OUT_OF_RANGE = re.compile(r"(the limit is ±\d+|\(max_seconds\))$")
"""How the scheduler refuses a value beyond its limits, which only it knows. That is a 422."""

EXISTS: dict[str, Callable[[PlantLink, str], Any]] = {
    "id": lambda link, name: link.find(name),
    "resource": _has_resource,
    "robot": _has_robot,
    "station": lambda link, name: any(each.robot == name for each in link.stations()),
}
"""By a path's part: whether the cell has what it names. A refusal is then a 409, else a 404."""
