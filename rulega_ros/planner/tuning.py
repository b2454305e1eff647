"""The settings that an ablation varies. They are not public."""

from __future__ import annotations

from dataclasses import dataclass, field

from rulega_ros.planner.packing.tuning import PackingTuning


@dataclass(frozen=True, kw_only=True)
class Tuning:
    """The defaults were chosen by measurement."""

    medium_mutation: float = 0.8
    """The share of GA1's mutations that are medium. Those neither medium nor hard are soft."""
    hard_mutation: float = 0.0002
    ga1_share: float = 0.02
    """Of ``auto``'s budget."""
    ga1_most_schedules: int = 300
    improve: bool = True
    packing: PackingTuning = field(default_factory=PackingTuning)
    tabu: bool = True
    """Whether job shops get the tabu search. If not, they are annealed like any other cell."""
    x: tuple[float, ...] = ()
