"""What each of the page's buttons asks of the cell. Whatever is wrong comes as an InputError."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping

from rulega_ros.model.errors import InputError
from rulega_ros.views.api.link import PlantLink
from rulega_ros.views.dashboard.link import Reply

Query = Mapping[str, str]


def _submit(link: PlantLink, query: Query, body: bytes) -> Reply:
    count = _whole(query.get("count", "1"), "the number of copies")
    return link.submit_file(body, query.get("name") or "task.yaml", query.get("id", ""), count)


def _cancel(link: PlantLink, query: Query, _: bytes) -> Reply:
    return link.cancel(query.get("task", ""), query.get("keep") == "yes")


def _resolve(link: PlantLink, query: Query, _: bytes) -> Reply:
    task, operation, way = (query.get(key, "") for key in ("task", "operation", "resolution"))
    return link.resolve(task, operation, way, query.get("keep") == "yes")


def _update(link: PlantLink, query: Query, _: bytes) -> Reply:
    priority = _whole(query.get("priority", ""), "the priority")
    return link.update(query.get("task", ""), priority, query.get("due", ""))


def _set_robot(link: PlantLink, query: Query, _: bytes) -> Reply:
    name, at, length = (query.get(key, "") for key in ("robot", "at", "for"))
    return link.set_robot(name, query.get("state") == "in", at, length)


def _set_unit(link: PlantLink, query: Query, _: bytes) -> Reply:
    if (unit := _whole(query.get("unit", ""), "the unit")) < 0:
        raise InputError("units are numbered from 0")
    return link.set_unit(query.get("resource", ""), unit, query.get("state") == "in")


def _whole(text: str, what: str) -> int:
    if not re.fullmatch("-?[0-9]{1,9}", text):
        raise InputError(f"{what} must be a whole number, of at most nine digits")
    return int(text)


BUTTONS: dict[str, Callable[[PlantLink, Query, bytes], Reply]] = {
    "submit": _submit,
    "cancel": _cancel,
    "resolve": _resolve,
    "update": _update,
    "set-robot": _set_robot,
    "set-unit": _set_unit,
    "pause": lambda link, *_: link.pause(),
    "resume": lambda link, *_: link.resume(),
    "reload": lambda link, *_: link.reload(),
}
