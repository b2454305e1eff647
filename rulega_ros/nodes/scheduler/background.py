"""Services whose slow part runs off the executor's thread."""

from __future__ import annotations

import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

from rclpy.node import Node
from rclpy.service import Service

from rulega_ros.nodes import qos


@dataclass(frozen=True)
class Later:
    """What a handler returns in place of a response that takes time."""

    work: Callable[[], Any]
    """Runs on another thread."""
    respond: Callable[[Future[Any]], Any]
    """Makes the response, or a further ``Later``, from the outcome, on the executor's thread."""


class Background:
    """One piece of work at a time, in the order of the requests."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._thread = ThreadPoolExecutor(max_workers=1, thread_name_prefix="background")
        self._waiting: deque[tuple[Future[Any], Callable[[Future[Any]], None]]] = deque()
        self._ready = node.create_guard_condition(self._hand_over)
        self._closing = threading.Lock()
        self._closed = False

    def serve(self, kind: type, name: str, handler: Callable[[Any, Any], Any]) -> Service:
        """A coroutine would do, but an executor does not shut down while one is waiting."""
        service = self._node.create_service(kind, name, handler, qos_profile=qos.SERVICES)
        send = service.send_response

        def send_now_or_later(response: Any, header: Any) -> None:
            if isinstance(response, Later):
                self.run(
                    response.work, lambda done: send_now_or_later(response.respond(done), header)
                )
            else:
                send(response, header)

        service.send_response = send_now_or_later
        return service

    def run(self, work: Callable[[], Any], then: Callable[[Future[Any]], None]) -> None:
        """``then`` is given the outcome, on the executor's thread."""
        outcome = self._thread.submit(work)
        self._waiting.append((outcome, then))
        outcome.add_done_callback(self._wake)

    def close(self) -> None:
        """Whoever still waits is answered, from an outcome that says why it was given up."""
        with self._closing:
            self._closed = True
        self._thread.shutdown(wait=False, cancel_futures=True)
        given_up: Future[Any] = Future()
        given_up.set_exception(InterruptedError("the scheduler is stopping; ask again later"))
        while self._waiting:
            self._waiting.popleft()[1](given_up)
        self._node.destroy_guard_condition(self._ready)

    def _wake(self, _: object) -> None:
        with self._closing:
            if not self._closed:
                self._ready.trigger()

    def _hand_over(self) -> None:
        """One a turn, so that results are heard in between."""
        if self._waiting and self._waiting[0][0].done():
            outcome, answer = self._waiting.popleft()
            answer(outcome)
            self._ready.trigger()
