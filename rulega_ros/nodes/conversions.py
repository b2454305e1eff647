"""Messages to and from the model and the protocol. encoding.py writes the snapshot's."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping

from builtin_interfaces.msg import Duration, Time

from rulega_ros import msg
from rulega_ros.dispatch.protocol import Command, CommandKind, Status
from rulega_ros.model.errors import InputError, Mistake
from rulega_ros.model.process_keys import needs_process_keys
from rulega_ros.model.snapshot import (
    Presence,
    ResourceReport,
    RobotReport,
    Snapshot,
    TaskReport,
    TaskState,
    WorkReport,
    WorkState,
)
from rulega_ros.model.task import Operation, Task
from rulega_ros.model.times import to_ms
from rulega_ros.nodes.released.plan_notes import with_notes_read

_LATEST_MS = (2**31 - 1) * 1000
_MOST_MISTAKES = 20


def split_time(milliseconds: int) -> tuple[int, int]:
    """Seconds and nanoseconds. A time that no message can hold becomes the nearest that can be."""
    if not 0 <= milliseconds <= _LATEST_MS:
        milliseconds = 0 if milliseconds < 0 else _LATEST_MS
    return milliseconds // 1000, milliseconds % 1000 * 1_000_000


def time_to_message(milliseconds: int) -> Time:
    seconds, nanoseconds = split_time(milliseconds)
    return Time(sec=seconds, nanosec=nanoseconds)


def time_from_message(message: Time | Duration) -> int:
    return message.sec * 1000 + message.nanosec // 1_000_000


def sendable(text: str) -> str:
    """A ROS string ends at a NUL, and half a surrogate pair crashes its conversion."""
    return text.encode(errors="backslashreplace").decode().replace("\0", "\\0")


def task_to_message(task: Task) -> msg.AssemblyTask:
    """Raises InputError for a task that the message has no fields for."""
    if task.uses_floor_keys or task.due_at:
        raise InputError(
            f"task {task.id!r} has places, spans, windows or due_at, so it must be sent as text"
        )
    has_results = task.has_branches or any(each.results_of for each in task.operations)
    if (
        has_results
        or needs_process_keys(task)
        or any(o.retries is not None for o in task.operations)
    ):
        raise InputError(
            f"task {task.id!r} has keys that the Task message cannot hold, so it must be sent "
            "as text"
        )
    # In the message 0 means "no due time", so "due at once" becomes a millisecond.
    due_ms = 0 if task.due_ms is None else task.due_ms or 1
    return msg.AssemblyTask(
        id=task.id,
        operations=[_operation_to_message(operation) for operation in task.operations],
        priority=task.priority,
        release=task.release_ms / 1000,
        due=due_ms / 1000,
        holds=_uses_to_message(task.holds.items()),
    )


def task_from_message(message: msg.AssemblyTask) -> Task:
    """Raises InputError for what the model cannot hold. Validation finds the other mistakes."""
    reader = _TaskReader(message.id)
    task = Task(
        id=message.id,
        priority=message.priority,
        release_ms=reader.milliseconds("release", message.release),
        due_ms=reader.milliseconds("due", message.due) if message.due else None,
        holds=reader.by_name("holds", [(use.name, use.units) for use in message.holds]),
        operations=tuple(map(reader.operation, message.operations)),
    )
    if reader.mistakes:
        raise InputError(reader.mistakes[:_MOST_MISTAKES])
    return task


def status_to_message(status: Status) -> msg.RobotStatus:
    return msg.RobotStatus(
        robot=status.robot,
        boot_id=status.boot_id,
        state=int(status.state),
        command_id=status.command_id,
        command_state=int(status.command_state),
        tool=status.tool,
        remaining=status.remaining_ms / 1000,
        detail=sendable(status.detail),
    )


def status_from_message(message: msg.RobotStatus) -> Status:
    """A senseless ``remaining`` counts as not given: the result beside it must not be lost."""
    remaining = message.remaining
    return Status(
        robot=message.robot,
        boot_id=message.boot_id,
        state=message.state,
        command_id=message.command_id,
        command_state=message.command_state,
        tool=message.tool,
        remaining_ms=to_ms(min(remaining, 1e9)) if 0 < remaining < math.inf else 0,
        detail=message.detail,
    )


def command_to_message(command: Command) -> msg.DispatchCommand:
    seconds, nanoseconds = split_time(command.duration_ms)
    return msg.DispatchCommand(
        command_id=command.command_id,
        kind=int(command.kind),
        robot=command.robot,
        boot_id=command.boot_id,
        task_id=command.task_id,
        operation_id=command.operation_id,
        skill=command.skill,
        tool=command.tool,
        start=time_to_message(command.start_ms),
        expires=time_to_message(command.expires_ms),
        duration=Duration(sec=seconds, nanosec=nanoseconds),
        partners=list(command.partners),
        granted=[
            msg.ResourceGrant(name=name, units=list(units)) for name, units in command.granted
        ],
        payload=command.payload,
    )


def command_from_message(message: msg.DispatchCommand) -> Command:
    """An unknown kind is passed on as its number, for the controller to refuse."""
    known = message.kind in tuple(CommandKind)
    return Command(
        command_id=message.command_id,
        kind=CommandKind(message.kind) if known else message.kind,
        robot=message.robot,
        boot_id=message.boot_id,
        task_id=message.task_id,
        operation_id=message.operation_id,
        skill=message.skill,
        tool=message.tool,
        start_ms=time_from_message(message.start),
        expires_ms=time_from_message(message.expires),
        duration_ms=time_from_message(message.duration),
        partners=tuple(message.partners),
        granted=tuple((grant.name, tuple(grant.units)) for grant in message.granted),
        payload=message.payload,
    )


def task_report_from_message(message: msg.TaskStatus) -> TaskReport:
    """Raises ValueError for a state that the scheduler never sends."""
    return TaskReport(
        task_id=message.task_id,
        state=TaskState(message.state),
        reason=message.reason,
        operations_done=message.operations_done,
        operations_total=message.operations_total,
        priority=message.priority,
        expected_finish_ms=time_from_message(message.expected_finish),
        due_ms=time_from_message(message.due),
        late=message.late,
        holds=tuple((use.name, use.units) for use in message.holds),
    )


def snapshot_from_message(message: msg.Plan) -> Snapshot:
    """Raises ValueError for a state that the scheduler never sends."""
    snapshot = Snapshot(
        now_ms=time_from_message(message.stamp),
        revision=message.revision,
        reason=message.reason,
        finish_ms=time_from_message(message.finish),
        lower_bound_ms=time_from_message(message.lower_bound),
        paused=message.paused,
        halted=message.halted,
        operations=tuple(map(_work_from_message, message.operations)),
        tasks=tuple(map(task_report_from_message, message.tasks)),
        robots=tuple(map(_robot_from_message, message.robots)),
        resources=tuple(map(_resource_from_message, message.resources)),
    )
    return with_notes_read(snapshot)


class _TaskReader:
    """Gathers a message's mistakes, each with its place."""

    def __init__(self, task_id: str) -> None:
        self.mistakes: list[Mistake] = []
        self._task = f"task {task_id[:140]!r}"
        self._operation: str | None = None

    def operation(self, message: msg.Operation) -> Operation:
        self._operation = message.id
        duration: int | Mapping[str, int] = self.milliseconds("duration", message.duration)
        if message.durations:
            if duration:
                self._note("it has both duration and durations; leave duration at 0")
            times = [
                (e.robot, self.milliseconds("duration", e.duration)) for e in message.durations
            ]
            duration = self.by_name("durations", times)
        waits = [(e.operation, self.milliseconds("a wait", e.seconds)) for e in message.waits]
        return Operation(
            id=message.id,
            duration_ms=duration,
            after={**dict.fromkeys(message.after, 0), **self.by_name("waits", waits)},
            robots=message.robots,
            skill=message.skill,
            tool=message.tool,
            uses=self.by_name("uses", [(use.name, use.units) for use in message.uses]),
            repeatable=message.repeatable,
            payload=message.payload,
        )

    def milliseconds(self, key: str, seconds: float) -> int:
        try:
            milliseconds = to_ms(seconds)
        except ValueError:
            self._note(f"{key} is {seconds}, which is not a finite number of seconds in range")
            return 0
        if seconds < 0 and milliseconds == 0:
            self._note(f"{key} is negative ({seconds} s)")
        return milliseconds

    def by_name(self, key: str, pairs: Iterable[tuple[str, int]]) -> dict[str, int]:
        values: dict[str, int] = {}
        for name, value in pairs:
            if name in values:
                self._note(f"{name[:140]!r} is repeated in {key}")
            values[name] = value
        return values

    def _note(self, text: str) -> None:
        place = "" if self._operation is None else f", operation {self._operation[:140]!r}"
        self.mistakes.append(Mistake(f"{self._task}{place}: {text}"))


def _uses_to_message(uses: Iterable[tuple[str, int]]) -> list[msg.ResourceUse]:
    return [msg.ResourceUse(name=name, units=units) for name, units in uses]


def _operation_to_message(operation: Operation) -> msg.Operation:
    message = msg.Operation(
        id=operation.id,
        after=list(operation.after),
        robots=operation.robots,
        uses=_uses_to_message(operation.uses.items()),
        skill=operation.skill,
        tool=operation.tool,
        waits=[msg.Wait(operation=n, seconds=ms / 1000) for n, ms in operation.after.items() if ms],
        repeatable=operation.repeatable,
        payload=operation.payload,
    )
    if isinstance(operation.duration_ms, int):
        message.duration = operation.duration_ms / 1000
    else:
        times = operation.duration_ms.items()
        message.durations = [
            msg.RobotDuration(robot=name, duration=ms / 1000) for name, ms in times
        ]
    return message


def _work_from_message(message: msg.PlannedOperation) -> WorkReport:
    return WorkReport(
        task_id=message.task_id,
        operation_id=message.operation_id,
        state=WorkState(message.state),
        start_ms=time_from_message(message.start),
        end_ms=time_from_message(message.end),
        robots=tuple(message.robots),
        uses=tuple((use.name, use.units) for use in message.uses),
        tool=message.tool,
        reason=message.reason,
    )


def _robot_from_message(message: msg.RobotSummary) -> RobotReport:
    return RobotReport(
        name=message.name,
        state=Presence(message.state),
        tool=message.tool,
        task_id=message.task_id,
        operation_id=message.operation_id,
        detail=message.detail,
    )


def _resource_from_message(message: msg.ResourceSummary) -> ResourceReport:
    return ResourceReport(
        name=message.name,
        capacity=message.capacity,
        in_service=message.in_service,
        in_use=message.in_use,
        held_by=tuple(message.held_by),
    )
