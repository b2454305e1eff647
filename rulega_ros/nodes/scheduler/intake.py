"""What users and operators send the scheduler: tasks and requests."""

from __future__ import annotations

import traceback
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

from rclpy.node import Node
from std_srvs.srv import Trigger

from rulega_ros.dispatch.dispatcher import Answer, Dispatcher
from rulega_ros.formats import read_task
from rulega_ros.model.errors import InputError
from rulega_ros.model.task import Task
from rulega_ros.msg import AssemblyTask
from rulega_ros.nodes import conversions, qos
from rulega_ros.nodes.inbox import Inbox
from rulega_ros.nodes.scheduler.engine import INTERNAL_ERROR, Engine
from rulega_ros.srv import CancelTask, ResolveOperation, SetResource, SubmitTask

_REQUESTS: tuple[tuple[str, type, Callable[..., Answer], tuple[str, ...]], ...] = (
    ("cancel_task", CancelTask, Dispatcher.cancel, ("task_id",)),
    ("pause", Trigger, Dispatcher.pause, ()),
    ("resume", Trigger, Dispatcher.resume, ()),
    ("set_resource", SetResource, Dispatcher.set_resource, ("name", "units")),
    (
        "resolve_operation",
        ResolveOperation,
        Dispatcher.resolve,
        ("task_id", "operation_id", "resolution"),
    ),
)
"""Each service, with the fields of its request that the dispatcher's method takes."""


class Intake:
    def __init__(self, node: Node, engine: Engine) -> None:
        self._node = node
        self._engine = engine
        self._tasks = Inbox(node, AssemblyTask, "tasks", qos.TASKS, self._hear_tasks)
        handlers = [("submit_task", SubmitTask, self._serve_submit)]
        for name, kind, method, fields in _REQUESTS:
            handlers.append((name, kind, self._handler(method, fields)))
        self._services = [
            node.create_service(kind, name, handler, qos_profile=qos.SERVICES)
            for name, kind, handler in handlers
        ]

    def close(self) -> None:
        self._node.destroy_subscription(self._tasks.subscription)
        for service in self._services:
            self._node.destroy_service(service)

    def _hear_tasks(self, messages: Iterable[AssemblyTask]) -> None:
        # Or in a large cell a burst would crawl, with a slow re-plan after every few tasks.
        self._tasks.longest_read = self._engine.rest
        for message in messages:
            self._submit(message, "")

    def _serve_submit(self, request: SubmitTask.Request, response: SubmitTask.Response) -> Any:
        task_id, answer = self._submit(request.task, request.text)
        response.task_id = conversions.sendable(task_id)
        return _fill(response, answer)

    def _handler(self, method: Callable[..., Answer], names: tuple[str, ...]) -> Callable[..., Any]:
        def serve(request: Any, response: Any) -> Any:
            arguments = (getattr(request, name) for name in names)
            return _fill(response, self._engine.ask(method, *arguments))

        return serve

    def _submit(self, message: AssemblyTask, text: str) -> tuple[str, Answer]:
        try:
            task = self._read(message, text)
        except InputError as error:
            return message.id, self._engine.refuse(message.id, str(error))
        except Exception:
            self._node.get_logger().error(conversions.sendable(traceback.format_exc()))
            return message.id, self._engine.refuse(message.id, INTERNAL_ERROR)
        return task.id, self._engine.ask(Dispatcher.submit, task)

    def _read(self, message: AssemblyTask, text: str) -> Task:
        if not text:
            return conversions.task_from_message(message)
        configuration = self._engine.configuration
        task = read_task(text, "text", configuration.cell, configuration.settings.limits)
        return replace(task, id=message.id) if message.id else task


def _fill(response: Any, answer: Answer) -> Any:
    response.success, response.message = answer.success, conversions.sendable(answer.message)
    return response
