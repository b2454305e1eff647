"""An operator's connection to a running cell, for the dashboard and the ``rulega`` commands."""

from __future__ import annotations

import json
import math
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
from rulega_ros.formats.text import notes_kept
from rulega_ros.formats.yaml.cell_file import read_cell
from rulega_ros.history.queries import BY_VALUE, Question
from rulega_ros.model.causes import Cause
from rulega_ros.model.errors import InputError
from rulega_ros.model.limits import ANY_SIZE
from rulega_ros.model.values import require_text
from rulega_ros.nodes import conversions, qos
from rulega_ros.nodes.client.submission import Submission, read_submission
from rulega_ros.nodes.client.watch import Pulse, Watch
from rulega_ros.nodes.transport import receiving_by_udp
from rulega_ros.verbs.catalogue import SUBMIT
from rulega_ros.verbs.dashboard_requests import READ_CELL
from rulega_ros.verbs.declaration import Given, Verb
from rulega_ros.views.dashboard.link import ASKER, NoAnswer, Reading, Reply

_Client = TypeVar("_Client", bound="CellClient")

_SERVICES = {
    "operate": srv.Operate,
    "read_history": srv.ReadHistory,
    "backup_journal": Trigger,
}
_GREETING_SECONDS = 3.0
_COPIES_A_TIMEOUT = 500
"""The scheduler is given the timeout anew for each so many copies of a task."""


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
        # Merely woken, an executor goes back to waiting until its timeout.
        self._stirrer = node.create_guard_condition(lambda: None)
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
        self._stirrer.trigger()

    def wait_until_closed(self) -> None:
        self._closed.wait()

    def read(self) -> Reading:
        return self._watch.read() if self._watch else Reading()

    def first_reading(self) -> Reading:
        self._wait(lambda: self._watch is not None and self._watch.is_complete, self._timeout)
        if self.read().snapshot is None:
            if not self._pulse.alive:
                raise self._absence()
            raise NoAnswer(f"the scheduler in {self.namespace} has no plan yet; its log says why")
        self._wait(lambda: self._pulse.alive, min(self._timeout, _GREETING_SECONDS))
        return self.read()

    def operate(self, verb: Verb, given: Given) -> list[Reply]:
        """Ask for a verb. There is one reply, or one for each task or file that it concerns."""
        return self._operate(verb, given, self._timeout)

    def submit(self, submission: Submission) -> list[Reply]:
        """There is a reply for each copy, up to the first that is refused."""
        text = submission.text or task_to_text(submission.task)
        given = {"text": text, "id": submission.task.id, "count": submission.count}
        seconds = self._timeout * math.ceil(submission.count / _COPIES_A_TIMEOUT)
        # The scheduler calls every file "text". A sheet has no lines.
        place = re.compile(r"(?m)^text(?=:)" if submission.text else r"(?m)^text(:\d+)*(?=:)")
        replies = self._operate(SUBMIT, given, seconds)
        *accepted, last = replies
        is_mistaken = not last.success and place.search(last.message)
        if is_mistaken and (rows := self._refused_rows(submission)):
            return [*accepted, last._replace(message=rows)]
        return [
            reply._replace(message=place.sub(lambda _: submission.name, reply.message))
            for reply in replies
        ]

    def submit_file(self, data: bytes, name: str, task_id: str, count: int) -> Reply:
        """Submit copies of a file's task, and sum up the replies in a few lines."""
        *accepted, last = replies = self.submit(read_submission(data, name, task_id, count))
        if not last.success:
            progress = f"\n{len(accepted)} of {count} copies were accepted." if accepted else ""
            return Reply(False, last.message + progress)
        messages = [reply.message for reply in replies]
        if count > 3:
            messages[1:-1] = [f"… {count - 2} more …"]
        return Reply(True, "\n".join(messages))

    def history(self, question: Question) -> Any:
        require_text(question.task_id, "the task id")
        require_text(question.value, "the value")
        request = srv.ReadHistory.Request(
            view=question.view + (BY_VALUE if question.value else ""),
            task_id=question.value or question.task_id,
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
        response = self._call("backup_journal", Trigger.Request())
        return Reply(response.success, response.message)

    def _refused_rows(self, submission: Submission) -> str:
        """What the cell cannot do of a sheet, each with its row; empty if that cannot be told."""
        if submission.read_for is None:
            return ""
        try:
            (reply,) = self.operate(READ_CELL, {})
            cell = read_cell(reply.message, "the cell", ANY_SIZE)
        except (InputError, NoAnswer):  # An earlier release does not give its cell.
            return ""
        try:
            with notes_kept():  # They were told at the first reading.
                submission.read_for(cell)
        except InputError as error:
            return str(error)
        return ""

    def _spin(self) -> None:
        try:
            while not self._closed.is_set():
                self._executor.spin_once(timeout_sec=0.1 if self._pulse.alive else 0.02)
                self._pulse.beat()
        finally:
            self.failed = not self._closed.is_set()
            self._closed.set()

    def _operate(self, verb: Verb, given: Given, seconds: float) -> list[Reply]:
        request = srv.Operate.Request(verb=verb.name, arguments=json.dumps(given))
        response = self._call("operate", request, seconds)
        if response.invalid:
            raise InputError(response.message)
        answers = [part for each in json.loads(response.data) for part in each.get("parts", [each])]
        return [Reply(each["success"], each["message"], Cause(each["cause"])) for each in answers]

    def _call(self, service: str, request: Any, seconds: float = 0) -> Any:
        """Send a request, and wait for its answer for so many seconds, or else for the timeout.

        It is never sent twice: a second ``resolve`` could settle a doubt that nobody has looked at.
        """
        seconds = seconds or self._timeout
        client = self._clients[service]
        if hasattr(request, "by"):
            request.by = conversions.sendable(ASKER.get())
        if not self._wait(client.service_is_ready, self._timeout):
            raise self._absence()
        # DDS drops an answer to a client that the server has not yet discovered.
        self._wait(lambda: self._pulse.alive, min(self._timeout, _GREETING_SECONDS))
        if (response := self._exchange(client, request, seconds)) is None:
            raise NoAnswer(
                f"the scheduler in {self.namespace} did not answer within {seconds:g} s, so "
                "the request may or may not take effect; look at the cell's status"
            )
        return response

    def _exchange(self, client: Any, request: Any, seconds: float) -> Any:
        """The response, or None if none came in time."""
        answered = threading.Event()
        future = client.call_async(request)
        future.add_done_callback(lambda _: answered.set())
        if not self._wait(future.done, seconds, answered):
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
