"""The routes of ``/v1`` that change something: those of the declared verbs, and two more."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import NamedTuple

from rulega_ros.model.errors import InputError
from rulega_ros.verbs.catalogue import VERBS
from rulega_ros.verbs.declaration import Argument, Given, Role, Route, Verb, read_fields
from rulega_ros.verbs.kinds import Choice, Data, Text
from rulega_ros.views.api.link import PlantLink
from rulega_ros.views.dashboard.link import Reply

_ANSWERS = ("done", "cant", "clear", "pause", "resume")

# These two are declared as verbs are, but each has a service of its own.
_BACK_UP = Verb(
    "back_up",
    "back up the journal and the history; the message is the path of the journal's copy",
    routes=(Route("POST", "/v1/backup", "backUp"),),
)
ANSWER = Verb(
    "answer",
    "answer for the person at one of the adapter's robots",
    arguments=(
        Argument("station", Text(), noun="the station's name"),
        Argument("answer", Choice({word: word for word in _ANSWERS})),
        Argument("ticket", Text(), default="", noun="the ticket"),
        Argument("outcome", Text(), default="", noun="the outcome"),
        Argument("values", Data(), default={}),
    ),
    routes=(Route("POST", "/v1/stations/{station}/answer", "answerStation"),),
    roles=(Role.STATION,),
)


class VerbRoute(NamedTuple):
    """A route, with its verb and the way to ask that of a cell."""

    route: Route
    verb: Verb
    ask: Callable[[PlantLink, Given], list[Reply]]

    @property
    def body(self) -> list[Argument]:
        return self.verb.body_of(self.route)

    @property
    def takes_several(self) -> bool:
        """Whether its body names several things, each of which gets an answer of its own."""
        return any(each.is_several for each in self.body)

    def given(self, parts: Mapping[str, str], body: bytes) -> Given:
        """The verb's arguments, from the parts of the path and the body. Raises InputError."""
        in_path = zip(self.verb.arguments, self.route.parts, strict=False)
        given = {
            **read_fields(body, self.body, "the body"),
            **{argument.name: argument.from_text(parts[part]) for argument, part in in_path},
        }
        self.verb.read(given)
        return given


def verb_routes() -> Iterator[VerbRoute]:
    for verb in VERBS.values():
        yield from (VerbRoute(route, verb, partial(_operate, verb)) for route in verb.routes)
    for verb, ask in ((_BACK_UP, _back_up), (ANSWER, _answer)):
        yield from (VerbRoute(route, verb, ask) for route in verb.routes)


def _operate(verb: Verb, link: PlantLink, given: Given) -> list[Reply]:
    return link.operate(verb, given)


def _back_up(link: PlantLink, _: Given) -> list[Reply]:
    return [link.back_up()]


def _answer(link: PlantLink, given: Given) -> list[Reply]:
    station, answer, ticket, outcome, values = ANSWER.read(given)
    if outcome or values:
        if answer != "done":
            raise InputError("an outcome and values go only with the answer done")
        # In one order, so that the adapter knows an answer that is given again.
        answer = json.dumps(
            {"outcome": outcome, "values": values}, ensure_ascii=False, sort_keys=True
        )
    return [link.answer(station, ticket, answer)]
