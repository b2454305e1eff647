"""Tasks and orders share one set of ids, and an order also has those of its pieces."""

from __future__ import annotations

import re
from collections.abc import Container, Iterable, Mapping
from typing import Protocol

_PIECE = re.compile(r"(.+)-[1-9][0-9]*", re.ASCII | re.DOTALL)


class Past(Protocol):
    """What the journal knows of the tasks and orders that have ended."""

    def kind_of(self, name: str) -> str:
        """``task``, ``order``, or empty for an id that nothing has had."""

    def first_numbered(self, stem: str) -> str:
        """An id like ``stem-1`` that something has had, or else empty."""


def stem_of(name: str) -> str:
    """The id of the order that would have a piece of this name. Empty if none could."""
    found = _PIECE.fullmatch(name)
    return found[1] if found else ""


def first_numbered(stem: str, names: Iterable[str]) -> str:
    return next((each for each in names if each.startswith(stem) and stem_of(each) == stem), "")


class Names:
    """Each call may raise JournalError."""

    def __init__(self, tasks: Mapping[str, object], orders: Mapping[str, object]) -> None:
        self._tasks, self._orders = tasks, orders
        self._past: Past | None = None

    def consult(self, past: Past) -> None:
        self._past = past

    def order_with(self, name: str) -> str:
        """The order that has this id for itself or for a piece. Empty if there is none."""
        return next((each for each in (name, stem_of(name)) if self._is(each, "order")), "")

    def clash_for_order(self, name: str) -> str:
        """Why a new order cannot have this id. Empty if it can."""
        if self._is(name, "task"):
            return f"the id {name!r} is already used by a task"
        if order := self.order_with(name):
            return f"the id {name!r} is reserved for a piece of the order {order!r}"
        past = self._past.first_numbered(name) if self._past else ""
        if taken := past or first_numbered(name, (*self._tasks, *self._orders)):
            return f"the pieces of {name!r} would need the id {taken!r}, which is already used"
        return ""

    def unused(self, stem: str, number: int) -> str:
        """An id for a task that the scheduler opens by itself."""
        name = f"{stem}-{number}"
        while self._is(name, "task") or self.order_with(name):
            name += "+"
        return name

    def _is(self, name: str, kind: str) -> bool:
        now: Container[str] = self._orders if kind == "order" else self._tasks
        return name in now or bool(name and self._past and self._past.kind_of(name) == kind)
