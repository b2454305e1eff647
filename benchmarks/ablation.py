"""The ablation: the planner with one setting changed at a time, on the same budget."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from benchmarks.methods import AUTO, Method


@dataclass(frozen=True)
class Study:
    """``sets`` gives each set's stride, and ``changes`` the fields of ``Tuning`` for each row."""

    title: str
    whole: Method
    sets: Mapping[str, int]
    changes: Mapping[str, Mapping[str, Any]]

    @property
    def variants(self) -> dict[str, Method]:
        return {
            label: replace(self.whole, changes=tuple(fields.items()))
            for label, fields in self.changes.items()
        }


_STAGES: dict[str, dict[str, Any]] = {
    "No GA1+A1 (it has 2% of the budget, and at most 300 schedules)": {"ga1_share": 0},
    "GA1+A1 gets 30% of the budget": {"ga1_share": 0.3, "ga1_most_schedules": 10**9},
    "Nothing after the first stage": {"improve": False},
}
_PACKING: dict[str, dict[str, Any]] = {
    "No crossover": {"packing.crossover": False},
    "No mutation": {"packing.mutations": 0},
    "No spacing between members": {"packing.spacing": 0},
    "No credit for slack": {"packing.slack_worth": 0},
    "Whole decodes only": {"packing.partial_decodes": False},
}
_SHOPS: dict[str, dict[str, Any]] = {
    "Annealing in place of the tabu search": {"tabu": False},
    "No blending of plans at a restart": {"pool": 1},
    "No penalty on slow robots": {"thrift": 0},
}
_CELLS: dict[str, dict[str, Any]] = {
    "No search for the sequence of tasks": {"sequencing_share": 0},
    "No credit for less work and earlier ends": {"tidiness": 0},
    "Late decodes are not given up": {"early_refusal": False},
}

STUDIES = (
    Study("projects", AUTO, {"j120": 11}, _STAGES | _PACKING),
    Study(
        "job shops",
        replace(AUTO, schedules=200_000),
        {"brandimarte": 1, "dafjs": 2},
        _STAGES | _SHOPS,
    ),
    Study("full cells", replace(AUTO, schedules=100_000), {"cells": 1}, _STAGES | _CELLS),
)
