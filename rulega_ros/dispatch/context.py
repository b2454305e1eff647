"""What every owner of a fact is given: the settings, the clock, the events and the log."""

from __future__ import annotations

from typing import Literal, NamedTuple

from rulega_ros.dispatch.clock import CellClock, LocalTime
from rulega_ros.dispatch.events import Events
from rulega_ros.dispatch.settings import Settings

Level = Literal["info", "warning", "error"]
_MOST_TOPICS = 1000


class Notice(NamedTuple):
    """A line for the log."""

    level: Level
    text: str


class Log:
    """Collects notices until the changes that they tell of are in the journal."""

    def __init__(self) -> None:
        self._notices: list[Notice] = []
        self._warned: dict[object, None] = {}

    def tell(self, level: Level, text: str) -> None:
        self._notices.append(Notice(level, text))

    def warn_once(self, topic: object, text: str) -> None:
        if topic not in self._warned:
            self._warned[topic] = None
            if len(self._warned) > _MOST_TOPICS:
                del self._warned[next(iter(self._warned))]
            self.tell("warning", text)

    def take(self) -> list[Notice]:
        notices, self._notices = self._notices, []
        return notices


class Context:
    def __init__(self, settings: Settings, local_time: LocalTime) -> None:
        self.settings = settings
        self.events = Events()
        self.emit = self.events.emit
        self.log = Log()
        self.clock = CellClock(self.events, local_time)
