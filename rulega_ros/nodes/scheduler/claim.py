"""Makes sure that a cell has one scheduler.

On one machine the kernel decides, at once and with no race. A scheduler on another machine, or of a
release that takes no claim, is found in the ROS graph.
"""

from __future__ import annotations

import errno
import hashlib
import math
import os
import socket
import sys
import time
import uuid
from collections.abc import Iterable
from contextlib import ExitStack

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.node import Node

from rulega_ros.model.errors import InputError
from rulega_ros.nodes.inbox import Inbox
from rulega_ros.nodes.transport import DISCOVERY_SECONDS

INSTANCE_KEY = "instance"
_SIGN_OF_LIFE_SECONDS = 2.5
"""A scheduler publishes /diagnostics each second. The graph lists a killed one for 20 s more."""


class Claim:
    """Take it before publishing anything. Raises InputError if the cell has a scheduler."""

    def __init__(self, node: Node) -> None:
        self.instance = uuid.uuid4().hex[:8]
        """Tells our /diagnostics from a rival's."""
        self._node = node
        self._topics = [node.resolve_topic_name(name) for name in ("dispatch", "plan")]
        self._diagnostics: Inbox | None = None
        self._others = 0
        self._suspected_at = -math.inf
        self._heard = ""
        with ExitStack() as stack:
            self._lock(stack)
            stack.callback(self._stop_listening)
            self._look_around()
            self.close = stack.pop_all().close

    def rival(self) -> str:
        """Why no command may go out, or nothing. Call it once our own publishers exist."""
        self._count(own=1)
        if self._heard:
            return f"{self._occupied(self._heard)}; stop one of the two"
        return "another scheduler may have this cell; listening for it" if self._in_doubt else ""

    @property
    def _in_doubt(self) -> bool:
        return time.monotonic() - self._suspected_at < _SIGN_OF_LIFE_SECONDS

    def _lock(self, stack: ExitStack) -> None:
        """An abstract socket's name is seen by every user, and is freed however its owner ends."""
        if sys.platform != "linux":
            return
        cell = f"{self._node.context.get_domain_id()} {self._topics[0]}"
        name = stack.enter_context(socket.socket(socket.AF_UNIX))
        try:
            name.bind(f"\0rulega_ros {hashlib.sha256(cell.encode()).hexdigest()}")
        except OSError as error:
            if error.errno != errno.EADDRINUSE:
                raise
            raise self._refusal("on this machine") from None

    def _look_around(self) -> None:
        until = time.monotonic() + DISCOVERY_SECONDS * _reaches_other_machines()
        self._count(own=0)
        while not self._heard and (self._in_doubt or time.monotonic() < until):
            time.sleep(0.02)
            self._count(own=0)
        if self._heard:
            raise self._refusal(self._heard)

    def _count(self, *, own: int) -> None:
        # A recorder or `ros2 topic pub` may have one of the topics; a scheduler has both.
        others = max(0, min(map(self._node.count_publishers, self._topics)) - own)
        if others > self._others:
            self._suspected_at = time.monotonic()
        elif others < self._others:
            self._heard = ""
            self._suspected_at = time.monotonic() if others else -math.inf
        self._others = others
        if not others:
            self._stop_listening()
        elif self._diagnostics:
            self._hear(self._diagnostics.waiting())
        else:
            self._diagnostics = Inbox(self._node, DiagnosticArray, "/diagnostics", 100, self._hear)

    def _hear(self, arrays: Iterable[DiagnosticArray]) -> None:
        for status in (status for array in arrays for status in array.status):
            values = {pair.key: pair.value for pair in status.values}
            is_here = status.hardware_id == self._node.get_namespace()
            if is_here and "journal" in values and values.get(INSTANCE_KEY) != self.instance:
                self._heard = f"with the journal {values['journal']}"

    def _stop_listening(self) -> None:
        if self._diagnostics:
            self._node.destroy_subscription(self._diagnostics.subscription)
            self._diagnostics = None

    def _occupied(self, where: str) -> str:
        domain, namespace = self._node.context.get_domain_id(), self._node.get_namespace()
        return (
            f"the namespace {namespace} on ROS domain {domain} is in use by another scheduler, "
            f"{where}"
        )

    def _refusal(self, where: str) -> InputError:
        return InputError(f"{self._occupied(where)}; stop it, or choose another namespace")


def _reaches_other_machines() -> bool:
    is_local = os.environ.get("ROS_AUTOMATIC_DISCOVERY_RANGE") in ("LOCALHOST", "OFF")
    ways_round = ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER")
    is_zenoh = "zenoh" in os.environ.get("RMW_IMPLEMENTATION", "")
    return not is_local or is_zenoh or any(map(os.environ.get, ways_round))
