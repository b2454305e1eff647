"""One robot of the adapter: its commands, its state, and what it writes into its ledger.

It has no ROS, thread or clock of its own, and it writes its ledger before it speaks.
"""

from __future__ import annotations

import json
import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple

from rulega_ros.adapter import restart
from rulega_ros.adapter.backoff import BackOff
from rulega_ros.adapter.execution import Conclusion, Execution, Surroundings
from rulega_ros.adapter.ledger import CallRecord, Doubt, Entry, Ledger, Progress, Result, Stretch
from rulega_ros.adapter.servers import Call, Clock, Ending, Server
from rulega_ros.adapter.turns import Turns
from rulega_ros.dispatch.protocol import (
    ATTEND_CHANGE,
    Command,
    CommandKind,
    CommandState,
    RobotState,
    Status,
)
from rulega_ros.dispatch.protocol.controller import ControllerProtocol
from rulega_ros.formats.yaml.controllers.steps import Procedure, RobotSteps, ServerKey, Step


class Wiring(NamedTuple):
    """A robot's part of the controllers file, and the ways to what it names."""

    steps: RobotSteps
    server_of: Callable[[Step], Server]
    why_not_ready: Callable[[], str] = lambda: ""


class AdaptedRobot:
    """It is AVAILABLE only with all its servers there, none of them at work, and nothing in doubt.

    ``say`` is given each status that differs from the last. ``new_id`` makes up boot ids and
    tickets. Times in milliseconds are on the cell's ROS clock, as in ``ControllerProtocol``.
    ``turns`` is shared with the adapter's other robots.
    """

    def __init__(
        self,
        name: str,
        wiring: Wiring,
        *,
        ledger: Ledger,
        clock: Clock,
        new_id: Callable[[], str],
        say: Callable[[Status], None],
        log_error: Callable[[str], None],
        turns: Turns,
    ) -> None:
        self.name = name
        self._ledger, self._clock, self._turns = ledger, clock, turns
        self._new_id, self._say, self._log_error = new_id, say, log_error
        self._protocol = ControllerProtocol(
            name, new_id(), self._begin, self._stop, state=RobotState.UNAVAILABLE
        )
        self._wire(wiring)
        self._back_off = BackOff(clock)
        self._execution: Execution | None = None
        self._entry = self._saved = Entry()
        self._has_logged_saving = self._needs_sync = False
        self._is_synced = True
        self._tool_before = ""
        self._standing: tuple[RobotState, str] | None = None
        self._said: Status | None = None
        self._depth = self._now_ms = 0
        turns.join(name, self.look)
        with self._changing():
            self._take_over()

    @property
    def command(self) -> Command | None:
        """The one that is being worked on, is in doubt, or has a result that is being kept."""
        return self._entry.command

    @property
    def doubt(self) -> Doubt | None:
        return self._entry.doubt

    @property
    def is_paused(self) -> bool:
        return self._entry.paused

    @property
    def is_at_work(self) -> bool:
        return self._execution is not None

    @property
    def wake_ms(self) -> int | None:
        """When ``tick`` is next needed."""
        return self._protocol.wake_ms

    @property
    def unsettled_id(self) -> int | None:
        """The command to ask the scheduler about, if ``settle`` would end a doubt or a result."""
        entry = self._entry
        if entry.command is None or self._execution:
            return None
        # A restart is enough to settle a move or a tool change, so nobody has vouched for those.
        may_ask = entry.result or entry.command.kind == CommandKind.EXECUTE
        return entry.command.command_id if may_ask else None

    def status(self) -> Status:
        return self._protocol.status()

    def receive(self, now_ms: int, command: Command) -> None:
        self._now_ms = now_ms
        with self._changing():
            self._protocol.receive(now_ms, command)

    def hear_partner(self, now_ms: int, status: Status) -> None:
        # Every robot comes here for every status, so the usual case is kept cheap.
        self._now_ms, before = now_ms, self._protocol.command_state
        self._protocol.hear_partner(now_ms, status)
        if self._protocol.command_state != before:
            self._report()

    def tick(self, now_ms: int) -> None:
        self._now_ms = now_ms
        with self._changing():
            self._protocol.tick(now_ms)

    def look(self) -> None:
        """Several times a second: act on time limits, and on what has become of the servers."""
        with self._working():
            self._needs_sync = not self._is_synced
            if self._execution:
                self._execution.look()

    def pause(self, paused: bool) -> None:
        with self._changing():
            self._entry = replace(self._entry, paused=paused)

    def hold(self, reason: str) -> None:
        """It ends its open work, and takes no more until the reason is empty or it is rewired."""
        with self._changing():
            self._held = reason

    def rewire(self, wiring: Wiring) -> None:
        """Take up other steps, while it is not at work."""
        with self._changing():
            before = self._servers
            self._wire(wiring)
            self._back_off = BackOff(self._clock)
            self._withdraw_abandoned(known=before)

    def clear(self) -> None:
        """Somebody has vouched that the robot is clear of every resource."""
        with self._changing():
            command = self._entry.command if self._entry.result else None
            self._entry = replace(self._entry, doubt=None, command=command)

    def settle(self, command_id: int) -> None:
        """The scheduler expects no more of the command: it has the result, or an operator's."""
        entry = self._entry
        if entry.command and command_id == self.unsettled_id:
            with self._changing():
                if entry.doubt and entry.command.kind != CommandKind.EXECUTE:
                    # A setup can be given up with nobody looking at the robot.
                    self._entry = replace(entry, result=None)
                else:
                    self._entry = replace(entry, command=None, result=None, doubt=None)

    def _wire(self, wiring: Wiring) -> None:
        self._servers = {step.server_key: wiring.server_of(step) for step in wiring.steps.all()}
        self._steps, self._why_not_ready, self._held = wiring.steps, wiring.why_not_ready, ""
        self._surroundings = Surroundings(
            server_of=lambda step: self._servers[step.server_key],
            tables=wiring.steps.tables,
            clock=self._clock,
            turns=self._turns,
            why_not_ready=wiring.why_not_ready,
            changing=self._working,
            before_sending=self._note_call,
            on_end=self._conclude,
        )

    def _withdraw_abandoned(self, known: Mapping[ServerKey, Server]) -> None:
        """Tell each server that is not among the known ones what must never start."""
        for record in self._entry.abandoned:
            if (server := self._servers.get(record[:3])) and server is not known.get(record[:3]):
                server.withdraw(record.token)

    @contextmanager
    def _changing(self) -> Iterator[None]:
        """Report once, when the outermost change is whole."""
        self._depth += 1
        try:
            yield
        finally:
            self._depth -= 1
        if not self._depth:
            self._report()

    @contextmanager
    def _working(self) -> Iterator[None]:
        """A change in the work. One robot's trouble must not end the adapter for the others."""
        with self._changing():
            try:
                yield
            except Exception as error:
                self._log_error(traceback.format_exc())
                if self._execution:
                    detail = f"{type(error).__name__}: {error}"
                    self._conclude(Conclusion(CommandState.STOPPED, detail))

    def _report(self) -> None:
        self._update_state()
        self._follow_call()
        entry = self._entry
        if entry.result and entry.command and entry.command.command_id != self._protocol.command_id:
            # The next life must not report a result that is older than what this one has said.
            command = entry.command if entry.doubt else None
            self._entry = replace(entry, command=command, result=None)
        try:
            self._save(self._entry)
        except OSError as error:
            # The robot still says what it knows. It sends nothing until the ledger takes the call.
            if not self._has_logged_saving:
                self._log_error(str(error))
            self._has_logged_saving = True
        if (status := self._protocol.status()) != self._said:
            self._said = status
            self._say(status)
        holds = self._entry.exclusive if self._entry.call or self._entry.doubt else ""
        is_waiting = bool(self._execution and self._execution.is_due)
        self._turns.note(self.name, holds=holds, is_waiting=is_waiting)

    def _follow_call(self) -> None:
        call, entry = self._execution.call if self._execution else None, self._entry
        if call and call.is_cancelled:
            self._entry = entry = replace(entry, cancelled=True)
        if call and call.is_over and entry.progress:
            progress = entry.progress._replace(has_ended=True)
            self._entry = replace(entry, progress=progress, exclusive="")

    def _save(self, entry: Entry, *, sync: bool = True) -> None:
        if entry != self._saved or self._has_logged_saving or self._needs_sync:
            sync = sync or self._has_logged_saving or self._needs_sync
            try:
                self._ledger.write(entry, sync=sync)
            except OSError as error:
                raise OSError(f"cannot write {self._ledger.name}: {error}") from None
            self._saved, self._has_logged_saving = entry, False
            self._is_synced, self._needs_sync = sync, False

    def _update_state(self) -> None:
        if (standing := self._current_standing()) != self._standing:
            self._standing = standing
            self._protocol.set_state(*standing)

    def _current_standing(self) -> tuple[RobotState, str]:
        servers = self._servers.values()
        if absence := next((each.absence for each in servers if each.absence), ""):
            return RobotState.UNAVAILABLE, absence
        if self._execution:
            may_be_moving = not self._is_reported(self._execution.command)
        else:
            may_be_moving = any(each.is_moving(self.name) for each in servers)
        if may_be_moving:
            step = self._execution.label if self._execution else ""
            which = f": the adapter restarted during {step}" if step else ""
            return RobotState.UNAVAILABLE, f"earlier work may still be moving the robot{which}"
        if doubt := self._entry.doubt:
            return RobotState.UNAVAILABLE if doubt.is_declined else RobotState.FAULT, doubt.reason
        if self._held and not self._execution:
            return RobotState.UNAVAILABLE, self._held
        if self._entry.paused:
            return RobotState.UNAVAILABLE, "paused at its station"
        if reason := self._why_not_ready() or self._back_off.reason:
            return RobotState.UNAVAILABLE, reason
        if (
            self._execution
            and self._execution.is_due
            and (other := self._turns.ahead_of(self.name))
        ):
            name = self._execution.step.exclusive
            return RobotState.AVAILABLE, f"waiting for {other} to be done with {name}"
        return RobotState.AVAILABLE, ""

    def _is_reported(self, command: Command) -> bool:
        """Whether this boot answers for the command. One of the last boot is only followed."""
        return command.boot_id == self._protocol.boot_id

    def _begin(self, command: Command) -> None:
        with self._working():
            self._entry = replace(self._entry, command=command, result=None)
            self._tool_before = self._protocol.tool
            if procedure := self._procedure_for(command):
                self._execution = Execution(command, procedure, self._surroundings)
                self._execution.start((command.expires_ms - self._now_ms) / 1000)
            elif command.kind == CommandKind.MOVE:
                self._conclude(Conclusion(CommandState.SUCCEEDED))
            else:
                self._conclude(Conclusion(CommandState.FAILED, _nothing_serves(command)))

    def _stop(self, command: Command) -> None:
        with self._working():
            if self._execution:
                self._execution.cancel()

    def _procedure_for(self, command: Command) -> Procedure | None:
        if command.kind == CommandKind.EXECUTE:
            steps = self._steps
            return (steps.for_helping if _is_helping(command) else steps.for_skill)(command.skill)
        is_change = command.kind == CommandKind.CHANGE_TOOL
        return self._steps.change_tool if is_change else self._steps.move

    def _note_call(self, call: Call, progress: Progress, last_step: str) -> None:
        key, before, epoch = call.step.server_key, self._entry, self._ledger.epoch
        stretch = Stretch(last_step, epoch) if last_step and epoch else None
        is_announced = (
            stretch is not None
            and before.progress is not None
            and (before.stretch, before.exclusive) == (stretch, call.step.exclusive)
            and before.progress.is_recovery == progress.is_recovery
        )
        entry = replace(
            self._entry,
            call=CallRecord(*key, call.token),
            progress=progress,
            stretch=stretch,
            exclusive=call.step.exclusive,
            cancelled=False,
            abandoned=tuple(each for each in self._entry.abandoned if each[:3] != key),
        )
        self._save(entry, sync=not is_announced)
        self._entry = entry
        if entry.command and entry.command.kind == CommandKind.CHANGE_TOOL:
            self._protocol.tool = ""  # From here on the old tool may be off.

    def _conclude(self, conclusion: Conclusion) -> None:
        with self._changing():
            execution, self._execution = self._execution, None
            entry, (state, detail, refused_by, is_declined) = self._entry, conclusion
            command, call = entry.command, execution.call if execution else None
            assert command
            if execution:
                execution.close()
            if call and call.is_abandoned and entry.call:
                entry = replace(entry, abandoned=(*entry.abandoned, entry.call))
            has_stopped = state == CommandState.STOPPED
            doubt = Doubt(detail, self._new_id(), is_declined) if has_stopped else None
            entry = replace(
                entry, call=None, progress=None, stretch=None, cancelled=False, doubt=doubt
            )
            if not (call and call.ending in (None, Ending.UNKNOWN)):
                entry = replace(entry, exclusive="")
            if not self._is_reported(command):
                self._entry = entry if doubt else replace(entry, command=None)
                return
            if refused_by:
                self._back_off.note_refusal(refused_by, detail)
                detail = self._back_off.reason
            elif execution and state == CommandState.SUCCEEDED:
                for step in execution.procedure.steps:
                    self._back_off.note_success(step.server_key)
            self._entry = replace(entry, result=Result(state, detail))
            # The state comes first, since a change of state would replace the result's detail.
            self._update_state()
            self._protocol.finish(command.command_id, state, detail)
            was_turned_away = refused_by and execution and not execution.is_past_first_step
            if command.kind == CommandKind.CHANGE_TOOL and (was_turned_away or call is None):
                self._protocol.tool = self._tool_before

    def _take_over(self) -> None:
        """Go on from the ledger of the adapter's last life."""
        entry, unfinished = restart.read_restart(self._ledger)
        self._entry = self._saved = entry
        try:
            self._withdraw_abandoned(known={})
            if isinstance(unfinished, restart.KeptResult):
                self._report_again(unfinished)
            elif isinstance(unfinished, restart.UnfinishedCall):
                self._rejoin(unfinished)
            elif entry.doubt:
                self._entry = replace(entry, call=None)
        except ValueError:
            unfinished = restart.steps_changed(self._ledger, entry)
        if isinstance(unfinished, restart.LostTrack):
            doubt = Doubt(unfinished.reason, self._new_id())
            self._execution, self._entry = None, restart.in_doubt(self._entry, doubt)

    def _report_again(self, kept: restart.KeptResult) -> None:
        restart.resume(self._protocol, kept.command)
        self._update_state()
        self._protocol.finish(kept.command.command_id, *kept.result)
        self._standing = None  # STOPPED makes a FAULT, which may have been cleared since.

    def _rejoin(self, call: restart.UnfinishedCall) -> None:
        if (procedure := self._procedure_for(call.command)) is None:
            raise ValueError(_nothing_serves(call.command))
        self._execution = Execution(call.command, procedure, self._surroundings)
        # A person is still looking at the instruction, so for them nothing has restarted.
        if self._execution.rejoin(call.record, call.progress, cancelled=call.cancelled):
            restart.resume(self._protocol, call.command)


def _is_helping(command: Command) -> bool:
    """An operation of a task may have the same id, but its payload then lacks the key."""
    payload = json.loads(command.payload or "{}") if command.operation_id == ATTEND_CHANGE else {}
    return isinstance(payload, dict) and ATTEND_CHANGE in payload


def _nothing_serves(command: Command) -> str:
    skill = f"the skill {command.skill!r}" if command.skill else "operations with no skill"
    what = skill if command.kind == CommandKind.EXECUTE else "change_tool"
    return f"the controllers file has no step for {what}"
