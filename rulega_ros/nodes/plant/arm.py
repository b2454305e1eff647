"""A simulated arm: an ordinary action server, which knows nothing of the scheduler."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from rclpy.action import ActionServer
from rclpy.executors import SingleThreadedExecutor

from rulega_ros.action import DemoWork
from rulega_ros.nodes.client.connection import operator_node


@contextmanager
def arm(namespace: str, on_done: Callable[[str, float, float], None]) -> Iterator[None]:
    """``on_done`` is given each goal's label with its start and its end."""

    def work(goal: Any) -> Any:
        began = time.time()
        time.sleep(goal.request.seconds)
        on_done(goal.request.label, began, time.time())
        goal.succeed()
        return DemoWork.Result()

    def spin() -> None:
        while not ending.is_set():
            executor.spin_once(timeout_sec=0.1)

    with operator_node("arm", namespace) as node:
        server = ActionServer(node, DemoWork, "arm/work", work)
        executor, ending = SingleThreadedExecutor(context=node.context), threading.Event()
        executor.add_node(node)
        thread = threading.Thread(target=spin, name="arm")
        thread.start()
        try:
            yield
        finally:
            ending.set()
            thread.join()
            server.destroy()
