"""What the page's buttons ask of the cell. Whatever is wrong comes as an InputError.

A button posts to ``/api/COMMAND``, with the arguments of that declared verb as text in the query.
"""

from __future__ import annotations

from collections.abc import Mapping

from rulega_ros.verbs.catalogue import RELOCATE, SUBMIT, VERBS
from rulega_ros.views.dashboard.link import CellLink, Reply

Query = Mapping[str, str]


def commands() -> list[str]:
    return [verb.command for verb in VERBS.values()]


def press(link: CellLink, command: str, query: Query, body: bytes) -> Reply:
    if command == SUBMIT.command:
        count = SUBMIT.argument("count").from_text(query.get("count", "1"))
        return link.submit_file(body, query.get("name") or "task.yaml", query.get("id", ""), count)
    command, query = _from_released_page(command, query)
    verb = next(each for each in VERBS.values() if each.command == command)
    sent = (each for each in verb.arguments if each.name in query)
    given = {each.name: each.from_text(query[each.name]) for each in sent}
    verb.read(given)
    return Reply.of_all(link.operate(verb, given))


def _from_released_page(command: str, query: Query) -> tuple[str, Query]:
    """A page that was left open during an upgrade still words three of its requests the old way."""
    if command == "cancel" and "task" in query:
        return command, {**query, "tasks": query["task"]}
    if command in ("set-robot", "set-unit") and "state" in query:
        return command, {**query, "in_service": query["state"]}
    if command == "resolve" and query.get("resolution", "").startswith("moved:"):
        return RELOCATE.command, {**query, "place": query["resolution"].removeprefix("moved:")}
    return command, query
