"""What the history keeps for good. Times are milliseconds on the cell's ROS clock.

Entries pass through the journal as lists of their values, so a field may only be added at the end,
with a default.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

OPERATION, MOVE, TOOL_CHANGE, REFILL = "operation", "move", "tool_change", "refill"
SUCCEEDED = "succeeded"
AVAILABLE, BREAK = "available", "break"
SCHEDULER, UNKNOWN = "scheduler", "unknown"


class AttemptEntry(NamedTuple):
    """One command that has ended, or an operation that needed no robot.

    A batch has an entry for each member, and all of them have the same ``command``.
    """

    task: str
    operation: str
    kind: str
    robots: Sequence[str]
    start_ms: int
    end_ms: int
    result: str
    stated_ms: int = 0
    travel_ms: int = 0
    """The part of ``stated_ms`` that a carry's way accounts for."""
    product: str = ""
    """The same for tasks of one kind."""
    origin: str = ""
    destination: str = ""
    tool: str = ""
    disturbed: bool = False
    """A pause, a restart, a doubt or a change in a robot's state fell into it."""
    resolution: str = ""
    detail: str = ""
    command: str = ""
    way: int | None = None
    payload: str = ""
    """JSON, as it was sent. A member of a batch has its own part."""
    outcome: str = ""
    """As the controller reported it, if it is one of the operation's ``outcomes``."""
    readings: str = ""
    """The ``values`` that the controller reported, as a JSON map. SQL reserves that word."""
    batch: int = 0
    """How many operations ran as one, on a robot that has a ``batch``. Otherwise it is 0."""
    taken: str = ""
    """JSON: a list with ``stock``, ``count`` and ``giver``, the task that gave it or else null."""
    outcome_given: bool = False
    """An operator gave the ``outcome``. The history sets this field and the next two."""
    shares_time: bool = False
    """An earlier member of its batch has the robot's time."""
    wasted: bool = False
    """Its piece was scrapped, or it had to be done again, or it was the rework itself."""


class WaitEntry(NamedTuple):
    """An operation could have run, as far as its own task goes, and had not begun."""

    task: str
    operation: str
    cause: str
    """``robot``, ``break``, ``resource`` or ``stock``, each with a ``name``; or ``pause``,
    ``operator``, ``scheduler`` or ``turn``; or ``unknown``, for the time before a restart."""
    name: str
    start_ms: int
    end_ms: int


class StateEntry(NamedTuple):
    """A robot's state from this time on."""

    robot: str
    state: str
    end_ms: int
    detail: str = ""


class ActEntry(NamedTuple):
    """A request, and its answer."""

    task: str
    verb: str
    asker: str
    success: bool
    message: str
    end_ms: int


class TaskEntry(NamedTuple):
    """A task that has ended. A refill has no such entry."""

    task: str
    state: str
    """``succeeded``, ``failed`` or ``canceled``. A scrapped one has failed, and has a ``cause``."""
    reason: str
    priority: int
    operations: int
    accepted_ms: int
    release_ms: int
    due_ms: int | None
    end_ms: int
    order_id: str = ""
    product_name: str = ""
    """For a piece of an order, or one that was made to keep up a stock."""
    reworks: int = 0
    """How often an operation with ``back_to`` has run."""
    cause: str = ""
    """What led to its scrapping, such as ``test: cracked``."""


class ReworkEntry(NamedTuple):
    """An operation with ``back_to`` has sent its task back."""

    task: str
    operation: str
    cause: str
    """Such as ``test: leak``."""
    product_name: str
    end_ms: int


class OutcomeEntry(NamedTuple):
    """An operator has said what the latest attempt at an operation found."""

    task: str
    operation: str
    outcome: str
    end_ms: int


class StockOutEntry(NamedTuple):
    """A time in which a stock had less than some open work takes. It is written as it ends."""

    stock: str
    start_ms: int
    end_ms: int


class OrderEntry(NamedTuple):
    """An order that has ended."""

    order_id: str
    product_name: str
    state: str
    ordered: int
    made: int
    scrapped: int
    accepted_ms: int
    due_ms: int | None
    end_ms: int


class DowntimeEntry(NamedTuple):
    """A time in which no scheduler watched the cell."""

    cause: str
    """``stopped`` if none was running, or ``stalled`` if one was frozen or held up."""
    start_ms: int
    end_ms: int


Entry = (
    AttemptEntry
    | WaitEntry
    | StateEntry
    | ActEntry
    | TaskEntry
    | DowntimeEntry
    | ReworkEntry
    | OutcomeEntry
    | StockOutEntry
    | OrderEntry
)
TABLES: dict[str, Any] = {
    "attempts": AttemptEntry,
    "waits": WaitEntry,
    "states": StateEntry,
    "acts": ActEntry,
    "tasks": TaskEntry,
    "downtime": DowntimeEntry,
    "reworks": ReworkEntry,
    "outcomes": OutcomeEntry,
    "stock_outs": StockOutEntry,
    "orders": OrderEntry,
}
LIST_NAMES = (
    *("attempts", "setups", "waits", "states", "acts", "tasks", "downtime"),
    *("reworks", "stock_outs", "orders", "unfinished"),
)
"""As users ask for them. Setups are the attempts that are moves, tool changes and refills.
The unfinished are the commands that are running or in doubt, which only a live scheduler knows."""
TABLE_OF = {kind: name for name, kind in TABLES.items()}


class Batch(NamedTuple):
    """The entries of one commit to the journal. Numbers rise within a dispatcher's ``run``."""

    run: str
    number: int
    entries: Sequence[Entry]
