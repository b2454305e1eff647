"""A ROS service as a server of work, and how any ROS server is watched.

A link does the talking, so the node and the simulation share all that is decided here.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Protocol

from rulega_ros.adapter.servers import MACHINE_GRACE, Answer, Call, Clock, Ending

_SETTLING = 0.5
"""Seconds for a server that has just appeared to find us too, and to send its list of goals."""

Forget = Callable[[], None]
"""Stops waiting for an answer. It is harmless once the answer has come."""
HearEnding = Callable[[Ending, str, Answer], None]


class Link(Protocol):
    """The way to one server on the ROS graph."""

    name: str

    def is_ready(self) -> bool:
        """Whether the middleware has matched us with the server."""

    def lives(self) -> set[bytes]:
        """Names each process that the graph lists as this server."""

    def build(self, call: Call) -> Any:
        """Make what is to be sent for the call. Raises Unbuildable."""


class ServiceLink(Link, Protocol):
    def request(self, content: Any, hear: HearEnding) -> Forget:
        """Call the service with what ``build`` has made."""


@dataclass(kw_only=True, slots=True)
class OpenCall:
    call: Call
    content: Any
    is_sent: bool = True
    """False for a call of the last life, until its server has been seen."""
    waits: list[Forget] = field(default_factory=list)


class WatchedServer:
    """A call to a server that died is never answered, so the ROS graph is watched.

    The graph lists a killed server until its lease ends. A successor shows as a new life.
    """

    grace = MACHINE_GRACE

    def __init__(self, absent: str, link: Link, clock: Clock, new_id: Callable[[], str]) -> None:
        """``absent`` is what to say while the server is not there."""
        self.name = link.name
        self.absence = self._absent = absent
        self._graph, self._clock, self._new_id = link, clock, new_id
        self._open: dict[str, OpenCall] = {}
        self._lives: set[bytes] = set()
        self._present_at = math.inf

    def look(self) -> None:
        is_ready, lives = self._graph.is_ready(), self._graph.lives()
        has_newcomer = bool(lives - self._lives)
        is_gone = bool(self._lives) and not lives & self._lives
        self._lives, now = lives, self._clock()
        if not is_ready:
            self._present_at = math.inf
        elif has_newcomer or self._present_at == math.inf:
            self._present_at = now + _SETTLING
        self.absence = "" if now >= self._present_at else self._absent
        # Readiness flickers while a second server is being discovered, so it counts only alone.
        if is_gone or not (lives or is_ready):
            self._lose_all("went away")
        elif has_newcomer:
            self._meet_newcomer()

    def withdraw(self, token: str) -> None:
        if sent := self._open.get(token):
            self._forget(sent)

    def _meet_newcomer(self) -> None:
        self._lose_all("was restarted")

    def _lose_all(self, how: str) -> None:
        for sent in [each for each in self._open.values() if each.is_sent]:
            self._end(sent, Ending.UNKNOWN, f"the server of {self.name} {how}")

    def _end(self, sent: OpenCall, ending: Ending, detail: str = "", result: Answer = None) -> None:
        self._forget(sent)
        sent.call.end(ending, detail, result)

    def _forget(self, sent: OpenCall) -> None:
        self._open.pop(sent.call.token, None)
        while sent.waits:
            sent.waits.pop()()


class ServiceServer(WatchedServer):
    def __init__(self, link: ServiceLink, clock: Clock, new_id: Callable[[], str]) -> None:
        super().__init__(f"the service {link.name} has no server", link, clock, new_id)
        self._link = link

    def is_moving(self, robot: str) -> bool:
        return False

    def prepare(self, call: Call) -> Callable[[], None]:
        call.token = self._new_id()
        sent = OpenCall(call=call, content=self._link.build(call))

        def send() -> None:
            self._open[call.token] = sent
            sent.waits.append(self._link.request(sent.content, lambda *end: self._end(sent, *end)))

        return send

    def rejoin(self, call: Call) -> None:
        call.end(Ending.UNKNOWN, f"the adapter restarted during a call of {self.name}")

    def cancel(self, call: Call) -> None:
        """A service cannot be stopped."""
