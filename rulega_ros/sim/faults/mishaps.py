"""Chooses what goes wrong and when: at a random time, or in the midst of a command."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from rulega_ros.dispatch.protocol import HIGHEST_FOREIGN_ID, Command, CommandKind, RobotState
from rulega_ros.model.times import show_ms
from rulega_ros.sim.adapted.controller import AdapterController
from rulega_ros.sim.adapted.device import Mishap
from rulega_ros.sim.equipment.robot import SimulatedRobot
from rulega_ros.sim.faults.maintenance import Maintenance
from rulega_ros.sim.faults.network import Network
from rulega_ros.sim.faults.scene import Scene
from rulega_ros.sim.faults.scheduler_mishaps import SchedulerMishaps

_LONGEST_MS = 7_000
_ARRIVAL_MS = 25
"""By then a command has usually reached its robot."""
_REFUSALS = (1, 1, 1, 1, 1, 1, 2, 2, 2, 3, 3, 22)
"""How many commands in a row a robot refuses. The last is more than the scheduler tolerates."""

_FOREIGN_LEAD = 10_000
"""No run uses so many command ids."""

Table = dict[str, tuple[float, Mishap]]
"""Mishaps by name, each with its weight."""


class _Ambush(NamedTuple):
    is_prey: Callable[[Command], bool]
    table_for: Callable[[Command], Table]


class Mishaps:
    def __init__(
        self, scene: Scene, network: Network, scheduler: SchedulerMishaps, maintenance: Maintenance
    ) -> None:
        self._scene, self._network = scene, network
        self._foreign_id = 0
        self._scheduler, self._maintenance = scheduler, maintenance
        self._ambushes: list[_Ambush] = []

    def strike(self) -> None:
        """Something goes wrong now, or lies in wait for a command."""
        scene, chance = self._scene, self._scene.rng.random()
        adapted = [n for n, r in scene.world.robots.items() if isinstance(r, AdapterController)]
        if adapted and chance > 0.55:
            self._ambushes.append(_Ambush(lambda it: it.robot in adapted, self._for_its_robot))
        elif chance < 0.12:
            self._ambushes.append(_Ambush(lambda it: True, self._for_its_robot))
        elif chance < 0.2:
            self._ambushes.append(_Ambush(self._is_plain_setup, self._for_a_setup))
        elif chance < 0.25:
            self._ambushes.append(_Ambush(self._opens_window, self._for_a_window))
        else:
            robot = scene.rng.choice(list(scene.world.robots))
            self._befall({**self._for_robot(robot), **self._for_scheduler()}, robot)

    def hear(self, command: Command) -> None:
        scene = self._scene
        ambush = next((each for each in self._ambushes if each.is_prey(command)), None)
        if ambush:
            self._ambushes.remove(ambush)
            table = ambush.table_for(command)
            within_ms = _ARRIVAL_MS + scene.rng.randint(0, command.duration_ms // 2)
            if isinstance(scene.world.robots[command.robot], AdapterController):
                # A server's trouble matters most as the call is made.
                within_ms = scene.rng.choice((0, within_ms, within_ms))
            scene.agenda.after(within_ms, self._befall, table, command.robot)

    def _befall(self, table: Table, robot: str) -> None:
        scene = self._scene
        table = {what: entry for what, entry in table.items() if scene.is_in_focus(what)}
        if not table:
            if scene.agenda.now < scene.case.calm_ms:
                scene.agenda.after(_ARRIVAL_MS, self.strike)
            return
        (what,) = scene.rng.choices(list(table), [weight for weight, _ in table.values()])
        length_ms = scene.rng.randrange(_LONGEST_MS)
        scene.note(f"mishap: {what}, {robot}, {show_ms(length_ms)}")
        if table[what][1](length_ms) is not False:
            scene.tally[what] += 1

    def _is_plain_setup(self, command: Command) -> bool:
        is_plain = isinstance(self._scene.world.robots[command.robot], SimulatedRobot)
        return is_plain and command.kind != CommandKind.EXECUTE

    def _opens_window(self, command: Command) -> bool:
        product = self._scene.referee.products.get(command.task_id)
        operations = product.operations.values() if product else ()
        return any(command.operation_id in each.within for each in operations)

    def _for_scheduler(self) -> Table:
        scheduler = self._scheduler
        return {
            "kills": (2, scheduler.kill),
            "kills between a commit and its announcement": (1.5, scheduler.doom),
            "freezes": (1.5, scheduler.freeze),
            "full disks": (1, scheduler.fill_disk),
            "clock jumps": (1.2, scheduler.set_clock),
            "damaged copies of the journal": (0.1, scheduler.damage_a_copy),
            "wild statuses": (0.5, scheduler.send_wild_status),
        }

    def _for_a_window(self, command: Command) -> Table:
        def freeze(length_ms: int) -> bool:
            return self._scheduler.freeze(2 * length_ms)

        stall = partial(self._network.stall, command.robot)
        return {"freezes as a window opens": (3, freeze), "stalled links": (1, stall)}

    def _for_a_setup(self, command: Command) -> Table:
        robot = self._scene.world.robots[command.robot]
        assert isinstance(robot, SimulatedRobot)
        setups = "moves" if command.kind == CommandKind.MOVE else "tool changes"
        table: Table = {
            f"stopped {setups}": (3, robot.emergency_stop),
            f"failed {setups}": (2, robot.fault),
            "reboots in a setup": (1, partial(self._reboot, robot)),
            "hung setups": (1, lambda _: robot.hang()),
            "deaths in a setup": (2, partial(self._maintenance.lose, robot)),
        }
        if command.kind == CommandKind.CHANGE_TOOL:
            table["botched tool changes"] = (2, lambda _: setattr(robot, "botches_change", True))
        return table

    def _for_its_robot(self, command: Command) -> Table:
        return self._for_robot(command.robot)

    def _for_robot(self, name: str) -> Table:
        robot = self._scene.world.robots[name]
        table: Table = {
            "silences": (2, robot.fall_silent),
            "stalled links": (2, partial(self._network.stall, name)),
        }
        if isinstance(robot, AdapterController):
            table |= {what: (2, mishap) for what, mishap in robot.mishaps.items()}
            table |= {what: (4, mishap) for what, mishap in robot.device_mishaps.items()}
            table |= {
                f"{what}, of recover": (0.5, it) for what, it in robot.recovery_mishaps.items()
            }
            table["kills of adapter and scheduler"] = (2, partial(self._kill_both, robot))
        elif isinstance(robot, SimulatedRobot):
            table |= {
                "faults": (2, robot.fault),
                "emergency stops": (1.5, robot.emergency_stop),
                "reboots": (2, partial(self._reboot, robot)),
                "hung work": (1.5, lambda _: robot.hang()),
                "robots that refuse": (1, partial(self._refuse, robot)),
                "wild command ids": (0.3, partial(self._give_wild_id, robot)),
                "foreign commands": (0.7, partial(self._give_foreign_command, robot)),
                "garbled statuses": (0.3, partial(self._garble, robot)),
            }
        return table

    def _reboot(self, robot: SimulatedRobot, length_ms: int) -> None:
        robot.reboot(length_ms // 2, self._scene.rng.choice((0, length_ms // 2)))

    def _refuse(self, robot: SimulatedRobot, length_ms: int) -> None:
        robot.refusals = self._scene.rng.choice(_REFUSALS)

    def _kill_both(self, robot: AdapterController, length_ms: int) -> None:
        """The adapter follows the scheduler, perhaps with a result that nobody has heard."""
        self._scheduler.kill(length_ms)
        self._scene.agenda.after(self._scene.rng.randint(0, length_ms), robot.kill, length_ms // 2)

    def _give_wild_id(self, robot: SimulatedRobot, length_ms: int) -> None:
        """Another scheduler's cancel reaches it, and it reports that id from then on."""
        number = self._scene.rng.choice((2**40, HIGHEST_FOREIGN_ID))
        kind, boot_id = CommandKind.CANCEL, robot.protocol.boot_id
        robot.receive(Command(command_id=number, kind=kind, robot=robot.name, boot_id=boot_id))

    def _give_foreign_command(self, robot: SimulatedRobot, length_ms: int) -> bool:
        """It takes up a move that the journal lacks, which leaves it where it was."""
        scene, protocol = self._scene, robot.protocol
        if (
            scene.world.cell.robots[robot.name].has_hours
            or protocol.command_id >= HIGHEST_FOREIGN_ID
        ):
            return False
        # Robots with one id would be partners.
        self._foreign_id = max(self._foreign_id, protocol.command_id) + _FOREIGN_LEAD
        command = Command(
            command_id=self._foreign_id,
            kind=CommandKind.MOVE,
            robot=robot.name,
            boot_id=protocol.boot_id,
            expires_ms=scene.agenda.ros_now,
            duration_ms=length_ms,
        )
        robot.receive(command)
        if protocol.command is command and scene.rng.random() < 0.5:
            scene.agenda.after(
                length_ms // 2, self._befall, self._for_robot(robot.name), robot.name
            )
        return protocol.command is command

    def _garble(self, robot: SimulatedRobot, length_ms: int) -> None:
        """One status has no known state, and words that a terminal would obey."""
        status = replace(robot.protocol.status(), state=len(RobotState) + 1, detail="\x1b[2J" * 200)
        if not robot.is_silent:
            self._scene.world.publish(status, ())
