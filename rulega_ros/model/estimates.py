"""How long something takes, judged from a few times of which any may be a freak."""

from __future__ import annotations

import math
from collections.abc import Sequence
from statistics import fmean, median
from typing import NamedTuple

_MAD_TO_DEVIATION = 1.4826
_FREAK_DEVIATIONS = 3
_MOST_FROM_ONE = 1.5
"""One time alone moves an estimate by no more than this factor."""


class Estimate(NamedTuple):
    """With fewer than three times, the spread is not known, and is 0."""

    time_ms: float
    spread_ms: float
    samples: int

    def differs_from(self, time_ms: float) -> bool:
        """By more than twice what chance would explain."""
        return abs(self.time_ms - time_ms) > 2 * self.spread_ms / math.sqrt(max(1, self.samples))


def spread_of(times: Sequence[int]) -> float:
    """The median absolute deviation, scaled to compare with a standard deviation."""
    middle = median(times)
    return _MAD_TO_DEVIATION * median(abs(time - middle) for time in times)


def estimate(times: Sequence[int], prior_ms: float) -> Estimate:
    """The mean of the times that are near their median. With few, the prior has a vote."""
    if len(times) < 3:
        middle = median([*times, prior_ms])
        if len(times) == 1:
            middle = min(max(middle, prior_ms / _MOST_FROM_ONE), prior_ms * _MOST_FROM_ONE)
        return Estimate(middle, 0.0, len(times))
    middle, spread = median(times), spread_of(times)
    near = [time for time in times if abs(time - middle) <= _FREAK_DEVIATIONS * spread]
    return Estimate(fmean(near), spread, len(times))
