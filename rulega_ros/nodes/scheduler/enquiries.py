"""Services that only read: a task, an order, a command, the events and the history."""

from __future__ import annotations

import json
from concurrent.futures import Future
from functools import partial
from typing import Any

from rclpy.node import Node

from rulega_ros.dispatch.journal import JournalError
from rulega_ros.history.queries import BY_VALUE, Question, answer
from rulega_ros.history.report import OpenDue, Present
from rulega_ros.history.store import Page
from rulega_ros.model.errors import InputError
from rulega_ros.model.times import to_ms
from rulega_ros.msg import Event
from rulega_ros.nodes import qos
from rulega_ros.nodes.conversions import sendable
from rulega_ros.nodes.production import order_to_message
from rulega_ros.nodes.scheduler.background import Background, Later
from rulega_ros.nodes.scheduler.engine import Engine
from rulega_ros.nodes.scheduler.run_task import status_message
from rulega_ros.srv import CheckCommand, GetOrder, GetTask, ReadEvents, ReadHistory
from rulega_ros.views.dashboard.attention import is_open

_MOST_EVENTS = 500


class Enquiries:
    def __init__(self, node: Node, engine: Engine) -> None:
        self._node = node
        self._engine = engine
        self._reading = Background(node)
        serve = partial(node.create_service, qos_profile=qos.SERVICES)
        self._services = [
            serve(GetTask, "get_task", self._serve_task),
            serve(GetOrder, "get_order", self._serve_order),
            serve(CheckCommand, "check_command", self._serve_command),
            self._reading.serve(ReadEvents, "read_events", self._serve_events),
            self._reading.serve(ReadHistory, "read_history", self._serve_history),
        ]

    def close(self) -> None:
        self._reading.close()
        for service in self._services:
            self._node.destroy_service(service)

    def _serve_task(self, request: GetTask.Request, response: GetTask.Response) -> Any:
        try:
            if report := self._engine.find(request.task_id):
                response.status = status_message(report)
            response.success = True
        except JournalError as error:
            response.message = sendable(str(error))
        return response

    def _serve_order(self, request: GetOrder.Request, response: GetOrder.Response) -> Any:
        try:
            if report := self._engine.find_order(request.order_id):
                response.status = order_to_message(report)
            response.success = True
        except JournalError as error:
            response.message = sendable(str(error))
        return response

    def _serve_command(self, request: CheckCommand.Request, response: CheckCommand.Response) -> Any:
        response.settled = self._engine.is_settled(request.command_id)
        return response

    def _serve_history(self, request: ReadHistory.Request, response: ReadHistory.Response) -> Later:
        history, (now_ms, running) = self._engine.history, self._engine.present()
        plan, robots = self._engine.last_snapshot, self._engine.configuration.cell.robots

        def read() -> str:
            try:
                since_ms, until_ms = to_ms(request.since), to_ms(request.until)
            except ValueError as error:
                raise InputError(str(error)) from None
            is_by_value = request.view.endswith(BY_VALUE)
            if is_by_value and not request.task_id.strip():
                raise InputError("the value is empty")
            question = Question(
                view=request.view.removesuffix(BY_VALUE),
                task_id="" if is_by_value else request.task_id,
                value=request.task_id if is_by_value else "",
                since_ms=since_ms,
                until_ms=until_ms,
                after=request.after,
            )
            history.flush()
            tasks, orders, stock = (plan.tasks, plan.orders, plan.stock) if plan else ((), (), ())
            open_tasks = list(filter(is_open, tasks))
            present = Present(
                running=running,
                open_ids=[*(e.task_id for e in open_tasks), *(e.order_id for e in orders)],
                open_dues=[OpenDue(e.task_id, e.due_ms) for e in open_tasks if e.due_ms],
                stock=stock,
                robots=robots,
            )
            found = answer(history.store, question, now_ms, present)
            return json.dumps(found, separators=(",", ":"))

        def respond(done: Future[str]) -> Any:
            if error := done.exception():
                is_invalid = isinstance(error, InputError)
                return ReadHistory.Response(invalid=is_invalid, message=sendable(str(error)))
            return ReadHistory.Response(success=True, data=done.result())

        return Later(read, respond)

    def _serve_events(self, request: ReadEvents.Request, response: ReadEvents.Response) -> Later:
        def read() -> Any:
            page: Page = self._engine.history.store.read(
                request.after, min(request.limit, _MOST_EVENTS)
            )
            events = [Event(**each._asdict()) for each in page.events]
            return ReadEvents.Response(
                success=True, oldest=page.oldest, newest=page.newest, events=events
            )

        def respond(done: Future[Any]) -> Any:
            error = done.exception()
            return ReadEvents.Response(message=sendable(str(error))) if error else done.result()

        return Later(read, respond)
