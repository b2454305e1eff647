"""Runs the links of all PLCs on one thread, and their handshakes on the node's."""

from __future__ import annotations

import asyncio
import threading
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from typing import Any

from rclpy.node import Node

from rulega_ros.adapter.handshake import Handshake
from rulega_ros.formats.yaml.controllers.plcs import Plc
from rulega_ros.nodes.adapter.plc.link import PlcLink
from rulega_ros.nodes.adapter.plc.session import Session


class PlcThread:
    """Handshakes with the same address and login share one connection."""

    def __init__(self, node: Node) -> None:
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, name="plcs", daemon=True)
        self._thread.start()
        self._running: dict[Handshake, tuple[PlcLink, Future[None], Session]] = {}
        self._sessions: dict[object, Session] = {}
        self._mail: deque[tuple[Callable[[], Any], Future[Any]]] = deque()
        self._node = node
        self._is_closed = False

    def add(self, plc: Plc) -> Handshake:
        session = self._sessions.setdefault(Session.key_of(plc), Session(plc))
        link = PlcLink(plc, session)
        wake = partial(self._loop.call_soon_threadsafe, link.wake.set)
        handshake = Handshake(plc.name, plc.heartbeat, time.monotonic, wake)
        serving = link.run(handshake, self._on_node_thread)
        self._running[handshake] = (
            link,
            asyncio.run_coroutine_threadsafe(serving, self._loop),
            session,
        )
        return handshake

    def remove(self, handshake: Handshake) -> None:
        """Its session ends too, unless another handshake has it."""
        link, running, session = self._running.pop(handshake)
        link.is_wanted = False
        running.cancel()
        if all(other is not session for *_, other in self._running.values()):
            self._sessions = {key: it for key, it in self._sessions.items() if it is not session}
            asyncio.run_coroutine_threadsafe(session.drop(), self._loop)

    def close(self) -> None:
        async def end() -> None:
            if others := asyncio.all_tasks() - {asyncio.current_task()}:
                await asyncio.wait(others, timeout=1)
            self._loop.stop()

        self._is_closed = True
        for handshake in list(self._running):
            self.remove(handshake)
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
