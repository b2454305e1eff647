"""A running cell at one moment, as people see it. Times are milliseconds on the cell's ROS clock.

The enums' values are those of the constants in the messages.
"""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum
from typing import Literal

MOVE_TO, REFILL_OF = "move to ", "refill of "
BEING_STOPPED = "its task is being stopped: "
"""It begins the reason of an operation in doubt whose task was cancelled or abandoned."""
SCRAPPED = "scrapped"
"""The reason of a task that has ``FAILED`` because an operation with ``scraps`` has run."""
AlarmKind = Literal["stranded", "missed", "knot", "outcome"]
"""Its robot is lost; its window has closed; no order is known in which it can finish; or it is
done, and an operator must say what it found.
"""


class TaskState(IntEnum):
    REFUSED = 1
    WAITING = 2
    RUNNING = 3
    NEEDS_OPERATOR = 4
    SUCCEEDED = 5
    FAILED = 6
    CANCELED = 7


class WorkState(IntEnum):
    PLANNED = 1
    RUNNING = 2
    DONE = 3
    IN_DOUBT = 4
    FAILED = 5
    BLOCKED = 6


class Presence(IntEnum):
    UNHEARD = 0
    AVAILABLE = 1
    UNAVAILABLE = 2
    FAULT = 3
    SILENT = 4


@dataclass(frozen=True, kw_only=True, slots=True)
class TaskReport:
    """Mirrors ``TaskStatus.msg``. A time of 0 is not known or not given."""

    task_id: str
    state: TaskState
    reason: str = ""
    operations_done: int = 0
    operations_total: int = 0
    priority: int = 0
    expected_finish_ms: int = 0
    due_ms: int = 0
    late: bool = False
    holds: tuple[tuple[str, int], ...] = ()


@dataclass(frozen=True, kw_only=True, slots=True)
class WorkReport:
    """Mirrors ``PlannedOperation.msg``. A tool change has no task and no operation.

    Nor has a move, whose ``reason`` is ``MOVE_TO`` and its place. A refill's ``reason`` is
    ``REFILL_OF`` and its stock, and it has a task only once it has been sent out.
    """

    task_id: str
    operation_id: str
    state: WorkState
    start_ms: int = 0
    end_ms: int = 0
    robots: tuple[str, ...] = ()
    uses: tuple[tuple[str, int], ...] = ()
    tool: str = ""
    reason: str = ""


@dataclass(frozen=True, kw_only=True, slots=True)
class RobotReport:
    """Mirrors ``RobotSummary.msg``."""

    name: str
    state: Presence
    tool: str = ""
    task_id: str = ""
    operation_id: str = ""
    detail: str = ""


@dataclass(frozen=True, kw_only=True, slots=True)
class ResourceReport:
    """Mirrors ``ResourceSummary.msg``."""

    name: str
    capacity: int
    in_service: int
    in_use: int
    held_by: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True, slots=True)
class SpanReport:
    """An open span. Unless it is ``shared``, its robot has the task's part."""

    task_id: str
    first: str
    last: str
    robot: str = ""
    shared: bool = False
    holds: tuple[tuple[str, int], ...] = ()


@dataclass(frozen=True, kw_only=True, slots=True)
class WindowReport:
    """``closer`` is not out yet, and must start by ``end_ms``."""

    task_id: str
    opener: str
    closer: str
    end_ms: int


@dataclass(frozen=True, kw_only=True, slots=True)
class AlarmReport:
    """An operation whose part is stuck, with an operator's ways out."""

    task_id: str
    operation_id: str
    kind: AlarmKind
    reason: str
    ways: tuple[str, ...] = ()
    again: tuple[str, ...] = ()
    """What going back does again."""
    outcomes: tuple[str, ...] = ()
    """Those that an operator can choose from, if the kind is ``outcome``."""


@dataclass(frozen=True, kw_only=True, slots=True)
class WayBackReport:
    """What going back would do again, for an operation that is in doubt or out of retries."""

    task_id: str
    operation_id: str
    again: tuple[str, ...]


@dataclass(frozen=True, kw_only=True, slots=True)
class OutageReport:
    """A robot, or a resource's units from ``unit`` to ``last_unit``, that an operator took out."""

    robot: str = ""
    from_ms: int = 0
    """0 once it has begun."""
    until_ms: int = 0
    resource: str = ""
    unit: int = 0
    last_unit: int = 0
    task_id: str = ""
    """Whose product is kept in the unit."""


@dataclass(frozen=True, kw_only=True, slots=True)
class OrderReport:
    """An order of ``count`` good pieces. A time of 0 is not known or not given."""

    order_id: str
    product: str
    state: TaskState
    reason: str = ""
    count: int = 0
    made: int = 0
    scrapped: int = 0
    abandoned: int = 0
    open_pieces: int = 0
    priority: int = 0
    expected_finish_ms: int = 0
    """Once the order has ended, when it did."""
    due_ms: int = 0
    late: bool = False


@dataclass(frozen=True, kw_only=True, slots=True)
class StockReport:
    """One stock. A time of 0 is not known, or is not expected at all."""

    name: str
    level: int
    capacity: int | None = None
    coming: int = 0
    """What running work will give to it."""
    runs_out_ms: int = 0
    """When work will first lack it, if it is not refilled."""
    refilled_ms: int = 0
    """When its next refill is to end."""
    is_short: bool = False
    """Some work waits for it, and no refill or other work is going to bring any."""
    warning: str = ""
    """For an operator, such as "screws run out in 12 min". Empty while nobody needs to act."""


@dataclass(frozen=True, kw_only=True, slots=True)
class Snapshot:
    """Mirrors ``Plan.msg``."""

    now_ms: int
    revision: int
    reason: str
    finish_ms: int
    lower_bound_ms: int
    paused: bool
    halted: str
    operations: tuple[WorkReport, ...]
    tasks: tuple[TaskReport, ...]
    robots: tuple[RobotReport, ...]
    resources: tuple[ResourceReport, ...]
    spans: tuple[SpanReport, ...] = ()
    windows: tuple[WindowReport, ...] = ()
    alarms: tuple[AlarmReport, ...] = ()
    outages: tuple[OutageReport, ...] = ()
    ways_back: tuple[WayBackReport, ...] = ()
    orders: tuple[OrderReport, ...] = ()
    """The few that ended last, and then the open ones, the most urgent first."""
    stock: tuple[StockReport, ...] = ()
    products: tuple[str, ...] = ()
    """The names of what can be ordered."""
