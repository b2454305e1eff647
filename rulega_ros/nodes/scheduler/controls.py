"""The services of an operator's verbs."""

from __future__ import annotations

import json
from collections.abc import Callable
from functools import partial
from typing import Any

from rclpy.node import Node
from std_srvs.srv import Trigger

from rulega_ros import srv
from rulega_ros.dispatch.dispatcher import Answer
from rulega_ros.dispatch.operator.times import Due
from rulega_ros.formats.moments import is_clock, read_length
from rulega_ros.model.calendar import has_date
from rulega_ros.model.errors import InputError
from rulega_ros.model.times import to_ms
from rulega_ros.nodes import qos
from rulega_ros.nodes.conversions import sendable
from rulega_ros.nodes.scheduler.engine import Engine

_Call = tuple[Any, ...]
"""One of the dispatcher's verbs, then its arguments."""


def _set_robot(request: srv.SetRobot.Request) -> _Call:
    try:
        length_ms = to_ms(request.duration)
    except ValueError as error:
        raise InputError(str(error)) from None
    return "set_robot", request.name, request.in_service, request.at, length_ms


def _update(request: srv.UpdateTask.Request) -> _Call:
    due, text = None, request.due
    if text.strip().lower() == "none":
        due = Due()
    elif is_clock(text) or has_date(text):
        due = Due(at=text)
    elif text:
        due = Due(in_ms=read_length(text, "the due time"))
    priority = request.priority if request.set_priority else None
    return "update", request.task_id, priority, due


def _cancellation(request: srv.Operate.Request) -> tuple[list[str], bool]:
    if request.verb != "cancel":
        raise InputError(f"unknown verb {request.verb[:60]!r}; the verbs are: cancel")
    try:
        arguments = json.loads(request.arguments)
        task_ids, keep = arguments["tasks"], arguments.get("keep", False)
    except (ValueError, TypeError, KeyError, RecursionError):
        task_ids = keep = None
    is_list = isinstance(task_ids, list) and all(isinstance(each, str) for each in task_ids)
    if not (is_list and isinstance(keep, bool)):
        raise InputError('cancel takes a JSON map such as {"tasks": ["a", "b"], "keep": false}')
    return [sendable(each) for each in task_ids], keep


def _with(verb: str, *fields: str) -> Callable[[Any], _Call]:
    return lambda request: (verb, *(getattr(request, name) for name in fields))


_OPERATION = ("task_id", "operation_id")
_SERVICES: tuple[tuple[str, type, Callable[[Any], _Call]], ...] = (
    ("cancel_task", srv.CancelTask, _with("cancel", "task_id")),
    ("stop_task", srv.StopTask, _with("cancel", "task_id", "keep")),
    ("pause", Trigger, _with("pause")),
    ("resume", Trigger, _with("resume")),
    ("set_paused", srv.SetPaused, lambda r: ("pause" if r.paused else "resume",)),
    ("set_resource", srv.SetResource, _with("set_resource", "name", "units")),
    ("limit_resource", srv.LimitResource, _with("set_resource", "name", "units")),
    ("set_unit", srv.SetUnit, _with("set_unit", "name", "unit", "in_service")),
    ("set_robot", srv.SetRobot, _set_robot),
    ("update_task", srv.UpdateTask, _update),
    (
        "resolve_operation",
        srv.ResolveOperation,
        _with("resolve", *_OPERATION, "resolution"),
    ),
    (
        "settle_operation",
        srv.SettleOperation,
        _with("resolve", *_OPERATION, "resolution", "keep"),
    ),
    ("relocate_part", srv.RelocatePart, _with("relocate", *_OPERATION, "place")),
)


class Controls:
    def __init__(self, node: Node, engine: Engine) -> None:
        self._node = node
        self._engine = engine
        self._services = [
            self._create(name, kind, partial(self._obey, call)) for name, kind, call in _SERVICES
        ]
        self._services.append(
            self._create("reload_cell", srv.ReloadCell, lambda _, by: engine.reload(by))
        )
        self._services.append(
            node.create_service(srv.Operate, "operate", self._operate, qos_profile=qos.SERVICES)
        )

    def close(self) -> None:
        for service in self._services:
            self._node.destroy_service(service)

    def _operate(self, request: srv.Operate.Request, response: srv.Operate.Response) -> Any:
        try:
            task_ids, keep = _cancellation(request)
        except InputError as error:
            response.invalid, response.message = True, sendable(str(error))
            return response
        answers = self._engine.ask_each(
            "cancel", [(name, keep) for name in task_ids], by=request.by or "the service operate"
        )
        response.success = all(answer.success for answer in answers)
        response.message = sendable("\n".join(answer.message for answer in answers))
        response.data = json.dumps([answer._asdict() for answer in answers])
        return response

    def _create(self, name: str, kind: type, obey: Callable[[Any, str], Answer]) -> Any:
        def serve(request: Any, response: Any) -> Any:
            answer = obey(request, getattr(request, "by", "") or f"the service {name}")
            response.success, response.message = answer.success, sendable(answer.message)
            return response

        return self._node.create_service(kind, name, serve, qos_profile=qos.SERVICES)

    def _obey(self, call: Callable[[Any], _Call], request: Any, by: str) -> Answer:
        try:
            return self._engine.ask(*call(request), by=by)
        except InputError as error:
            return Answer(False, str(error))
