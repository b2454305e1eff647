"""Open spans, windows, alarms and outages, as rows of ``Plan.operations``.

They are kept here for released clients, whose message has no field for them.
A note is a row with no task, operation, robot or time, whose ``reason`` is a JSON map with one
key, which says what it is.
"""

from __future__ import annotations

import json
from collections.abc import Iterator
from dataclasses import asdict, replace
from typing import Any

from rulega_ros.model.snapshot import (
    AlarmReport,
    OutageReport,
    Snapshot,
    SpanReport,
    WayBackReport,
    WindowReport,
    WorkReport,
    WorkState,
)

_KINDS = {
    "span": SpanReport,
    "window": WindowReport,
    "hitch": AlarmReport,
    "outage": OutageReport,
    "way_back": WayBackReport,
}


def note_rows(snapshot: Snapshot) -> Iterator[WorkReport]:
    groups: tuple[tuple[Any, ...], ...] = (
        snapshot.spans,
        snapshot.windows,
        tuple(alarm for alarm in snapshot.alarms if alarm.kind != "outcome"),
        snapshot.outages,
        snapshot.ways_back,
    )
    for kind, reports in zip(_KINDS, groups, strict=True):
        for report in reports:
            # A released client fails on a key, or a kind of alarm, that it does not know.
            text = json.dumps({kind: {k: v for k, v in asdict(report).items() if k != "outcomes"}})
            yield WorkReport(task_id="", operation_id="", state=WorkState.BLOCKED, reason=text)


def with_notes_read(snapshot: Snapshot) -> Snapshot:
    """Raises ValueError for a note that the scheduler never sends."""
    rows = []
    notes: dict[str, list[Any]] = {kind: [] for kind in _KINDS}
    for row in snapshot.operations:
        if row.operation_id or row.robots or not row.reason.startswith("{"):
            rows.append(row)
            continue
        try:
            ((kind, values),) = json.loads(row.reason).items()
            if kind in _KINDS:
                notes[kind].append(_KINDS[kind](**{k: _frozen(v) for k, v in values.items()}))
        except (TypeError, AttributeError) as error:
            raise ValueError(f"a note in the plan cannot be read: {error}") from error
    spans, windows, alarms, outages, ways_back = map(tuple, notes.values())
    return replace(
        snapshot,
        operations=tuple(rows),
        spans=spans,
        windows=windows,
        alarms=alarms,
        outages=outages,
        ways_back=ways_back,
    )


def _frozen(value: Any) -> Any:
    return tuple(map(_frozen, value)) if isinstance(value, list) else value
