"""An operator's verbs. A row here is a route, its checks, and its place in the description."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from rulega_ros.model.snapshot import TaskState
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


def _cancel(link: PlantLink, id: str) -> Reply:
    reply = link.cancel(id)
    report = None if reply.success else link.find(id)
    if report and report.state == TaskState.CANCELED:
        return Reply(True, f"task {id!r} is cancelled already")
    return reply


VERBS = (
    Verb(
        name="cancelTask",
        method="DELETE",
        path="/v1/tasks/{id}",
        summary="Cancel a task",
        call=_cancel,
    ),
    Verb(
        name="resolveOperation",
        method="POST",
        path="/v1/tasks/{id}/operations/{operation}/resolve",
        summary="Settle an operation that needs an operator, and say that its robots are clear",
        call=lambda link, id, operation, resolution: link.resolve(id, operation, resolution),
        body={"resolution": Field(str, choices=RESOLUTIONS)},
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
        body={"units": Field(int, least=0, most=2**31 - 1)},
    ),
    Verb(
        name="backUp",
        method="POST",
        path="/v1/backup",
        summary="Have a copy of the journal made beside it; the message is its path",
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


EXISTS: dict[str, Callable[[PlantLink, str], Any]] = {
    "id": lambda link, name: link.find(name),
    "resource": _has_resource,
    "station": lambda link, name: any(each.robot == name for each in link.stations()),
}
"""By a path's part: whether the cell has what it names. A refusal is then a 409, else a 404."""
