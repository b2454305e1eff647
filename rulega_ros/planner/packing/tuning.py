"""The packing stage's settings that an ablation varies. They are not public."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class PackingTuning:
    """The defaults were chosen by measurement. Zero or ``False`` switches a part off."""

    spacing: float = 0.5
    """How far apart members are kept at first, as a share of the first members' mean distance."""
    slack_worth: float = 0.5
    """What a member's mean slack counts for, against its makespan."""
    crossover: bool = True
    mutations: int = 1
    partial_decodes: bool = True
    look_back: int = 256
    exact_search: bool = True
    x: tuple[float, ...] = (0.1, 0.7, 0.25, 0.3, 3, 2, 0, 20, 0, 0.4, 0, 0, 1e9, 0, 10**9, 4)
