"""What a cell did in a stretch of time, as JSON. Times are seconds."""

from __future__ import annotations

import math
import sqlite3
from array import array
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from rulega_ros.history import production, tables
from rulega_ros.history.batches import one_for_each_run
from rulega_ros.history.durations import compared
from rulega_ros.history.entries import BREAK, OPERATION, REFILL, SUCCEEDED, AttemptEntry
from rulega_ros.history.robot_times import ABSENCES, RobotTimes, Spell, sums_between
from rulega_ros.history.rows import to_row
from rulega_ros.history.sums import HOUR_MS
from rulega_ros.model.cell import Robot
from rulega_ros.model.snapshot import StockReport

Json = dict[str, Any]

MOST_BARS = 2000
_MOST_SAMPLES = 10_000
_MOST_LATE = 10
_MOST_COLUMNS = 200
_BAR = ("task", "id", "kind", "robots", "start", "end", "result", "to", "tool", "batch")


class OpenDue(NamedTuple):
    """The due time of a task that has not ended, and so is not in the history yet."""

    task: str
    due_ms: int


@dataclass(frozen=True, kw_only=True)
class Present:
    """What a running scheduler knows, and its history does not."""

    running: Sequence[AttemptEntry] = ()
    """The open commands, also those that are in doubt."""
    open_ids: Sequence[str] = ()
    """Of tasks and orders."""
    open_dues: Sequence[OpenDue] = ()
    stock: Sequence[StockReport] = ()
    robots: Mapping[str, Robot] = field(default_factory=dict)


def make_report(
    connection: sqlite3.Connection,
    since_ms: int,
    until_ms: int,
    present: Present,
) -> Json:
    """The stretch begins no sooner than the history does."""
    since_ms = min(max(since_ms, _first_ms(connection, until_ms)), until_ms)
    running = one_for_each_run(each for each in present.running if each.start_ms < until_ms)
    times = RobotTimes(connection, since_ms, until_ms, running, present.robots)
    latest = tables.select(
        connection,
        "attempts",
        f"end_ms BETWEEN ? AND ? ORDER BY end_ms DESC LIMIT {_MOST_SAMPLES}",
        since_ms,
        until_ms,
    )[::-1]
    downtime, has_bars = times.downtime, len(latest) <= MOST_BARS
    return {
        "since": since_ms / 1000,
        "until": until_ms / 1000,
        **_tasks(connection, since_ms, until_ms),
        "overdue": _overdue(connection, until_ms, present.open_dues),
        "downtime": {
            "count": len(downtime),
            "seconds": sum(end_ms - start_ms for start_ms, end_ms in downtime) / 1000,
        },
        **production.output(connection, since_ms, until_ms),
        "stock": production.stock(connection, since_ms, until_ms, present.stock),
        "robots": times.robots(),
        "changeovers": times.changeovers(),
        "waited_for": [
            {"cause": cause, "name": name, "seconds": ms / 1000}
            for ms, cause, name in sorted(times.waits(), reverse=True)
        ],
        "durations": compared(latest),
        "chart": _chart(connection, since_ms, until_ms, times.spells, running, has_bars=has_bars),
    }


def robot_figures(
    connection: sqlite3.Connection, since_ms: int, until_ms: int, present: Present
) -> list[Json]:
    """The report's ``robots`` alone, which is quick enough for every scrape of the metrics."""
    since_ms = min(max(since_ms, _first_ms(connection, until_ms)), until_ms)
    running = one_for_each_run(present.running)
    return RobotTimes(connection, since_ms, until_ms, running, present.robots).robots()


def _first_ms(connection: sqlite3.Connection, otherwise: int) -> int:
    """Retention leaves a robot's last state, however old, so that counts only before any work."""
    firsts = " UNION ALL ".join(f"SELECT min(end_ms) AS ms FROM {t}" for t in ("states", "acts"))
    (first_ms,) = connection.execute(f"SELECT min(ms) FROM ({firsts})").fetchone()
    query = "SELECT id, start_ms FROM attempts ORDER BY id LIMIT 1"
    number, work_ms = connection.execute(query).fetchone() or (1, otherwise)
    return int(work_ms if number > 1 or first_ms is None else min(first_ms, work_ms))


def _tasks(connection: sqlite3.Connection, since_ms: int, until_ms: int) -> Json:
    """SQLite does the sums, since it lets dispatch's thread run meanwhile."""

    def select(columns: str, rest: str) -> sqlite3.Cursor:
        query = f"SELECT {columns} FROM tasks WHERE end_ms BETWEEN ? AND ? {rest}"
        return connection.execute(query, (since_ms, until_ms))

    ended = Counter(dict(select("state, count(*)", "GROUP BY 1")))
    made = f"AND state = '{SUCCEEDED}'"
    leads = array("q", (ms for (ms,) in select("end_ms - release_ms", f"{made} ORDER BY 1")))
    excess = "nullif(max(0, end_ms - due_ms), 0)"
    due, late, mean_ms = select(f"count(due_ms), count({excess}), avg({excess})", made).fetchone()
    worst = f"{made} AND end_ms > due_ms ORDER BY 1 DESC, 2 DESC LIMIT {_MOST_LATE}"
    latest = select("end_ms - due_ms, task", worst)
    hours = (until_ms - since_ms) / HOUR_MS
    return {
        "output": {
            **{state: ended[state] for state in (SUCCEEDED, "failed", "canceled")},
            "per_hour": len(leads) / hours if hours else None,
        },
        "lead_time": {
            "mean": sum(leads) / len(leads) / 1000 if leads else None,
            **{
                name: leads[math.ceil(share * len(leads)) - 1] / 1000 if leads else None
                for name, share in (("median", 0.5), ("p90", 0.9), ("longest", 1))
            },
        },
        "lateness": {
            "due": due,
            "late": late,
            "mean": mean_ms / 1000 if late else None,
            "latest": [{"task": task, "seconds": ms / 1000} for ms, task in latest],
        },
    }


def _overdue(connection: sqlite3.Connection, until_ms: int, open_dues: Sequence[OpenDue]) -> Json:
    """The tasks that were still open at the end of the stretch, and past their due times."""
    query = "SELECT task, due_ms FROM tasks WHERE end_ms > ?1 AND accepted_ms <= ?1 AND due_ms < ?1"
    dues = dict(connection.execute(query, (until_ms,)))
    ended = "SELECT 1 FROM tasks WHERE task = ?"
    for task, due_ms in open_dues:
        # It may have ended since the last plan was published.
        if due_ms < until_ms and not connection.execute(ended, (task,)).fetchone():
            dues[task] = due_ms
    latest = sorted(dues, key=dues.__getitem__)[:_MOST_LATE]
    return {
        "count": len(dues),
        "latest": [{"task": task, "seconds": (until_ms - dues[task]) / 1000} for task in latest],
    }


def _chart(
    connection: sqlite3.Connection,
    since_ms: int,
    until_ms: int,
    spells: dict[str, list[Spell]],
    running: Sequence[AttemptEntry],
    *,
    has_bars: bool,
) -> Json:
    """A bar for each attempt; or, where there are too many, the robots' load."""
    absences = [(name, e) for name, found in spells.items() for e in found if e.state in ABSENCES]
    # In a long stretch there are too many to draw, and breaks are the least news.
    absences.sort(key=lambda each: (each[1].state == BREAK, each[1].start_ms - each[1].end_ms))
    longest = [
        {"robot": name, "state": state, "start": start_ms / 1000, "end": end_ms / 1000}
        for name, (start_ms, end_ms, state) in absences[:MOST_BARS]
    ]
    if not has_bars:
        load = list(_load(connection, since_ms, until_ms, running))
        return {"bars": [], "load": load, "absences": longest}
    still_on = (each for each in running if each.end_ms > since_ms)
    ran = [*tables.overlapping(connection, "attempts", since_ms, until_ms), *still_on]
    bars = [bar_of(each) for each in ran if each.robots and not each.shares_time]
    return {"bars": bars, "load": [], "absences": longest}


def bar_of(attempt: AttemptEntry) -> Json:
    row = to_row(attempt)
    return {key: row[key] for key in _BAR}


def _load(
    connection: sqlite3.Connection, since_ms: int, until_ms: int, running: Sequence[AttemptEntry]
) -> Iterator[Json]:
    """Columns of whole hours, but for the first and the last, which end where the stretch does."""
    step_ms = HOUR_MS * (math.ceil((until_ms - since_ms) / HOUR_MS / _MOST_COLUMNS) or 1)
    for whole_ms in range(since_ms - since_ms % step_ms, until_ms, step_ms):
        start_ms, end_ms = max(whole_ms, since_ms), min(whole_ms + step_ms, until_ms)
        sums = sums_between(connection, start_ms, end_ms, running)
        for robot in sorted({name for topic, name in sums if topic in (OPERATION, REFILL)}):
            share = (sums[OPERATION, robot] + sums[REFILL, robot]) / (end_ms - start_ms)
            yield {"robot": robot, "start": start_ms / 1000, "end": end_ms / 1000, "share": share}
