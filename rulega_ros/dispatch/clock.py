"""Cell time: the ROS clock with its jumps taken out."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, timedelta

from rulega_ros.dispatch.events import Event, Events
from rulega_ros.model.breaks import DAY_MS

LocalTime = Callable[[int], int | None]
"""What the wall clock shows at a reading of the ROS clock, in milliseconds after its midnight of
1970-01-01. None leaves breaks and shifts out.
"""

EPOCH = date(1970, 1, 1)
_QUARTER_MS = 900_000
"""In every time zone, the clocks change at a whole quarter of an hour."""


def system_local_time(ros_ms: int) -> int:
    return ros_ms + 1000 * time.localtime(ros_ms // 1000).tm_gmtoff


@dataclass(slots=True)
class ClockSet(Event):
    """The ROS clock or the time of day has jumped, and no time has really passed."""

    news: str


class CellClock:
    """Never runs backwards, so waits, ages and timeouts survive a clock that is set or reset."""

    def __init__(self, events: Events, local_time: LocalTime) -> None:
        self._events, self._local_time = events, local_time
        self.now = 0
        self.offset = 0
        self.listening_since = 0
        """The end of the last time in which the scheduler was down or stalled."""
        self._zone_ms: int | None = None

    @property
    def ros_now(self) -> int:
        return self.now - self.offset

    def to_ros(self, cell_ms: int) -> int:
        return cell_ms - self.offset

    def local_time(self, after_ms: int = 0) -> int | None:
        return self._local_time(self.ros_now + after_ms)

    def time_of_day(self, after_ms: int = 0) -> int | None:
        local_ms = self.local_time(after_ms)
        return None if local_ms is None else local_ms % DAY_MS

    def today(self) -> date | None:
        local_ms = self.local_time()
        return None if local_ms is None else EPOCH + timedelta(days=local_ms // DAY_MS)

    def restore(self, now: int, offset: int) -> None:
        self.now, self.offset = now, offset

    def read(self, ros_ms: int) -> int:
        """Take a reading of the ROS clock. Returns by how much that clock has gone back."""
        back_ms = max(0, self.now - ros_ms - self.offset)
        self.offset += back_ms
        self.now = ros_ms + self.offset
        return back_ms

    def jumped(self, delta_ms: int, news: str) -> None:
        """The ROS clock was set by this much, beyond what its readings have shown."""
        self.offset -= delta_ms
        self._events.emit(ClockSet(news))

    def resume_listening(self) -> None:
        """The time until now does not count as any robot's silence."""
        self.listening_since = self.now

    def notice_zone_change(self) -> int | None:
        """See whether summer time has begun or ended. Returns when to look again."""
        if (today := self.time_of_day()) is None:
            return None
        before, self._zone_ms = self._zone_ms, (today - self.ros_now) % DAY_MS
        if before not in (None, self._zone_ms):
            self._events.emit(ClockSet("the local time has shifted"))
        return self.now + _QUARTER_MS - self.ros_now % _QUARTER_MS
