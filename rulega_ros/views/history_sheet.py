"""One of the history's lists as the rows of a sheet, under the keys that its JSON has."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from rulega_ros.formats.plan_file import guarded
from rulega_ros.history.entries import TABLES
from rulega_ros.history.queries import LISTS
from rulega_ros.history.rows import Row, keys_of


def sheet_rows(view: str, rows: Iterable[Row]) -> Iterator[list[object]]:
    keys = keys_of(TABLES[LISTS[view][0]]._fields)
    yield list(keys)
    for row in rows:
        values = (",".join(row[key]) if key == "robots" else row[key] for key in keys)
        yield [guarded(value) if isinstance(value, str) else value for value in values]
