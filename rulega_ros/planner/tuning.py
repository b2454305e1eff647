"""The settings that an ablation varies. They are not public."""

from __future__ import annotations

from dataclasses import dataclass, field

from rulega_ros.planner.packing.tuning import PackingTuning


@dataclass(frozen=True, kw_only=True)
class Tuning:
    """The defaults were chosen by measurement."""

    medium_mutation: float = 0.8
    """The share of GA1's mutations that are medium. Those neither medium nor hard are soft."""
    hard_mutation: float = 0.00005
    ga1_share: float = 0.02
    """Of ``auto``'s budget, up to ``ga1_most_schedules``."""
    ga1_most_schedules: int = 300
    improve: bool = True
    """Whether ``auto`` goes on after its first stage."""
    packing: PackingTuning = field(default_factory=PackingTuning)
    tabu: bool = True
    """Whether job shops get the tabu search. If not, they are annealed like any other cell."""
    pool: int = 8
    """The plans that the tabu search blends for its restarts. With 1 it goes on from the best."""
    thrift: float = 1.0
    """How much the tabu search shuns slow robots."""
    sequencing_share: float = 0.1
    """Of the general stage's budget, for the sequence of whole tasks."""
    tidiness: float = 1.0
    """How much annealing values less work and earlier ends, besides the objective."""
    early_refusal: bool = True
    """Whether annealing gives up a decode that is clearly late."""
