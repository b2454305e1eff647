"""Robots' working time in the model's unit, and work that stops for their time off."""

from __future__ import annotations

from collections.abc import Iterable
from datetime import date

from benchmarks.peers.cpsat_process.activities import Activity, Builder, Mode
from rulega_ros.model.breaks import DAY_MS
from rulega_ros.model.periods import Period, split
from rulega_ros.model.problem import Problem
from rulega_ros.model.shifts import Hours, working_periods


def rests_of(problem: Problem, names: Iterable[str], builder: Builder) -> list[Period]:
    """When any of these robots does not work, up to just past the horizon."""
    if problem.clock_ms is None:
        return []
    clock, unit = problem.clock_ms % DAY_MS, builder.unit
    working = whole = [(-1, builder.horizon + 1)]
    days = range(-1, (clock + builder.horizon * unit) // DAY_MS + 2)
    for robot in (problem.cell.robots[name] for name in names):
        if robot.has_hours:
            breaks = [*(Hours(*each) for each in robot.breaks), *robot.time_off]
            own = working_periods(robot.shifts, breaks, problem.day or date.min, days)
            working = split(working, [((a - clock) // unit, (b - clock) // unit) for a, b in own])[
                0
            ]
    return split(whole, working)[1]


def add_resumable(builder: Builder, activity: Activity, mode: Mode, rests: list[Period]) -> None:
    """It starts in one stretch of working time and ends in another, later by the rests between."""
    model, time = builder.model, mode.time_ms // builder.unit
    rested = []
    for instant, is_end in ((activity.start, 0), (activity.end, 1)):
        literals, so_far, total = [], 0, 0
        for first, last in split([(0, builder.horizon + 1)], rests)[1]:
            literals.append(inside := builder.literal())
            model.add_linear_constraint(instant, first + is_end, last - 1 + is_end).only_enforce_if(
                inside
            )
            total += (first - so_far) * inside
            so_far += last - first
        model.add(sum(literals) == mode.chosen)
        rested.append(total)
    model.add(activity.size == time + rested[1] - rested[0]).only_enforce_if(mode.chosen)
