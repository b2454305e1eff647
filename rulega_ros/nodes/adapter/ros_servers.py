"""The adapter's links to ROS actions and services: what is sent, and how answers are read."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Any

from action_msgs.msg import GoalStatus, GoalStatusArray
from action_msgs.srv import CancelGoal
from rclpy.node import Node
from rclpy.qos import qos_profile_action_status_default

from rulega_ros.adapter.actions import HearGoals
from rulega_ros.adapter.servers import Answer, Call, Ending
from rulega_ros.adapter.services import Forget, HearEnding
from rulega_ros.formats.yaml.controllers.steps import Step
from rulega_ros.nodes import qos
from rulega_ros.nodes.adapter import messages

_ACTIVE = re.compile(b"[\x01-\x03]")
"""ACCEPTED, EXECUTING and CANCELING."""
_FIRST_GOAL, _STATE_AT, _GOAL_BYTES, _PADDING = 8, 24, 28, 3
"""After CDR's header and the count, each goal is its id, its stamp and its state. Every goal
but the first has padding before its stamp."""
_ENDED_AS = {GoalStatus.STATUS_ABORTED: "was aborted", GoalStatus.STATUS_CANCELED: "was cancelled"}

_Verdict = tuple[Ending, str, Answer]


class _RosLink:
    def __init__(self, node: Node, step: Step) -> None:
        self.name: str = node.resolve_service_name(step.address)
        self._node = node
        self._interface = messages.interface_of(step)
        self._kinds = messages.halves(self._interface)
        self._clients: list[Any] = []

    def is_ready(self) -> bool:
        return all(client.service_is_ready() for client in self._clients)

    def build(self, call: Call) -> messages.Exchange:
        return messages.Exchange(call.step, self._kinds, call.values, call.fields_read)

    def close(self) -> None:
        for client in self._clients:
            self._node.destroy_client(client)

    def _client(self, kind: Any, suffix: str = "") -> Any:
        client = self._node.create_client(kind, self.name + suffix, qos_profile=qos.SERVICES)
        self._clients.append(client)
        return client

    def _judge(self, exchange: messages.Exchange, answer: Any, mishap: str = "") -> _Verdict:
        """``mishap`` says how a goal has ended, if not as succeeded."""
        words = messages.explanation(answer)
        if clearance := exchange.clearance(answer):
            return Ending.FAILED, f"{self.name} has moved nothing: {clearance}{words}", None
        if mishap:
            return Ending.STOPPED, f"the goal for {self.name} {mishap}{words}", None
        if objection := exchange.objection(answer):
            return Ending.STOPPED, f"{self.name} answered, but {objection}{words}", None
        return Ending.SUCCEEDED, "", exchange.result(answer)


class RosServiceLink(_RosLink):
    def __init__(self, node: Node, step: Step) -> None:
        super().__init__(node, step)
        self._service = self._client(self._interface)

    def lives(self) -> set[bytes]:
        """The publishers of its answers, by their name in DDS. Elsewhere, readiness has to do."""
        try:
            publishers = self._node.get_publishers_info_by_topic(f"rr{self.name}Reply", True)
        except RuntimeError:
            return set()
        return {bytes(each.endpoint_gid) for each in publishers}

    def request(self, content: messages.Exchange, hear: HearEnding) -> Forget:
        return _ask(
            self._service, content.message, lambda answer: hear(*self._judge(content, answer))
        )


class RosActionLink(_RosLink):
    """Speaks the action's own services and topic.

    rclpy's client cannot ask after a goal that another process sent, does not show the server's
    list of goals, and would read all feedback.
    """

    def __init__(self, node: Node, step: Step) -> None:
        super().__init__(node, step)
        self.namespace: str = node.get_namespace()
        self._parts = self._interface.Impl
        self._goals = self._client(self._parts.SendGoalService, "/_action/send_goal")
        self._results = self._client(self._parts.GetResultService, "/_action/get_result")
        self._cancels = self._client(CancelGoal, "/_action/cancel_goal")
        self._topic = f"{self.name}/_action/status"

    def lives(self) -> set[bytes]:
        publishers = self._node.get_publishers_info_by_topic(self._topic)
        return {bytes(each.endpoint_gid) for each in publishers}

    def listen(self, hear: HearGoals) -> None:
        def on_list(data: bytes) -> None:
            hear(active_goals(data), lambda token: bytes.fromhex(token) in data)

        profile = qos_profile_action_status_default
        self._subscription = self._node.create_subscription(
            GoalStatusArray, self._topic, on_list, profile, raw=True
        )

    def close(self) -> None:
        self._node.destroy_subscription(self._subscription)
        super().close()

    def send_goal(
        self, token: str, content: messages.Exchange, hear: Callable[[bool], None]
    ) -> Forget:
        request = self._parts.SendGoalService.Request(goal=content.message)
        request.goal_id.uuid = list(bytes.fromhex(token))
        return _ask(self._goals, request, lambda response: hear(response.accepted))

    def ask_for_result(self, token: str, content: messages.Exchange, hear: HearEnding) -> Forget:
        request = self._parts.GetResultService.Request()
        request.goal_id.uuid = list(bytes.fromhex(token))
        return _ask(self._results, request, lambda answer: hear(*self._ending(content, answer)))

    def cancel(self, token: str, hear: Callable[[], None]) -> Forget:
        request = CancelGoal.Request()
        request.goal_info.goal_id.uuid = list(bytes.fromhex(token))
        return _ask(self._cancels, request, lambda _: hear())

    def _ending(self, exchange: messages.Exchange, response: Any) -> _Verdict:
        if response.status == GoalStatus.STATUS_SUCCEEDED or response.status in _ENDED_AS:
            return self._judge(exchange, response.result, _ENDED_AS.get(response.status, ""))
        why = "it has restarted, or it no longer keeps the goal's result"
        return Ending.UNKNOWN, f"the server of {self.name} does not know the goal: {why}", None


def _ask(client: Any, request: Any, hear: Callable[[Any], None]) -> Forget:
    is_wanted = True

    def on_answer(future: Any) -> None:
        if is_wanted and not future.cancelled():
            hear(future.result())

    def forget() -> None:
        nonlocal is_wanted
        is_wanted = False
        client.remove_pending_request(future)

    future = client.call_async(request)
    future.add_done_callback(on_answer)
    return forget


def active_goals(data: bytes) -> set[str]:
    """The ids of those that have not ended, from a serialised ``GoalStatusArray``.

    A server lists each goal for as long as it keeps the result, which is 15 minutes for Jazzy's
    rclpy and 10 s for C++, and sends the list three times for each new goal. Making messages of
    them all would hold up every robot's commands: see docs/benchmarks.md.
    """
    states = data[_FIRST_GOAL + _STATE_AT :: _GOAL_BYTES]
    places = (found.start() for found in _ACTIVE.finditer(states))
    starts = (_FIRST_GOAL + place * _GOAL_BYTES - (_PADDING if place else 0) for place in places)
    return {data[start : start + 16].hex() for start in starts}
