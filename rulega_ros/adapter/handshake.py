"""The handshake of docs/how-to/connect-a-plc.md. It has no socket, thread or clock.

A link reads the PLC's variables, gives them to ``turn``, and writes what that returns. The request
number is written once, whatever becomes of the write. All else is polled, so a link that comes back
finds the answer still there.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import partial
from typing import Any, NamedTuple

from rulega_ros.adapter.servers import MACHINE_GRACE, Answer, Busy, Call, Clock, Ending, Unbuildable
from rulega_ros.formats.yaml.controllers.steps import Heartbeat
from rulega_ros.formats.yaml.controllers.templates import Unfilled

HIGHEST_NUMBER = 32767
"""It fits in every PLC's INT."""
PATIENCE = 10.0
"""Seconds without a link, a heartbeat or an echo, after which a job is in doubt."""
_LEAST_TO_TAKE = 1.0
"""Seconds that a PLC gets to take a request, however soon its command expires."""
_BUSY_POLL, _IDLE_POLL = 0.02, 0.2
_BETWEEN_JOBS = 1.0
"""Seconds after a job in which the PLC may be not ready, while its cycle's signals drop."""
_ENDINGS = {0: Ending.SUCCEEDED, 1: Ending.FAILED, 3: Ending.UNKNOWN}

Writes = dict[str, Any]
"""Values by variable, to be written in this order."""


class Reading(NamedTuple):
    """The PLC's variables. An optional one that it lacks is None."""

    ready: bool
    request: int
    accepted: int
    result: int
    finished: int
    cancel: int | None = None
    heartbeat: Any = None
    has_job_name: bool = False
    outputs: Mapping[str, Any] = {}
    """Those that ``Handshake.outputs_due`` named."""

    @property
    def has_request_waiting(self) -> bool:
        return self.request not in (0, self.accepted)

    @property
    def is_at_work(self) -> bool:
        return self.accepted != self.finished or self.has_request_waiting

    @property
    def numbers(self) -> tuple[int, int, int]:
        return self.request, self.accepted, self.finished


class _Stage(Enum):
    NEW = auto()
    INPUTS_WRITTEN = auto()
    REQUESTED = auto()
    FINISHED = auto()
    """``Finished`` has been seen, so the next reading's ``Result`` is this job's."""


@dataclass(kw_only=True, slots=True)
class _Job:
    call: Call
    number: int
    stage: _Stage
    heard_at: float
    expires_at: float
    inputs: Mapping[str, Any] = field(default_factory=dict)
    numbers_before: tuple[int, ...] = ()
    """The PLC's, when the inputs were written."""
    is_rejoined: bool = False
    was_seen_running: bool = False
    rejection: str = ""
    """Why the PLC's server did not take the write of ``Request``."""


class Handshake:
    """One PLC node as a server of work. A call's token is its request number.

    ``wake`` asks the link for a turn at once.
    """

    grace = MACHINE_GRACE

    def __init__(
        self, name: str, heartbeat: Heartbeat | None, clock: Clock, wake: Callable[[], object]
    ) -> None:
        self._name, self._heartbeat, self._clock, self._wake = name, heartbeat, clock, wake
        self._reading: Reading | None = None
        self._trouble = "not connected yet"
        self._beat_at: float | None = None
        self._job: _Job | None = None
        self._last_number = 0
        self._ready_by = 0.0
        self._withdrawn: set[int] = set()

    @property
    def absence(self) -> str:
        if self._reading is None:
            return f"the PLC {self._name} cannot be reached ({self._trouble})"
        if self._heartbeat and not self._is_running():
            variable = self._heartbeat.variable
            return f"the PLC {self._name} may be in STOP: its {variable} does not change"
        if self._reading.ready or self._job or self._clock() < self._ready_by:
            return ""
        return f"the PLC {self._name} is not ready"

    @property
    def pause(self) -> float:
        """Seconds that the link waits before the next turn."""
        if self._job is None:
            return _BUSY_POLL if self._clock() < self._ready_by else _IDLE_POLL
        return 0 if self._job.stage in (_Stage.INPUTS_WRITTEN, _Stage.FINISHED) else _BUSY_POLL

    @property
    def outputs_due(self) -> list[str]:
        """The variables that the next reading must have besides the handshake's own."""
        job = self._job
        return list(job.call.step.outputs.values()) if job and job.stage == _Stage.FINISHED else []

    def look(self) -> None:
        job = self._job
        if job and self._clock() - job.heard_at > PATIENCE:
            if self._reading is None:
                what = "has been unreachable"
            else:
                what = "has not taken the job" if self._is_running() else "has had no heartbeat"
            self._give_up(job, f"the PLC {self._name} {what} for {PATIENCE:g} s")

    def is_moving(self, robot: str) -> bool:
        return self._job is None and self._reading is not None and self._reading.is_at_work

    def prepare(self, call: Call) -> Callable[[], None]:
        try:
            inputs = call.step.content.filled(call.values)
        except Unfilled as error:
            raise Unbuildable(str(error)) from None
        if self._reading is None or self._job:
            raise Busy(f"the PLC {self._name} is busy or unreachable")
        number = self._reading.request or self._last_number or self._reading.accepted
        while number in (0, self._last_number, *self._reading.numbers):
            number = number % HIGHEST_NUMBER + 1
        call.token = str(number)
        return partial(self._hand_over, call, stage=_Stage.NEW, inputs=inputs)

    def rejoin(self, call: Call) -> None:
        self._hand_over(call, stage=_Stage.REQUESTED, is_rejoined=True)

    def cancel(self, call: Call) -> None:
        self._wake()

    def withdraw(self, token: str) -> None:
        self._withdrawn.add(int(token))
        if self._job and self._job.call.token == token:
            self._job = None
        self._wake()

    def turn(self, reading: Reading) -> Writes:
        """Take in what the link has read, and say what it must write."""
        if self._reading and reading.heartbeat != self._reading.heartbeat:
            self._beat_at = self._clock()
        self._reading = reading
        if job := self._job:
            is_requested = job.stage in (_Stage.REQUESTED, _Stage.FINISHED)
            writes = self._follow(job, reading) if is_requested else self._start(job, reading)
            if self._job is job:
                return writes
        return {} if self._job else self._withdrawal(reading)

    def lose_link(self, trouble: str) -> None:
        self._reading, self._trouble, self._beat_at = None, trouble, None
        if job := self._job:
            if job.stage in (_Stage.NEW, _Stage.INPUTS_WRITTEN):
                self._end(job, Ending.REFUSED, f"nothing was started: {trouble}")
            else:
                job.stage = _Stage.REQUESTED

    def hear_rejection(self, variable: str, why: str, *, of_value: bool) -> None:
        """A write has not been made. ``of_value`` says that the value was at fault."""
        job = self._job
        if job and job.stage == _Stage.INPUTS_WRITTEN:
            ending = Ending.FAILED if of_value else Ending.REFUSED
            self._end(job, ending, f"nothing was started: {why}")
        elif job and variable == "Request":
            job.rejection = why

    def _is_running(self) -> bool:
        if self._heartbeat is None:
            return True
        timeout = self._heartbeat.timeout_ms / 1000
        return self._beat_at is not None and self._clock() - self._beat_at <= timeout

    def _hand_over(self, call: Call, **details: Any) -> None:
        self._last_number = number = int(call.token)
        self._withdrawn.discard(number)
        now = self._clock()
        self._job = _Job(
            call=call, number=number, heard_at=now, expires_at=now + call.expires_in, **details
        )
        self._wake()

    def _start(self, job: _Job, reading: Reading) -> Writes:
        if job.call.is_cancelled:
            self._end(job, Ending.FAILED, "cancelled before it was requested")
        elif not reading.ready and job.stage == _Stage.NEW and self._clock() < self._ready_by:
            pass
        elif reading.is_at_work or not reading.ready or job.number in reading.numbers:
            self._end(job, Ending.REFUSED, f"the PLC {self._name} is not ready")
        elif not self._is_running():
            self._end(job, Ending.REFUSED, self.absence)
        elif job.stage == _Stage.NEW:
            job.stage, values = _Stage.INPUTS_WRITTEN, job.call.values
            job.numbers_before = reading.numbers
            name = {"Job": values["skill"] or values["operation"]} if reading.has_job_name else {}
            return {**name, **({"Cancel": 0} if reading.cancel else {}), **job.inputs}
        elif reading.numbers != job.numbers_before:
            why = f"the PLC {self._name} may have restarted, and lost the inputs"
            self._end(job, Ending.REFUSED, f"nothing was started: {why}")
        else:
            job.stage, job.heard_at = _Stage.REQUESTED, self._clock()
            job.expires_at = max(job.expires_at, self._clock() + _LEAST_TO_TAKE)
            return {"Request": job.number}
        return {}

    def _follow(self, job: _Job, reading: Reading) -> Writes:
        if reading.finished == job.number:
            # One read may straddle two scans, so the result is read after the number, and before.
            if job.stage == _Stage.FINISHED:
                self._finish(job, reading)
            job.stage, job.heard_at = _Stage.FINISHED, self._clock()
            return {}
        job.stage = _Stage.REQUESTED
        if reading.accepted == job.number:
            job.was_seen_running = True
            if self._is_running():
                job.heard_at = self._beat_at or self._clock()
        elif job.rejection and reading.request != job.number:
            self._end(job, Ending.REFUSED, f"nothing was started: {job.rejection}")
        elif job.was_seen_running or reading.request != job.number:
            self._give_up(job, "the PLC does not know the job; it may have restarted")
        elif job.is_rejoined:
            # The restart has put the operation in doubt, so an operator may give its zone away.
            self._give_up(
                job, f"the PLC {self._name} had not taken the job when the adapter restarted"
            )
        elif self._beat_at is not None and not self._is_running():
            self._give_up(job, f"the PLC {self._name} stopped before it took the job")
        elif self._clock() > job.expires_at:
            # Its window may have closed, and an operator may now give its zone away.
            self._give_up(
                job, f"the PLC {self._name} did not take the job before the command expired"
            )
        return _cancellation(reading, job.number) if job.call.is_cancelled else {}

    def _finish(self, job: _Job, reading: Reading) -> None:
        result, outputs = reading.result, job.call.step.outputs
        ending = _ENDINGS.get(result, Ending.STOPPED)
        detail = f"the PLC's result is {result}" if result else ""
        if ending == Ending.FAILED and not (job.was_seen_running or job.call.is_cancelled):
            ending, detail = Ending.REFUSED, f"the PLC {self._name} refused the job"
        self._ready_by = self._clock() + _BETWEEN_JOBS
        self._end(job, ending, detail, {key: reading.outputs.get(v) for key, v in outputs.items()})

    def _withdrawal(self, reading: Reading) -> Writes:
        """Nobody waits for what is left in the PLC, so it must not start, now or in an hour."""
        if reading.has_request_waiting:
            self._withdrawn.add(reading.request)
            return {**_cancellation(reading, reading.request), "Request": 0}
        if reading.is_at_work and reading.accepted in self._withdrawn:
            return _cancellation(reading, reading.accepted)
        return {}

    def _give_up(self, job: _Job, why: str) -> None:
        if job.stage in (_Stage.NEW, _Stage.INPUTS_WRITTEN):
            self._end(job, Ending.REFUSED, f"nothing was started: {why}")
        else:
            self.withdraw(job.call.token)
            job.call.abandon(why)

    def _end(self, job: _Job, ending: Ending, detail: str, result: Answer = None) -> None:
        self._job = None
        job.call.end(ending, detail, result)


def _cancellation(reading: Reading, number: int) -> Writes:
    return {} if reading.cancel in (None, number) else {"Cancel": number}
