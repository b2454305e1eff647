"""What a cell did in a stretch of time, as JSON. Times are seconds."""

from __future__ import annotations

import math
import sqlite3
from array import array
from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any, NamedTuple

from rulega_ros.history import tables
from rulega_ros.history.durations import compared
from rulega_ros.history.entries import (
    AVAILABLE,
    BREAK,
    MOVE,
    OPERATION,
    SUCCEEDED,
    TOOL_CHANGE,
    AttemptEntry,
)
from rulega_ros.history.rows import to_row
from rulega_ros.history.tables import HOUR_MS
from rulega_ros.model.periods import Period, split

Json = dict[str, Any]

MOST_BARS = 2000
_MOST_SAMPLES = 10_000
_MOST_LATE = 10
_MOST_COLUMNS = 200
_WORK = {OPERATION: "working", MOVE: "travelling", TOOL_CHANGE: "changing_tools"}
_DOWN = "scheduler_down"
_ABSENCES = {
    "fault": "faulty",
    "silent": "faulty",
    "out": "out",
    "unavailable": "out",
    BREAK: "on_break",
    _DOWN: _DOWN,
}
_BAR = ("task", "id", "kind", "robots", "start", "end", "result", "to", "tool")


class OpenDue(NamedTuple):
    """The due time of a task that has not ended, and so is not in the history yet."""

    task: str
    due_ms: int


class _Spell(NamedTuple):
    start_ms: int
    end_ms: int
    state: str


def make_report(
    connection: sqlite3.Connection,
    since_ms: int,
    until_ms: int,
    running: Sequence[AttemptEntry],
    open_dues: Sequence[OpenDue] = (),
) -> Json:
    """The stretch begins no sooner than the history does."""
    since_ms = min(max(since_ms, _first_ms(connection, until_ms)), until_ms)
    running = [each for each in running if each.start_ms < until_ms]
    sums = _sums(connection, since_ms, until_ms, running)
    spells = {name: _spells(connection, name, since_ms, until_ms) for name in _robots(connection)}
    downtime = tables.downtime(connection, since_ms, until_ms)
    spells = {name: _with_downtime(found, downtime) for name, found in spells.items() if found}
    clause = "disturbed AND end_ms > ? AND start_ms < ?"
    disturbed = tables.select(connection, "attempts", clause, since_ms, until_ms)
    disturbed += (each for each in running if each.disturbed)
    latest = tables.select(
        connection,
        "attempts",
        f"end_ms BETWEEN ? AND ? ORDER BY end_ms DESC LIMIT {_MOST_SAMPLES}",
        since_ms,
        until_ms,
    )[::-1]
    waits = [(ms, *key) for key, ms in sums.items() if key[0] not in _WORK and ms]
    return {
        "since": since_ms / 1000,
        "until": until_ms / 1000,
        **_tasks(connection, since_ms, until_ms),
        "overdue": _overdue(connection, until_ms, open_dues),
        "downtime": {
            "count": len(downtime),
            "seconds": sum(end_ms - start_ms for start_ms, end_ms in downtime) / 1000,
        },
        "robots": [_robot(name, found, sums, disturbed) for name, found in spells.items()],
        "waited_for": [
            {"cause": cause, "name": name, "seconds": ms / 1000}
            for ms, cause, name in sorted(waits, reverse=True)
        ],
        "durations": compared(latest),
        "chart": _chart(
            connection, since_ms, until_ms, spells, None if len(latest) > MOST_BARS else running
        ),
    }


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


def _sums(
    connection: sqlite3.Connection, since_ms: int, until_ms: int, running: Sequence[AttemptEntry]
) -> Counter[tuple[str, str]]:
    """Whole hours come from their sums, and only the two ends from entries."""
    first, last = -(-since_ms // HOUR_MS), until_ms // HOUR_MS
    query = "SELECT topic, name, sum(ms) FROM hours WHERE hour >= ? AND hour < ? GROUP BY 1, 2"
    sums = Counter({(t, name): ms for t, name, ms in connection.execute(query, (first, last))})
    ends = [(since_ms, first * HOUR_MS), (last * HOUR_MS, until_ms)]
    parts = [(each, since_ms, until_ms) for each in running]
    for end in ends if first <= last else [(since_ms, until_ms)]:
        for table in ("attempts", "waits"):
            parts += ((each, *end) for each in tables.overlapping(connection, table, *end))
    for entry, start_ms, end_ms in parts:
        for account in tables.accounts(entry):
            sums[account] += tables.overlap(entry, start_ms, end_ms)
    return sums


def _robots(connection: sqlite3.Connection) -> list[str]:
    query = "SELECT DISTINCT first FROM counters WHERE counter = 'states' ORDER BY 1"
    return [name for (name,) in connection.execute(query)]


def _spells(
    connection: sqlite3.Connection, robot: str, since_ms: int, until_ms: int
) -> list[_Spell]:
    changes = connection.execute(
        "SELECT end_ms, state FROM states WHERE robot = :robot AND end_ms < :until AND end_ms >="
        " coalesce((SELECT max(end_ms) FROM states WHERE robot = :robot AND end_ms <= :since), 0)"
        " ORDER BY end_ms, id",
        {"robot": robot, "since": since_ms, "until": until_ms},
    ).fetchall()
    ends = [*(time for time, _ in changes[1:]), until_ms]
    spells = (_Spell(max(t, since_ms), end, s) for (t, s), end in zip(changes, ends, strict=False))
    return [each for each in spells if each.start_ms < each.end_ms and each.state != "removed"]


def _with_downtime(spells: list[_Spell], downtime: Sequence[Period]) -> list[_Spell]:
    """A robot in service was not waiting for work while there was no scheduler to give it any."""
    if not downtime:
        return spells
    found = [each for each in spells if each.state not in (AVAILABLE, BREAK)]
    for state in (AVAILABLE, BREAK):
        periods = ((each.start_ms, each.end_ms) for each in spells if each.state == state)
        down, up = split(periods, downtime)
        found += (_Spell(*period, _DOWN) for period in down)
        found += (_Spell(*period, state) for period in up)
    return sorted(found)


def _robot(
    name: str,
    spells: list[_Spell],
    sums: Counter[tuple[str, str]],
    disturbed: Sequence[AttemptEntry],
) -> Json:
    """A fault is not work, although its command is open. Work during any other absence is."""
    times = {word: sums[kind, name] for kind, word in _WORK.items()}
    times |= dict.fromkeys(_ABSENCES.values(), 0)
    absences = [each for each in spells if each.state in _ABSENCES]
    for start_ms, end_ms, state in absences:
        times[_ABSENCES[state]] += end_ms - start_ms
    ends = [each.end_ms for each in absences]
    for attempt in (each for each in disturbed if name in each.robots):
        for index in range(bisect_right(ends, attempt.start_ms), len(ends)):
            start_ms, end_ms, state = absences[index]
            if start_ms >= attempt.end_ms:
                break
            loser = _WORK[attempt.kind] if _ABSENCES[state] == "faulty" else _ABSENCES[state]
            times[loser] -= tables.overlap(attempt, start_ms, end_ms)
    whole = sum(each.end_ms - each.start_ms for each in spells)
    times["waiting"] = max(0, whole - sum(times.values()))
    return {
        "name": name,
        **{word: ms / 1000 for word, ms in times.items()},
        "utilisation": times["working"] / whole,
        "faults": _count_faults(spells),
    }


def _count_faults(spells: Sequence[_Spell]) -> int:
    """A fault is one until the robot is out of it, though it falls silent or is reported anew."""
    runs = groupby(_ABSENCES.get(each.state) for each in spells)
    return sum(word == "faulty" for word, _ in runs)


def _chart(
    connection: sqlite3.Connection,
    since_ms: int,
    until_ms: int,
    spells: dict[str, list[_Spell]],
    running: Sequence[AttemptEntry] | None,
) -> Json:
    """A bar for each attempt; or with no ``running``, as there are too many, the robots' load."""
    absences = [(name, e) for name, found in spells.items() for e in found if e.state in _ABSENCES]
    # In a long stretch there are too many to draw, and breaks are the least news.
    absences.sort(key=lambda each: (each[1].state == BREAK, each[1].start_ms - each[1].end_ms))
    longest = [
        {"robot": name, "state": state, "start": start_ms / 1000, "end": end_ms / 1000}
        for name, (start_ms, end_ms, state) in absences[:MOST_BARS]
    ]
    if running is None:
        return {
            "bars": [],
            "load": list(_load(connection, since_ms, until_ms)),
            "absences": longest,
        }
    ran = [*tables.overlapping(connection, "attempts", since_ms, until_ms), *running]
    bars = [{key: row[key] for key in _BAR} for row in map(to_row, ran) if row["robots"]]
    return {"bars": bars, "load": [], "absences": longest}


def _load(connection: sqlite3.Connection, since_ms: int, until_ms: int) -> Iterator[Json]:
    step = math.ceil((until_ms - since_ms) / HOUR_MS / _MOST_COLUMNS) or 1
    shares: dict[tuple[str, int], int] = defaultdict(int)
    for hour, robot, ms in connection.execute(
        f"SELECT hour, name, ms FROM hours WHERE hour BETWEEN ? AND ? AND topic = '{OPERATION}'",
        (since_ms // HOUR_MS, until_ms // HOUR_MS),
    ):
        shares[robot, hour // step] += ms
    for (robot, column), ms in shares.items():
        start, length = column * step * 3600, step * 3600
        yield {"robot": robot, "start": start, "end": start + length, "share": ms / 1000 / length}
