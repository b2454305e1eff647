"""The packing stage's settings that an ablation varies. They are not public."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class PackingTuning:
    """The defaults were chosen by measurement. Zero or ``False`` switches a part off."""

    spacing: float = 0.7
    """How far apart members are kept at first, as a share of the first members' mean distance."""
    narrowing: float = 2.6
    """The spacing is multiplied by the share of the epoch that is left, to this power."""
    members: float = 0.25
    """Times the square root of an epoch's schedules."""
    slack_worth: float = 0.6
    """What a member's mean slack counts for, against its makespan."""
    most_slack: float = 0.5
    """An operation's slack counts up to this share of the mean duration."""
    crossover: bool = True
    reordering: float = 0.35
    """The share of crossovers that keep the stretch's operations, and change only their order."""
    span: int = 300
    """Stretches are shares of at most this many operations. Larger problems get fewer members."""
    shortest_stretch: float = 0.15
    longest_stretch: float = 0.9
    mutations: int = 1
    value_worth: float = 0.12
    """What the value of a member's ways counts for, against its makespan."""
    haste: float = 0.15
    """What an operation's ending sooner counts for, against the value of its way."""
    switching: float = 0.1
    """The highest odds with which an operation looks for a better way as it is placed."""
    way_changes: float = 2.5
    """How many ways a mutation changes, in the mean."""
    partial_decodes: bool = True
    exact_search: bool = True
