"""Connects the adapter's robots to the scheduler: its two topics, and ``check_command``."""

from __future__ import annotations

import uuid
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from rclpy.node import Node

from rulega_ros.adapter.ledger import Ledger
from rulega_ros.adapter.robot import AdaptedRobot, Wiring
from rulega_ros.adapter.turns import Turns
from rulega_ros.dispatch.protocol import Status
from rulega_ros.msg import DispatchCommand, RobotStatus
from rulega_ros.nodes import conversions, qos
from rulega_ros.nodes.inbox import Inbox
from rulega_ros.nodes.timing import Alarm, now_ms, timer_clock
from rulega_ros.srv import CheckCommand

_HEARTBEAT_SECONDS = 0.2


def new_id() -> str:
    return uuid.uuid4().hex


class Fleet:
    """Gives each robot its commands and the time, and publishes what it says."""

    def __init__(self, node: Node) -> None:
        self.robots: dict[str, AdaptedRobot] = {}
        self._node, self._clock = node, timer_clock(node)
        self._elapsed, self._read_at = 0.0, self._clock.now().nanoseconds
        self._turns = Turns()
        self._questions: dict[str, Any] = {}
        self._statuses = node.create_publisher(
            RobotStatus, "robot_status", qos.ROBOT_STATUS_PUBLISHER
        )
        self._scheduler = node.create_client(
            CheckCommand, "check_command", qos_profile=qos.SERVICES
        )
        Inbox(node, DispatchCommand, "dispatch", qos.DISPATCH, self._hear_commands)
        Inbox(node, RobotStatus, "robot_status", qos.ROBOT_STATUS_SUBSCRIBER, self._hear_statuses)
        self._alarm = Alarm(node, self._tick, self._clock)
        node.create_timer(_HEARTBEAT_SECONDS, self._beat, clock=self._clock)
        self._is_speaking = False
        """An adapter that fails to start must not have announced a new boot."""

    def add(self, name: str, wiring: Wiring, ledger: Ledger) -> None:
        self.robots[name] = AdaptedRobot(
            name,
            wiring,
            ledger=ledger,
            clock=self.seconds,
            new_id=new_id,
            say=self._say,
            log_error=lambda text: self._node.get_logger().error(f"robot {name}: {text}"),
            turns=self._turns,
        )

    def remove(self, name: str) -> None:
        del self.robots[name]
        if question := self._questions.pop(name, None):
            self._scheduler.remove_pending_request(question)

    def ask_scheduler(self) -> None:
        """Find out which kept results and doubts are settled."""
        for robot in self.robots.values():
            if robot.unsettled_id is not None and self._scheduler.service_is_ready():
                self._ask(robot, robot.unsettled_id)

    def _ask(self, robot: AdaptedRobot, command_id: int) -> None:
        def hear(question: Any) -> None:
            answer = None if question.cancelled() else question.result()
            if answer and answer.settled:
                robot.settle(command_id)

        if last := self._questions.get(robot.name):
            self._scheduler.remove_pending_request(last)
        question = self._scheduler.call_async(CheckCommand.Request(command_id=command_id))
        self._questions[robot.name] = question
        question.add_done_callback(hear)

    def seconds(self) -> float:
        """Time limits follow simulated time too, which starts again when a simulator is reset."""
        now = self._clock.now().nanoseconds
        self._elapsed, self._read_at = self._elapsed + max(0, now - self._read_at) / 1e9, now
        return self._elapsed

    def _say(self, status: Status) -> None:
        if self._is_speaking and self._node.context.ok():
            status = replace(status, detail=conversions.sendable(status.detail))
            self._statuses.publish(conversions.status_to_message(status))

    def _beat(self) -> None:
        self._is_speaking = True
        for robot in self.robots.values():
            self._say(robot.status())

    def _hear_commands(self, messages: Iterable[DispatchCommand]) -> None:
        for message in messages:
            if robot := self.robots.get(message.robot):
                robot.receive(now_ms(self._node), conversions.command_from_message(message))
        self._set_alarm()

    def _hear_statuses(self, messages: Iterable[RobotStatus]) -> None:
        for status in map(conversions.status_from_message, messages):
            now = now_ms(self._node)
            for robot in self.robots.values():
                robot.hear_partner(now, status)

    def _tick(self) -> None:
        for robot in self.robots.values():
            if robot.wake_ms is not None:
                robot.tick(now_ms(self._node))
        self._set_alarm()

    def _set_alarm(self) -> None:
        wakes = [each.wake_ms for each in self.robots.values() if each.wake_ms is not None]
        self._alarm.set(min(wakes) - now_ms(self._node) if wakes else None)
