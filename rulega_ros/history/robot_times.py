"""Where each robot's time went in a stretch, and its overall equipment effectiveness (OEE)."""

from __future__ import annotations

import math
import sqlite3
from bisect import bisect_right
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import Any, NamedTuple

from rulega_ros.history import tables
from rulega_ros.history.entries import (
    AVAILABLE,
    BREAK,
    MOVE,
    OPERATION,
    REFILL,
    TOOL_CHANGE,
    AttemptEntry,
)
from rulega_ros.history.sums import ATTENDING, HOUR_MS, STATED, WASTED, overlap, times_of
from rulega_ros.history.time_off import time_off
from rulega_ros.model.cell import Robot
from rulega_ros.model.periods import Period, split

Json = dict[str, Any]

_WORK = {OPERATION: "working", REFILL: "working", MOVE: "travelling", TOOL_CHANGE: "changing_tools"}
_DOWN = "scheduler_down"
ABSENCES = {
    "fault": "faulty",
    "silent": "faulty",
    "out": "out",
    "unavailable": "out",
    BREAK: "on_break",
    _DOWN: _DOWN,
}


class Spell(NamedTuple):
    """A time in which a robot stayed in one state."""

    start_ms: int
    end_ms: int
    state: str


class RobotTimes:
    """The sums of one stretch. ``running`` has one entry for each open command."""

    def __init__(
        self,
        connection: sqlite3.Connection,
        since_ms: int,
        until_ms: int,
        running: Sequence[AttemptEntry],
        stated: Mapping[str, Robot],
    ) -> None:
        self._stated = stated
        self._sums = sums_between(connection, since_ms, until_ms, running)
        self.downtime = tables.downtime(connection, since_ms, until_ms)
        self._states = {n: _spells(connection, n, since_ms, until_ms) for n in _robots(connection)}
        self.spells = {
            name: _with_downtime(found, self.downtime)
            for name, found in self._states.items()
            if found
        }
        clause = "disturbed AND end_ms > ? AND start_ms < ? AND NOT shares_time"
        self._disturbed = tables.select(connection, "attempts", clause, since_ms, until_ms)
        self._disturbed += (each for each in running if each.disturbed)

    def robots(self) -> list[Json]:
        return [self._robot(name, spells) for name, spells in self.spells.items()]

    def changeovers(self) -> list[Json]:
        """The time in which each robot's own tool was being changed, the longest first."""
        own = {n: self._sums[TOOL_CHANGE, n] - self._sums[ATTENDING, n] for n in self.spells}
        longest = sorted(filter(own.__getitem__, own), key=own.__getitem__, reverse=True)
        return [{"robot": name, "seconds": own[name] / 1000} for name in longest]

    def waits(self) -> list[tuple[int, str, str]]:
        """Milliseconds, cause and name."""
        others = (*_WORK, ATTENDING, STATED, WASTED)
        return [(ms, *key) for key, ms in self._sums.items() if key[0] not in others and ms]

    def _robot(self, name: str, spells: list[Spell]) -> Json:
        times = _shares(name, spells, self._sums, self._disturbed)
        whole = sum(each.end_ms - each.start_ms for each in spells)
        times["waiting"] = max(0, whole - sum(times.values()))
        return {
            "name": name,
            **{word: ms / 1000 for word, ms in times.items()},
            "utilisation": times["working"] / whole,
            "faults": _count_faults(spells),
            **self._effectiveness(name, times, whole),
        }

    def _effectiveness(self, name: str, times: dict[str, int], whole_ms: int) -> Json:
        """A factor is None where there is no time to judge it by."""
        planned = whole_ms - self._time_off_ms(name)
        running = (
            times["working"] + times["travelling"] + times["waiting"] + self._sums[ATTENDING, name]
        )
        stated, wasted = self._sums[STATED, name], self._sums[WASTED, name]
        factors = {
            "availability": min(1.0, running / planned) if planned else None,
            "performance": min(1.0, stated / running) if running else None,
            "quality": max(0.0, 1 - wasted / stated) if stated else None,
        }
        oee = math.prod(each or 0.0 for each in factors.values()) if planned else None
        return {**factors, "oee": oee}

    def _time_off_ms(self, name: str) -> int:
        """Time off stays that, although the robot is silent or the scheduler is down meanwhile."""
        breaks = [each[:2] for each in self._states[name] if each.state == BREAK]
        absent = [each[:2] for each in self.spells[name] if each.state in ABSENCES]
        off, others = split(absent, breaks)
        if others and (robot := self._stated.get(name)) and robot.has_hours:
            off += split(others, time_off(robot, others[0][0], others[-1][1]))[0]
        return sum(end_ms - start_ms for start_ms, end_ms in off)


def sums_between(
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
        for account, ms in times_of(entry, start_ms, end_ms):
            sums[account] += ms
    return sums


def _robots(connection: sqlite3.Connection) -> list[str]:
    query = "SELECT DISTINCT first FROM counters WHERE counter = 'states' ORDER BY 1"
    return [name for (name,) in connection.execute(query)]


def _spells(
    connection: sqlite3.Connection, robot: str, since_ms: int, until_ms: int
) -> list[Spell]:
    changes = connection.execute(
        "SELECT end_ms, state FROM states WHERE robot = :robot AND end_ms < :until AND end_ms >="
        " coalesce((SELECT max(end_ms) FROM states WHERE robot = :robot AND end_ms <= :since), 0)"
        " ORDER BY end_ms, id",
        {"robot": robot, "since": since_ms, "until": until_ms},
    ).fetchall()
    ends = [*(time for time, _ in changes[1:]), until_ms]
    spells = (Spell(max(t, since_ms), end, s) for (t, s), end in zip(changes, ends, strict=False))
    return [each for each in spells if each.start_ms < each.end_ms and each.state != "removed"]


def _with_downtime(spells: list[Spell], downtime: Sequence[Period]) -> list[Spell]:
    """A robot in service was not waiting for work while there was no scheduler to give it any."""
    if not downtime:
        return spells
    found = [each for each in spells if each.state not in (AVAILABLE, BREAK)]
    for state in (AVAILABLE, BREAK):
        periods = ((each.start_ms, each.end_ms) for each in spells if each.state == state)
        down, up = split(periods, downtime)
        found += (Spell(*period, _DOWN) for period in down)
        found += (Spell(*period, state) for period in up)
    return sorted(found)


def _shares(
    name: str,
    spells: list[Spell],
    sums: Counter[tuple[str, str]],
    disturbed: Sequence[AttemptEntry],
) -> dict[str, int]:
    """A fault is not work, although its command is open. Work during any other absence is."""
    times = dict.fromkeys((*_WORK.values(), *ABSENCES.values()), 0)
    for kind, word in _WORK.items():
        times[word] += sums[kind, name]
    absences = [each for each in spells if each.state in ABSENCES]
    for start_ms, end_ms, state in absences:
        times[ABSENCES[state]] += end_ms - start_ms
    ends = [each.end_ms for each in absences]
    for attempt in (each for each in disturbed if name in each.robots):
        for index in range(bisect_right(ends, attempt.start_ms), len(ends)):
            start_ms, end_ms, state = absences[index]
            if start_ms >= attempt.end_ms:
                break
            loser = _WORK[attempt.kind] if ABSENCES[state] == "faulty" else ABSENCES[state]
            times[loser] -= overlap(attempt, start_ms, end_ms)
    return times


def _count_faults(spells: Sequence[Spell]) -> int:
    """A fault is one until the robot is out of it, though it falls silent or is reported anew."""
    runs = groupby(ABSENCES.get(each.state) for each in spells)
    return sum(word == "faulty" for word, _ in runs)
