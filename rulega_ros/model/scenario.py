"""What happens to a simulated cell."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from rulega_ros.model.order_forecast import ForecastOrder
from rulega_ros.model.task import Key


@dataclass(frozen=True, kw_only=True, slots=True)
class ScenarioEvent:
    """From ``at_ms`` and for ``duration_ms``, a robot is in fault or cut off from the network."""

    at_ms: int
    robot: str
    kind: Literal["fault", "silent"]
    duration_ms: int


@dataclass(frozen=True, kw_only=True, slots=True)
class StockCorrection:
    """At ``at_ms`` the stock is found to be at this level, or is brought to it."""

    at_ms: int
    name: str
    level: int


@dataclass(frozen=True, kw_only=True, slots=True)
class Scenario:
    """Events may be in any order and may overlap."""

    duration_noise: float = 0.0
    """An operation on robots takes up to this fraction more or less than planned."""
    events: tuple[ScenarioEvent, ...] = ()
    outcomes: Mapping[Key, tuple[str, ...]] = field(default_factory=dict, hash=False)
    """What these operations find, in place of a draw: one outcome for each round."""
    orders: tuple[ForecastOrder, ...] = ()
    """They arrive during the run, beside those that it starts with."""
    stock: tuple[StockCorrection, ...] = ()

    @property
    def end_ms(self) -> int:
        """When the last thing that it has a time for is over."""
        ends = (event.at_ms + event.duration_ms for event in self.events)
        orders, stock = (e.at_ms for e in self.orders), (e.at_ms for e in self.stock)
        return max((*ends, *orders, *stock), default=0)
