"""A refill is a task of one operation, so that it is retried and resolved like any other work."""

from __future__ import annotations

from dataclasses import replace

from rulega_ros.dispatch.protocol import with_keys
from rulega_ros.model.cell import Cell
from rulega_ros.model.task import Operation

REFILL = "refill"
"""The id of that operation."""


def refill_of(cell: Cell, stock: str) -> Operation | None:
    """None if the cell has no such refill."""
    if stock not in cell.stock or (stated := cell.stock[stock].refill) is None:
        return None
    return replace(stated, id=REFILL, payload=with_keys(stated.payload, {"stock": stock}))
