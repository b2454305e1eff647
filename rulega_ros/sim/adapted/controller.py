"""The adapter's own robot, run as its node runs it, with a ledger in memory."""

from __future__ import annotations

import random
from collections.abc import Callable, Mapping
from dataclasses import replace
from itertools import count

from rulega_ros.adapter.ledger import Entry, decode, encode
from rulega_ros.adapter.robot import AdaptedRobot
from rulega_ros.adapter.servers import Server
from rulega_ros.dispatch.protocol import Command, CommandKind, RobotState, Status
from rulega_ros.formats.yaml.controllers_file import Heartbeat, RobotSteps, Step, Value
from rulega_ros.formats.yaml.templates import Template
from rulega_ros.sim.adapted.device import Device, Life, Mishap, Order
from rulega_ros.sim.adapted.machine import Machine
from rulega_ros.sim.adapted.plc import SimulatedPlc
from rulega_ros.sim.adapted.ros_servers import RecoveryService, SimulatedAction, SimulatedService
from rulega_ros.sim.adapted.worker import Worker
from rulega_ros.sim.equipment.controller import Controller
from rulega_ros.sim.world import World

KINDS = ("action", "service", "opcua", "manual")
_NOTHING = Value(0, {})
_RECOVER = Step(kind="service", line=0, address="recover", content=_NOTHING)
_INSTRUCTION = Value(0, Template.parse("Do ${operation}"))
_FIRST_LOOK_MS = 600
"""By then a new adapter has found its servers."""
_ANSWER_MS = 10
_TECHNICIAN_MS = 2000


class _Ledger:
    """One life's hold on the entry, which it can no longer change once it is dead."""

    name = "the ledger"

    def __init__(self, entry: Entry, life: Life, on_write: Callable[[Entry], None]) -> None:
        self._entry, self._life, self._on_write = entry, life, on_write

    def read(self) -> Entry:
        return decode(encode(self._entry))

    def write(self, entry: Entry) -> None:
        if self._life.is_alive:
            self._on_write(entry)


class AdapterController(Controller):
    """One step serves all of its commands. ``rng`` sets up that step and what is behind it.

    The node looks at its robots ten times a second. To keep runs cheap, this does so at each
    heartbeat, so the adapter notices a timeout or a lost server up to a second late.
    """

    def __init__(self, name: str, kind: str, world: World, rng: random.Random) -> None:
        super().__init__(name, world.agenda, world.publish)
        self._world, self._referee = world, world.referee
        tool = world.cell.robots[name].tool
        self._machine = machine = Machine(
            name, tool, agenda=world.agenda, floor=world.floor, referee=world.referee
        )
        machine.on_cancel = rng.choice(("backs out", "backs out", "halts", "goes on"))
        machine.on_done = self._note_done
        self._devices: dict[str, Device] = {}
        """By address."""
        step = self._set_up(kind, rng)
        self._steps = RobotSteps(line=0, operations={"default": step}, change_tool=step, move=step)
        self._presses_clear = rng.random() < 0.3
        """The technician does not leave it to the scheduler to end the doubt of an operation."""
        self._entry = Entry()
        self._order: Order | None = None
        self._ids = count(1)
        self._doomed_ms: int | None = None
        self._in_service_ms = 0
        self._life: Life | None = None
        self._robot: AdaptedRobot | None = None
        self._servers: dict[str, Server] = {}
        self._is_speaking = False
        self._agenda.after(0, self._start)

    @property
    def is_silent(self) -> bool:
        return super().is_silent or not self._is_speaking

    @property
    def unseen_work(self) -> Command | None:
        return self._devices["work"].unseen_work

    @property
    def mishaps(self) -> Mapping[str, Mishap]:
        return {
            "adapter kills": self.kill,
            "adapter kills at a ledger write": self._doom,
            "halted machines": lambda _: self._machine.halt(),
            "hung machines": lambda _: self._machine.hang(),
        }

    @property
    def device_mishaps(self) -> Mapping[str, Mishap]:
        return self._devices["work"].mishaps

    @property
    def recovery_mishaps(self) -> Mapping[str, Mishap]:
        return self._devices["recover"].mishaps if "recover" in self._devices else {}

    def receive(self, command: Command) -> None:
        if (robot := self._robot) and not self._silences:
            robot.receive(self._agenda.ros_now, command)
            self._alarm.set(robot.wake_ms)

    def hear_partner(self, status: Status) -> None:
        if self._robot and not self._silences:
            self._robot.hear_partner(self._agenda.ros_now, status)

    def tick(self) -> None:
        if robot := self._robot:
            robot.tick(self._agenda.ros_now)
            self._alarm.set(robot.wake_ms)

    def free(self) -> None:
        self._machine.free()

    def kill(self, down_ms: int) -> bool:
        """The adapter's process ends, and is started again on its ledger."""
        if not (self._life and self._life.is_alive):
            return False
        self._life.is_alive, self._robot, self._is_speaking = False, None, False
        if self._entry.command and not self._entry.result:
            self._referee.lose_result(self._entry.command)
        self._agenda.after(down_ms, self._start)
        return True

    def _set_up(self, kind: str, rng: random.Random) -> Step:
        agenda, machine = self._agenda, self._machine
        travel = self._world.cell.travel_of(self.name)
        longest_way_ms = max((travel.time("", place) or 0 for place in travel.legs), default=0)
        timeout_ms = rng.choice((0, 0, longest_way_ms + 3000, longest_way_ms + 8000))
        step = Step(kind=kind, line=0, address="work", content=_NOTHING, timeout_ms=timeout_ms)
        if kind == "manual":
            self._devices["work"] = Worker(agenda, machine)
            return replace(step, content=_INSTRUCTION)
        if kind == "opcua":
            heartbeat = rng.choice((None, Heartbeat(variable="Heartbeat")))
            self._devices["work"] = plc = SimulatedPlc(agenda, machine, heartbeat)
            plc.retains = rng.random() < 0.5
        else:
            server_class = SimulatedAction if kind == "action" else SimulatedService
            self._devices["work"] = server = server_class("work", agenda, machine)
            server.lingers = rng.random() < 0.5
        if rng.random() < 0.4:
            return step
        self._devices["recover"] = RecoveryService("recover", agenda, machine)
        return replace(step, recover=replace(_RECOVER, timeout_ms=timeout_ms))

    def _start(self) -> None:
        self._life = life = Life(
            clock=lambda: self._agenda.now / 1000,
            new_id=lambda: f"{next(self._ids):032x}",
            order=self._last_order,
        )
        self._servers = {name: device.connect(life) for name, device in self._devices.items()}
        robot = AdaptedRobot(
            self.name,
            self._steps,
            server_of=lambda step: self._servers[step.address],
            ledger=_Ledger(self._entry, life, self._note_entry),
            clock=life.clock,
            new_id=life.new_id,
            say=lambda status: self._say(status) if life.is_alive else None,
            log_error=lambda text: self._referee.object_to(self.name, f"logs an error: {text}"),
        )
        if life.is_alive:
            self._robot = robot
            self._look()
            self._agenda.after(_FIRST_LOOK_MS, self._beat)

    def _last_order(self) -> Order:
        assert self._order
        return self._order

    def _note_entry(self, entry: Entry) -> None:
        before, self._entry = self._entry, entry
        if entry.command and entry.call and entry.call != before.call:
            self._order = Order(entry.command, self._agenda.now)
        if isinstance(worker := self._devices["work"], Worker):
            self._agenda.after(0, worker.look)
        if self._doomed_ms is not None:
            down_ms, self._doomed_ms = self._doomed_ms, None
            self.kill(down_ms)

    def _note_done(self, command: Command) -> None:
        if self._robot is None or self._robot.status().boot_id != command.boot_id:
            self._referee.lose_result(command)

    def _doom(self, down_ms: int) -> None:
        self._doomed_ms = down_ms

    def _say(self, status: Status) -> None:
        if self._is_speaking and not self._silences:
            command = self._entry.command
            is_solo = command and command.command_id == status.command_id and not command.partners
            self._publish(status, () if is_solo else None)

    def _look(self) -> None:
        for device in self._devices.values():
            device.look()
        for server in self._servers.values():
            server.look()
        if self._robot:
            self._robot.look()

    def _beat(self) -> None:
        self._look()
        self._attend()
        if robot := self._robot:
            self._is_speaking = True
            self._say(robot.status())
            self._ask_scheduler(robot)

    def _ask_scheduler(self, robot: AdaptedRobot) -> None:
        """As the node does through ``check_command``."""

        def hear(command_id: int) -> None:
            if robot is self._robot:
                robot.settle(command_id)

        command_id = robot.unsettled_id
        if command_id and not self._silences and self._world.host.is_settled(command_id):
            self._agenda.after(_ANSWER_MS, hear, command_id)

    def _attend(self) -> None:
        """A technician comes to a robot that is out of service, and gets it clear."""
        robot, now = self._robot, self._agenda.now
        if robot is None or robot.status().state == RobotState.AVAILABLE:
            self._in_service_ms = now
        elif now - self._in_service_ms >= _TECHNICIAN_MS:
            self._machine.free()
            command = robot.command
            is_ours = self._presses_clear or not (command and command.kind == CommandKind.EXECUTE)
            if robot.doubt and is_ours and self._machine.is_clear and not self.unseen_work:
                if command:
                    self._referee.lose_result(command)
                robot.clear()
