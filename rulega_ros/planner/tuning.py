"""The settings that an ablation varies. They are not public."""

from __future__ import annotations

from dataclasses import dataclass, field

from rulega_ros.planner.improving.lots.stage import LotTuning
from rulega_ros.planner.improving.packing.tuning import PackingTuning
from rulega_ros.planner.improving.sequencing.settings import SequencingTuning


@dataclass(frozen=True, kw_only=True)
class Tuning:
    """The defaults were chosen by measurement."""

    medium_mutation: float = 0.8
    """The share of GA1's mutations that are medium. Those neither medium nor hard are soft."""
    hard_mutation: float = 0.00005
    ga1_share: float = 0.15
    """Of ``auto``'s budget, up to ``ga1_most_schedules``."""
    ga1_most_schedules: int = 300
    task_order_share: float = 0.1
    """Of what is left, for the order of whole tasks, where that matters."""
    improve: bool = True
    """Whether ``auto`` goes on after its first stage."""
    packing: PackingTuning = field(default_factory=PackingTuning)
    sequencing: SequencingTuning = field(default_factory=SequencingTuning)
    kernel: str = ""
    """``packing`` or ``sequencing`` uses that kernel alone, where it can."""
    lots: LotTuning = field(default_factory=LotTuning)
