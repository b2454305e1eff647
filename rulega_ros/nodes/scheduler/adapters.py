"""Passes a ``reload`` on to the cell's adapters, which read their controllers files again."""

from __future__ import annotations

import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

from rclpy.node import Node
from std_srvs.srv import Trigger

from rulega_ros.dispatch.dispatcher import Answer
from rulega_ros.nodes import qos
from rulega_ros.nodes.scheduler.background import Later

_PATIENCE, _POLL = 6.0, 0.01
"""Seconds. The command line waits for 10."""


class Adapters:
    """The scheduler has long known them from the ROS graph, which a new client would not."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._clients: dict[str, Any] = {}

    def reload(self, of_cell: Answer, respond: Callable[[list[Answer]], Any]) -> Any:
        """Responds, now or ``Later``, with an answer for the cell file and for each adapter."""
        clients = self._find() if of_cell.success else []
        if not clients:
            return respond([of_cell])

        def join(asked: Future[list[Answer]]) -> Any:
            error = asked.exception()
            return respond([of_cell, *([Answer(False, str(error))] if error else asked.result())])

        return Later(lambda: _ask(clients), join)

    def close(self) -> None:
        while self._clients:
            self._node.destroy_client(self._clients.popitem()[1])

    def _find(self) -> list[Any]:
        prefix = f"{self._node.resolve_service_name('adapters')}/"
        names = [name for name, _ in self._node.get_service_names_and_types()]
        # The graph also lists a name for which there is only our own client.
        served = sorted(n for n in names if n.startswith(prefix) and self._node.count_services(n))
        for name in served:
            if name not in self._clients:
                client = self._node.create_client(Trigger, name, qos_profile=qos.SERVICES)
                self._clients[name] = client
        return [self._clients[name] for name in served]


def _ask(clients: list[Any]) -> list[Answer]:
    calls: dict[Any, Any] = {}
    deadline = time.monotonic() + _PATIENCE
    while (
        sum(call.done() for call in calls.values()) < len(clients) and time.monotonic() < deadline
    ):
        for client in clients:
            if client not in calls and client.service_is_ready():
                calls[client] = client.call_async(Trigger.Request())
        time.sleep(_POLL)
    return [_answer(client, calls.get(client)) for client in clients]


def _answer(client: Any, call: Any) -> Answer:
    if call is not None and call.done():
        return Answer(call.result().success, call.result().message)
    if call is not None:
        client.remove_pending_request(call)
    doubt = "so it may not have read its controllers file"
    return Answer(False, f"the adapter at {client.srv_name} has not answered, {doubt}")
