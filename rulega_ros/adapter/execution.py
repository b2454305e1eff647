"""Carries out one command: its step, a ``recover`` if that is due, and the time limits on both."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

from rulega_ros.adapter.servers import Busy, Call, Clock, Ending, Server
from rulega_ros.dispatch.protocol import Command, CommandState
from rulega_ros.formats.yaml.controllers_file import Step
from rulega_ros.formats.yaml.templates import template_values

_RECOVERY_WAIT = 2.0
"""Seconds that ``recover`` waits for its server, if that is absent."""
_RECOVERY_TIMEOUT = 60.0
"""Seconds for the ``recover`` of a cancelled command, unless it has a ``timeout`` of its own."""


class Conclusion(NamedTuple):
    """How a command has ended."""

    state: CommandState
    detail: str = ""
    is_refusal: bool = False
    """The robot could not take work, which says nothing against the operation."""


class Execution:
    """It ends by calling ``on_end`` once, also if a cancelled call is never answered.

    ``before_sending`` must put ``call`` into the ledger. If it raises OSError, nothing is sent.
    """

    def __init__(
        self,
        command: Command,
        step: Step,
        *,
        server_of: Callable[[Step], Server],
        clock: Clock,
        before_sending: Callable[[Call], None],
        on_end: Callable[[Conclusion], None],
    ) -> None:
        self.command = command
        self.step = step
        self.call: Call | None = None
        """The last that was sent."""
        self._server_of, self._clock = server_of, clock
        self._before_sending, self._on_end = before_sending, on_end
        self._may_recover = True
        self._is_cancelled = self._has_timed_out = False
        self._failure: str | None = None
        """Why the command's own step failed, once ``recover`` has taken over."""
        self._sent_at = clock()
        self._recover_by: float | None = None
        self._give_up_at = math.inf

    def start(self, expires_in: float) -> None:
        """The command expires in this many seconds."""
        self._send(self.step, expires_in)

    def rejoin(self, step: Step, token: str, *, cancelled: bool) -> None:
        """Follow a call of the adapter's last life. Raises ValueError if it cannot be rebuilt.

        No ``recover`` follows it: by now the robot's resources may be another's.
        """
        self._may_recover = False
        self.call = call = self._new_call(step)
        call.token = token
        self._server_of(step).rejoin(call)
        if cancelled:
            self.cancel()

    def cancel(self) -> None:
        """Ask the step to stop. A ``recover`` goes on, since it is what makes the robot clear."""
        self._is_cancelled = True
        if self._failure is None:
            # Work that cannot be stopped still gets the time that was planned for it.
            self._cancel_call(wait_until=self._sent_at + self.command.duration_ms / 1000)

    def look(self) -> None:
        """Act on the time that has passed."""
        now, call = self._clock(), self.call
        if self._recover_by is not None:
            assert self.step.recover
            if not self._server_of(self.step.recover).absence or now > self._recover_by:
                self._recover_by = None
                self._send(self.step.recover)
        elif call is None or call.is_over:
            return
        elif now > self._give_up_at:
            self._server_of(call.step).withdraw(call.token)
            call.abandon(f"{call.step.address or 'the station'} has not answered a cancel")
        elif not self._has_timed_out and now - self._sent_at > self._timeout(call.step):
            self._has_timed_out = True
            self._cancel_call(wait_until=now)

    def _timeout(self, step: Step) -> float:
        if step.timeout_ms:
            return step.timeout_ms / 1000
        return _RECOVERY_TIMEOUT if self._is_cancelled and step is not self.step else math.inf

    def _cancel_call(self, *, wait_until: float) -> None:
        if self.call and not self.call.is_over:
            server = self._server_of(self.call.step)
            give_up_at = max(wait_until, self._clock()) + server.grace
            self._give_up_at = min(self._give_up_at, give_up_at)
            self.call.is_cancelled = True
            server.cancel(self.call)

    def _new_call(self, step: Step) -> Call:
        command = self.command
        values = template_values(
            task=command.task_id,
            operation=command.operation_id,
            skill=command.skill,
            tool=command.tool,
            duration_ms=command.duration_ms,
            payload=command.payload,
            granted={name: list(units) for name, units in command.granted},
        )
        return Call(robot=command.robot, step=step, values=values, on_end=self._call_ended)

    def _send(self, step: Step, expires_in: float = math.inf) -> None:
        server = self._server_of(step)
        self._sent_at, self._give_up_at = self._clock(), math.inf
        if server.absence:
            self._call_ended(Ending.REFUSED, server.absence)
            return
        try:
            call = self._new_call(step)
            call.expires_in = expires_in
            send = server.prepare(call)
            self._before_sending(call)
        except ValueError as error:
            self._call_ended(Ending.FAILED, f"nothing was sent: {error}")
        except (Busy, OSError) as error:
            self._call_ended(Ending.REFUSED, f"nothing was sent: {error}")
        else:
            self.call = call
            send()

    def _call_ended(self, ending: Ending, detail: str) -> None:
        if self._has_timed_out and ending != Ending.SUCCEEDED:
            assert self.call
            detail = f"timed out after {self._timeout(self.call.step):g} s: {detail}"
        clear = CommandState.CANCELED if self._is_cancelled else CommandState.FAILED
        if self._failure is not None:
            if ending == Ending.SUCCEEDED:
                self._on_end(Conclusion(clear, f"{self._failure}; recovered"))
            else:
                detail = f"{self._failure}; recover failed: {detail}"
                self._on_end(Conclusion(CommandState.STOPPED, detail))
        elif ending == Ending.SUCCEEDED:
            self._on_end(Conclusion(CommandState.SUCCEEDED, detail))
        elif ending == Ending.UNKNOWN or self._has_timed_out:
            # A recovery would have the work done again, and it may have been finished.
            self._on_end(Conclusion(CommandState.STOPPED, detail))
        elif ending == Ending.REFUSED:
            self._on_end(Conclusion(CommandState.CANCELED, detail, is_refusal=True))
        elif ending == Ending.FAILED:
            self._on_end(Conclusion(clear, detail))
        elif self.step.recover and self._may_recover:
            self._failure, self._recover_by = detail, self._clock() + _RECOVERY_WAIT
            self.look()
        else:
            self._on_end(Conclusion(CommandState.STOPPED, detail))
