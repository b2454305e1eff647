"""The service ``operate``, which carries every declared verb."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from rclpy.node import Node

from rulega_ros.dispatch.dispatcher import Answer
from rulega_ros.formats import cell_to_text
from rulega_ros.model.causes import Cause
from rulega_ros.model.errors import InputError, Mistake
from rulega_ros.nodes.conversions import sendable
from rulega_ros.nodes.scheduler.adapters import Adapters
from rulega_ros.nodes.scheduler.engine import INTERNAL_ERROR, Engine
from rulega_ros.nodes.scheduler.intake import Intake
from rulega_ros.srv import Operate
from rulega_ros.verbs.catalogue import ORDER, RELOAD, SUBMIT, VERBS
from rulega_ros.verbs.dashboard_requests import DASHBOARD_REQUESTS, READ_CELL
from rulega_ros.verbs.declaration import Verb, read_fields


class Controls:
    def __init__(self, node: Node, engine: Engine, intake: Intake) -> None:
        self._node = node
        self._engine = engine
        self._intake = intake
        self._adapters = Adapters(node)
        self._service = intake.reading.serve(Operate, "operate", self._operate)

    def close(self) -> None:
        self._node.destroy_service(self._service)
        self._adapters.close()

    def _operate(self, request: Operate.Request, response: Operate.Response) -> Any:
        try:
            verb, calls = _understand(request)
        except InputError as error:
            response.invalid, response.message = True, sendable(str(error))
            return response
        by, respond = request.by or "the service operate", partial(_fill, response)
        if verb is READ_CELL:
            cell = replace(self._engine.configuration.cell, products={})
            return respond([Answer(True, cell_to_text(cell))])
        # For these two the node first reads a text or a file, which the dispatcher cannot do.
        if verb is SUBMIT:
            text, task_id, count = calls[0]
            return self._intake.submit_copies(text, task_id, count, by, respond)
        if verb is RELOAD:
            return self._adapters.reload(self._engine.reload(by), partial(_fill_as_one, response))
        answers = self._engine.ask_each(verb.name, calls, by=by)
        has_failed = answers[0].message == INTERNAL_ERROR or not self._engine.takes_work
        if verb is ORDER and has_failed and not answers[0].success:
            answers = [answers[0]._replace(cause=Cause.UNAVAILABLE)]
        return respond(answers)


def _understand(request: Operate.Request) -> tuple[Verb, list[tuple[Any, ...]]]:
    if (verb := (VERBS | DASHBOARD_REQUESTS).get(request.verb)) is None:
        raise InputError(f"unknown verb {request.verb[:60]!r}; the verbs are: {', '.join(VERBS)}")
    try:
        return verb, verb.calls(read_fields(request.arguments, verb.arguments, "arguments"))
    except InputError as error:
        mistakes = (Mistake(each.message, place=verb.name) for each in error.mistakes)
        raise InputError(mistakes) from None


def _fill_as_one(response: Operate.Response, parts: Sequence[Answer]) -> Operate.Response:
    """A single answer, whose ``parts`` let a client tell the refused ones from the rest."""
    verdict = next((each for each in parts if not each.success), parts[0])
    whole = verdict._replace(message="\n".join(each.message for each in parts))
    _fill(response, [whole])
    if len(parts) > 1:
        response.data = json.dumps([{**whole._asdict(), "parts": [e._asdict() for e in parts]}])
    return response


def _fill(response: Operate.Response, answers: Sequence[Answer]) -> Operate.Response:
    response.success = all(answer.success for answer in answers)
    response.message = sendable("\n".join(answer.message for answer in answers))
    response.data = json.dumps([answer._asdict() for answer in answers])
    return response
