"""What simulated runs of some orders say about them, and about a robot more."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean, stdev
from typing import NamedTuple

SCHEDULES = 500
"""For each search in a forecast, unless its user asks for another effort."""
_STUDENT_95 = (12.71, 4.30, 3.18, 2.78, 2.57, 2.45, 2.36, 2.31, 2.26, 2.23, 2.20, 2.18, 2.16, 2.14)
"""Student's t for a two-sided interval of 95%, from one degree of freedom on."""


class ForecastOrder(NamedTuple):
    """One order of a forecast. ``due_ms`` and its arrival, ``at_ms``, count from the start."""

    id: str
    product: str
    pieces: int
    due_ms: int | None = None
    at_ms: int = 0
    priority: int | None = None


class OrderRun(NamedTuple):
    """One simulated run. Times count from the start."""

    makespan_ms: int
    working_ms: int
    """The part of that which lies in the cell's shifts."""
    made: int
    scrapped: int
    abandoned: int
    """Pieces that needed an operator, as after a missed window, and were given up."""
    reworked: int
    finishes_ms: Mapping[str, int]
    """Of the orders that were made."""
    busy_ms: Mapping[str, int]
    """By robot: the time in which it worked, travelled, changed its tool or had a part in it."""
    trouble: str = ""
    """Why the orders were not all made."""

    @property
    def pieces_per_hour(self) -> float:
        return self.made * 3_600_000 / max(1, self.working_ms)


class Interval(NamedTuple):
    """A mean, with its 95% interval. One value gives no interval."""

    mean: float
    low: float | None
    high: float | None

    @classmethod
    def of(cls, values: Sequence[float]) -> Interval:
        mean, freedom = fmean(values), len(values) - 1
        if not freedom:
            return cls(mean, None, None)
        factor = _STUDENT_95[freedom - 1] if freedom <= len(_STUDENT_95) else 1.96 + 2.5 / freedom
        half = factor * stdev(values) / math.sqrt(len(values))
        return cls(mean, mean - half, mean + half)

    @property
    def may_be_zero(self) -> bool:
        return self.low is None or self.high is None or self.low <= 0 <= self.high


@dataclass(frozen=True, kw_only=True)
class OrderForecast:
    """Runs are by seed. A seed gives each piece the same times and outcomes in every cell."""

    orders: Sequence[ForecastOrder]
    shift_ms: int
    runs: Mapping[int, OrderRun]
    additions: Mapping[str, Mapping[int, OrderRun]]
    """By the robot of which the cell has one more."""

    def gain_of(self, robot: str) -> Interval | None:
        """In pieces an hour, as a fraction. None if no seed has finished in both cells."""
        pairs = ((run, self.runs.get(seed)) for seed, run in self.additions[robot].items())
        gains = [
            run.pieces_per_hour / usual.pieces_per_hour - 1
            for run, usual in pairs
            if usual and not (run.trouble or usual.trouble)
        ]
        return Interval.of(gains) if gains else None


def chance_on_time(order: ForecastOrder, runs: Sequence[OrderRun]) -> float | None:
    """A run in which the order was not made counts against it."""
    if order.due_ms is None or not runs:
        return None
    return fmean(run.finishes_ms.get(order.id, math.inf) <= order.due_ms for run in runs)


def loads_in(runs: Sequence[OrderRun]) -> dict[str, float]:
    """Each robot's busy share of the working time, the highest first."""
    names = runs[0].busy_ms if runs else ()
    shares = {n: fmean(min(1, r.busy_ms[n] / max(1, r.working_ms)) for r in runs) for n in names}
    return dict(sorted(shares.items(), key=lambda item: -item[1]))
