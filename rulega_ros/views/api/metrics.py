"""``/metrics``. A label is a name from the cell file or one of a few words, and never an order."""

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

from rulega_ros.history.sums import HOUR_MS, LEAD_TIME_BOUNDS
from rulega_ros.model.snapshot import Presence, Snapshot, TaskState
from rulega_ros.views.dashboard.attention import concerns, is_open
from rulega_ros.views.dashboard.finishes import planned_finish_ms

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"
OEE_MS = 8 * HOUR_MS
"""The stretch, up to now, for which OEE is given."""

_COUNTERS = {
    "tasks": ("tasks_ended", "Tasks that have ended.", ("state", "late")),
    "attempts": ("attempts", "Commands that have ended.", ("robot", "result")),
    "busy_ms": ("robot_busy_seconds", "Time in commands that have ended.", ("robot", "kind")),
    "states": ("robot_state_changes", "Times that a robot entered a state.", ("robot", "state")),
    "waited_ms": ("waited_seconds", "Time for which ready operations waited.", ("cause", "name")),
    "acts": ("requests", "Requests to the scheduler.", ("verb", "outcome")),
    "downtime_ms": ("downtime_seconds", "Time in which no scheduler ran.", ("cause",)),
    "pieces": ("pieces", "Pieces that were made or scrapped.", ("product", "result")),
    "reworks": ("reworks", "Times that a piece was sent back.", ("product", "cause")),
    "scrap": ("scrapped", "Pieces that were scrapped.", ("product", "cause")),
    "orders": ("orders_ended", "Orders that have ended.", ("product", "state")),
    "stock_outs": ("stock_outs", "Times that work lacked a stock.", ("stock",)),
    "stock_out_ms": ("stock_out_seconds", "Time in which work lacked a stock.", ("stock",)),
    "changeover_ms": (
        "changeover_seconds",
        "Time that a robot spent changing its own tool.",
        ("robot",),
    ),
}
_FACTORS = ("availability", "performance", "quality")
_OPEN = (TaskState.WAITING, TaskState.RUNNING, TaskState.NEEDS_OPERATOR)


def metrics_text(
    snapshot: Snapshot | None, counters: Sequence[Any] | None, robots: Sequence[Any] = ()
) -> bytes:
    """What could not be had is None. ``robots`` are as in the history's report."""

    class Cell(Collector):
        def collect(self) -> Iterator[Metric]:
            yield _gauge("up", "Whether the scheduler answers.", snapshot is not None)
            yield _gauge("history_up", "Whether the history can be read.", counters is not None)
            yield from _gauges(snapshot) if snapshot else ()
            yield from _production(snapshot) if snapshot else ()
            yield from () if counters is None else _counters(counters)
            yield from () if counters is None else _effectiveness(counters, robots)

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
    yield _gauge("halted", "Whether dispatch is halted for another reason.", bool(snapshot.halted))
    urgent = sum(concern.urgent for concern in concerns(snapshot))
    yield _gauge("needs_operator", "Alarms that stop work until an operator answers.", urgent)
    yield _gauge(
        "tasks_late", "Open tasks that are or will be late.", sum(task.late for task in tasks)
    )
    left = max(0, planned_finish_ms(snapshot) - snapshot.now_ms) / 1000
    yield _gauge("planned_seconds", "Time from the last plan to the end of its work.", left)
    yield CounterMetricFamily(
        "rulega_replans", "New plans since the scheduler started.", snapshot.revision
    )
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


def _production(snapshot: Snapshot) -> Iterator[Metric]:
    orders = [order for order in snapshot.orders if is_open(order)]
    counts = Counter[tuple[str, ...]]({(name,): 0 for name in snapshot.products})
    pieces = Counter[tuple[str, ...]]()
    for order in orders:
        counts[(order.product,)] += 1
        pieces[order.product, "ordered"] += order.count
        pieces[order.product, "made"] += order.made
        pieces[order.product, "scrapped"] += order.scrapped
    yield _labelled("orders_open", "Open orders.", "product", counts)
    yield _gauge(
        "orders_late", "Open orders that are or will be late.", sum(e.late for e in orders)
    )
    yield _labelled("order_pieces", "The pieces of the open orders.", "product state", pieces)
    stock = snapshot.stock
    yield _labelled(
        "stock_level", "The level of a stock.", "stock", {(e.name,): e.level for e in stock}
    )
    short: dict[tuple[str, ...], bool] = {(each.name,): each.is_short for each in stock}
    yield _labelled("stock_short", "1 if work waits for it, and none is coming.", "stock", short)


def _effectiveness(counters: Sequence[Any], robots: Sequence[Any]) -> Iterator[Metric]:
    ended, first = Counter[str](), Counter[str]()
    for _, product, result, count in (row for row in counters if row[0] == "pieces"):
        ended[product] += count
        first[product] += count * (result == "first_pass")
    yield _labelled(
        "first_pass_yield",
        "The share of all pieces so far that were good with no rework.",
        "product",
        {(product,): first[product] / count for product, count in ended.items()},
    )
    yield _labelled(
        "robot_oee",
        "Overall equipment effectiveness in the last 8 hours.",
        "robot",
        {(each["name"],): each["oee"] for each in robots if each["oee"] is not None},
    )
    yield _labelled(
        "robot_oee_factor",
        "The three factors of robot_oee.",
        "robot factor",
        {(r["name"], key): r[key] for r in robots for key in _FACTORS if r[key] is not None},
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
        "Time from a task's release to its successful end.",
        buckets=buckets,
        sum_value=sum(row[3] for row in rows if row[0] == "lead_ms") / 1000,
    )
