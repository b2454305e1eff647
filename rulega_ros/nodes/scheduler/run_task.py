"""The ``run_task`` action: order a product, and wait for it."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, Protocol

from rclpy.action import ActionServer, CancelResponse
from rclpy.node import Node
from rclpy.serialization import deserialize_message

from rulega_ros.action import RunTask
from rulega_ros.dispatch.dispatcher import Answer
from rulega_ros.history.events import ENDINGS
from rulega_ros.model.snapshot import TaskReport, TaskState
from rulega_ros.msg import TaskStatus
from rulega_ros.nodes import qos
from rulega_ros.nodes.conversions import sendable
from rulega_ros.nodes.scheduler.encoding import encode_task_status

_RESULT_SECONDS = 60
"""ROS publishes every kept goal at each change of any, so they are not kept for its usual 900."""


class Orders(Protocol):
    def order(self, text: str, task_id: str, then: Callable[[str, Answer], None]) -> None: ...

    def cancel(self, task_id: str) -> Answer: ...


def status_message(report: TaskReport) -> TaskStatus:
    return deserialize_message(encode_task_status(report), TaskStatus)


class RunTaskServer:
    """Every goal is accepted, since a rejection could not say why.

    rclpy has a goal execute only inside a callback, which would cost every turn of the executor
    something for each open goal. So a goal stays ACCEPTED until its result is there.
    """

    def __init__(self, node: Node) -> None:
        self._orders: Orders | None = None
        self._following: dict[str, list[Any]] = {}
        self._server = ActionServer(
            node,
            RunTask,
            "run_task",
            execute_callback=lambda _: RunTask.Result(),
            handle_accepted_callback=self._take,
            cancel_callback=self._cancel,
            goal_service_qos_profile=qos.SERVICES,
            result_service_qos_profile=qos.SERVICES,
            cancel_service_qos_profile=qos.SERVICES,
            feedback_pub_qos_profile=qos.FEEDBACK,
            result_timeout=_RESULT_SECONDS,
        )

    def attach(self, orders: Orders) -> None:
        self._orders = orders

    def detach(self) -> None:
        self._orders = None
        following, self._following = self._following, {}
        for goals in following.values():
            for goal in goals:
                _end(
                    goal,
                    False,
                    "the scheduler is stopping; send the same goal again later to keep "
                    "following the task",
                )

    def destroy(self) -> None:
        self._server.destroy()

    def hear(self, reports: Iterable[TaskReport]) -> None:
        for report in reports if self._following else ():
            if report.state == TaskState.REFUSED or report.task_id not in self._following:
                continue
            feedback = RunTask.Feedback(status=status_message(report))
            for goal in self._following[report.task_id]:
                goal.publish_feedback(feedback)
            if report.state in ENDINGS:
                news = f"task {report.task_id!r} {report.state.name.lower()}"
                news += f": {report.reason}" if report.reason else ""
                for goal in self._following.pop(report.task_id):
                    _end(goal, report.state == TaskState.SUCCEEDED, news)

    def _take(self, goal: Any) -> None:
        if self._orders is None:
            _end(goal, False, "the scheduler is not configured")
        else:
            self._orders.order(goal.request.text, goal.request.task_id, partial(self._follow, goal))

    def _follow(self, goal: Any, task_id: str, answer: Answer) -> None:
        """The next step reports on the task, be it new, open or ended."""
        if not answer.success or self._orders is None:
            _end(goal, False, answer.message)
            return
        self._following.setdefault(task_id, []).append(goal)
        if goal.is_cancel_requested:
            self._orders.cancel(task_id)

    def _cancel(self, goal: Any) -> CancelResponse:
        for task_id, goals in self._following.items():
            if any(each is goal for each in goals):
                agreed = self._orders and self._orders.cancel(task_id).success
                return CancelResponse.ACCEPT if agreed else CancelResponse.REJECT
        return CancelResponse.ACCEPT  # Its text is still being read.


def _end(goal: Any, success: bool, message: str) -> None:
    def conclude(_: Any) -> Any:
        if success:
            goal.succeed()
        elif goal.is_cancel_requested:
            goal.canceled()
        else:
            goal.abort()
        return RunTask.Result(success=success, message=sendable(message))

    goal.execute(conclude)
