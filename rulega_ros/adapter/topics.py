"""ROS topics as servers of work, for ``publish`` and ``wait``, and the topic of a ``ready``."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol

from rulega_ros.adapter.servers import MACHINE_GRACE, Call, Clock, Ending
from rulega_ros.adapter.services import Link, WatchedServer


class PublishLink(Link, Protocol):
    def publish(self, content: Any) -> None:
        """Send what ``build`` has made."""


class Expectation(Protocol):
    """A step's ``when``, for one command."""

    def objection(self, answer: Any) -> str:
        """Why the message does not meet it, or nothing."""

    def result(self, answer: Any) -> Mapping[str, Any]:
        """What later steps and the finding need of the message."""


class SubscriptionLink(Protocol):
    name: str

    def listen(self, hear: Callable[[Any], None]) -> None:
        """Pass on every message."""

    def catch_up(self) -> None:
        """Pass on at once the messages that have arrived, and have not been read yet."""

    def look(self) -> set[bytes]:
        """Keep the subscription fit for the topic's publishers, and name each of them."""


class WaitLink(SubscriptionLink, Protocol):
    def build(self, call: Call) -> Expectation:
        """Raises Unbuildable."""


class PublishServer(WatchedServer):
    """Nobody answers a message, so the step is done once it is sent."""

    def __init__(self, link: PublishLink, clock: Clock, new_id: Callable[[], str]) -> None:
        super().__init__(f"nothing subscribes to {link.name}", link, clock, new_id)
        self._link = link

    def is_moving(self, robot: str) -> bool:
        return False

    def prepare(self, call: Call) -> Callable[[], None]:
        call.token, content = self._new_id(), self._link.build(call)

        def send() -> None:
            self._link.publish(content)
            call.end(Ending.SUCCEEDED)

        return send

    def rejoin(self, call: Call) -> None:
        call.end(Ending.UNKNOWN, f"the adapter restarted as it published on {self.name}")

    def cancel(self, call: Call) -> None:
        """It has ended already."""


@dataclass(slots=True)
class _Wait:
    call: Call
    expectation: Expectation
    objection: str = ""
    """To the last message."""


class WaitServer:
    """A wait heeds the messages that arrive after it was prepared. It needs no publisher."""

    absence = ""
    grace = MACHINE_GRACE

    def __init__(self, link: WaitLink, new_id: Callable[[], str]) -> None:
        self._link, self._new_id = link, new_id
        self._open: dict[str, _Wait] = {}
        link.listen(self._hear)

    def look(self) -> None:
        self._link.look()

    def is_moving(self, robot: str) -> bool:
        return False

    def prepare(self, call: Call) -> Callable[[], None]:
        self._link.catch_up()
        call.token = self._new_id()
        return partial(self._open.update, {call.token: _Wait(call, self._link.build(call))})

    def rejoin(self, call: Call) -> None:
        call.end(Ending.UNKNOWN, f"the adapter restarted while it waited for {self._link.name}")

    def cancel(self, call: Call) -> None:
        if wait := self._open.pop(call.token, None):
            last = f"in the last message on {self._link.name}, {wait.objection}"
            call.end(
                Ending.FAILED, last if wait.objection else f"nothing came on {self._link.name}"
            )

    def withdraw(self, token: str) -> None:
        self._open.pop(token, None)

    def _hear(self, message: Any) -> None:
        for token, wait in list(self._open.items()):
            wait.objection = wait.expectation.objection(message)
            if not wait.objection and token in self._open:
                del self._open[token]
                wait.call.end(Ending.SUCCEEDED, "", wait.expectation.result(message))


class Readiness:
    """Follows the topic on which a robot says whether it can work.

    A message counts for ``timeout`` seconds if that is above 0, and only while its publisher lives.
    """

    def __init__(
        self, link: SubscriptionLink, expectation: Expectation, timeout: float, clock: Clock
    ) -> None:
        self._link, self._expectation, self._clock = link, expectation, clock
        self._timeout = timeout or math.inf
        self._lives: set[bytes] = set()
        self._heard_at: float | None = None
        self._objection = ""
        link.listen(self._hear)

    def look(self) -> None:
        before, self._lives = self._lives, self._link.look()
        if before and not before & self._lives:
            self._heard_at = None

    def why_not_ready(self) -> str:
        name = self._link.name
        if not self._lives:
            return f"not ready: nothing publishes {name}"
        if self._heard_at is None:
            return f"not ready: nothing has come on {name}"
        if self._clock() - self._heard_at > self._timeout:
            return f"not ready: nothing has come on {name} for {self._timeout:g} s"
        return self._objection and f"not ready: on {name}, {self._objection}"

    def _hear(self, message: Any) -> None:
        self._heard_at, self._objection = self._clock(), self._expectation.objection(message)
