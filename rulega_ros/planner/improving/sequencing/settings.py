"""What steers the sequencing searches. None of it is public."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

MOVES = (
    *("reassign", "reorder", "exchange", "swap_lines"),
    *("drag", "reseat", "swap_robots", "swap_tasks", "shift_task"),
    *("recast", "rebatch", "rehost"),
)


@dataclass(frozen=True, kw_only=True)
class SequencingTuning:
    """The defaults were chosen by measurement. Times are in mean durations."""

    hot: float = 0.025
    cold: float = 0.0015
    """The share of trials that make the score worse, as a round begins and as it ends."""
    ceiling: float = 0.035
    """The highest temperature as a round ends. Before, it is higher as the share is."""
    unstaffed_ceiling: float = 0.1
    """The same for work that needs no robot, where no price on robots' time smooths the score."""
    response: float = 0.01
    """How much each of them lowers the temperature."""
    ripe: float = 300
    """Placements over the square of the operations, below which a round gets less heat."""
    sum_heat: float = 2.2
    thrift: float = 0.27
    """The price of the busiest robot's time."""
    focus: float = 6.0
    sum_focus: float = 2.0
    """The others' is that times their share of its work, to this power. Lateness hangs on all."""
    critical_share: float = 0.7
    blur: float = 2.0
    """Noise in the choice of a slot, in temperatures."""
    gain: float = 0.1
    leeway: float = 0.6
    margin: float = 0.3
    hope: float = 0.3
    """Lateness is a sum, so a move may pay although it passes a target by up to this much."""
    repairs: int = 4
    """How often a move that a span blocks is mended, before it is given up."""
    guided: float = 1.0
    """Scales the odds of the moves that the graph guides."""
    blind: float = 1.0
    whole_tasks: float = 1.0
    reorder: float = 1.0
    samples: int = 12
    """The most ways and crews that one move weighs."""
    recast: float = 1.0
    rebatch: float = 1.0
    rehost: float = 1.0
    chore_price: float = 0.02
    """What a refill or a changeover costs, besides the robots' time."""
    longest: float = 20
    boost: float = 10
    specialists: bool = True
    """Whether the two searches below may take the annealer's place."""

    job_hot: float = 1.5
    job_cold: float = 0.4
    """The temperatures of the search over whole jobs, as a round begins and as it ends."""
    job_noise: float = 0.3
    """Noise in the order in which a job tries its choices."""
    most_taken: int = 3
    most_rigid_taken: int = 6
    """The most jobs that a move takes out. Rigid ones are quicker to fit, and need more room."""
    nearness: float = 0.85
    """They come from within about so many jobs of one time, for each of them."""
    strays: int = 2
    tries: int = 10
    """The choices that fitting a job may try, for each of its steps."""
    blink: float = 0.15
    reach: float = 2
    """How far past a job's start a delay is followed while it is fitted, in its own lengths."""

    tenure: int = 5
    """The tabu search bars a move's way back for between this many turns and twice as many."""
    absence: float = 1.5
    """The turns for which an operation shuns a robot that it has left, in lengths of the path."""
    tabu_thrift: float = 0.8
    """What a move's added work counts for, beside its path. Runs vary it threefold either way."""
    patience: float = 4
    """The turns without gain, for each operation, after which a run ends."""
    members: float = 0.7
    """Of the pool, times the square root of the runs that a round has time for."""
    spacing: float = 0.4
    """How far apart the members are kept at first, as a share of the greatest distance."""


class Heat(NamedTuple):
    """One round's settings, in milliseconds. ``moves`` are places in ``MOVES``, to draw from."""

    duration: float
    hot: float
    cold: float
    ceiling: float
    thrift: float
    focus: float
    gain: int
    leeway: float
    margin: float
    hope: float
    chore_price: float
    moves: list[int]
