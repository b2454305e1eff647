"""What users send the scheduler: tasks, and requests for a backup."""

from __future__ import annotations

import traceback
from collections.abc import Callable, Iterable
from concurrent.futures import Future
from functools import partial
from pathlib import Path
from typing import Any

from rclpy.node import Node
from std_srvs.srv import Trigger

from rulega_ros.dispatch.dispatcher import Answer
from rulega_ros.dispatch.journal import JournalError
from rulega_ros.dispatch.work.admission import Vetted
from rulega_ros.model.causes import Cause
from rulega_ros.model.errors import InputError
from rulega_ros.model.task import Task, numbered
from rulega_ros.model.values import loggable
from rulega_ros.msg import AssemblyTask
from rulega_ros.nodes import conversions, qos, task_reader
from rulega_ros.nodes.inbox import Inbox
from rulega_ros.nodes.scheduler.background import Background, Later
from rulega_ros.nodes.scheduler.backup import back_up
from rulega_ros.nodes.scheduler.engine import INTERNAL_ERROR, Engine
from rulega_ros.nodes.scheduler.lots import Lot
from rulega_ros.srv import OrderTask, SubmitTask

_ACTION = "the action run_task"


class Intake:
    def __init__(self, node: Node, engine: Engine) -> None:
        self._node = node
        self._engine = engine
        self._tasks = Inbox(node, AssemblyTask, "tasks", qos.TASKS, self._hear_tasks)
        self._reader = task_reader.TaskReader()
        self.reading = Background(node)
        """Where texts are read. A service that hands in tasks is served through it."""
        self._copying = Background(node)
        self._services = [
            self.reading.serve(SubmitTask, "submit_task", self._serve_submit),
            self.reading.serve(OrderTask, "order_task", self._serve_order),
            self._copying.serve(Trigger, "backup_journal", self._serve_backup),
        ]

    def close(self) -> None:
        self._node.destroy_subscription(self._tasks.subscription)
        for part in (self.reading, self._copying, self._reader):
            part.close()
        for service in self._services:
            self._node.destroy_service(service)

    def order(self, text: str, task_id: str, then: Callable[[str, Answer], None]) -> None:
        """``then`` is given the task's id and the answer, now or on a later turn."""
        later = self._with_text(
            text, task_id, lambda read: then(*self._submit(task_id, read, _ACTION))
        )
        if isinstance(later, Later):
            self.reading.run(later.work, later.respond)

    def submit_copies(
        self, text: str, task_id: str, count: int, by: str, respond: Callable[[list[Answer]], Any]
    ) -> Any:
        """What ``respond`` makes of the answers for ``count`` copies of a task, or a ``Later``."""
        first_id = numbered(task_id, count)[0] if task_id else ""

        def submit(read: Callable[[], Vetted | str]) -> Any:
            task = self._attempt(read)
            if count == 1 or not isinstance(task, Vetted) or task.objection:
                return respond([self._submit(first_id, lambda: task, by)[1]])
            ids = numbered(task_id or task.task.id, count)
            return Lot(self._engine, task, ids, by, respond).next_turn()

        return self._with_text(text, first_id, submit)

    def cancel(self, task_id: str) -> Answer:
        return self._engine.ask("cancel", task_id, by=_ACTION)

    def _hear_tasks(self, messages: Iterable[AssemblyTask]) -> None:
        # Or in a large cell a burst would crawl, with a slow re-plan after every few tasks.
        self._tasks.longest_read = self._engine.rest
        for message in messages:
            self._submit(
                message.id, partial(conversions.task_from_message, message), "the topic tasks"
            )

    def _serve_submit(self, request: SubmitTask.Request, response: SubmitTask.Response) -> Any:
        def respond(read: Callable[[], Task | Vetted | str]) -> Any:
            task_id, answer = self._submit(request.task.id, read, "the service submit_task")
            response.task_id = conversions.sendable(task_id)
            return _fill(response, answer)

        if not request.text:
            return respond(partial(conversions.task_from_message, request.task))
        return self._with_text(request.text, request.task.id, respond)

    def _serve_order(self, request: OrderTask.Request, response: OrderTask.Response) -> Any:
        def respond(read: Callable[[], Vetted | str]) -> Any:
            try:
                task = read()
                is_known = isinstance(task, Vetted) and self._engine.find(task.task.id) is not None
            except Exception as error:
                if not isinstance(error, InterruptedError | JournalError):
                    self._node.get_logger().error(loggable(traceback.format_exc()))
                response.outcome = response.UNAVAILABLE
                response.message = conversions.sendable(str(error))
                return response
            task_id, answer = self._submit(
                request.task_id, lambda: task, request.by or "the service order_task"
            )
            if answer.success:
                response.outcome = response.REPEATED if is_known else response.ACCEPTED
            elif isinstance(task, str) or task.objection or answer.cause == Cause.OUT_OF_RANGE:
                response.outcome = response.INVALID
            elif answer.message == INTERNAL_ERROR or not self._engine.takes_work:
                response.outcome = response.UNAVAILABLE
            else:
                is_taken = is_known or answer.cause == Cause.CONFLICT
                response.outcome = response.CONFLICT if is_taken else response.FULL
            response.task_id, response.message = map(
                conversions.sendable, (task_id, answer.message)
            )
            return response

        return self._with_text(request.text, request.task_id, respond)

    def _with_text(
        self, text: str, task_id: str, respond: Callable[[Callable[[], Vetted | str]], Any]
    ) -> Any:
        """What ``respond`` makes of the text's task, or a ``Later`` if reading it takes time."""
        cell, settings = self._engine.configuration.cell, self._engine.configuration.settings
        arguments = text, task_id, cell, settings.limits
        if task_reader.is_quick(text):
            return respond(partial(task_reader.read, *arguments))
        return Later(partial(self._reader.read, *arguments), lambda done: respond(done.result))

    def _serve_backup(self, request: Trigger.Request, response: Trigger.Response) -> Later:
        """The caller chooses no path, or anyone on the domain could write files as we can."""

        def respond(done: Future[tuple[Path, str]]) -> Any:
            if error := done.exception():
                return _fill(response, Answer(False, str(error)))
            copy, trouble = done.result()
            if trouble:
                self._node.get_logger().warning(
                    loggable(f"{trouble}; the backup does not include the history")
                )
            return _fill(response, Answer(True, str(copy)))

        return Later(partial(back_up, self._engine.journal, self._engine.history), respond)

    def _submit(
        self, task_id: str, read: Callable[[], Task | Vetted | str], by: str
    ) -> tuple[str, Answer]:
        task = self._attempt(read)
        if isinstance(task, str):
            return task_id, self._engine.refuse(task_id, task)
        task_id = task.task.id if isinstance(task, Vetted) else task.id
        return task_id, self._engine.submit_all([task], by=by)[0]

    def _attempt(self, read: Callable[[], Task | Vetted | str]) -> Task | Vetted | str:
        """The task that ``read`` gives, or the reason, which it may either return or raise."""
        try:
            return read()
        except (InputError, InterruptedError) as error:
            return str(error)
        except Exception:
            self._node.get_logger().error(loggable(traceback.format_exc()))
            return INTERNAL_ERROR


def _fill(response: Any, answer: Answer) -> Any:
    response.success, response.message = answer.success, conversions.sendable(answer.message)
    return response
