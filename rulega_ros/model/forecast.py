"""What many simulated runs of the same work say about it."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean, stdev
from typing import NamedTuple

PERCENTILES = (5, 50, 95)


class Run(NamedTuple):
    """``ends_ms`` has the tasks that succeeded. ``trouble`` says why one did not."""

    ends_ms: Mapping[str, int]
    trouble: str = ""
    makespan_ms: int = 0
    """Of all the work, with that on pieces which were scrapped."""

    @property
    def products_per_hour(self) -> float:
        return len(self.ends_ms) * 3_600_000 / max(1, self.makespan_ms)


class Gain(NamedTuple):
    """What a change adds to the output, as a fraction, with the standard error of that."""

    change: str
    runs: Sequence[Run]
    mean: float
    error: float | None


@dataclass(frozen=True, kw_only=True)
class Forecast:
    """Runs are by seed. A change's runs have the seeds of the first of ``runs``."""

    dues_ms: Mapping[str, int]
    runs: Mapping[int, Run]
    changes: Mapping[str, Mapping[int, Run]]

    @property
    def finished(self) -> list[Run]:
        return [run for run in self.runs.values() if not run.trouble]

    def ends_of(self, task: str) -> list[int]:
        return [run.ends_ms[task] for run in self.runs.values() if task in run.ends_ms]

    def chance(self, task: str, runs: Sequence[Run] | None = None) -> float:
        """Of meeting its due time. A run in which it did not finish counts against it."""
        runs = list(self.runs.values()) if runs is None else runs
        return fmean(run.ends_ms.get(task, math.inf) <= self.dues_ms[task] for run in runs)

    def on_time(self, runs: Sequence[Run]) -> float | None:
        return fmean(self.chance(task, runs) for task in self.dues_ms) if self.dues_ms else None

    def gains(self) -> list[Gain]:
        """The best first. Each run is set beside the unchanged one that had the same luck."""
        found = []
        for change, runs in self.changes.items():
            pairs = ((run, self.runs[seed]) for seed, run in runs.items() if seed in self.runs)
            ratios = [
                run.products_per_hour / usual.products_per_hour - 1
                for run, usual in pairs
                if usual.ends_ms and not (run.trouble or usual.trouble)
            ]
            if ratios:
                error = stdev(ratios) / math.sqrt(len(ratios)) if len(ratios) > 1 else None
                found.append(Gain(change, list(runs.values()), fmean(ratios), error))
        return sorted(found, key=lambda gain: -gain.mean)


def percentiles(values: Sequence[float]) -> dict[int, float]:
    """By nearest rank, so that each is a value that a run had."""
    ranked = sorted(values)
    return {p: ranked[math.ceil(p * len(ranked) / 100) - 1] for p in PERCENTILES if ranked}
