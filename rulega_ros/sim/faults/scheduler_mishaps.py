"""What can befall the scheduler: kills, freezes, a full disk, a clock that jumps, wild statuses."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

from rulega_ros.dispatch.dispatcher import Dispatcher, Output
from rulega_ros.dispatch.journal import JournalError
from rulega_ros.dispatch.protocol import HIGHEST_FOREIGN_ID, RobotState, Status
from rulega_ros.model.times import show_ms
from rulega_ros.sim.equipment.journal import MemoryJournal
from rulega_ros.sim.faults.network import Network
from rulega_ros.sim.faults.scene import Scene

_HOUR_MS = 3_600_000
_STRANGERS = 1001
"""More than the scheduler remembers having warned of."""


class SchedulerMishaps:
    """Each takes a length of time, and returns False if it could not happen just now."""

    def __init__(self, scene: Scene, network: Network) -> None:
        self._scene, self._network = scene, network
        self.set_back_ms = 0
        """How far the clock has been set back, in all."""
        self._doomed_ms: int | None = None
        """The scheduler dies at its next announcement, and is down for this long."""
        self._repair_ms = 0

    def hear(self, output: Output) -> None:
        scene = self._scene
        if self._doomed_ms is not None and (output.commands or output.tasks):
            # Everything is in the journal, and only part of it gets out.
            del output.commands[scene.rng.randint(0, len(output.commands)) :]
            output.tasks.clear()
            output.orders.clear()
            self.kill(self._doomed_ms)
        if any(notice.text.startswith("dispatch has stopped") for notice in output.notices):
            scene.tally["commits that failed"] += 1
            scene.agenda.after(self._repair_ms, self._make_room)

    def kill(self, down_ms: int) -> None:
        scene = self._scene
        scene.note("the scheduler is killed")
        self._doomed_ms = None
        scene.host.kill()
        scene.checks.restrictions.standstills.discard("held")
        scene.agenda.after(down_ms, scene.host.start)

    def doom(self, down_ms: int) -> None:
        self._doomed_ms = down_ms

    def freeze(self, length_ms: int) -> bool:
        was_working = self._scene.host.is_working
        self._scene.host.freeze(length_ms)
        return was_working

    def fill_disk(self, length_ms: int) -> None:
        """Somebody makes room this long after the scheduler has said that it has stopped."""
        self._scene.journal.is_full, self._repair_ms = True, length_ms

    def set_clock(self, length_ms: int) -> bool:
        """All but the two jumps that no scheduler could survive: see docs/concepts/faults.md."""
        scene, rng, agenda = self._scene, self._scene.rng, self._scene.agenda
        by_ms = max(rng.choice((length_ms, -length_ms, _HOUR_MS, -_HOUR_MS)), -agenda.ros_now)
        if by_ms > 0 and (scene.journal.is_full or not scene.host.is_working):
            return False
        if by_ms < 0 and scene.resolved_tasks and agenda.now <= self._network.expired_copy_ms:
            return False
        scene.note(f"the clock is set by {show_ms(by_ms)}")
        self.set_back_ms += max(0, -by_ms)
        scene.checks.late_news.note_clock_set_back(max(0, -by_ms))
        scene.checks.watchdog.note_change()
        scene.world.set_clock(by_ms, noticed=by_ms > 0 or rng.random() < 0.5)
        return True

    def send_wild_status(self, length_ms: int) -> None:
        """It is out of range or from no known robot, so it must change nothing."""
        scene, rng = self._scene, self._scene.rng
        robot = rng.choice(list(scene.world.robots))
        status = Status(robot=robot, boot_id="wild", state=RobotState.AVAILABLE)
        wild = (
            replace(status, robot="stranger"),
            replace(status, boot_id="wild" * 200),
            replace(status, command_state=200),
            replace(status, command_id=2**64 - 1),
            replace(status, command_id=HIGHEST_FOREIGN_ID + 2**39),
        )
        scene.host.hear(rng.choice(wild))
        for number in range(_STRANGERS if rng.random() < 0.05 else 0):
            scene.host.hear(replace(status, robot=f"stranger {number}"))

    def damage_a_copy(self, length_ms: int) -> bool:
        """No scheduler may start on a copy of the journal that has lost the cell's own record."""
        scene, copy = self._scene, MemoryJournal()
        copy.commit({key: it for key, it in scene.journal.records().items() if key[0] != "cell"})
        if not copy.texts:
            return False
        with suppress(JournalError):
            Dispatcher(scene.host.cell, copy, scene.case.settings, scene.agenda.ros_now)
            scene.referee.object_to("a damaged journal", "is opened")
        return True

    def _make_room(self) -> None:
        self._scene.journal.is_full = False
        self.kill(0)
