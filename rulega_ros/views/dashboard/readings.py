"""What the pages read under ``/api/``, beside the news and the routes of ``/v1``."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import asdict

from rulega_ros.history.queries import Question
from rulega_ros.verbs.catalogue import VERBS
from rulega_ros.views.api.link import PlantLink
from rulega_ros.views.api.verb_routes import ANSWER
from rulega_ros.views.dashboard.buttons import Query
from rulega_ros.views.dashboard.document import Document, order_entry, task_entry
from rulega_ros.views.dashboard.link import Reading
from rulega_ros.views.dashboard.time_zone import clock_changes
from rulega_ros.views.dashboard.users import User


def session(user: User) -> Document:
    """Who is looking, which commands they may use, and the cell's time zone."""
    return {**_user(user), "zone": clock_changes()}


def _user(user: User) -> Document:
    may = [verb.command for verb in (*VERBS.values(), ANSWER) if verb.allows(user.role)]
    return {"name": user.name, "role": user.role.value, "may": may}


def _stations(link: PlantLink, user: User, _: Query) -> Document:
    reading = link.read()
    stations = [
        asdict(each)
        | {"hold": _hold(each.robot, reading), "objection": user.objection(ANSWER, each.robot)}
        for each in link.stations()
    ]
    return {"user": _user(user), "stations": stations}


def _hold(robot: str, reading: Reading) -> str:
    """Why the cell sends no work to a station, although the station would take it."""
    if not reading.connected or (snapshot := reading.snapshot) is None:
        return "The scheduler does not answer."
    if all(each.name != robot for each in snapshot.robots):
        return "This station is not in the cell."
    if any(each.robot == robot and not each.from_ms for each in snapshot.outages):
        return "An operator has taken this station out of service."
    if snapshot.halted:
        return "The cell has halted."
    return "The cell is paused." if snapshot.paused else ""


def _standing(link: PlantLink, _: User, query: Query) -> Document:
    """How the task or order of an id stands; or else the ids that differ from it only in case."""
    name = query.get("id", "")
    if task := link.find(name):
        return {"entry": task_entry(task), "similar": []}
    if order := link.find_order(name):
        return {"entry": order_entry(order), "similar": []}
    return {"entry": None, "similar": link.history(Question(view="similar_ids", task_id=name))}


READINGS: dict[str, Callable[[PlantLink, User, Query], object]] = {
    "session": lambda _, user, __: session(user),
    "stations": _stations,
    "standing": _standing,
    "failures": lambda link, *_: link.history(Question(view="failures")),
}
"""By the last part of their path. Each may block, and raises NoAnswer or InputError."""
