"""Stated durations beside real ones, and a task with the real ones put in."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from statistics import median
from typing import Any

from rulega_ros.history.entries import MOVE, OPERATION, SUCCEEDED, AttemptEntry
from rulega_ros.model.estimates import spread_of
from rulega_ros.model.task import Operation, Task

Row = dict[str, Any]

LEAST_SAMPLES = 3
"""A time that was seen less often corrects nothing."""
_MOST_ROWS = 2000


def compared(attempts: Iterable[AttemptEntry]) -> list[Row]:
    """A row for each operation and crew, and each robot's way; the furthest off first.

    A carry's stated travel is taken off, so that its row can stand in a task file. Sizes of one
    product often differ only in their stated times, so each stated time has its own row.
    """
    groups: dict[tuple[Any, ...], list[AttemptEntry]] = {}
    for each in attempts:
        is_clean = each.result == SUCCEEDED and not (each.disturbed or each.resolution)
        if is_clean and each.robots and each.kind == OPERATION:
            job = each.product, each.operation, each.stated_ms - each.travel_ms
            groups.setdefault((*job, *sorted(each.robots)), []).append(each)
        elif is_clean and each.kind == MOVE and each.origin:
            groups.setdefault((None, each.origin, each.destination, *each.robots), []).append(each)
    rows = sorted(
        map(_row, groups.values()), key=lambda r: -abs(r["real"] - r["stated"]) * r["count"]
    )
    return rows[:_MOST_ROWS]


def _row(attempts: Sequence[AttemptEntry]) -> Row:
    last, is_move = attempts[-1], attempts[-1].kind == MOVE
    times = [max(0, each.end_ms - each.start_ms - each.travel_ms) for each in attempts]
    return {
        "kind": last.kind,
        "product": last.product,
        "task": "" if is_move else last.task,
        "id": "" if is_move else last.operation,
        "from": last.origin if is_move else "",
        "to": last.destination if is_move else "",
        "robots": sorted(last.robots),
        "count": len(times),
        "stated": (last.stated_ms - last.travel_ms) / 1000,
        "real": round(median(times)) / 1000,
        "spread": round(spread_of(times)) / 1000,
    }


def corrected(task: Task, product: str, rows: Iterable[Row]) -> Task:
    """``product`` is the task's kind. Which robots may do an operation stays as it was."""
    seen: dict[str, list[Row]] = {}
    for row in rows:
        if row["product"] == product:
            seen.setdefault(row["id"], []).append(row)
    operations = (_corrected(each, seen.get(each.id, [])) for each in task.operations)
    return replace(task, operations=tuple(operations))


def _corrected(operation: Operation, rows: Sequence[Row]) -> Operation:
    def typical(found: Sequence[Row], otherwise: int) -> int:
        count = sum(row["count"] for row in found)
        if count < LEAST_SAMPLES:
            return otherwise
        return round(1000 * float(sum(row["real"] * row["count"] for row in found)) / count)

    def is_own(row: Row) -> bool:
        is_able = isinstance(stated, int) or stated.keys() >= set(row["robots"])
        return is_able and abs(1000 * row["stated"] - operation.duration_on(row["robots"])) < 1.5

    stated = operation.duration_ms
    rows = list(filter(is_own, rows))
    if not isinstance(stated, Mapping):
        return replace(operation, duration_ms=typical(rows, stated))
    times = {n: typical([r for r in rows if n in r["robots"]], ms) for n, ms in stated.items()}
    return replace(operation, duration_ms=times)
