"""How the owner of a fact says that it has changed.

Each owner declares its own kinds of event. Saving, re-planning, reports, the history and learning
subscribe to them, so a change to a fact never has to remember who depends on it.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar


@dataclass(slots=True)
class Event:
    """Something that has just happened. The fact is changed already."""


_Event = TypeVar("_Event", bound=Event)


class Events:
    """Hands each event, at once, to those who subscribe to its class or to a base of it."""

    def __init__(self) -> None:
        self._subscribers: dict[type, list[Callable[[Any], object]]] = {}
        self._routes: dict[type, list[Callable[[Any], object]]] = {}

    def subscribe(self, kind: type[_Event], listener: Callable[[_Event], object]) -> None:
        self._subscribers.setdefault(kind, []).append(listener)
        self._routes.clear()

    def emit(self, event: Event) -> None:
        kind = type(event)
        if (listeners := self._routes.get(kind)) is None:
            listeners = self._routes[kind] = [
                listener for base in kind.__mro__ for listener in self._subscribers.get(base, ())
            ]
        for listener in listeners:
            listener(event)
