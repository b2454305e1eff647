"""Cell time: the ROS clock with its jumps taken out."""

from __future__ import annotations

from dataclasses import dataclass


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
