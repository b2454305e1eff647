"""The services that each carry one verb. The service ``operate`` does all that they do."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from rclpy.node import Node
from std_srvs.srv import Trigger

from rulega_ros import srv
from rulega_ros.dispatch.dispatcher import Answer
from rulega_ros.model.errors import InputError
from rulega_ros.model.times import to_ms
from rulega_ros.nodes import qos
from rulega_ros.nodes.conversions import sendable
from rulega_ros.nodes.scheduler.engine import Engine
from rulega_ros.verbs.kinds import DueTime

_Call = tuple[Any, ...]
"""The name of a verb, then its arguments as the dispatcher takes them."""


def _with(verb: str, *fields: str) -> Callable[[Any], _Call]:
    return lambda request: (verb, *(getattr(request, name) for name in fields))


def _set_paused(request: srv.SetPaused.Request) -> _Call:
    return ("pause",) if request.paused else ("resume",)


def _set_robot(request: srv.SetRobot.Request) -> _Call:
    try:
        length_ms = to_ms(request.duration)
    except ValueError as error:
        raise InputError(str(error)) from None
    return "set_robot", request.name, request.in_service, request.at, length_ms


def _update(request: srv.UpdateTask.Request) -> _Call:
    priority = request.priority if request.set_priority else None
    return "update", request.task_id, priority, DueTime().read(request.due, "the due time")


_OPERATION = ("task_id", "operation_id")
_SERVICES: tuple[tuple[str, type, Callable[[Any], _Call]], ...] = (
    ("cancel_task", srv.CancelTask, _with("cancel", "task_id")),
    ("stop_task", srv.StopTask, _with("cancel", "task_id", "keep")),
    ("pause", Trigger, _with("pause")),
    ("resume", Trigger, _with("resume")),
    ("set_paused", srv.SetPaused, _set_paused),
    ("set_resource", srv.SetResource, _with("set_resource", "name", "units")),
    ("limit_resource", srv.LimitResource, _with("set_resource", "name", "units")),
    ("set_unit", srv.SetUnit, _with("set_unit", "name", "unit", "in_service")),
    ("set_robot", srv.SetRobot, _set_robot),
    ("update_task", srv.UpdateTask, _update),
    ("resolve_operation", srv.ResolveOperation, _with("resolve", *_OPERATION, "resolution")),
    ("settle_operation", srv.SettleOperation, _with("resolve", *_OPERATION, "resolution", "keep")),
    ("relocate_part", srv.RelocatePart, _with("relocate", *_OPERATION, "place")),
)


class OneVerbServices:
    def __init__(self, node: Node, engine: Engine) -> None:
        self._node = node
        self._engine = engine
        self._services = [
            self._create(name, kind, partial(self._obey, call)) for name, kind, call in _SERVICES
        ]
        self._services.append(
            self._create("reload_cell", srv.ReloadCell, lambda _, by: engine.reload(by))
        )

    def close(self) -> None:
        for service in self._services:
            self._node.destroy_service(service)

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
