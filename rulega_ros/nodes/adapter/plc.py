"""Runs the links of all PLCs on one thread, and their handshakes on the node's."""

from __future__ import annotations

import asyncio
import logging
import threading
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from typing import Any

from rclpy.node import Node

from rulega_ros.adapter.handshake import Handshake
from rulega_ros.formats.yaml.controllers.steps import Heartbeat, Step
from rulega_ros.nodes.adapter.opcua import OpcUaLink


class Plcs:
    def __init__(self, node: Node) -> None:
        # It would log each attempt to connect. A robot's status says what is wrong, once.
        logging.getLogger("asyncua").setLevel(logging.CRITICAL)
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, name="opcua", daemon=True)
        self._thread.start()
        self._running: list[Any] = []
        self._mail: deque[tuple[Callable[[], Any], Future[Any]]] = deque()
        self._node = node
        self._is_closed = False

    def add(self, step: Step, heartbeat: Heartbeat | None) -> Handshake:
        link = OpcUaLink(step, heartbeat)
        wake = partial(self._loop.call_soon_threadsafe, link.wake.set)
        handshake = Handshake(f"{step.type} at {step.address}", heartbeat, time.monotonic, wake)
        serving = link.run(handshake, self._on_node_thread)
        self._running.append(asyncio.run_coroutine_threadsafe(serving, self._loop))
        return handshake

    def close(self) -> None:
        async def end() -> None:
            others = asyncio.all_tasks() - {asyncio.current_task()}
            for running in self._running:
                running.cancel()
            if others:
                await asyncio.wait(others, timeout=1)
            self._loop.stop()

        self._is_closed = True
        asyncio.run_coroutine_threadsafe(end(), self._loop)
        self._thread.join(2)

    def deliver(self) -> None:
        """Do what the links have asked of the node's thread."""
        while self._mail and not self._is_closed:
            action, answer = self._mail.popleft()
            if answer.set_running_or_notify_cancel():
                try:
                    answer.set_result(action())
                except Exception as error:  # The link would otherwise wait for good.
                    answer.set_exception(error)

    async def _on_node_thread(self, action: Callable[[], Any]) -> Any:
        answer: Future[Any] = Future()
        self._mail.append((action, answer))
        # Mail from before the node was spinning is delivered on its first look.
        if not self._is_closed and (executor := self._node.executor):
            executor.create_task(self.deliver)
        return await asyncio.wrap_future(answer)
