"""PLCs as the adapter's servers. Their handshakes share one thread."""

from __future__ import annotations

import asyncio
import logging
import threading
import time
from collections import deque
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from rclpy.node import Node

from rulega_ros.formats.yaml.controllers_file import Step, Value
from rulega_ros.formats.yaml.templates import Template, Unfilled
from rulega_ros.nodes.adapter.handshake import Handshake, Job
from rulega_ros.nodes.adapter.servers import Call, Ending, Unbuildable

PATIENCE = 10.0
"""Seconds without a link, or without an echo, after which a job is in doubt."""


class Plcs:
    def __init__(self, node: Node) -> None:
        # It would log each attempt to connect. A robot's status says what is wrong, once.
        logging.getLogger("asyncua").setLevel(logging.CRITICAL)
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, name="opcua", daemon=True)
        self._thread.start()
        self._running: list[Any] = []
        self._mail: deque[Callable[[], None]] = deque()
        self._node = node
        self._is_closed = False

    def add(self, step: Step) -> Plc:
        handshake = Handshake(step.address, step.type, step.login)
        self._running.append(asyncio.run_coroutine_threadsafe(handshake.run(), self._loop))
        wake = partial(self._loop.call_soon_threadsafe, handshake.wake.set)
        return Plc(f"{step.type} at {step.address}", handshake, wake, self._post)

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

    def _post(self, action: Callable[[], None]) -> None:
        if not self._is_closed:
            self._mail.append(action)
            # Mail from before the node was spinning goes with the next, or on the next look.
            if executor := self._node.executor:
                executor.create_task(self.deliver)

    def deliver(self) -> None:
        while self._mail:
            self._mail.popleft()()


class Plc:
    """One node with the handshake's variables. A call's token is its request number."""

    def __init__(
        self,
        name: str,
        handshake: Handshake,
        wake: Callable[[], object],
        post: Callable[[Callable[[], None]], None],
    ) -> None:
        self._name, self._handshake, self._wake, self._post = name, handshake, wake, post
        self._call: Call | None = None
        self._heard_at = 0.0

    @property
    def absence(self) -> str:
        reading = self._handshake.reading
        if reading is None:
            return f"the PLC {self._name} is absent ({self._handshake.trouble})"
        is_ours = self._call is not None and not self._call.is_over
        return "" if reading.ready or is_ours else f"the PLC {self._name} is not ready"

    def look(self) -> None:
        job, reading = self._handshake.job, self._handshake.reading
        if job is None or self._call is None or (reading and job.was_accepted):
            self._heard_at = time.monotonic()
        elif time.monotonic() - self._heard_at > PATIENCE:
            job.is_cancelled, self._handshake.job = True, None
            what = "has not taken the job" if reading else "has been out of reach"
            self._call.end(Ending.STOPPED, f"the PLC {self._name} {what} for {PATIENCE:g} s")

    def is_moving(self, robot: str) -> bool:
        reading = self._handshake.reading
        return self._handshake.job is None and reading is not None and reading.is_at_work

    def prepare(self, call: Call) -> Callable[[], None]:
        reading = self._handshake.reading
        if reading is None or self._handshake.job:
            raise Unbuildable(f"the PLC {self._name} is busy or out of reach")
        try:
            inputs = _filled(call.step.content, call.values)
        except Unfilled as error:
            raise Unbuildable(str(error)) from None
        call.token = str(reading.next_number())
        name = call.values["skill"] or call.values["operation"]
        return partial(self._hand_over, call, inputs=inputs, name=name)

    def rejoin(self, call: Call) -> None:
        self._hand_over(call, is_requested=True)

    def cancel(self, call: Call) -> None:
        if call is self._call and (job := self._handshake.job):
            job.is_cancelled = True

    def _hand_over(self, call: Call, **details: Any) -> None:
        def on_end(ending: Ending, detail: str) -> None:
            self._post(partial(call.end, ending, detail))

        self._call, self._heard_at = call, time.monotonic()
        self._handshake.job = Job(number=int(call.token), on_end=on_end, **details)
        self._wake()


def _filled(value: Value, values: Mapping[str, Any]) -> Any:
    content = value.content
    if isinstance(content, dict):
        return {name: _filled(each, values) for name, each in content.items()}
    if isinstance(content, list):
        return [_filled(each, values) for each in content]
    return content.fill(values) if isinstance(content, Template) else content
