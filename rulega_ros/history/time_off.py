"""When a robot is off work by its cell file, for times in which no break could be recorded."""

from __future__ import annotations

from datetime import timedelta

from rulega_ros.model.breaks import DAY_MS
from rulega_ros.model.calendar import date_at, instant_on
from rulega_ros.model.cell import Robot
from rulega_ros.model.periods import Period, split
from rulega_ros.model.shifts import Hours, working_periods


def time_off(robot: Robot, since_ms: int, until_ms: int) -> list[Period]:
    """Its breaks and its time between shifts in a stretch, in order."""
    first = date_at(since_ms)

    def instant(clock_ms: int) -> int:
        return instant_on(first + timedelta(days=clock_ms // DAY_MS), clock_ms % DAY_MS)

    rests = [*(Hours(*each) for each in robot.breaks), *robot.time_off]
    days = range(-1, (until_ms - since_ms) // DAY_MS + 3)
    hours = working_periods(robot.shifts, rests, first, days)
    return split([(since_ms, until_ms)], [(instant(a), instant(b)) for a, b in hours])[1]
