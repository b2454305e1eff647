"""Open tasks and the attempts at their operations. Times are cell time unless named otherwise."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

from rulega_ros.dispatch.bonds import Bonds, as_dispatched
from rulega_ros.dispatch.custody import Custody, Window
from rulega_ros.dispatch.protocol import CLEAR_STATES, CommandState, Grant, Places
from rulega_ros.model.cell import Cell
from rulega_ros.model.plan import Assignment
from rulega_ros.model.snapshot import TaskState
from rulega_ros.model.task import Operation, Place, Task


@dataclass(kw_only=True, slots=True)
class Setback:
    """What has gone wrong with one operation so far."""

    failures: int = 0
    refusals: int = 0
    """Commands that a robot cancelled without being asked to."""
    avoid: list[str] = field(default_factory=list)
    """The robots that it went wrong on, the latest last."""
    given_up: str = ""
    """Why no more attempts are made."""


@dataclass(kw_only=True, slots=True)
class Share:
    """One robot's side of an attempt."""

    robot: str
    boot_id: str
    state: int = CommandState.NONE
    detail: str = ""
    left_service: bool = False
    """Seen out of service since it stopped or gave up. ``AVAILABLE`` then means clear."""
    recovered: bool = False
    """Known to be clear, although it never reported a result that says so."""
    orphaned: bool = False
    """Its controller has restarted, so it will not be reported again."""
    unanswered: bool = False
    echo_ms: int = 0
    ended_ms: int = 0
    """Its work ended no sooner: when it said so, or after a gap, when it was last heard at work."""

    @property
    def is_open(self) -> bool:
        return self.state <= CommandState.RUNNING and not self.orphaned

    @property
    def is_clear(self) -> bool:
        return self.state in CLEAR_STATES or self.recovered


@dataclass(kw_only=True, slots=True)
class Attempt:
    """One command id: an operation, with or without robots; or a robot's tool change or move."""

    command_id: int
    task: str
    operation: str
    new_tool: str = ""
    """Set for a tool change."""
    is_move: bool = False
    places: Places = field(default_factory=Places)
    shares: list[Share]
    granted: Grant = ()
    """What the operation uses; what its task holds is in ``OpenTask.granted``."""
    start_ms: int
    duration_ms: int
    expires_ms: int
    ros_offset: int
    """Cell time less ROS time when it was made: a command is sent again exactly as it was."""
    cancelling: bool = False
    doubt: str = ""
    overlong_ms: int = 0
    """The limit that it has run past. 0 until it has."""
    learned_ms: int = 0
    """What it is expected to take. ``duration_ms`` is as stated. 0 after a restart."""
    planned_end_ms: int = 0
    reported_end_ms: int = 0
    """From a robot's ``remaining``; 0 if not given."""
    resend_ms: int = 0
    sends: int = 0
    origin: str = ""
    """Where a move set out from, if that is known."""
    disturbed: bool = False
    """A pause, a restart or a robot's trouble fell into it, so its time says little."""

    @property
    def robots(self) -> tuple[str, ...]:
        return tuple(share.robot for share in self.shares)

    @property
    def is_setup(self) -> bool:
        """It only gets a robot ready for ``operation``, holds nothing, and can be done again."""
        return self.is_move or bool(self.new_tool)

    @property
    def label(self) -> str:
        if self.is_move:
            return f"the move to {self.places.to_place}"
        return (
            f"the change to {self.new_tool}" if self.new_tool else f"{self.task}/{self.operation}"
        )

    def expected_end(self, now: int) -> int:
        """An overrun is expected to go on for a while, so that it is not re-planned constantly."""
        end = self.reported_end_ms or self.start_ms + (self.learned_ms or self.duration_ms)
        return end if end > now else now + max(1, self.duration_ms // 10, (now - end) // 2)


class OpenTask:
    """An accepted task that has not ended."""

    def __init__(
        self,
        task: Task,
        *,
        digest: str,
        number: int,
        accepted_ms: int,
        in_order: Sequence[Operation] = (),
    ) -> None:
        has_bonds = task.uses_floor_keys
        if has_bonds:
            task, in_order = as_dispatched(task), ()
        self.task = replace(task, due_at="") if task.due_at else task
        """Its ``due_at`` becomes its ``due_ms`` when it is accepted."""
        self.digest = digest
        self.number = number
        self.accepted_ms = accepted_ms
        self.operations = {operation.id: operation for operation in in_order or task.in_order()}
        """Each after its predecessors."""
        self.bonds = Bonds(task, self.operations) if has_bonds else None
        self.custody = Custody()
        self.missed: list[tuple[str, str]] = []
        """The opener and closer of each window that has closed on work that is not out."""
        self.announced: set[tuple[str, str]] = set()
        """The operation and the kind of each of its hitches that the log has had."""
        self.margins: dict[tuple[str, str], int] | None = None
        self.done: dict[str, Assignment] = {}
        self.attempts: dict[str, Attempt] = {}
        self.setbacks: dict[str, Setback] = {}
        self.granted: Grant = ()
        self.ending: TaskState | None = None
        """Cancelled or abandoned: how it ends once its open commands have."""
        self.ending_reason = ""
        self.is_updated = False
        """An operator has changed its priority or its due time."""
        self.resolved: dict[str, str] = {}
        """An operator's last answer for each operation, by which a repeat is known."""

    @property
    def release_ms(self) -> int:
        return self.accepted_ms + self.task.release_ms

    @property
    def due_ms(self) -> int | None:
        return None if self.task.due_ms is None else self.accepted_ms + self.task.due_ms

    def has_begun(self, name: str) -> bool:
        return name in self.done or name in self.attempts

    def ties(self) -> dict[str, str]:
        return self.custody.ties(self.bonds) if self.bonds else {}

    def places(self, name: str, cell: Cell) -> tuple[Place, Place]:
        return self.custody.places(name, self.operations, cell)

    def open_windows(self) -> list[Window]:
        """Those that have opened, and whose closer is still to be sent out."""
        if self.bonds is None or self.ending:
            return []
        windows = self.custody.windows(self.bonds, self.operations)
        return [window for window in windows if not self.has_begun(window.closer)]

    def pending(self) -> Iterator[Operation]:
        """The operations that are still to be sent out."""
        if self.ending is None:
            for name, operation in self.operations.items():
                if name not in self.done and name not in self.attempts:
                    yield operation

    def ready_at(self, operation: Operation) -> int | None:
        """The earliest start, or None while a predecessor is not reported done."""
        earliest = self.release_ms
        for name, wait in operation.after.items():
            predecessor = self.done.get(name)
            if predecessor is None:
                return None
            earliest = max(earliest, predecessor.end_ms + wait)
        return earliest
