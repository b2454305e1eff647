"""What the planner is asked. A re-plan is the same question with some work behind it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date

from rulega_ros.model.cell import Cell
from rulega_ros.model.plan import Assignment, Refill
from rulega_ros.model.task import Key, Task


@dataclass(frozen=True, kw_only=True, slots=True)
class Problem:
    """Valid tasks that the cell can finish. Time 0 is now, and nothing new starts before it.

    A plan lists exactly the operations that are not in ``started``.
    """

    cell: Cell
    """The robots in service, each with the tool it has when next free, and the units in service.

    Each stock has its level of now: work in ``started`` has taken its share, and what is running
    has yet to give.
    """
    tasks: tuple[Task, ...]
    """``release_ms`` and ``due_ms`` count from now, so either may be negative."""
    started: Mapping[Key, Assignment] = field(default_factory=dict)
    """Done (end at or before 0) or running (start at or before 0, end after it).

    Running work keeps its robots and resources to its end. It may be on a robot that has left the
    cell, and may take more of a resource than is now in service.
    """
    holding: frozenset[str] = frozenset()
    """Tasks that already have what they hold. There is an order in which all of them can finish."""
    robot_ready_ms: Mapping[str, int] = field(default_factory=dict)
    """Robots that are busy until then with something that is not in ``started``."""
    robot_places: Mapping[str, str] = field(default_factory=dict)
    """Where robots are when next free, if not at their ``at``. Empty where that is not known."""
    tied: Mapping[Key, str] = field(default_factory=dict)
    """Operations that have not started, each with the one robot that may still do it.

    An operation is tied once its span is open or a carry has gone out for it. That may be left
    unsaid where another operation of its span is in ``started``.
    """
    refills: tuple[Refill, ...] = ()
    """Those that are running. Their robots are in ``robot_ready_ms`` too."""
    clock_ms: int | None = None
    """The local time of day at time 0, after midnight. Without it, breaks are left out."""
    day: date | None = None
    """The local date at time 0. Without it, hours on certain days or dates are left out."""
