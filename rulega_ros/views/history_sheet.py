"""One of the history's lists, or its report, as the rows of a sheet."""

from __future__ import annotations

import json
import time
from collections.abc import Iterable, Iterator

from rulega_ros.formats.plan_file import guarded
from rulega_ros.history.entries import TABLES
from rulega_ros.history.queries import LISTS
from rulega_ros.history.rows import Row, keys_of
from rulega_ros.views.dashboard.words import is_simulated

_SUMMARIES = ("output", "quality", "lead_time", "lateness", "overdue", "downtime")
_TIMES = ("start", "end", "time", "accepted", "release", "due")
_NAMED_BY = {
    "products": ("product", ""),
    "orders": ("order", "product"),
    "rework": ("cause", "product"),
    "scrap": ("cause", "product"),
    "stock": ("name", ""),
    "changeovers": ("robot", ""),
    "robots": ("name", ""),
    "waited_for": ("cause", "name"),
}
"""The report's lists, each with the keys that say what a row is about."""


def sheet_rows(view: str, rows: Iterable[Row]) -> Iterator[list[object]]:
    """A list, under the keys that its JSON has, and then its times as people read them."""
    keys = keys_of(TABLES[LISTS[view][0]])
    times = [key for key in keys if key in _TIMES]
    end = "end" if "end" in keys else "time"
    start = next((key for key in ("start", "release", "accepted") if key in keys), "")
    lengths = {name: key for name, key in (("duration", start), ("lateness", "due")) if key in keys}
    yield [*keys, *(f"{key}_local" for key in times), "time_zone", *lengths]
    for row in rows:
        yield [
            *(_cell(",".join(row[key]) if key == "robots" else row[key]) for key in keys),
            *(_local(row[key]) for key in times),
            _zone(row[end]),
            *(_seconds_between(row[key], row[end]) for key in lengths.values()),
        ]


def report_rows(report: Row) -> Iterator[list[object]]:
    """A row for each figure, which suits a pivot table."""
    yield ["part", "name", "of", "figure", "value"]
    yield from (["stretch", "", "", key, report[key]] for key in ("since", "until"))
    for key in ("since", "until"):
        yield ["stretch", "", "", f"{key}_local", _local(report[key])]
    yield ["stretch", "", "", "time_zone", _zone(report["until"])]
    for part in _SUMMARIES:
        figures = report[part].items()
        yield from ([part, "", "", key, n] for key, n in figures if not isinstance(n, list))
    for part, names in _NAMED_BY.items():
        for row in report[part] if part in report else report["quality"][part]:
            about = [part, *(_cell(row.get(key, "")) for key in names)]
            yield from ([*about, key, n] for key, n in row.items() if key not in names)


def _local(seconds: float | None) -> str:
    """As spreadsheets read a date and time. A simulated clock has neither."""
    if seconds is None or is_simulated(seconds * 1000):
        return ""
    return time.strftime("%Y-%m-%d %H:%M:%S", time.localtime(seconds))


def _zone(seconds: float) -> object:
    return _cell(time.localtime(seconds).tm_zone) if _local(seconds) else ""


def _seconds_between(start: float | None, end: float) -> float | None:
    return None if start is None else round(max(0, end - start), 3)


def _cell(value: object) -> object:
    if isinstance(value, dict | list):
        value = json.dumps(value, ensure_ascii=False) if value else ""
    return guarded(value) if isinstance(value, str) else value
