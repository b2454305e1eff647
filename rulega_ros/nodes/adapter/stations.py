"""What the adapter shows to people, and their answers."""

from __future__ import annotations

import hashlib
import time
from collections import deque
from collections.abc import Mapping
from typing import Any

from rclpy.node import Node

from rulega_ros.adapter.people import Person
from rulega_ros.adapter.robot import AdaptedRobot
from rulega_ros.model.findings import read_detail
from rulega_ros.msg import Station, StationForm
from rulega_ros.nodes import qos
from rulega_ros.nodes.conversions import sendable
from rulega_ros.srv import AnswerStation

_REPEAT_SECONDS = 1.0
_REMEMBERED = 256


class Stations:
    def __init__(
        self, node: Node, robots: Mapping[str, AdaptedRobot], people: Mapping[str, Person]
    ) -> None:
        self._node, self._robots = node, robots
        self._people = people
        self._said: dict[str, tuple[dict[str, Any], float]] = {}
        self._answered: deque[tuple[str, str]] = deque(maxlen=_REMEMBERED)
        self._publisher = node.create_publisher(Station, "stations", qos.STATIONS)
        self._forms = node.create_publisher(StationForm, "station_forms", qos.STATIONS)
        self._offer()

    def announce(self) -> None:
        if self._robots and self._namesake not in self._robots:
            self._node.destroy_service(self._server)
            self._offer()
        now = time.monotonic()
        for name, robot in self._robots.items():
            fields = self._fields(robot)
            said, said_at = self._said.get(name, (None, 0.0))
            if fields != said or now - said_at >= _REPEAT_SECONDS:
                self._said[name] = fields, now
                self._show_form(name)
                self._publisher.publish(Station(robot=name, service=self._service, **fields))

    def _offer(self) -> None:
        """Several adapters may share a cell and a node name, but never a robot.

        So the service is named after one, and is renamed if a reload takes that away.
        """
        self._namesake = min(self._robots)
        name = f"stations/of_{hashlib.sha256(self._namesake.encode()).hexdigest()[:12]}"
        self._service = self._node.resolve_service_name(name)
        self._server = self._node.create_service(
            AnswerStation, name, self._serve, qos_profile=qos.SERVICES
        )
        self._said.clear()

    def _show_form(self, name: str) -> None:
        call = self._people[name].call if name in self._people else None
        if call and (form := call.step.form):
            message = StationForm(robot=name, ticket=call.token)
            message.outcomes = [sendable(each) for each in form.outcomes]
            message.value_names = [sendable(each) for each in form.kinds]
            message.value_kinds = list(form.kinds.values())
            self._forms.publish(message)

    def _fields(self, robot: AdaptedRobot) -> dict[str, Any]:
        person = self._people.get(robot.name)
        fields: dict[str, Any] = {"manual": person is not None, "paused": robot.is_paused}
        if person and person.call:
            fields.update(ticket=person.call.token, withdrawn=person.call.is_cancelled)
            fields.update(instruction=sendable(person.instruction))
        elif robot.doubt:
            fields.update(ticket=robot.doubt.ticket, doubt=sendable(robot.doubt.reason))
        if robot.command and "ticket" in fields:
            fields.update(task_id=robot.command.task_id, operation_id=robot.command.operation_id)
        return fields

    def _serve(self, request: AnswerStation.Request, response: AnswerStation.Response) -> Any:
        try:
            objection = self._take(request.robot, request.ticket, request.answer)
        except ValueError as error:
            objection = str(error)
        response.success, response.message = not objection, sendable(objection or "noted")
        self.announce()
        return response

    def _take(self, name: str, ticket: str, answer: str) -> str:
        """Returns why the answer does not count, or nothing. Raises ValueError for a wrong one."""
        robot, person = self._robots.get(name), self._people.get(name)
        if robot is None:
            return f"this adapter has no robot {name[:200]!r}"
        if answer in ("pause", "resume"):
            robot.pause(answer == "pause")
            return ""
        if (ticket, answer) in self._answered:
            return ""
        finding = read_detail(answer)
        is_asked = person and person.call and ticket == person.call.token
        if answer == "clear" and robot.doubt and ticket == robot.doubt.ticket:
            robot.clear()
        elif person and is_asked and (finding or answer in ("done", "cant")):
            person.answer(done=answer != "cant", finding=finding)
        else:
            return "that has been answered already, or is no longer asked"
        self._answered.append((ticket, answer))
        return ""
