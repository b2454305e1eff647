"""What the page's buttons ask of the cell. Whatever is wrong comes as an InputError.

A button posts to ``/api/COMMAND``, with the arguments of that declared verb as text in the query.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from rulega_ros.formats.sheets.choices import Choices
from rulega_ros.formats.sheets.preview import preview
from rulega_ros.formats.text import is_sheet
from rulega_ros.formats.yaml.cell_file import read_cell
from rulega_ros.model.limits import ANY_SIZE
from rulega_ros.verbs.catalogue import RELOCATE, SUBMIT, VERBS
from rulega_ros.verbs.dashboard_requests import READ_CELL
from rulega_ros.verbs.declaration import Argument, Verb
from rulega_ros.verbs.kinds import Whole
from rulega_ros.views.dashboard.link import CellLink, Reply

Query = Mapping[str, str]

PREVIEW = "preview"
_WEEK = Argument("week", Whole(1, 7))


def commands() -> list[str]:
    return [PREVIEW, *(verb.command for verb in VERBS.values())]


def verb_of(command: str, query: Query) -> Verb:
    """The one that a request would use. A preview is the first step of submitting."""
    command = SUBMIT.command if command == PREVIEW else _from_released_page(command, query)[0]
    return next(each for each in VERBS.values() if each.command == command)


def preview_file(
    link: CellLink, query: Query, columns: Sequence[str], body: bytes
) -> dict[str, object]:
    """How a sheet is read, and what in it the cell cannot do. Nothing is submitted."""
    if not is_sheet(name := query.get("name", "")):
        return {"success": True, "is_sheet": False}
    week = _WEEK.from_text(query["week"]) if "week" in query else None
    choices = Choices.of(query.get("sheet"), query.get("unit"), columns, query.get("pairs"), week)
    (reply,) = link.operate(READ_CELL, {})
    cell = read_cell(reply.message, "the cell", ANY_SIZE)
    return {"success": True, "is_sheet": True, **preview(body, name, choices, cell)}


def press(link: CellLink, command: str, query: Query, body: bytes) -> Reply:
    if command == SUBMIT.command:
        count = SUBMIT.argument("count").from_text(query.get("count", "1"))
        return link.submit_file(body, query.get("name") or "task.yaml", query.get("id", ""), count)
    verb, query = verb_of(command, query), _from_released_page(command, query)[1]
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
