"""Stated durations beside real ones."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from statistics import median
from typing import Any

from rulega_ros.history.batches import one_for_each_run
from rulega_ros.history.entries import MOVE, OPERATION, SUCCEEDED, AttemptEntry
from rulega_ros.model.estimates import spread_of

Row = dict[str, Any]

_MOST_ROWS = 2000


def compared(attempts: Iterable[AttemptEntry]) -> list[Row]:
    """A row for each operation and crew, and each robot's way; the furthest off first.

    A carry's stated travel is taken off, so that its row can stand in a task file. Sizes of one
    product often differ only in their stated times, so each stated time has its own row.
    """
    groups: dict[tuple[Any, ...], list[AttemptEntry]] = {}
    for each in one_for_each_run(attempts):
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
    ways = Counter((e.origin, e.destination) for e in attempts if e.origin != e.destination)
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
        "ways": [{"from": a, "to": b, "count": n} for (a, b), n in ways.items() if a and b],
    }
