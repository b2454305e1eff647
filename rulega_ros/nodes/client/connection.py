"""An operator's connection to a running cell, for the dashboard and the ``rulega`` commands."""

from __future__ import annotations

import json
import os
import re
import threading
import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any, TypeVar

import rclpy
from rclpy.context import Context
from rclpy.exceptions import InvalidNamespaceException
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.signals import SignalHandlerOptions
from std_srvs.srv import Trigger

from rulega_ros import srv
from rulega_ros.formats import task_to_text
from rulega_ros.formats.moments import check_due, read_clock, read_length
from rulega_ros.history.queries import Question
from rulega_ros.model.errors import InputError
from rulega_ros.nodes import conversions, qos
from rulega_ros.nodes.client.submission import Submission, read_submissions, require_text
from rulega_ros.nodes.client.watch import Pulse, Watch
from rulega_ros.nodes.transport import receiving_by_udp
from rulega_ros.srv import RelocatePart, ResolveOperation
from rulega_ros.views.dashboard.link import ASKER, MOVED, RESOLUTIONS, NoAnswer, Reading, Reply

_Client = TypeVar("_Client", bound="CellClient")

_SERVICES = {
    "order_task": srv.OrderTask,
    "operate": srv.Operate,
    "settle_operation": srv.SettleOperation,
    "relocate_part": srv.RelocatePart,
    "set_paused": srv.SetPaused,
    "limit_resource": srv.LimitResource,
    "set_unit": srv.SetUnit,
    "set_robot": srv.SetRobot,
    "update_task": srv.UpdateTask,
    "reload_cell": srv.ReloadCell,
    "read_history": srv.ReadHistory,
    "backup_journal": Trigger,
}
_RESOLUTION_CODES = {
    "done": ResolveOperation.Request.DONE,
    "again": ResolveOperation.Request.DO_AGAIN,
    "abandon": ResolveOperation.Request.ABANDON,
    "back": ResolveOperation.Request.GO_BACK,
    "late": ResolveOperation.Request.RUN_LATE,
}
_GREETING_SECONDS = 3.0


@contextmanager
def operator_node(
    name: str = "", namespace: str = "", ros_args: Sequence[str] = ()
) -> Iterator[Node]:
    """A node in a context of its own, which leaves signals to the caller. Unnamed, it is hidden."""
    context = Context()
    with ExitStack() as stack:
        stack.callback(context.try_shutdown)
        try:
            no_handlers = SignalHandlerOptions.NO
            with receiving_by_udp():
                rclpy.init(args=list(ros_args), context=context, signal_handler_options=no_handlers)
                node = Node(
                    name or f"_rulega_{uuid.uuid4().hex[:8]}",
                    namespace=namespace,
                    context=context,
                    enable_rosout=bool(name),
                    start_parameter_services=bool(name),
                    # rclpy would handle every tick of a fast /clock; the watch takes only a few.
                    parameter_overrides=[Parameter("use_sim_time", value=False)],
                )
        except InvalidNamespaceException:
            rule = "letters, digits and _, in parts joined by /, none beginning with a digit"
            raise InputError(f"{namespace!r} is not a ROS namespace: use {rule}") from None
        except RuntimeError as error:
            raise InputError(f"ROS cannot start: {str(error).partition(', at /')[0]}") from None
        stack.callback(node.destroy_node)
        yield node


class CellClient:
    """Spins its node on a thread of its own inside ``with``. Requests block, from any thread."""

    def __init__(self, node: Node, *, timeout: float, watch: bool, brief: bool = False) -> None:
        """``timeout`` is the seconds to wait for a scheduler, and again for each answer.

        ``watch`` follows the plan. A ``brief`` client makes sure of the scheduler only once.
        """
        self.failed = False
        self.namespace: str = node.get_namespace()
        self._node = node
        self._timeout = timeout
        self._clients = {
            name: node.create_client(kind, name, qos_profile=qos.SERVICES)
            for name, kind in _SERVICES.items()
        }
        self._pulse = Pulse(node, once=brief)
        self._watch = Watch(node, self._pulse) if watch else None
        self._executor = SingleThreadedExecutor(context=node.context)
        self._executor.add_node(node)
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._spin, name="cell client")

    def __enter__(self: _Client) -> _Client:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
        self._thread.join()
        self._executor.shutdown()

    def close(self) -> None:
        """Ends the requests that are waiting, too."""
        self._closed.set()
        self._executor.wake()

    def wait_until_closed(self) -> None:
        self._closed.wait()

    def read(self) -> Reading:
        return self._watch.read() if self._watch else Reading()

    def first_reading(self) -> Reading:
        if not self._wait(lambda: self.read().snapshot is not None, self._timeout):
            if not self._pulse.alive:
                raise self._absence()
            raise NoAnswer(f"the scheduler in {self.namespace} has no plan yet; its log says why")
        self._wait(lambda: self._pulse.alive, min(self._timeout, _GREETING_SECONDS))
        return self.read()

    def submit(self, submission: Submission) -> Reply:
        text = submission.text or task_to_text(submission.task)
        request = srv.OrderTask.Request(text=text, task_id=submission.task.id)
        response = self._call("order_task", request)
        # The scheduler calls every file "text". A sheet has no lines.
        place = r"(?m)^text(?=:)" if submission.text else r"(?m)^text(:\d+)*(?=:)"
        message = re.sub(place, lambda _: submission.name, response.message)
        return Reply(response.outcome in (response.ACCEPTED, response.REPEATED), message)

    def submit_file(self, data: bytes, name: str, task_id: str, count: int) -> Reply:
        """Copies go one by one, and the first refusal ends it."""
        submissions = read_submissions(data, name, task_id, count)
        replies: list[Reply] = []
        for submission in submissions:
            progress = f"\n{len(replies)} of {count} copies were accepted." if replies else ""
            try:
                replies.append(self.submit(submission))
            except NoAnswer as error:
                raise NoAnswer(f"{error}{progress}") from None
            if not replies[-1].success:
                return Reply(False, replies[-1].message + progress)
        messages = [reply.message for reply in replies]
        if count > 3:
            messages[1:-1] = [f"… {count - 2} more …"]
        return Reply(True, "\n".join(messages))

    def cancel(self, task_id: str, keep: bool = False) -> Reply:
        return self.cancel_all([task_id], keep)[0]

    def cancel_all(self, task_ids: Sequence[str], keep: bool = False) -> list[Reply]:
        """All at once, so that none begins meanwhile. There is a reply for each."""
        for task_id in task_ids:
            require_text(task_id, "the task id")
        arguments = json.dumps({"tasks": list(task_ids), "keep": keep})
        response = self._call("operate", srv.Operate.Request(verb="cancel", arguments=arguments))
        return [Reply(**each) for each in json.loads(response.data)]

    def resolve(
        self, task_id: str, operation_id: str, resolution: str, keep: bool = False
    ) -> Reply:
        require_text(task_id, "the task id")
        require_text(operation_id, "the operation id")
        if resolution.startswith(MOVED):
            require_text(place := resolution.removeprefix(MOVED), "the place")
            moved = RelocatePart.Request(task_id=task_id, operation_id=operation_id, place=place)
            return self._ask("relocate_part", moved)
        if resolution not in RESOLUTIONS:
            raise InputError(f"the resolution must be one of {', '.join(RESOLUTIONS)}")
        request = srv.SettleOperation.Request(
            task_id=task_id,
            operation_id=operation_id,
            resolution=_RESOLUTION_CODES[resolution],
            keep=keep,
        )
        return self._ask("settle_operation", request)

    def pause(self) -> Reply:
        return self._ask("set_paused", srv.SetPaused.Request(paused=True))

    def resume(self) -> Reply:
        return self._ask("set_paused", srv.SetPaused.Request(paused=False))

    def set_resource(self, name: str, units: int) -> Reply:
        require_text(name, "the resource's name")
        return self._ask("limit_resource", srv.LimitResource.Request(name=name, units=units))

    def set_unit(self, name: str, unit: int, in_service: bool) -> Reply:
        require_text(name, "the resource's name")
        return self._ask(
            "set_unit", srv.SetUnit.Request(name=name, unit=unit, in_service=in_service)
        )

    def set_robot(self, name: str, in_service: bool, at: str = "", length: str = "") -> Reply:
        """``at`` and ``length`` are as an operator types them, or empty."""
        require_text(name, "the robot's name")
        if at:
            read_clock(at, "the time")
        length_ms = read_length(length, "the length") if length else 0
        if length and not length_ms:
            raise InputError("the length of an outage must be above 0")
        request = srv.SetRobot.Request(
            name=name, in_service=in_service, at=at, duration=length_ms / 1000
        )
        return self._ask("set_robot", request)

    def update(self, task_id: str, priority: int | None, due: str = "") -> Reply:
        require_text(task_id, "the task id")
        check_due(due, "the due time")
        request = srv.UpdateTask.Request(
            task_id=task_id, set_priority=priority is not None, priority=priority or 0, due=due
        )
        return self._ask("update_task", request)

    def reload(self) -> Reply:
        return self._ask("reload_cell", srv.ReloadCell.Request())

    def history(self, question: Question) -> Any:
        require_text(question.task_id, "the task id")
        request = srv.ReadHistory.Request(
            view=question.view,
            task_id=question.task_id,
            since=question.since_ms / 1000,
            until=question.until_ms / 1000,
            after=question.after,
        )
        response = self._call("read_history", request)
        if not response.success:
            raise (InputError if response.invalid else NoAnswer)(response.message)
        return json.loads(response.data)

    def back_up(self) -> Reply:
        """The message of a yes is the copy's path on the scheduler's machine."""
        return self._ask("backup_journal", Trigger.Request())

    def _spin(self) -> None:
        try:
            while not self._closed.is_set():
                self._executor.spin_once(timeout_sec=0.1)
                self._pulse.beat()
        finally:
            self.failed = not self._closed.is_set()
            self._closed.set()

    def _ask(self, service: str, request: Any) -> Reply:
        response = self._call(service, request)
        return Reply(response.success, response.message)

    def _call(self, service: str, request: Any) -> Any:
        """Never sent twice: a second ``resolve`` could settle a doubt that nobody has looked at."""
        client = self._clients[service]
        if hasattr(request, "by"):
            request.by = conversions.sendable(ASKER.get())
        if not self._wait(client.service_is_ready, self._timeout):
            raise self._absence()
        # DDS drops an answer to a client that the server has not yet discovered.
        self._wait(lambda: self._pulse.alive, min(self._timeout, _GREETING_SECONDS))
        if (response := self._exchange(client, request)) is None:
            raise NoAnswer(
                f"the scheduler in {self.namespace} did not answer within {self._timeout:g} s, so "
                "the request may or may not take effect; look at the cell's status"
            )
        return response

    def _exchange(self, client: Any, request: Any) -> Any:
        """The response, or None if none came in time."""
        answered = threading.Event()
        future = client.call_async(request)
        future.add_done_callback(lambda _: answered.set())
        if not self._wait(future.done, self._timeout, answered):
            client.remove_pending_request(future)
            return None
        return future.result()

    def _wait(
        self, condition: Callable[[], bool], seconds: float, hint: threading.Event | None = None
    ) -> bool:
        deadline = time.monotonic() + seconds
        while not self._closed.is_set():
            if condition():
                return True
            if time.monotonic() > deadline:
                break
            (hint or self._closed).wait(0.02)
        return False

    def _absence(self) -> NoAnswer:
        cells = sorted(
            topic.removesuffix("/plan") or "/"
            for topic, kinds in self._node.get_topic_names_and_types()
            if "rulega_ros/msg/Plan" in kinds and self._node.count_publishers(topic)
        )
        others = [cell for cell in cells if cell != self.namespace]
        advice = "start one, or check --namespace and ROS_DOMAIN_ID"
        if others:
            advice = f"choose one of these with --namespace: {', '.join(others)}"
        domain = os.environ.get("ROS_DOMAIN_ID") or "0"
        return NoAnswer(
            f"no scheduler found in namespace {self.namespace} on ROS domain {domain} "
            f"within {self._timeout:g} s; {advice}"
        )
