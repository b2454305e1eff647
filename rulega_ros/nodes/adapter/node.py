"""The adapter node: makes the servers and robots of a controllers file, and watches over them."""

from __future__ import annotations

import os
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from time import monotonic
from typing import Any

from rclpy.node import Node

from rulega_ros.adapter.actions import ActionServer
from rulega_ros.adapter.ledger import FileLedger
from rulega_ros.adapter.people import Person
from rulega_ros.adapter.servers import Clock, Server
from rulega_ros.adapter.services import ServiceServer
from rulega_ros.adapter.topics import PublishServer, Readiness, WaitServer
from rulega_ros.formats import load_cell
from rulega_ros.formats.yaml.controllers.check import heartbeats_of, warnings_about
from rulega_ros.formats.yaml.controllers.steps import Heartbeat, RobotSteps, ServerKey, Step
from rulega_ros.model.errors import InputError
from rulega_ros.nodes import parameters
from rulega_ros.nodes.adapter.checking import checked_controllers
from rulega_ros.nodes.adapter.fleet import Fleet, new_id
from rulega_ros.nodes.adapter.messages import Exchange, halves, interface_of
from rulega_ros.nodes.adapter.ros_servers import RosActionLink, RosServiceLink
from rulega_ros.nodes.adapter.ros_topics import RosPublishLink, RosSubscriptionLink
from rulega_ros.nodes.adapter.stations import Stations
from rulega_ros.nodes.scheduler.configuration import default_journal
from rulega_ros.nodes.timing import steady_clock

_LOOK_SECONDS = 0.1
_PARAMETERS = {
    "controllers": "Path of the controllers file. Required.",
    "cell": "Path of the cell file, to check the controllers file against. Optional.",
    "ledger": "The folder in which open work is noted for the next start. Empty: one for this "
    "domain and namespace, under the ROS home folder.",
}


class Adapter(Node):
    """Raises InputError for a wrong parameter or file."""

    def __init__(self, **options: Any) -> None:
        super().__init__("adapter", **options)
        self._cleanup = ExitStack()
        self._servers: dict[ServerKey, Server] = {}
        self._people: dict[str, Person] = {}
        self._readiness: list[Readiness] = []
        self._plcs: Any = None
        self._heartbeats: dict[ServerKey, Heartbeat] = {}
        self._turn = 0
        try:
            self._fleet = self._make_fleet()
        except BaseException:
            self.destroy_node()
            raise
        self._stations = Stations(self, self._fleet.robots, self._people)
        self.create_timer(_LOOK_SECONDS, self._look, clock=steady_clock())
        self.get_logger().info(f"adapting {len(self._fleet.robots)} robot(s)")

    def destroy_node(self) -> None:
        """Goals go on: stopping in mid-move is rarely safer, and the next life waits for them."""
        self._cleanup.close()
        super().destroy_node()

    def _make_fleet(self) -> Fleet:
        given = {
            name: os.path.expanduser(parameters.setting(self, name, "", description))
            for name, description in _PARAMETERS.items()
        }
        if not given["controllers"]:
            raise InputError("no controllers file is given; add --ros-args -p controllers:=FILE")
        cell = load_cell(given["cell"]) if given["cell"] else None
        listed = checked_controllers(given["controllers"], cell, to_run=True)
        journal = default_journal(self.context.get_domain_id(), self.get_namespace())
        folder = Path(given["ledger"] or journal.with_name("adapter.ledger"))
        for line, warning in warnings_about(listed):
            self.get_logger().warning(f"{given['controllers']}:{line}: {warning}")
        self._heartbeats = heartbeats_of(listed)
        fleet = Fleet(self)
        for name, steps in listed.items():
            ledger = FileLedger(folder, name)
            self._cleanup.callback(ledger.close)
            fleet.add(
                name, steps, partial(self._server, name), ledger, self._watch(steps, fleet.seconds)
            )
        return fleet

    def _watch(self, steps: RobotSteps, clock: Clock) -> Callable[[], str]:
        """Follow a robot's ``ready``. Returns what says why it is not."""
        if (step := steps.ready) is None:
            return lambda: ""
        wanted = Exchange(step, halves(interface_of(step)), {"tables": steps.tables})
        readiness = Readiness(
            RosSubscriptionLink(self, step), wanted, step.timeout_ms / 1000, clock
        )
        self._readiness.append(readiness)
        return readiness.why_not_ready

    def _server(self, robot: str, step: Step) -> Server:
        if step.kind == "manual":
            return self._people.setdefault(robot, Person(new_id))
        key = (step.kind, step.address, step.type if step.kind == "opcua" else "")
        if key not in self._servers:
            if step.kind == "opcua":
                self._servers[key] = self._plc(step)
            elif step.kind == "action":
                self._servers[key] = ActionServer(RosActionLink(self, step), monotonic, new_id)
            elif step.kind == "publish":
                self._servers[key] = PublishServer(RosPublishLink(self, step), monotonic, new_id)
            elif step.kind == "wait":
                self._servers[key] = WaitServer(RosSubscriptionLink(self, step), new_id)
            else:
                self._servers[key] = ServiceServer(RosServiceLink(self, step), monotonic, new_id)
        return self._servers[key]

    def _plc(self, step: Step) -> Server:
        from rulega_ros.nodes.adapter.plc import Plcs  # asyncua is an extra.

        if self._plcs is None:
            self._plcs = Plcs(self)
            self._cleanup.callback(self._plcs.close)
        server: Server = self._plcs.add(step, self._heartbeats.get(step.server_key))
        return server

    def _look(self) -> None:
        self._turn += 1
        if self._plcs:
            self._plcs.deliver()
        # Half at a time, since a command that comes now has to wait.
        for server in list(self._servers.values())[self._turn % 2 :: 2]:
            server.look()
        for readiness in self._readiness[self._turn % 2 :: 2]:
            readiness.look()
        for robot in self._fleet.robots.values():
            robot.look()
        if self._turn % 3 == 0:
            self._fleet.ask_scheduler()
        self._stations.announce()
