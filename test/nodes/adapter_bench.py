"""The adapter on real ROS with one robot, ``left``, whose servers are another process."""

import json
import sys
from pathlib import Path

from builtin_interfaces.msg import Duration

from rulega_ros.msg import DispatchCommand, RobotStatus, Station
from rulega_ros.nodes import qos
from rulega_ros.nodes.adapter.node import Adapter
from rulega_ros.nodes.conversions import time_to_message
from rulega_ros.srv import AnswerStation

WORK = {
    "action": "work",
    "type": "rulega_ros/action/DemoWork",
    "goal": {"part": "${payload.part}", "label": "${task}/${operation}", "fixture": "${payload.n}"},
    "success": {"error_code": 0},
}
HOME = {"service": "go_home", "type": "std_srvs/srv/Trigger", "success": {"success": True}}
SWITCH = {"service": "switch", "type": "std_srvs/srv/SetBool", "request": {"data": "${payload.on}"}}
STEPS = {
    "operations": {
        "default": WORK,
        "mended": {**WORK, "recover": HOME},
        "switch": SWITCH,
        "hang": {"service": "hang", "type": "std_srvs/srv/Trigger"},
    },
    "change_tool": {**WORK, "goal": {"part": "${tool}", "label": "mount"}},
    "move": {**WORK, "goal": {"part": "${to}", "label": "move"}},
}
CELL = {"robots": {"left": {"skills": ["mended", "switch", "hang"]}}}


class Bench:
    """Commands the adapter's one robot directly, or leaves that to a scheduler."""

    def __init__(self, rig, steps=STEPS, **more):
        self.rig, self.status, self.station, self.states = rig, RobotStatus(), Station(), []
        self.history = []
        self.file = rig.folder / "controllers.yaml"
        self.file.write_text(json.dumps({"left": steps, **more}))
        self.values = {"controllers": str(self.file), "ledger": str(rig.folder / "ledger")}
        self._commands, self._number = None, 0
        rig.node.create_subscription(RobotStatus, "robot_status", self._hear, 100)
        rig.node.create_subscription(Station, "stations", lambda s: setattr(self, "station", s), 10)

    def _hear(self, status):
        if status.robot != "left":
            return
        self.status = status
        self.history.append(status)
        self.states.append((status.boot_id, status.state))

    def server(self):
        return self.rig.run(
            sys.executable, Path(__file__).with_name("work_server.py"), self.rig.namespace
        )

    def adapter(self):
        return self.rig.add(Adapter(**self.rig.options(**self.values)))

    def adapter_process(self):
        words = [word for key, value in self.values.items() for word in ("-p", f"{key}:={value}")]
        module = "rulega_ros.nodes.adapter"
        return self.rig.run(
            sys.executable, "-m", module, "--ros-args", "-r", f"__ns:={self.rig.namespace}", *words
        )

    def wait_for(self, state):
        self.rig.wait(lambda: self.status.state == state)

    def publish(self, **fields):
        if self._commands is None:
            self._commands = self.rig.node.create_publisher(
                DispatchCommand, "dispatch", qos.DISPATCH
            )
            self.rig.wait(lambda: self._commands.get_subscription_count() > 1)
        never = time_to_message(self.rig.now_ms() + 600_000)
        command = DispatchCommand(
            robot="left",
            boot_id=self.status.boot_id,
            command_id=self._number,
            expires=never,
            **fields,
        )
        for _ in range(2):  # As the scheduler does until it hears the echo.
            self._commands.publish(command)

    def send(self, skill="", kind=DispatchCommand.EXECUTE, tool="", seconds=0, **payload):
        self.wait_for(RobotStatus.AVAILABLE)
        self._number += 1
        names = {"task_id": "t", "operation_id": f"o{self._number}", "skill": skill, "tool": tool}
        names["duration"] = Duration(sec=seconds)
        self.publish(kind=kind, payload=json.dumps({"n": 0, **payload}), **names)
        self.rig.wait(lambda: self.status.command_id == self._number)

    def result(self):
        self.rig.wait(lambda: self.status.command_state > RobotStatus.RUNNING)
        return self.status.command_state

    def answer(self, word, ticket=None):
        ticket = self.station.ticket if ticket is None else ticket
        return self.rig.call(
            self.station.service, AnswerStation, robot="left", ticket=ticket, answer=word
        ).success

    def vouch(self):
        self.rig.wait(
            lambda: self.station.doubt and self.station.operation_id == f"o{self._number}"
        )
        assert self.answer("clear")


def goals(server):
    return [line.split()[1] for line in server.output.splitlines() if line.startswith("goal")]
