"""The adapter node: reads a controllers file, and watches over its servers and robots."""

from __future__ import annotations

import hashlib
import os
import socket
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from rclpy.node import Node
from std_srvs.srv import Trigger

from rulega_ros.formats import load_cell
from rulega_ros.formats.yaml.controllers.plcs import warnings_about
from rulega_ros.formats.yaml.controllers.steps import RobotSteps
from rulega_ros.model.errors import InputError
from rulega_ros.nodes import parameters, qos
from rulega_ros.nodes.adapter.checking import checked_controllers
from rulega_ros.nodes.adapter.fleet import Fleet
from rulega_ros.nodes.adapter.pool import ServerPool
from rulega_ros.nodes.adapter.roster import Roster
from rulega_ros.nodes.adapter.stations import Stations
from rulega_ros.nodes.conversions import sendable
from rulega_ros.nodes.scheduler.configuration import default_journal
from rulega_ros.nodes.timing import steady_clock

_LOOK_SECONDS = 0.1
_PARAMETERS = {
    "controllers": "Path of the controllers file. Required.",
    "cell": "Path of the cell file, to check the controllers file against. Optional.",
    "ledger": (
        "The folder of the ledger, which records open work for the next start. Empty: one for "
        "this domain and namespace, under the ROS home folder."
    ),
}


class Adapter(Node):
    """Raises InputError for a wrong parameter or file."""

    def __init__(self, **options: Any) -> None:
        super().__init__("adapter", **options)
        self._cleanup = ExitStack()
        self._turn = 0
        try:
            self._start()
        except BaseException:
            self.destroy_node()
            raise
        self._stations = Stations(self, self._fleet.robots, self._pool.people)
        # Several adapters may share a cell. A successor takes the name of one that was killed.
        whose = f"{socket.gethostname()} {os.path.abspath(self._file)}".encode(errors="replace")
        name = f"adapters/of_{hashlib.sha256(whose).hexdigest()[:12]}/reload"
        self.create_service(Trigger, name, self._reload, qos_profile=qos.SERVICES)
        self.create_timer(_LOOK_SECONDS, self._look, clock=steady_clock())
        self.get_logger().info(f"adapting {len(self._fleet.robots)} robot(s)")

    def destroy_node(self) -> None:
        """Goals go on: stopping in mid-move is rarely safer, and the next life waits for them."""
        self._cleanup.close()
        super().destroy_node()

    def _start(self) -> None:
        given = {
            name: os.path.expanduser(parameters.setting(self, name, "", description))
            for name, description in _PARAMETERS.items()
        }
        self._file, self._cell_file = given["controllers"], given["cell"]
        if not self._file:
            raise InputError("no controllers file is given; add --ros-args -p controllers:=FILE")
        robots = self._read()
        journal = default_journal(self.context.get_domain_id(), self.get_namespace())
        folder = Path(given["ledger"] or journal.with_name("adapter.ledger"))
        self._fleet, self._pool = Fleet(self), ServerPool(self)
        self._roster = Roster(self, self._fleet, self._pool, folder)
        self._cleanup.callback(self._roster.close)
        self._cleanup.callback(self._pool.close)
        self._roster.start(robots)

    def _read(self) -> dict[str, RobotSteps]:
        cell = load_cell(self._cell_file) if self._cell_file else None
        robots = checked_controllers(self._file, cell, to_run=True)
        for line, warning in warnings_about(robots):
            self.get_logger().warning(f"{self._file}:{line}: {warning}")
        return robots

    def _reload(self, _: Trigger.Request, response: Trigger.Response) -> Any:
        try:
            changes = ", ".join(self._roster.change(self._read()))
        except InputError as error:
            message = f"{error}\nthe adapter continues with {self._file} as it was before"
        else:
            response.success = True
            message = f"{self._file} is {f'read again: {changes}' if changes else 'unchanged'}"
        response.message = sendable(message)
        self.get_logger().info(response.message)
        return response

    def _look(self) -> None:
        self._turn += 1
        self._pool.look()
        self._roster.look()
        for robot in self._fleet.robots.values():
            robot.look()
        if self._turn % 3 == 0:
            self._fleet.ask_scheduler()
        self._stations.announce()
