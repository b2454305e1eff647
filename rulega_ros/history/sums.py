"""What each entry adds to the sums by the hour, and to the counters behind the metrics.

The sums let a long report read few rows. The counters outlast retention, and are labelled by what
the cell has, never by what is ordered.
"""

from __future__ import annotations

import sqlite3
from collections import Counter
from collections.abc import Iterator

from rulega_ros.history.entries import (
    OPERATION,
    REFILL,
    SUCCEEDED,
    TOOL_CHANGE,
    ActEntry,
    AttemptEntry,
    DowntimeEntry,
    Entry,
    OrderEntry,
    ReworkEntry,
    StateEntry,
    StockOutEntry,
    TaskEntry,
    WaitEntry,
)

HOUR_MS = 3_600_000
LEAD_TIME_BOUNDS = (10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 14_400, 28_800, 86_400)
"""In seconds."""
ATTENDING, STATED, WASTED = "attending", "stated", "wasted"
"""Topics beside the kinds of command and the causes of a wait: a robot's time at another's tool
change, the stated time of the work that it finished, and the part of that which was wasted."""

Account = tuple[str, str]
"""A topic and a name."""
_Count = tuple[tuple[str, str, str], int]


class Totals:
    """Gathers what the entries of one write add, and then saves it."""

    def __init__(self) -> None:
        self._hours: Counter[tuple[int, str, str]] = Counter()
        self._counters: Counter[tuple[str, str, str]] = Counter()

    def add(self, entry: Entry) -> None:
        for key, amount in _counts(entry):
            self._counters[key] += amount
        if isinstance(entry, AttemptEntry | WaitEntry):
            self._hours.update(_by_hour(entry))

    def add_waste(self, attempt: AttemptEntry) -> None:
        """For an attempt that was added before it was known to be wasted."""
        self._hours.update({key: ms for key, ms in _by_hour(attempt).items() if key[1] == WASTED})

    def save(self, connection: sqlite3.Connection) -> None:
        tables = ("hours", "ms", self._hours), ("counters", "value", self._counters)
        for table, column, sums in tables:
            connection.executemany(
                f"INSERT INTO {table} VALUES (?, ?, ?, ?)"
                f" ON CONFLICT DO UPDATE SET {column} = {column} + excluded.{column}",
                [(*key, amount) for key, amount in sums.items()],
            )


def overlap(entry: AttemptEntry | WaitEntry, since_ms: int, until_ms: int) -> int:
    return max(0, min(entry.end_ms, until_ms) - max(entry.start_ms, since_ms))


def times_of(
    entry: AttemptEntry | WaitEntry, since_ms: int, until_ms: int
) -> Iterator[tuple[Account, int]]:
    """The milliseconds that an entry adds to each account within a stretch."""
    if not (inside_ms := overlap(entry, since_ms, until_ms)):
        return
    if isinstance(entry, WaitEntry):
        yield (entry.cause, entry.name), inside_ms
        return
    stated_ms = _earned_ms(entry) * inside_ms // (entry.end_ms - entry.start_ms)
    for seat, robot in enumerate(entry.robots):
        if entry.wasted:
            yield (WASTED, robot), stated_ms // max(1, entry.batch)
        if not entry.shares_time:
            yield (entry.kind, robot), inside_ms
            if stated_ms:
                yield (STATED, robot), stated_ms
            if seat and entry.kind == TOOL_CHANGE:
                yield (ATTENDING, robot), inside_ms


def _earned_ms(attempt: AttemptEntry) -> int:
    """The stated time of work that got done. Running work earns it as it goes."""
    if attempt.kind not in (OPERATION, REFILL):
        return 0
    if attempt.result == "running":
        return min(attempt.stated_ms, attempt.end_ms - attempt.start_ms)
    return attempt.stated_ms if attempt.result == SUCCEEDED else 0


def _by_hour(entry: AttemptEntry | WaitEntry) -> dict[tuple[int, str, str], int]:
    return {
        (hour, *account): ms
        for hour in range(entry.start_ms // HOUR_MS, entry.end_ms // HOUR_MS + 1)
        for account, ms in times_of(entry, hour * HOUR_MS, (hour + 1) * HOUR_MS)
    }


def _counts(entry: Entry) -> Iterator[_Count]:
    if isinstance(entry, AttemptEntry) and not entry.shares_time:
        for robot in entry.robots:
            yield ("attempts", robot, entry.result), 1
            yield ("busy_ms", robot, entry.kind), entry.end_ms - entry.start_ms
        if entry.kind == TOOL_CHANGE:
            yield ("changeover_ms", entry.robots[0], ""), entry.end_ms - entry.start_ms
    elif isinstance(entry, WaitEntry):
        yield ("waited_ms", entry.cause, entry.name), entry.end_ms - entry.start_ms
    elif isinstance(entry, StateEntry):
        yield ("states", entry.robot, entry.state), 1
    elif isinstance(entry, ActEntry):
        yield ("acts", entry.verb, "accepted" if entry.success else "refused"), 1
    elif isinstance(entry, DowntimeEntry):
        yield ("downtime_ms", entry.cause, ""), entry.end_ms - entry.start_ms
    elif isinstance(entry, StockOutEntry):
        yield ("stock_outs", entry.stock, ""), 1
        yield ("stock_out_ms", entry.stock, ""), entry.end_ms - entry.start_ms
    elif isinstance(entry, ReworkEntry):
        yield ("reworks", *_product_and_cause(entry)), 1
    elif isinstance(entry, OrderEntry):
        yield ("orders", entry.product_name, entry.state), 1
    elif isinstance(entry, TaskEntry):
        yield from _task_counts(entry)


def _task_counts(task: TaskEntry) -> Iterator[_Count]:
    is_late = task.due_ms is not None and task.end_ms > task.due_ms
    yield ("tasks", task.state, "true" if is_late else "false"), 1
    if task.state == SUCCEEDED:
        lead_ms = task.end_ms - task.release_ms
        bound = next((str(each) for each in LEAD_TIME_BOUNDS if lead_ms <= each * 1000), "+Inf")
        yield ("lead_times", bound, ""), 1
        yield ("lead_ms", "", ""), lead_ms
        yield ("pieces", task.product_name, "reworked" if task.reworks else "first_pass"), 1
    elif task.cause:
        yield ("pieces", task.product_name, "scrapped"), 1
        yield ("scrap", *_product_and_cause(task)), 1


def _product_and_cause(entry: ReworkEntry | TaskEntry) -> tuple[str, str]:
    """Only the cell's products have a bounded set of causes. A submitted task may name any."""
    return entry.product_name, entry.cause if entry.product_name else ""
