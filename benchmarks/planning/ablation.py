"""The ablation: the planner with one setting changed at a time, on the same budget."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from benchmarks.planning.methods import AUTO, Method


@dataclass(frozen=True)
class Study:
    """``sets`` gives each set's stride, and ``changes`` the fields of ``Tuning`` for each row."""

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
    "No GA1+A1": {"ga1_share": 0},
    "No improvement stage": {"improve": False},
}
_PACKING: dict[str, dict[str, Any]] = {
    "Sequencing in place of packing": {"kernel": "sequencing"},
    "Packing has no crossover": {"packing.crossover": False},
    "Packing does not keep its population diverse": {"packing.spacing": 0},
    "Packing has no mutation": {"packing.mutations": 0},
    "Packing gives no credit for slack": {"packing.slack_worth": 0},
    "Packing always decodes the whole plan": {"packing.partial_decodes": False},
}
_SEQUENCING: dict[str, dict[str, Any]] = {
    "Packing in place of sequencing": {"kernel": "packing"},
    "Sequencing makes only random moves": {"sequencing.guided": 0},
    "Sequencing does not adapt its temperature": {"sequencing.response": 0},
    "Sequencing puts no price on the robots' time": {"sequencing.thrift": 0},
}
_SHOPS: dict[str, dict[str, Any]] = {
    "Annealing in place of the tabu search": {"sequencing.specialists": False},
    "The tabu search keeps no pool of plans": {"sequencing.members": 0},
    "The tabu search puts no price on added work": {"sequencing.tabu_thrift": 0},
}
_LONGER = replace(AUTO, schedules=100_000)

STUDIES = (
    Study(AUTO, {"j120": 19}, _STAGES | _PACKING),
    Study(_LONGER, {"mkt": 1, "tending": 1}, _STAGES | _SEQUENCING),
    Study(_LONGER, {"brandimarte": 1}, _SHOPS),
)
