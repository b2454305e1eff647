"""``/metrics``. Every label is a robot, a resource or one of a few words, and never an order."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

from prometheus_client import CollectorRegistry, generate_latest
from prometheus_client.core import (
    CounterMetricFamily,
    GaugeMetricFamily,
    HistogramMetricFamily,
    Metric,
)
from prometheus_client.registry import Collector

from rulega_ros.history.tables import LEAD_TIME_BOUNDS
from rulega_ros.model.snapshot import Presence, Snapshot, TaskState
from rulega_ros.views.dashboard.attention import concerns, is_open
from rulega_ros.views.dashboard.finishes import planned_finish_ms

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"

_COUNTERS = {
    "tasks": ("tasks_ended", "Tasks that have ended.", ("state", "late")),
    "attempts": ("attempts", "Commands that have ended.", ("robot", "result")),
    "busy_ms": ("robot_busy_seconds", "Time in commands that have ended.", ("robot", "kind")),
    "states": ("robot_state_changes", "Times that a robot entered a state.", ("robot", "state")),
    "waited_ms": ("waited_seconds", "Time for which ready operations waited.", ("cause", "name")),
    "acts": ("requests", "Requests to the scheduler.", ("verb", "outcome")),
    "downtime_ms": ("downtime_seconds", "Time in which no scheduler ran.", ("cause",)),
}
_OPEN = (TaskState.WAITING, TaskState.RUNNING, TaskState.NEEDS_OPERATOR)


def metrics_text(snapshot: Snapshot | None, counters: Sequence[Any] | None) -> bytes:
    """Either is None if it could not be had."""

    class Cell(Collector):
        def collect(self) -> Iterator[Metric]:
            yield _gauge("up", "Whether the scheduler answers.", snapshot is not None)
            yield _gauge("history_up", "Whether the history can be read.", counters is not None)
            yield from _gauges(snapshot) if snapshot else ()
            yield from () if counters is None else _counters(counters)

    registry = CollectorRegistry()
    registry.register(Cell())
    return generate_latest(registry)


def _gauge(name: str, meaning: str, value: float) -> Metric:
    return GaugeMetricFamily(f"rulega_{name}", meaning, value=float(value))


def _labelled(name: str, meaning: str, labels: str, values: dict[tuple[str, ...], Any]) -> Metric:
    family = GaugeMetricFamily(f"rulega_{name}", meaning, labels=labels.split())
    for key, value in values.items():
        family.add_metric(key, float(value))
    return family


def _gauges(snapshot: Snapshot) -> Iterator[Metric]:
    tasks = [task for task in snapshot.tasks if is_open(task)]
    states = Counter(task.state for task in tasks)
    yield _gauge("paused", "Whether an operator has paused the cell.", snapshot.paused)
    yield _gauge("halted", "Whether dispatch stands for another reason.", bool(snapshot.halted))
    urgent = sum(concern.urgent for concern in concerns(snapshot))
    yield _gauge("needs_operator", "Things that stand still until an operator comes.", urgent)
    yield _gauge(
        "tasks_late", "Open tasks that are or will be late.", sum(task.late for task in tasks)
    )
    left = max(0, planned_finish_ms(snapshot) - snapshot.now_ms) / 1000
    yield _gauge("planned_seconds", "From the last plan to the end of its work.", left)
    yield CounterMetricFamily("rulega_replans", "Since the scheduler started.", snapshot.revision)
    yield _labelled(
        "tasks_open", "Open tasks.", "state", {(s.name.lower(),): states[s] for s in _OPEN}
    )
    yield _labelled(
        "robot_state",
        "1 for the state that a robot is in.",
        "robot state",
        {(r.name, s.name.lower()): r.state == s for r in snapshot.robots for s in Presence},
    )
    yield _labelled(
        "resource_units",
        "A resource's units.",
        "resource state",
        {
            (each.name, state): getattr(each, state)
            for each in snapshot.resources
            for state in ("capacity", "in_service", "in_use")
        },
    )


def _counters(rows: Sequence[Any]) -> Iterator[Metric]:
    for counter, (name, meaning, labels) in _COUNTERS.items():
        family = CounterMetricFamily(f"rulega_{name}", meaning, labels=labels)
        for _, first, second, value in (row for row in rows if row[0] == counter):
            amount = value / 1000 if counter.endswith("_ms") else value
            family.add_metric((first, second)[: len(labels)], amount)
        yield family
    counts = {bound: value for counter, bound, _, value in rows if counter == "lead_times"}
    buckets, count = [], 0.0
    for bound in (*map(str, LEAD_TIME_BOUNDS), "+Inf"):
        count += counts.get(bound, 0)
        buckets.append((bound, count))
    yield HistogramMetricFamily(
        "rulega_lead_time_seconds",
        "From a task's release to its successful end.",
        buckets=buckets,
        sum_value=sum(row[3] for row in rows if row[0] == "lead_ms") / 1000,
    )
