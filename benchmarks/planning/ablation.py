"""The ablation: the planner with one setting changed at a time, on the same budget."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from benchmarks.planning.methods import AUTO, Method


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
    "No GA1+A1 (it has 15% of the budget, and at most 300 schedules)": {"ga1_share": 0},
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
_SEQUENCING: dict[str, dict[str, Any]] = {
    "Packing in place of sequencing": {"kernel": "packing"},
    "No moves guided by the graph": {"sequencing.guided": 0},
    "No price on robots' time": {"sequencing.thrift": 0},
    "No thermostat": {"sequencing.response": 0},
}
_SHOPS: dict[str, dict[str, Any]] = {
    "The annealer in place of the tabu search": {"sequencing.specialists": False},
    "No pool": {"sequencing.members": 0},
    "No price on added work": {"sequencing.tabu_thrift": 0},
}
_KERNEL: dict[str, dict[str, Any]] = {"Sequencing in place of packing": {"kernel": "sequencing"}}

STUDIES = (
    Study("packing", AUTO, {"j120": 19}, _STAGES | _KERNEL | _PACKING),
    Study(
        "sequencing",
        replace(AUTO, schedules=100_000),
        {"mkt": 1, "tending": 1},
        _STAGES | _SEQUENCING,
    ),
    Study("the tabu search", replace(AUTO, schedules=100_000), {"brandimarte": 1}, _SHOPS),
)
