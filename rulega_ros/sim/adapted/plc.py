"""A PLC that runs examples/adapter/handshake.st, and the adapter's link to it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

from rulega_ros.adapter.handshake import Handshake, Reading
from rulega_ros.adapter.servers import Server
from rulega_ros.dispatch.protocol import Command
from rulega_ros.formats.yaml.controllers.steps import Heartbeat
from rulega_ros.sim.adapted.device import Life, Mishap, Order
from rulega_ros.sim.adapted.machine import Machine
from rulega_ros.sim.agenda import Agenda

_SCAN_MS, _POLL_MS, _WAITING_POLL_MS = 10, 20, 200
_SIGNALS_DROP_MS = 100
_LEAST_WAIT_MS = 2300
"""Whatever its expiry, a command gets a second for the PLC to be ready, and one to be taken."""


@dataclass(slots=True)
class _Variables:
    """The function block's, under its own names."""

    request: int = 0
    cancel: int = 0
    ready: bool = False
    accepted: int = 0
    finished: int = 0
    result: int = 0
    run: bool = False
    started: bool = False
    cycle_done: bool = False
    cycle_fault: bool = False


class SimulatedPlc:
    """It scans when something has changed or is read, since other scans would change nothing."""

    def __init__(self, agenda: Agenda, machine: Machine, heartbeat: Heartbeat | None) -> None:
        self.retains = True
        """Whether the handshake's numbers outlast a restart."""
        self._agenda, self._machine, self._heartbeat = agenda, machine, heartbeat
        self._block, self._beats = _Variables(), 0
        self._order: Order | None = None
        self._was_out_of_reach = False
        """Since the last request was written, the adapter has been unable to withdraw it."""
        self._stops = self._cuts = self._out_of_service = 0
        self._life: Life | None = None
        self._handshake: Handshake | None = None
        self._poll_ms: int | None = None

    @property
    def mishaps(self) -> Mapping[str, Mishap]:
        return {
            "PLC stops": self._stop,
            "PLC restarts": self._restart,
            "cut links to PLCs": self._cut,
            "PLCs not ready": self._leave_service,
        }

    @property
    def unseen_work(self) -> Command | None:
        order, block = self._order, self._block
        if order is None or block.request in (0, block.accepted):
            return None
        is_fresh = self._agenda.now - order.called_ms <= _LEAST_WAIT_MS
        return order.command if is_fresh or self._is_beyond_recall() else None

    def connect(self, life: Life) -> Server:
        self._life, self._was_out_of_reach = life, True
        self._handshake = Handshake("press", self._heartbeat, life.clock, lambda: self._poll_in(1))
        self._poll_in(1)
        return self._handshake

    def look(self) -> None:
        life, handshake = self._life, self._handshake
        if not (life and life.is_alive and handshake):
            return
        if self._cuts:
            handshake.lose_link("the link is cut")
            return
        self._scan()
        writes = handshake.turn(self._reading(handshake.outputs_due))
        if not life.is_alive:
            return
        for name, value in writes.items():
            if name == "Job":
                self._order = life.order()
            elif name == "Cancel":
                self._block.cancel = value
            else:
                self._block.request, self._was_out_of_reach = value, False
        if writes:
            self._agenda.after(_SCAN_MS, self._scan)
        if not handshake.pause:
            self._poll_in(1)
        elif self._block.request not in (0, self._block.accepted):
            self._poll_in(_WAITING_POLL_MS)

    def _is_beyond_recall(self) -> bool:
        return self._was_out_of_reach or not (self._life and self._life.is_alive)

    def _reading(self, outputs: list[str]) -> Reading:
        it = self._block
        beats = self._beats if self._heartbeat else None
        numbers = it.request, it.accepted, it.result, it.finished
        read = {name: (self._machine.result or {})[name] for name in outputs}
        return Reading(it.ready, *numbers, it.cancel, beats, has_job_name=True, outputs=read)

    def _poll_in(self, delay_ms: int) -> None:
        def poll() -> None:
            if self._poll_ms == due_ms:
                self._poll_ms = None
                self.look()

        due_ms = self._agenda.now + delay_ms
        if self._poll_ms is None or due_ms < self._poll_ms:
            self._poll_ms = due_ms
            self._agenda.after(delay_ms, poll)

    def _scan(self) -> None:
        """The function block, line by line."""
        if self._stops:
            return
        it = self._block
        before = it.ready, it.accepted, it.finished
        if not it.started:
            it.started, it.run = True, False
            it.accepted = it.request or it.accepted
            if it.finished != it.accepted:
                it.result, it.finished = 3, it.accepted
        self._beats += 1
        can_start = not (self._out_of_service or it.cycle_done or it.cycle_fault)
        if it.run:
            if it.cycle_done or it.cycle_fault:
                it.run, it.result, it.finished = False, 0 if it.cycle_done else 2, it.accepted
                self._agenda.after(_SIGNALS_DROP_MS, self._drop_signals, it)
        elif it.request not in (0, it.accepted):
            it.accepted = it.request
            if it.cancel != it.request and can_start:
                it.run = True
                self._start_machine()
            else:
                it.result, it.finished = 1, it.accepted
        it.ready = can_start and not it.run
        if it.run and it.cancel == it.accepted:
            self._machine.cancel()
        if before != (it.ready, it.accepted, it.finished):
            self._poll_in(_POLL_MS)

    def _start_machine(self) -> None:
        assert self._order
        late_ms = self._agenda.now - self._order.called_ms
        excused_ms = late_ms if self._is_beyond_recall() else min(late_ms, _LEAST_WAIT_MS)
        self._machine.start(self._order.command, excused_ms, self._end_cycle)

    def _end_cycle(self, is_done: bool) -> None:
        self._block.cycle_done, self._block.cycle_fault = is_done, not is_done
        self._agenda.after(_SCAN_MS, self._scan)

    def _drop_signals(self, block: _Variables) -> None:
        block.cycle_done = block.cycle_fault = False
        self._scan()

    def _stop(self, length_ms: int) -> None:
        """Its outputs go off, and its server goes on serving the last values."""
        self._stops += 1
        self._machine.halt()
        self._agenda.after(2 * length_ms, self._run)

    def _run(self) -> None:
        self._stops -= 1
        self._scan()

    def _restart(self, length_ms: int) -> None:
        self._stop(length_ms // 2)
        self._cut(length_ms // 3)
        kept = self._block if self.retains else _Variables()
        self._block = replace(kept, started=False, cycle_done=False, cycle_fault=False)

    def _cut(self, length_ms: int) -> None:
        self._cuts += 1
        self._was_out_of_reach = True
        self._poll_in(_POLL_MS)
        self._agenda.after(3 * length_ms, self._mend)

    def _mend(self) -> None:
        self._cuts -= 1
        self._poll_in(_POLL_MS)

    def _leave_service(self, length_ms: int) -> None:
        self._out_of_service += 1
        self._agenda.after(length_ms, self._enter_service)

    def _enter_service(self) -> None:
        self._out_of_service -= 1
        self._scan()
