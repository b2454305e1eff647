"""One of the history's lists, or its report, as the rows of a sheet."""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator

from rulega_ros.formats.plan_file import guarded
from rulega_ros.history.entries import TABLES
from rulega_ros.history.queries import LISTS
from rulega_ros.history.rows import Row, keys_of

_SUMMARIES = ("output", "quality", "lead_time", "lateness", "overdue", "downtime")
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
    """A list, under the keys that its JSON has."""
    keys = keys_of(TABLES[LISTS[view][0]])
    yield list(keys)
    for row in rows:
        yield [_cell(",".join(row[key]) if key == "robots" else row[key]) for key in keys]


def report_rows(report: Row) -> Iterator[list[object]]:
    """A row for each figure, which suits a pivot table."""
    yield ["part", "name", "of", "figure", "value"]
    yield from (["stretch", "", "", key, report[key]] for key in ("since", "until"))
    for part in _SUMMARIES:
        figures = report[part].items()
        yield from ([part, "", "", key, n] for key, n in figures if not isinstance(n, list))
    for part, names in _NAMED_BY.items():
        for row in report[part] if part in report else report["quality"][part]:
            about = [part, *(_cell(row.get(key, "")) for key in names)]
            yield from ([*about, key, n] for key, n in row.items() if key not in names)


def _cell(value: object) -> object:
    if isinstance(value, dict | list):
        value = json.dumps(value, ensure_ascii=False) if value else ""
    return guarded(value) if isinstance(value, str) else value
