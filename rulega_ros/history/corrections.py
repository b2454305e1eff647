"""A task and a cell with the real times of a report's ``durations`` put in."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from rulega_ros.history.entries import MOVE
from rulega_ros.model.cell import Cell
from rulega_ros.model.task import Operation, Task
from rulega_ros.model.travel import Travel

Row = dict[str, Any]

LEAST_SAMPLES = 3
"""A time that was seen less often corrects nothing."""
_ROUNDING_MS = 1.5


def corrected(task: Task, product: str, rows: Iterable[Row]) -> Task:
    """``product`` is the task's kind. Which robots may do an operation stays as it was."""
    seen: dict[str, list[Row]] = {}
    for row in rows:
        if row["product"] == product:
            seen.setdefault(row["id"], []).append(row)
    operations = (_corrected(each, seen.get(each.id, [])) for each in task.operations)
    return replace(task, operations=tuple(operations))


def with_real_travel(cell: Cell, rows: Iterable[Row]) -> Cell:
    """Each travel table is corrected from the moves of the robots that go by it."""
    moves: dict[str | None, list[Row]] = {}
    for row in rows:
        if row["kind"] == MOVE and (robot := row["robots"][0]) in cell.robots:
            moves.setdefault(robot if cell.robots[robot].travel_ms else None, []).append(row)
    robots = {
        name: replace(robot, travel_ms=_real_table(cell.travel_of(name), moves[name]))
        if name in moves
        else robot
        for name, robot in cell.robots.items()
    }
    travel = _real_table(cell.travel_of(None), moves.get(None, []))
    return replace(cell, robots=robots, travel_ms=travel)


def net_of_travel(rows: Iterable[Row], stated: Cell, real: Cell) -> list[Row]:
    """Takes off each carry what the corrected cell adds to its way, or that would count twice."""

    def added_ms(robots: Sequence[str], way: Row) -> int:
        before, after = (
            max(cell.travel_time(name, way["from"], way["to"]) or 0 for name in robots)
            for cell in (stated, real)
        )
        return after - before

    def net(row: Row) -> Row:
        if not stated.robots.keys() >= set(row["robots"]):
            return row
        total_ms = sum(added_ms(row["robots"], way) * way["count"] for way in row.get("ways", ()))
        return row | {"real": max(0, row["real"] - total_ms / row["count"] / 1000)}

    return list(map(net, rows))


def _real_table(stated: Travel, rows: Iterable[Row]) -> dict[str, dict[str, int]]:
    """A time that holds for both directions is corrected for both, unless each was measured."""
    seen: dict[tuple[str, str], list[Row]] = {}
    for row in rows:
        stated_ms = stated.time(row["from"], row["to"])
        if stated_ms and abs(1000 * row["stated"] - stated_ms) < _ROUNDING_MS:
            seen.setdefault((row["from"], row["to"]), []).append(row)
    real = {way: ms for way, found in seen.items() if (ms := _typical_ms(found)) is not None}
    table = {origin: dict(row) for origin, row in stated.items()}
    for (origin, to), real_ms in real.items():
        is_given_as_way_back = origin in stated.get(to, {}) and to not in stated.get(origin, {})
        if is_given_as_way_back and (to, origin) not in real:
            table[to][origin] = real_ms
        else:
            table.setdefault(origin, {})[to] = real_ms
    return table


def _corrected(operation: Operation, rows: Sequence[Row]) -> Operation:
    def typical(found: Sequence[Row], otherwise: int) -> int:
        real_ms = _typical_ms(found)
        return otherwise if real_ms is None else real_ms

    def is_own(row: Row) -> bool:
        if not (isinstance(stated, int) or stated.keys() >= set(row["robots"])):
            return False
        return bool(abs(1000 * row["stated"] - operation.duration_on(row["robots"])) < _ROUNDING_MS)

    stated = operation.duration_ms
    rows = list(filter(is_own, rows))
    if not isinstance(stated, Mapping):
        return replace(operation, duration_ms=typical(rows, stated))
    times = {n: typical([r for r in rows if n in r["robots"]], ms) for n, ms in stated.items()}
    return replace(operation, duration_ms=times)


def _typical_ms(rows: Sequence[Row]) -> int | None:
    """The mean of the rows' real times, weighted by their runs. None if those are too few."""
    count = sum(row["count"] for row in rows)
    if count < LEAST_SAMPLES:
        return None
    return round(1000 * float(sum(row["real"] * row["count"] for row in rows)) / count)
