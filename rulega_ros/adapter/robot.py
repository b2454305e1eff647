"""One robot of the adapter: its commands, its state, and what it remembers across a restart.

It has no ROS, thread or clock of its own, and it writes its ledger before it speaks.
"""

from __future__ import annotations

import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

from rulega_ros.adapter.backoff import BackOff
from rulega_ros.adapter.execution import Conclusion, Execution
from rulega_ros.adapter.ledger import CallRecord, Doubt, Entry, Ledger, Result
from rulega_ros.adapter.servers import Call, Clock, Server
from rulega_ros.dispatch.protocol import Command, CommandKind, CommandState, RobotState, Status
from rulega_ros.dispatch.protocol.controller import ControllerProtocol
from rulega_ros.formats.yaml.controllers_file import RobotSteps, Step


class AdaptedRobot:
    """It is AVAILABLE only with all its servers there, none of them at work, and nothing in doubt.

    ``say`` is given each status that differs from the last. ``new_id`` makes up boot ids and
    tickets. Times in milliseconds are on the cell's ROS clock, as in ``ControllerProtocol``.
    """

    def __init__(
        self,
        name: str,
        steps: RobotSteps,
        *,
        server_of: Callable[[Step], Server],
        ledger: Ledger,
        clock: Clock,
        new_id: Callable[[], str],
        say: Callable[[Status], None],
        log_error: Callable[[str], None],
    ) -> None:
        self.name = name
        self._steps, self._ledger, self._clock = steps, ledger, clock
        self._new_id, self._say, self._log_error = new_id, say, log_error
        self._servers = {step.server_key: server_of(step) for step in steps.all()}
        self._protocol = ControllerProtocol(
            name, new_id(), self._begin, self._stop, state=RobotState.UNAVAILABLE
        )
        self._back_off = BackOff(clock)
        self._execution: Execution | None = None
        self._entry = self._saved = Entry()
        self._has_logged_saving = False
        self._tool_before = ""
        self._standing: tuple[RobotState, str] | None = None
        self._said: Status | None = None
        self._depth = self._now_ms = 0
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
        with self._changing(), self._stopped_on_error():
            if self._execution:
                self._execution.look()

    def pause(self, paused: bool) -> None:
        with self._changing():
            self._entry = replace(self._entry, paused=paused)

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
    def _stopped_on_error(self) -> Iterator[None]:
        """One robot's trouble must not end the adapter for the others."""
        try:
            yield
        except Exception as error:
            self._log_error(traceback.format_exc())
            if self._execution:
                self._conclude(Conclusion(CommandState.STOPPED, f"{type(error).__name__}: {error}"))

    def _report(self) -> None:
        self._update_state()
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

    def _save(self, entry: Entry) -> None:
        call = self._execution.call if self._execution else None
        if call and entry.call and call.token == entry.call.token and call.is_cancelled:
            entry = replace(entry, cancelled=True)
        if entry != self._saved or self._has_logged_saving:
            try:
                self._ledger.write(entry)
            except OSError as error:
                raise OSError(f"cannot write {self._ledger.name}: {error}") from None
            self._saved, self._has_logged_saving = entry, False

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
            return RobotState.UNAVAILABLE, "earlier work may still be moving the robot"
        if self._entry.doubt:
            return RobotState.FAULT, self._entry.doubt.reason
        if self._entry.paused:
            return RobotState.UNAVAILABLE, "paused at its station"
        if refusal := self._back_off.reason:
            return RobotState.UNAVAILABLE, refusal
        return RobotState.AVAILABLE, ""

    def _is_reported(self, command: Command) -> bool:
        """Whether this boot answers for the command. One of the last boot is only followed."""
        return command.boot_id == self._protocol.boot_id

    def _begin(self, command: Command) -> None:
        with self._changing(), self._stopped_on_error():
            self._entry = replace(self._entry, command=command, result=None)
            self._tool_before = self._protocol.tool
            if step := self._step_for(command):
                self._execution = self._new_execution(command, step)
                self._execution.start((command.expires_ms - self._now_ms) / 1000)
            elif command.kind == CommandKind.MOVE:
                self._conclude(Conclusion(CommandState.SUCCEEDED))
            else:
                self._conclude(Conclusion(CommandState.FAILED, _nothing_serves(command)))

    def _stop(self, command: Command) -> None:
        with self._changing(), self._stopped_on_error():
            if self._execution:
                self._execution.cancel()

    def _step_for(self, command: Command) -> Step | None:
        if command.kind == CommandKind.EXECUTE:
            return self._steps.for_skill(command.skill)
        is_change = command.kind == CommandKind.CHANGE_TOOL
        return self._steps.change_tool if is_change else self._steps.move

    def _new_execution(self, command: Command, step: Step) -> Execution:
        def on_end(conclusion: Conclusion) -> None:
            if self._execution is execution:
                self._conclude(conclusion)

        execution = Execution(
            command,
            step,
            server_of=lambda each: self._servers[each.server_key],
            clock=self._clock,
            before_sending=self._note_call,
            on_end=on_end,
        )
        return execution

    def _note_call(self, call: Call) -> None:
        key = call.step.server_key
        others = tuple(each for each in self._entry.abandoned if each[:3] != key)
        entry = replace(self._entry, call=CallRecord(*key, call.token), abandoned=others)
        self._save(entry)
        self._entry = entry
        if entry.command and entry.command.kind == CommandKind.CHANGE_TOOL:
            self._protocol.tool = ""  # From here on the old tool may be off.

    def _conclude(self, conclusion: Conclusion) -> None:
        with self._changing():
            execution, self._execution = self._execution, None
            entry, (state, detail, is_refusal) = self._entry, conclusion
            command, call = entry.command, execution.call if execution else None
            assert command
            if call and call.is_abandoned and entry.call:
                entry = replace(entry, abandoned=(*entry.abandoned, entry.call))
            doubt = Doubt(detail, self._new_id()) if state == CommandState.STOPPED else None
            entry = replace(entry, call=None, cancelled=False, doubt=doubt)
            if not self._is_reported(command):
                self._entry = entry if doubt else replace(entry, command=None)
                return
            if execution and is_refusal:
                self._back_off.note_refusal(execution.step.server_key, detail)
                detail = self._back_off.reason
            elif execution and state == CommandState.SUCCEEDED:
                self._back_off.note_success(execution.step.server_key)
            self._entry = replace(entry, result=Result(state, detail))
            # The state comes first, since a change of state would replace the result's detail.
            self._update_state()
            self._protocol.finish(command.command_id, state, detail)
            if command.kind == CommandKind.CHANGE_TOOL and (is_refusal or call is None):
                self._protocol.tool = self._tool_before

    def _take_over(self) -> None:
        """Go on from the ledger of the adapter's last life."""
        try:
            self._entry = self._saved = entry = self._ledger.read()
        except (ValueError, OSError):
            self._lose_track("it is damaged")
            return
        try:
            for record in entry.abandoned:
                if server := self._servers.get(record[:3]):
                    server.withdraw(record.token)
            if entry.command and entry.result:
                self._resume(entry.command)
                self._update_state()
                self._protocol.finish(entry.command.command_id, *entry.result)
                self._standing = None  # STOPPED makes a FAULT, which may have been cleared since.
            elif entry.doubt:
                self._entry = replace(entry, call=None)
            elif entry.command and entry.call:
                self._rejoin(entry.command, entry.call, cancelled=entry.cancelled)
        except ValueError:
            self._lose_track("the file has changed")

    def _resume(self, command: Command) -> None:
        """Speak as the boot that took the command, or the scheduler would call it lost."""
        self._protocol.boot_id = command.boot_id
        self._protocol.command, self._protocol.command_state = command, CommandState.RUNNING

    def _rejoin(self, command: Command, record: CallRecord, *, cancelled: bool) -> None:
        own = self._step_for(command)
        steps = (
            [each for each in own.with_recovery() if each.server_key == record[:3]] if own else []
        )
        if not (own and steps):
            raise ValueError(f"no step calls {record.address}")
        self._execution = self._new_execution(command, own)
        self._execution.rejoin(steps[0], record.token, cancelled=cancelled)
        # A person is still looking at the instruction, so for them nothing has restarted.
        if own.kind == "manual":
            self._resume(command)

    def _lose_track(self, cause: str) -> None:
        reason = f"the last work in {self._ledger.name} cannot be followed: {cause}"
        self._execution = None
        self._entry = replace(self._entry, call=None, doubt=Doubt(reason, self._new_id()))


def _nothing_serves(command: Command) -> str:
    skill = f"the skill {command.skill!r}" if command.skill else "operations with no skill"
    what = skill if command.kind == CommandKind.EXECUTE else "change_tool"
    return f"the controllers file has nothing for {what}"
