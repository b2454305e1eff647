"""What happens to simulated robots."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal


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
