"""Makes the adapter's side of each server once, for all the robots that use it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from time import monotonic
from typing import Any, NamedTuple

from rclpy.node import Node

from rulega_ros.adapter.actions import ActionServer
from rulega_ros.adapter.people import Person
from rulega_ros.adapter.servers import Server
from rulega_ros.adapter.services import ServiceServer
from rulega_ros.adapter.topics import PublishServer, WaitServer
from rulega_ros.formats.yaml.controllers.plcs import Plc
from rulega_ros.formats.yaml.controllers.steps import PLC_KINDS, ROS_FOLDERS, ServerKey, Step
from rulega_ros.nodes.adapter.fleet import new_id
from rulega_ros.nodes.adapter.plc.thread import PlcThread
from rulega_ros.nodes.adapter.ros_servers import RosActionLink, RosServiceLink
from rulega_ros.nodes.adapter.ros_topics import RosPublishLink, RosSubscriptionLink


class Need(NamedTuple):
    """What a step needs of the pool."""

    kind: str
    place: tuple[str, ...]
    definition: Any
    """A ROS type or a ``Plc``. One place cannot have two at a time."""

    def clashes_with(self, other: Need) -> bool:
        return self.place == other.place and self.definition != other.definition


class _Member(NamedTuple):
    need: Need
    server: Server
    close: Callable[[], object]


class ServerPool:
    def __init__(self, node: Node) -> None:
        self.people: dict[str, Person] = {}
        """By robot."""
        self._node = node
        self._members: dict[tuple[str, tuple[str, ...]], _Member] = {}
        self._plcs: PlcThread | None = None
        self._turn = 0

    def need_of(self, robot: str, step: Step, plcs: Mapping[ServerKey, Plc]) -> Need:
        if step.kind == "manual":
            return Need(step.kind, (step.kind, robot), None)
        if step.kind in PLC_KINDS:
            return Need(step.kind, step.server_key, plcs[step.server_key])
        folder = ROS_FOLDERS[step.kind]
        place = folder, self._node.resolve_topic_name(step.address)
        return Need(step.kind, place, step.type.replace(f"/{folder}/", "/"))

    def server(self, robot: str, plcs: Mapping[ServerKey, Plc], step: Step) -> Server:
        need = self.need_of(robot, step, plcs)
        if need[:2] not in self._members:
            self._members[need[:2]] = _Member(need, *self._make(robot, step, need))
        return self._members[need[:2]].server

    def keep_only(self, needs: Iterable[Need]) -> None:
        wanted = {need[:2]: need for need in needs}
        for key, member in list(self._members.items()):
            if wanted.get(key) != member.need:
                del self._members[key]
                member.close()

    def look(self) -> None:
        self._turn += 1
        if self._plcs:
            self._plcs.deliver()
        # Half at a time, since a command that comes now has to wait.
        for member in list(self._members.values())[self._turn % 2 :: 2]:
            member.server.look()

    def close(self) -> None:
        """The node's own end takes the ROS links with it."""
        if self._plcs:
            self._plcs.close()

    def _make(self, robot: str, step: Step, need: Need) -> tuple[Server, Callable[[], object]]:
        if step.kind == "manual":
            self.people[robot] = Person(new_id)
            return self.people[robot], partial(self.people.pop, robot)
        if step.kind in PLC_KINDS:
            self._plcs = self._plcs or PlcThread(self._node)
            handshake = self._plcs.add(need.definition)
            return handshake, partial(self._plcs.remove, handshake)
        if step.kind == "action":
            action = RosActionLink(self._node, step)
            return ActionServer(action, monotonic, new_id), action.close
        if step.kind == "publish":
            publisher = RosPublishLink(self._node, step)
            return PublishServer(publisher, monotonic, new_id), publisher.close
        if step.kind == "wait":
            subscription = RosSubscriptionLink(self._node, step)
            return WaitServer(subscription, new_id), subscription.close
        service = RosServiceLink(self._node, step)
        return ServiceServer(service, monotonic, new_id), service.close
