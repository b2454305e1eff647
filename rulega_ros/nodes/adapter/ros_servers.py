"""ROS actions and services, as the adapter calls them."""

from __future__ import annotations

import hashlib
import os
import re
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from action_msgs.msg import GoalStatus, GoalStatusArray
from action_msgs.srv import CancelGoal
from rclpy.node import Node
from rclpy.qos import qos_profile_action_status_default

from rulega_ros.formats.yaml.controllers_file import Step
from rulega_ros.nodes import qos
from rulega_ros.nodes.adapter import messages
from rulega_ros.nodes.adapter.servers import MACHINE_GRACE, Call, Ending

_SETTLING = 0.5
"""Seconds for a server that has just appeared to find us too, and to send its list of goals."""
_ASK_AGAIN = 1.0
_ACTIVE = re.compile(b"[\x01-\x03]")
"""ACCEPTED, EXECUTING and CANCELING."""
_FIRST_GOAL, _STATE_AT, _GOAL_BYTES, _PADDING = 8, 24, 28, 3
"""After CDR's header and the count, each goal is its id, its stamp and its state. Every goal
but the first has padding before its stamp."""
_ENDED_AS = {GoalStatus.STATUS_ABORTED: "was aborted", GoalStatus.STATUS_CANCELED: "was cancelled"}
_MARK_BYTES = 6


@dataclass(slots=True)
class _Open:
    call: Call
    exchange: messages.Exchange
    is_sent: bool = True
    """False for a call of the last life, until its server has been seen."""
    is_accepted: bool = False
    must_ask: bool = False
    asked_at: float = 0.0
    requests: list[tuple[Any, Any]] = field(default_factory=list)


class _RosServer:
    """A call to a server that died is never answered, so the ROS graph is watched.

    The graph lists a killed server until its lease ends. A successor shows as a new publisher.
    """

    grace = MACHINE_GRACE

    def __init__(self, node: Node, step: Step) -> None:
        self.name: str = node.resolve_service_name(step.address)
        self.absence = self._absent = f"the {step.kind} {self.name} is absent"
        self._node = node
        self._interface = messages.interface_of(step)
        self._kinds = messages.halves(self._interface)
        self._clients: list[Any] = []
        self._open: dict[str, _Open] = {}
        self._lives: set[bytes] = set()
        self._present_at = float("inf")

    def look(self) -> None:
        is_ready = all(client.service_is_ready() for client in self._clients)
        lives = {bytes(each.endpoint_gid) for each in self._publishers()}
        has_newcomer = bool(lives - self._lives)
        is_gone = bool(self._lives) and not lives & self._lives
        self._lives, now = lives, time.monotonic()
        if not is_ready:
            self._present_at = float("inf")
        elif has_newcomer or self._present_at == float("inf"):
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

    def _publishers(self) -> list[Any]:
        raise NotImplementedError

    def _meet_newcomer(self) -> None:
        self._lose_all("was restarted")

    def _lose_all(self, how: str) -> None:
        for sent in [each for each in self._open.values() if each.is_sent]:
            self._end(sent, Ending.UNKNOWN, f"the server of {self.name} {how}")

    def _client(self, kind: Any, suffix: str = "") -> Any:
        client = self._node.create_client(kind, self.name + suffix, qos_profile=qos.SERVICES)
        self._clients.append(client)
        return client

    def _ask(self, sent: _Open, client: Any, request: Any, hear: Callable[..., None]) -> None:
        def on_answer(future: Any) -> None:
            sent.requests[:] = [each for each in sent.requests if each[1] is not future]
            if not (sent.call.is_over or future.cancelled()):
                hear(sent, future.result())

        future = client.call_async(request)
        sent.requests.append((client, future))
        future.add_done_callback(on_answer)

    def _judge(self, sent: _Open, answer: Any) -> None:
        if objection := sent.exchange.objection(answer):
            detail = f"{self.name} answered, but {objection}{messages.explanation(answer)}"
            self._end(sent, Ending.STOPPED, detail)
        else:
            self._end(sent, Ending.SUCCEEDED)

    def _end(self, sent: _Open, ending: Ending, detail: str = "") -> None:
        self._forget(sent)
        sent.call.end(ending, detail)

    def _forget(self, sent: _Open) -> None:
        self._open.pop(sent.call.token, None)
        for client, future in sent.requests:
            client.remove_pending_request(future)
        sent.requests.clear()


class ServiceServer(_RosServer):
    def __init__(self, node: Node, step: Step) -> None:
        super().__init__(node, step)
        self._service = self._client(self._interface)

    def is_moving(self, robot: str) -> bool:
        return False

    def prepare(self, call: Call) -> Callable[[], None]:
        call.token = os.urandom(16).hex()
        sent = _Open(call, messages.Exchange(call.step, self._kinds, call.values))

        def send() -> None:
            self._open[call.token] = sent
            self._ask(sent, self._service, sent.exchange.message, self._judge)

        return send

    def rejoin(self, call: Call) -> None:
        call.end(Ending.UNKNOWN, f"the adapter restarted during a call of {self.name}")

    def cancel(self, call: Call) -> None:
        """A service cannot be stopped."""

    def _publishers(self) -> list[Any]:
        """Of its answers, by their name in DDS. On other middleware, readiness has to do."""
        try:
            return list(self._node.get_publishers_info_by_topic(f"rr{self.name}Reply", True))
        except RuntimeError:
            return []


class ActionServer(_RosServer):
    """Speaks the action's own services and topic.

    rclpy's client cannot ask after a goal that another process sent, does not show the server's
    list of goals, and would read all feedback.
    """

    def __init__(self, node: Node, step: Step) -> None:
        super().__init__(node, step)
        self._parts = self._interface.Impl
        self._goals = self._client(self._parts.SendGoalService, "/_action/send_goal")
        self._results = self._client(self._parts.GetResultService, "/_action/get_result")
        self._cancels = self._client(CancelGoal, "/_action/cancel_goal")
        self._topic = f"{self.name}/_action/status"
        self._active: set[str] = set()
        self._discounted: set[str] = set()
        """Goals that are listed as active, although they have ended or are known to hang."""
        self._withdrawn: set[str] = set()
        """Abandoned goals, each to be cancelled as soon as its server lists it as active."""
        profile = qos_profile_action_status_default
        node.create_subscription(GoalStatusArray, self._topic, self._hear_goals, profile, raw=True)

    def look(self) -> None:
        super().look()
        for sent in () if self.absence else list(self._open.values()):
            if sent.must_ask:
                sent.is_sent, sent.must_ask = True, False
                self._ask_for_result(sent)
            elif sent.call.is_cancelled and time.monotonic() - sent.asked_at > _ASK_AGAIN:
                self.cancel(sent.call)
        for token in () if self.absence else self._withdrawn & self._active:
            self._withdrawn.remove(token)
            self._cancels.remove_pending_request(self._cancels.call_async(_cancellation(token)))

    def is_moving(self, robot: str) -> bool:
        """A goal's id says whose it is, so this holds even if the ledger is lost."""
        strays = self._active - self._open.keys() - self._discounted
        return bool(strays) and any(token.startswith(self._mark(robot)) for token in strays)

    def prepare(self, call: Call) -> Callable[[], None]:
        call.token = self._mark(call.robot) + os.urandom(16 - _MARK_BYTES).hex()
        sent = _Open(call, messages.Exchange(call.step, self._kinds, call.values))
        request = self._parts.SendGoalService.Request(goal=sent.exchange.message)
        request.goal_id.uuid = list(bytes.fromhex(call.token))

        def send() -> None:
            self._open[call.token] = sent
            self._ask(sent, self._goals, request, self._hear_acceptance)

        return send

    def rejoin(self, call: Call) -> None:
        exchange = messages.Exchange(call.step, self._kinds, call.values)
        self._open[call.token] = _Open(
            call, exchange, is_sent=False, is_accepted=True, must_ask=True
        )

    def cancel(self, call: Call) -> None:
        """The answer is not read: servers differ in how they say no, and the result will tell."""
        sent = self._open.get(call.token)
        if sent and sent.is_accepted and all(c is not self._cancels for c, _ in sent.requests):
            sent.asked_at = time.monotonic()
            self._ask(sent, self._cancels, _cancellation(call.token), lambda *_: None)

    def withdraw(self, token: str) -> None:
        """A goal that hangs no longer counts as movement. One that starts late still does."""
        super().withdraw(token)
        self._withdrawn.add(token)
        self._discounted |= {token} & self._active

    def _mark(self, robot: str) -> str:
        whose = f"{self._node.get_namespace()}\0{robot}".encode()
        return hashlib.sha256(whose).hexdigest()[: 2 * _MARK_BYTES]

    def _publishers(self) -> list[Any]:
        return list(self._node.get_publishers_info_by_topic(self._topic))

    def _lose_all(self, how: str) -> None:
        self._active = set()
        super()._lose_all(how)

    def _meet_newcomer(self) -> None:
        """A successor says that it does not know the goal. Asking costs nothing if it does."""
        for sent in self._open.values():
            sent.must_ask = True

    def _hear_goals(self, data: bytes) -> None:
        self._active = active_goals(data)
        self._discounted &= self._active
        # The answer to the goal itself may have been lost. If the goal has ended meanwhile, its
        # result must be fetched at once: a C++ server keeps it for only 10 s.
        for token, sent in self._open.items():
            if not sent.is_accepted and bytes.fromhex(token) in data:
                self._accept(sent)

    def _hear_acceptance(self, sent: _Open, response: Any) -> None:
        if response.accepted:
            self._accept(sent)
        elif not sent.is_accepted:
            self._end(sent, Ending.REFUSED, f"{self.name} refused the goal")

    def _accept(self, sent: _Open) -> None:
        if not sent.is_accepted:
            sent.is_accepted = True
            self._ask_for_result(sent)
            if sent.call.is_cancelled:
                self.cancel(sent.call)

    def _ask_for_result(self, sent: _Open) -> None:
        request = self._parts.GetResultService.Request()
        request.goal_id.uuid = list(bytes.fromhex(sent.call.token))
        self._ask(sent, self._results, request, self._hear_result)

    def _hear_result(self, sent: _Open, response: Any) -> None:
        # The list may lag behind the result, or be the last word of a server that died.
        self._discounted.add(sent.call.token)
        if response.status == GoalStatus.STATUS_SUCCEEDED:
            self._judge(sent, response.result)
        elif how := _ENDED_AS.get(response.status):
            detail = f"the goal for {self.name} {how}{messages.explanation(response.result)}"
            self._end(sent, Ending.STOPPED, detail)
        else:
            why = "it has restarted, or the goal ended longer ago than it keeps results"
            self._end(
                sent, Ending.UNKNOWN, f"the server of {self.name} does not know the goal: {why}"
            )


def _cancellation(token: str) -> Any:
    request = CancelGoal.Request()
    request.goal_info.goal_id.uuid = list(bytes.fromhex(token))
    return request


def active_goals(data: bytes) -> set[str]:
    """The ids of those that have not ended, from a serialised ``GoalStatusArray``.

    A server lists each goal for as long as it keeps the result, which is 15 minutes for Jazzy's
    rclpy and 10 s for C++, and sends the list three times for each new goal. Making messages of
    them all would hold up every robot's commands: see docs/benchmarks.md.
    """
    states = data[_FIRST_GOAL + _STATE_AT :: _GOAL_BYTES]
    places = (found.start() for found in _ACTIVE.finditer(states))
    starts = (_FIRST_GOAL + place * _GOAL_BYTES - _PADDING * (place > 0) for place in places)
    return {data[start : start + 16].hex() for start in starts}
