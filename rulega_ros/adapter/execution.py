"""Carries out one command: its steps in turn, a ``recover`` if that is due, and the time limits."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

from rulega_ros.adapter.findings import finding_of
from rulega_ros.adapter.ledger import CallRecord, Progress
from rulega_ros.adapter.servers import Busy, Call, Clock, Ending, Server
from rulega_ros.adapter.turns import Turns
from rulega_ros.dispatch.protocol import Command, CommandState
from rulega_ros.dispatch.protocol.controller import detail_of
from rulega_ros.formats.yaml.controllers.steps import (
    LONE_ID,
    ROS_FOLDERS,
    Procedure,
    ServerKey,
    Step,
    references,
)
from rulega_ros.formats.yaml.controllers.templates import ANYTHING, Unfilled, template_values

_SERVER_WAIT = 2.0
"""Seconds that any step but the first waits for its server, or for its robot to be ready."""
_RECOVERY_TIMEOUT = 60.0
"""Seconds for a step of a cancelled command's ``recover``, unless that has a ``timeout``."""
_BUILT_ONCE = ("action", "service", "publish")
"""For these it does not matter when a call is prepared."""

_Prepared = tuple[Call, Callable[[], None]]


class Conclusion(NamedTuple):
    """How a command has ended."""

    state: CommandState
    detail: str = ""
    refused_by: ServerKey | None = None
    """The server that could not take work, which says nothing against the operation."""
    is_declined: bool = False
    """It has stopped because a person cannot do it, and not because of a fault."""


@dataclass(frozen=True, kw_only=True, slots=True)
class Surroundings:
    """What each execution is given by its robot."""

    server_of: Callable[[Step], Server]
    tables: Mapping[str, Any]
    clock: Clock
    turns: Turns
    why_not_ready: Callable[[], str]
    changing: Callable[[], AbstractContextManager[None]]
    """Encloses what follows from a server's answer."""
    before_sending: Callable[[Call, Progress, str], None]
    """Puts the call into the ledger, with the last step of its stretch. If it raises OSError,
    nothing is sent."""
    on_end: Callable[[Conclusion], None]


class Execution:
    """It ends by calling ``on_end`` once, also if a cancelled call is never answered."""

    def __init__(self, command: Command, procedure: Procedure, robot: Surroundings) -> None:
        self.command, self.procedure = command, procedure
        self.call: Call | None = None
        """The last that was sent."""
        self.is_due = False
        """Whether ``step`` has yet to be sent."""
        self._robot, self._clock = robot, robot.clock
        self._running, self._index = procedure, 0
        """The procedure or its ``recover``, and the place of ``step`` in that."""
        self._results: dict[str, Any] = {}
        self._failure: Conclusion | None = None
        """How the command's own steps failed, once ``recover`` has taken over."""
        self._next: _Prepared | None = None
        self._rehearsed: dict[int, _Prepared] = {}
        """By their places, the command's own steps that use no result."""
        self._may_recover = self._may_go_on = True
        self._is_cancelled = self._is_sending = self._is_closed = False
        self._timed_out_after = 0.0
        self._running_since = self._step_since = self._clock()
        self._expires_at = self._give_up_at = math.inf

    @property
    def step(self) -> Step:
        return self._running.steps[self._index]

    @property
    def label(self) -> str:
        return self._running.label(self._index)

    @property
    def is_past_first_step(self) -> bool:
        return self._index > 0 or self._failure is not None

    def start(self, expires_in: float) -> None:
        """The command expires in this many seconds."""
        self._expires_at = self._clock() + expires_in
        if objection := self._rehearse():
            self._end(CommandState.FAILED, f"nothing was sent: {objection}")
        else:
            self._take_up(0)

    def rejoin(self, record: CallRecord, progress: Progress, *, cancelled: bool) -> bool:
        """Follow a call of the adapter's last life. Raises ValueError if it cannot be rebuilt.

        By now the robot's resources may be another's, so no machine is sent another step.
        Returns whether the command goes on, which it does if only a person has work left.
        """
        procedures = self.procedure.with_recoveries()[progress.is_recovery :]
        places = (
            (procedure, index)
            for procedure in procedures
            for index, step in enumerate(procedure.steps)
            if (step.server_key, procedure.label(index)) == (record[:3], progress.step)
        )
        if (place := next(places, None)) is None:
            raise ValueError(f"no step calls {record.address}")
        (self._running, self._index), self._results = place, dict(progress.results)
        if self._running is not self.procedure:
            self._failure = Conclusion(
                CommandState.FAILED, "the adapter restarted during a 'recover' step"
            )
        left = self._running.steps[self._index :]
        self._may_go_on = not self._failure and all(step.kind == "manual" for step in left)
        self._may_recover, self._is_cancelled = False, cancelled
        self.call = call = self._new_call(self.step, self._values())
        call.token = record.token
        self._robot.server_of(self.step).rejoin(call)
        if cancelled:
            self._cancel_call(wait_until=self._planned_end())
        return self._may_go_on

    def cancel(self) -> None:
        """Ask the step to stop. A ``recover`` goes on, since it is what makes the robot clear."""
        self._is_cancelled = True
        if self._failure is None and self.is_due:
            self._send_due()
        elif self._failure is None:
            self._cancel_call(wait_until=self._planned_end())

    def look(self) -> None:
        """Act on the time that has passed, and on a turn that has come."""
        now, call = self._clock(), self.call
        if self.is_due:
            self._send_due()
        elif call is None or call.is_over:
            return
        elif now > self._give_up_at:
            self._robot.server_of(call.step).withdraw(call.token)
            call.abandon(f"{call.step.address or 'the station'} has not answered a cancel")
        elif not self._timed_out_after and (limit := self._limit_passed()):
            self._timed_out_after = limit
            self._cancel_call(wait_until=now)

    def close(self) -> None:
        """Its command has a result, so nothing more is sent, whatever a server may yet answer."""
        self._is_closed, self.is_due = True, False

    def _planned_end(self) -> float:
        """Work that cannot be stopped still gets the time that was planned for it."""
        return self._step_since + self.command.duration_ms / 1000

    def _limit_passed(self) -> float:
        """The seconds of a time limit that has run out, or 0."""
        now, whole = self._clock(), self._running.timeout_ms / 1000
        own = 0 if self.is_due else self.step.timeout_ms / 1000
        if self._failure and self._is_cancelled and not (own or whole):
            own = _RECOVERY_TIMEOUT
        limits = (own, self._step_since), (whole, self._running_since)
        return next((limit for limit, since in limits if 0 < limit < now - since), 0)

    def _cancel_call(self, *, wait_until: float) -> None:
        if self.call and not self.call.is_over:
            server = self._robot.server_of(self.call.step)
            give_up_at = max(wait_until, self._clock()) + server.grace
            self._give_up_at = min(self._give_up_at, give_up_at)
            self.call.is_cancelled = True
            server.cancel(self.call)

    def _values(self) -> dict[str, Any]:
        command, results = self.command, self._results
        values = template_values(
            task=command.task_id,
            operation=command.operation_id,
            skill=command.skill,
            tool=command.tool,
            duration_ms=command.duration_ms,
            payload=command.payload,
            granted={name: list(units) for name, units in command.granted},
        )
        own = results.get(LONE_ID, {})
        return {**values, "tables": self._robot.tables, "steps": results, LONE_ID: own}

    def _new_call(self, step: Step, values: Mapping[str, Any]) -> Call:
        return Call(
            robot=self.command.robot,
            step=step,
            values=values,
            fields_read=self._running.fields_read.get(step.id, ()),
            on_end=self._hear_ending,
        )

    def _rehearse(self) -> str:
        """What is wrong with a later step. It must not come to light with a part in the hand."""
        index = 0
        try:
            values = {**self._values(), "steps": ANYTHING, LONE_ID: ANYTHING}
            for index in range(1, len(self.procedure.steps)):
                step = self.procedure.steps[index]
                call = self._new_call(step, values)
                with suppress(Busy):
                    send = self._robot.server_of(step).prepare(call)
                    if step.kind in _BUILT_ONCE and not any(references(step.parts)):
                        self._rehearsed[index] = call, send
        except (ValueError, Unfilled) as error:
            return f"{self.procedure.label(index)}: {error}" if index else str(error)
        return ""

    def _take_up(self, index: int) -> None:
        self._index, self.is_due, self._timed_out_after = index, True, 0
        self._step_since, self._give_up_at = self._clock(), math.inf
        self._send_due()

    def _send_due(self) -> None:
        """A step may end as it is sent. The next one then comes from this loop, not from within."""
        if self._is_sending:
            return
        self._is_sending = True
        try:
            while self.is_due:
                if limit := self._limit_passed():
                    self._timed_out_after = limit
                    self._call_ended(Ending.FAILED, "it was not sent")
                elif self._is_cancelled and not self._failure:
                    self._call_ended(Ending.FAILED, "cancelled before it was sent")
                elif not self._try_sending():
                    return
        finally:
            self._is_sending = False

    def _try_sending(self) -> bool:
        """False if the step has to wait."""
        robot, step = self._robot, self.step
        if step.exclusive and not robot.turns.ask(self.command.robot, step.exclusive):
            return False
        may_wait = self.is_past_first_step and self._clock() - self._step_since <= _SERVER_WAIT
        # A recover may be what makes the robot ready again, and a wait moves nothing.
        needs_readiness = not (self._failure or step.kind == "wait")
        obstacle = robot.server_of(step).absence or (needs_readiness and robot.why_not_ready())
        if obstacle:
            if not may_wait:
                self._call_ended(Ending.REFUSED, obstacle)
            return not may_wait
        try:
            rehearsed = None if self._failure else self._rehearsed.pop(self._index, None)
            call, send = self._next or rehearsed or self._prepare(step)
            self._next = None
            progress = Progress(self.label, self._failure is not None, False, dict(self._results))
            robot.before_sending(call, progress, self._end_of_stretch())
        except ValueError as error:
            self._call_ended(Ending.FAILED, f"nothing was sent: {error}")
        except (Busy, OSError) as error:
            if may_wait and isinstance(error, Busy):
                return False
            self._call_ended(Ending.REFUSED, f"nothing was sent: {error}")
        else:
            self.call, self.is_due, self._step_since = call, False, self._clock()
            self._listen_ahead()
            send()
        return True

    def _end_of_stretch(self) -> str:
        """A person and a PLC must find their own call in the ledger, even after a power cut."""
        steps, last = self._running.steps, self._index - 1
        for step in steps[self._index :]:
            if step.kind not in ROS_FOLDERS or step.exclusive != self.step.exclusive:
                break
            last += 1
        return self._running.label(last) if last >= self._index else ""

    def _prepare(self, step: Step) -> _Prepared:
        call = self._new_call(step, self._values())
        if not self.is_past_first_step:
            call.expires_in = self._expires_at - self._clock()
        return call, self._robot.server_of(step).prepare(call)

    def _listen_ahead(self) -> None:
        """A device may answer a message before the ledger has taken the ``wait`` that follows."""
        steps = self._running.steps[self._index : self._index + 2]
        if [step.kind for step in steps] == ["publish", "wait"]:
            with suppress(ValueError):  # It is raised again in the wait's own turn.
                self._next = self._prepare(steps[1])

    def _hear_ending(self, ending: Ending, detail: str) -> None:
        if not self._is_closed:
            with self._robot.changing():
                self._call_ended(ending, detail)

    def _call_ended(self, ending: Ending, detail: str) -> None:
        self.is_due = False
        if ending == Ending.SUCCEEDED:
            self._go_on(detail)
            return
        self._next = None
        if self._timed_out_after:
            detail = f"timed out after {self._timed_out_after:g} s: {detail}"
        if self.label:
            detail = f"{self.label}{' is in doubt' * (ending == Ending.UNKNOWN)}: {detail}"
        refused_by = self.step.server_key if ending == Ending.REFUSED else None
        recover = self.step.recover or self.procedure.recover
        is_declined = bool(self.call and self.call.is_declined)
        if self._failure or ending == Ending.UNKNOWN or self._timed_out_after:
            # A recovery would have the work done again, and it may have been finished.
            self._stop(detail, is_declined=is_declined)
        elif ending != Ending.STOPPED and not self.is_past_first_step:
            self._end_clear(detail, refused_by)
        elif recover and self._may_recover:
            self._failure = Conclusion(CommandState.FAILED, detail, refused_by)
            self._running, self._running_since, self._results = recover, self._clock(), {}
            self._take_up(0)
        else:
            self._stop(detail, is_declined=is_declined)

    def _go_on(self, detail: str) -> None:
        assert self.call
        if self.call.fields_read:
            self._results[self.step.id] = self.call.result
        if self._index + 1 < len(self._running.steps):
            if self._may_go_on:
                self._take_up(self._index + 1)
            else:
                rest = "which succeeded; the steps after it were not sent"
                self._stop(f"the adapter restarted during {self.label}, {rest}")
        elif self._failure:
            self._end_clear(f"{self._failure.detail}; recovered", self._failure.refused_by)
        elif not (self.procedure.finding.is_empty and self.procedure.members.is_empty):
            self._end(CommandState.SUCCEEDED, detail_of(finding_of(self.procedure, self._values())))
        else:
            self._end(CommandState.SUCCEEDED, detail)

    def _stop(self, detail: str, *, is_declined: bool = False) -> None:
        cause = f"{self._failure.detail}; recover failed: " if self._failure else ""
        self._robot.on_end(Conclusion(CommandState.STOPPED, cause + detail, None, is_declined))

    def _end_clear(self, detail: str, refused_by: ServerKey | None) -> None:
        is_blameless = self._is_cancelled or refused_by
        self._end(
            CommandState.CANCELED if is_blameless else CommandState.FAILED, detail, refused_by
        )

    def _end(self, state: CommandState, detail: str, refused_by: ServerKey | None = None) -> None:
        self._robot.on_end(Conclusion(state, detail, refused_by))
