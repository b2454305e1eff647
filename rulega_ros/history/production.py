"""The report's figures about pieces: yield, rework, scrap, products, orders and stock."""

from __future__ import annotations

import sqlite3
from collections.abc import Sequence
from typing import Any

from rulega_ros.history.entries import SUCCEEDED
from rulega_ros.model.snapshot import StockReport

Json = dict[str, Any]

_MOST_ROWS = 200
_COUNTS = (
    f"total(state = '{SUCCEEDED}'), total(state = '{SUCCEEDED}' AND NOT reworks),"
    " total(cause != '')"
)
_NOT_FOR_STOCK = "(order_id != '' OR product_name = '')"


def output(connection: sqlite3.Connection, since_ms: int, until_ms: int) -> Json:
    """What is made unasked, to keep up a stock, shows under its product and not in the yield."""

    def select(columns: str, table: str, rest: str) -> sqlite3.Cursor:
        query = f"SELECT {columns} FROM {table} WHERE end_ms BETWEEN ? AND ? AND {rest}"
        return connection.execute(f"{query} LIMIT {_MOST_ROWS}", (since_ms, until_ms))

    def causes(table: str) -> list[Json]:
        rest = "cause != '' GROUP BY 1, 2 ORDER BY 3 DESC, 1, 2"
        rows = select("cause, product_name, count(*)", table, rest)
        return [{"cause": cause, "product": product, "count": n} for cause, product, n in rows]

    products = select(f"product_name, {_COUNTS}", "tasks", "product_name != '' GROUP BY 1")
    latest_first = "order_id != '' GROUP BY 1 ORDER BY max(end_ms) DESC"
    orders = select(f"order_id, product_name, {_COUNTS}", "tasks", latest_first)
    return {
        "quality": {
            **_yield(*select(_COUNTS, "tasks", _NOT_FOR_STOCK).fetchone()),
            "rework": causes("reworks"),
            "scrap": causes("tasks"),
        },
        "products": [{"product": name, **_yield(*counts)} for name, *counts in products],
        "orders": [
            {"order": name, "product": product, **_yield(*counts)}
            for name, product, *counts in orders
        ],
    }


def _yield(made: float, first_pass: float, scrapped: float) -> Json:
    return {
        "made": int(made),
        "reworked": int(made - first_pass),
        "scrapped": int(scrapped),
        "first_pass_yield": first_pass / (made + scrapped) if made + scrapped else None,
    }


def stock(
    connection: sqlite3.Connection, since_ms: int, until_ms: int, present: Sequence[StockReport]
) -> list[Json]:
    """Each stock's stock-outs in the stretch, beside its ``present`` level if that is known."""
    query = (
        "SELECT stock, count(*), sum(min(end_ms, :until) - max(start_ms, :since)) FROM stock_outs"
        " WHERE end_ms > :since AND start_ms < :until GROUP BY 1"
    )
    rows = connection.execute(query, {"since": since_ms, "until": until_ms})
    outs = {name: (count, ms) for name, count, ms in rows}
    levels = {each.name: each for each in present}
    return [
        {
            "name": name,
            "level": levels[name].level if name in levels else None,
            "is_short": name in levels and levels[name].is_short,
            "stock_outs": outs.get(name, (0, 0))[0],
            "seconds_out": outs.get(name, (0, 0))[1] / 1000,
        }
        for name in {**levels, **outs}
    ]
