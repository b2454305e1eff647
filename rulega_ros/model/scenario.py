"""What happens to simulated robots."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from rulega_ros.model.task import Key


@dataclass(frozen=True, kw_only=True, slots=True)
class ScenarioEvent:
    """From ``at_ms`` and for ``duration_ms``, a robot is in fault or cut off from the network."""

    at_ms: int
    robot: str
    kind: Literal["fault", "silent"]
    duration_ms: int


@dataclass(frozen=True, kw_only=True, slots=True)
class Scenario:
    """Events may be in any order and may overlap."""

    duration_noise: float = 0.0
    """An operation on robots takes up to this fraction more or less than planned."""
    events: tuple[ScenarioEvent, ...] = ()
    outcomes: Mapping[Key, tuple[str, ...]] = field(default_factory=dict, hash=False)
    """What these operations find, in place of a draw: one outcome for each round."""
