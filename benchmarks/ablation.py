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


STUDIES = (Study("projects", AUTO, {"j120": 7}, {"No improvement stage": {"improve": False}}),)
