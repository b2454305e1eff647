"""The adapter's own robot, run as its node runs it, with a ledger in memory."""

from __future__ import annotations

import random
from collections.abc import Callable, Mapping
from functools import partial
from itertools import count

from rulega_ros.adapter.ledger import Entry, Result, decode, encode
from rulega_ros.adapter.robot import AdaptedRobot, Wiring
from rulega_ros.adapter.servers import Server
from rulega_ros.adapter.topics import Readiness
from rulega_ros.adapter.turns import Turns
from rulega_ros.dispatch.protocol import Command, CommandKind, CommandState, RobotState, Status
from rulega_ros.sim.adapted.device import Life, Mishap, Order
from rulega_ros.sim.adapted.gauge import Gauge
from rulega_ros.sim.adapted.hand import Hand
from rulega_ros.sim.adapted.machine import Machine
from rulega_ros.sim.adapted.process import AdapterProcess, Member
from rulega_ros.sim.adapted.program import Program
from rulega_ros.sim.adapted.station import Station
from rulega_ros.sim.adapted.worker import Worker
from rulega_ros.sim.equipment.controller import Controller
from rulega_ros.sim.referee.floor_rules import attended_machine
from rulega_ros.sim.world import World

_PREPARING = ("grip", "valve", "sensor")
_FIRST_LOOK_MS = 600
"""By then a new adapter has found its servers."""
_SHARED_GRIP_MS = 400
"""Long enough for two robots to want their exclusive grips at once."""
_ANSWER_MS = 10
_TECHNICIAN_MS = 2000


class _Ledger:
    """One life's hold on the entry, which it can no longer change once it is dead."""

    name = "the ledger"

    def __init__(
        self, entry: Entry, epoch: str, life: Life, on_write: Callable[[Entry, bool], None]
    ) -> None:
        self._entry, self.epoch, self._life, self._on_write = entry, epoch, life, on_write

    def read(self) -> Entry:
        return decode(encode(self._entry))

    def write(self, entry: Entry, *, sync: bool = True) -> None:
        if self._life.is_alive:
            self._on_write(entry, sync)


class AdapterController(Controller):
    """``rng`` sets up its steps and what is behind them.

    The node looks at its robots ten times a second. To keep runs cheap, this does so at each
    heartbeat, so the adapter notices a timeout or a lost server up to a second late.
    """

    def __init__(
        self,
        name: str,
        kind: str,
        world: World,
        rng: random.Random,
        *,
        process: AdapterProcess,
        has_ready: bool,
        gauge: Gauge | None,
    ) -> None:
        super().__init__(name, world.agenda, world.publish)
        self._world, self._referee = world, world.referee
        self._process, self._hand = process, Hand(world.agenda, self._object)
        self._program = Program(world.agenda) if has_ready else None
        self._readiness: Readiness | None = None
        tool = world.cell.robots[name].tool
        self._machine = machine = Machine(
            name, tool, agenda=world.agenda, floor=world.floor, referee=world.referee, gauge=gauge
        )
        machine.on_cancel = rng.choice(("backs out", "backs out", "halts", "goes on"))
        machine.on_done = self._note_done
        if process.is_shared:
            self._hand.grip_ms, self._hand.on_grip = _SHARED_GRIP_MS, self._check_turn
        station = Station(world.agenda, rng, machine, self._hand, self._object)
        self._steps = station.set_up(world.cell, name, kind, exclusive="air" * process.is_shared)
        self._devices = station.devices
        self._presses_clear = rng.random() < 0.3
        """The technician does not leave it to the scheduler to end the doubt of an operation."""
        self._entry = self._synced = Entry()
        self._order: Order | None = None
        self._ids = count(1)
        self._doomed_ms: int | None = None
        self._doomed_after: tuple[str, int] | None = None
        """The step after which it is to be killed, and for how long."""
        self._in_service_ms = 0
        self._life: Life | None = None
        self._robot: AdaptedRobot | None = None
        self._servers: dict[str, Server] = {}
        self._is_speaking = False
        self._begun_ms = 0
        process.members.append(Member(self._start, self._die, lambda: self._hand.is_gripping))

    @property
    def is_silent(self) -> bool:
        return super().is_silent or not self._is_speaking

    @property
    def unseen_work(self) -> Command | None:
        """Until a sequence has sent its last step, the machine's work is still to come."""
        robot, entry = self._robot, self._entry
        is_going_on = robot and entry.command and robot.status().boot_id == entry.command.boot_id
        is_waiting_its_turn = robot and robot.is_at_work and not entry.call
        if is_going_on and (
            is_waiting_its_turn or (entry.call and entry.call.address in _PREPARING)
        ):
            return entry.command
        if self._process.is_shared and self._hand.is_gripping:
            return self._last_order().command
        unseen = (self._devices[name].unseen_work for name in self._working_devices())
        return next(filter(None, unseen), None)

    @property
    def mishaps(self) -> Mapping[str, Mishap]:
        between: dict[str, Mishap] = {
            "adapter kills between steps": self._doom_between_steps,
            "power cuts of the adapter": partial(self._process.kill, is_power_cut=True),
        }
        return {
            **(between if "grip" in self._devices else {}),
            **(self._program.mishaps if self._program else {}),
            "adapter kills": self.kill,
            "adapter kills at a ledger write": self._doom,
            "halted machines": lambda _: self._machine.halt(),
            "hung machines": lambda _: self._machine.hang(),
        }

    @property
    def device_mishaps(self) -> Mapping[str, Mishap]:
        return {
            what if name != "grip" else f"{what}, of the grip": mishap
            for name in self._working_devices()
            for what, mishap in self._devices[name].mishaps.items()
        }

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
        return self._process.kill(down_ms)

    def _die(self, is_power_cut: bool) -> None:
        if is_power_cut:
            self._entry = self._synced
        if self._life:
            self._life.is_alive = False
        self._robot, self._is_speaking = None, False
        if self._entry.command and not self._entry.result:
            self._referee.lose_result(self._entry.command)

    def _object(self, text: str) -> None:
        self._referee.object_to(self.name, text)

    def _check_turn(self) -> None:
        if self._process.robots_in_exclusive_step():
            self._object("begins an exclusive step that another robot is in")

    def _working_devices(self) -> list[str]:
        return [name for name in self._devices if name != "recover"]

    def _start(self, turns: Turns) -> None:
        self._life = life = Life(
            clock=lambda: self._agenda.now / 1000,
            new_id=lambda: f"{next(self._ids):032x}",
            order=self._last_order,
        )
        self._servers = {name: device.connect(life) for name, device in self._devices.items()}
        wiring = Wiring(self._steps, lambda step: self._servers[step.address])
        if self._program:
            self._readiness = self._program.connect(life)
            wiring = wiring._replace(why_not_ready=self._readiness.why_not_ready)
        robot = AdaptedRobot(
            self.name,
            wiring,
            ledger=_Ledger(self._entry, str(self._process.power_cuts), life, self._note_entry),
            clock=life.clock,
            new_id=life.new_id,
            say=lambda status: self._say(status) if life.is_alive else None,
            log_error=lambda text: self._object(f"logs an error: {text}"),
            turns=turns,
        )
        if life.is_alive:
            self._robot = robot
            self._look()
            self._agenda.after(_FIRST_LOOK_MS, self._beat)

    def _last_order(self) -> Order:
        assert self._order
        return self._order

    def _note_entry(self, entry: Entry, is_synced: bool) -> None:
        before = self._entry
        if entry.command != before.command:
            self._begun_ms = self._agenda.now
        if entry.command and entry.call and entry.call != before.call:
            is_stopped = self._program and not self._program.is_running
            if is_stopped and entry.call.address not in ("sensor", "recover"):
                self._object(f"sends the step {entry.call.address} while it is not ready")
            if before.call and self._doomed_after and self._doomed_after[0] == before.call.address:
                (_, down_ms), self._doomed_after = self._doomed_after, None
                self.kill(down_ms)
                return
            if not before.call:
                self._order = Order(entry.command, self._begun_ms)
        if entry.command and entry.result and entry.result != before.result:
            self._check_finding(entry.command, entry.result)
        self._entry, self._synced = entry, entry if is_synced else self._synced
        if isinstance(worker := self._devices["work"], Worker):
            self._agenda.after(0, worker.look)
        if self._doomed_ms is not None:
            down_ms, self._doomed_ms = self._doomed_ms, None
            self.kill(down_ms)

    def _check_finding(self, command: Command, result: Result) -> None:
        gauge, (state, detail) = self._machine.gauge, result
        if gauge and (command.kind, state) == (CommandKind.EXECUTE, CommandState.SUCCEEDED):
            for lapse in gauge.lapses(detail, by_person=isinstance(self._devices["work"], Worker)):
                self._object(lapse)

    def _note_done(self, command: Command) -> None:
        if self._robot is None or self._robot.status().boot_id != command.boot_id:
            self._referee.lose_result(command)

    def _doom(self, down_ms: int) -> None:
        self._doomed_ms = down_ms

    def _doom_between_steps(self, down_ms: int) -> None:
        """It dies when a step has ended, and before the ledger has taken the next one."""
        self._doomed_after = _PREPARING[down_ms % len(_PREPARING)], down_ms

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
        if self._readiness:
            self._readiness.look()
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
            is_operation = command and command.kind == CommandKind.EXECUTE
            is_ours = (
                self._presses_clear or not is_operation or (command and attended_machine(command))
            )
            if robot.doubt and is_ours and self._machine.is_clear and not self.unseen_work:
                if command:
                    self._referee.lose_result(command)
                robot.clear()
