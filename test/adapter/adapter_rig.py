"""One adapted robot on a clock of the test's own, with a scripted server and a scanning PLC."""

import itertools
import json
import uuid
from dataclasses import replace

from rulega_ros.adapter.handshake import Handshake, Reading
from rulega_ros.adapter.ledger import FileLedger
from rulega_ros.adapter.people import Person
from rulega_ros.adapter.robot import AdaptedRobot, Wiring
from rulega_ros.adapter.servers import MACHINE_GRACE, Unbuildable
from rulega_ros.adapter.turns import Turns
from rulega_ros.dispatch.protocol import Command, CommandKind, CommandState, RobotState
from rulega_ros.formats.yaml.controllers.file import load_controllers
from rulega_ros.formats.yaml.reader import Reader

HOME = {"service": "home", "type": "std_srvs/srv/Trigger"}
WORK = {"action": "work", "type": "rulega_ros/action/DemoWork", "recover": HOME}
PRESS = {"opcua": "opc.tcp://127.0.0.1:4840", "node": "ns=2;s=Press", "recover": HOME}
WATCHED_PRESS = {**PRESS, "heartbeat": "Heartbeat"}
MANUAL = {"manual": "Pack"}
IN_DOUBT = CommandState.STOPPED, RobotState.FAULT
TURNED_AWAY = CommandState.CANCELED, RobotState.UNAVAILABLE


class ScriptedServer:
    """Takes every call, and leaves it to the test to end it."""

    grace, absence = MACHINE_GRACE, ""

    def __init__(self):
        self.sent, self.rejoined, self.withdrawn = [], [], []

    def is_moving(self, robot):
        return False

    def prepare(self, call):
        try:
            call.step.content.filled(call.values)
        except LookupError as error:
            raise Unbuildable(str(error)) from None
        call.token = uuid.uuid4().hex
        return lambda: self.sent.append(call)

    def rejoin(self, call):
        self.rejoined.append(call)

    def cancel(self, call):
        """It does not listen."""

    def withdraw(self, token):
        self.withdrawn.append(token)


class Plc:
    """A careless program: it starts any request, and looks at Cancel only while it runs."""

    def __init__(self):
        self.values = Reading(True, 0, 0, 0, 0, cancel=0, heartbeat=0)
        self.is_in_run = self.is_linked = True
        self.refuses, self.started = False, []

    def set(self, **values):
        self.values = self.values._replace(**values)

    def finish(self, result):
        self.set(result=result, finished=self.values.accepted)

    def scan(self):
        values = self.values
        self.set(heartbeat=values.heartbeat + 1)
        if values.accepted != values.finished:
            if values.cancel == values.accepted:
                self.finish(2)
        elif values.has_request_waiting:
            self.set(accepted=values.request)
            self.finish(1) if self.refuses else self.started.append(values.request)


class Cell:
    """One robot with one step for all its commands. Its PLC and its ledger outlast a restart."""

    def __init__(self, folder, step, *, name="left", turns=None, **operations):
        self.name, self.turns, self.not_ready = name, turns or Turns(), ""
        self.folder, self.now, self.said, self.errors = folder, 0.0, [], []
        self.plc, self.ledger, self._numbers = Plc(), None, itertools.count(1)
        file = folder / "controllers.yaml"
        setup = {key: each for key, each in step.items() if key not in ("outcome", "values")}
        robot = {"operations": {"default": step, **operations}, "change_tool": setup}
        file.write_text(json.dumps({"left": robot}))
        reader = Reader("")
        self.steps = load_controllers(file, reader)["left"]
        reader.finish()
        self.restart()

    def restart(self):
        if self.ledger:
            self.ledger.close()
        self.ledger = FileLedger(self.folder / "ledger", self.name)
        self.work, self.home = ScriptedServer(), ScriptedServer()
        self.person = Person(lambda: uuid.uuid4().hex)
        heartbeat = self.steps.change_tool.steps[0].heartbeat
        self.handshake = Handshake("press", heartbeat, lambda: self.now, lambda: None)
        servers = {"action": self.work, "service": self.home, "manual": self.person}
        self.robot = AdaptedRobot(
            self.name,
            Wiring(
                self.steps, lambda s: servers.get(s.kind, self.handshake), lambda: self.not_ready
            ),
            ledger=self.ledger,
            clock=lambda: self.now,
            new_id=lambda: uuid.uuid4().hex,
            say=self.said.append,
            log_error=self.errors.append,
            turns=self.turns,
        )
        self.wait(0.5)

    @property
    def status(self):
        return self.said[-1]

    @property
    def outcome(self):
        return self.status.command_state, self.status.state

    def wait(self, seconds, step=0.1):
        for _ in range(round(seconds / step)):
            self.now += step
            if self.plc.is_in_run:
                self.plc.scan()
            if self.plc.is_linked:
                writes = self.handshake.turn(self.plc.values)
                self.plc.set(**{name.lower(): value for name, value in writes.items()})
            else:
                self.handshake.lose_link("cut")
            self.handshake.look()
            self.robot.look()

    def send(self, kind=CommandKind.EXECUTE, **fields):
        names = {"robot": self.name, "boot_id": self.status.boot_id, "expires_ms": 60_000}
        self.command = Command(command_id=next(self._numbers), kind=kind, **names | fields)
        self.robot.receive(0, self.command)

    def cancel(self):
        self.robot.receive(0, replace(self.command, kind=CommandKind.CANCEL))
