"""Cell time: the ROS clock with its jumps taken out."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass

from rulega_ros.model.breaks import DAY_MS


@dataclass(slots=True)
class CellClock:
    """Never runs backwards, so waits, ages and timeouts survive a clock that is set or reset."""

    now: int = 0
    offset: int = 0

    def read(self, ros_ms: int) -> None:
        self.offset = max(self.offset, self.now - ros_ms)
        self.now = ros_ms + self.offset

    def to_ros(self, cell_ms: int) -> int:
        return cell_ms - self.offset

    @property
    def ros_now(self) -> int:
        return self.now - self.offset


TimeOfDay = Callable[[int], int | None]
"""Milliseconds after midnight at a reading of the ROS clock. None leaves breaks out."""


def local_time_of_day(ros_ms: int) -> int:
    return (ros_ms + 1000 * time.localtime(ros_ms // 1000).tm_gmtoff) % DAY_MS
