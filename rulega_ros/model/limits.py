"""How much input is taken."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Limits:
    """Sizes past which input is refused."""

    max_operations: int = 10_000
    """Operations in all open tasks together."""
    max_robots: int = 64
    max_places: int = 200
    max_payload_bytes: int = 16_384
    max_name_length: int = 128
    max_seconds: float = 10_000_000.0
    """Any duration, wait, release or due time."""
    max_units: int = 10_000
    """A resource's capacity."""
    max_priority: int = 1_000_000
    """Either side of zero."""


DEFAULT_LIMITS = Limits()
ANY_SIZE = Limits(
    max_operations=2**31 - 1,
    max_robots=2**31 - 1,
    max_places=2**31 - 1,
    max_payload_bytes=2**31 - 1,
    max_name_length=2**31 - 1,
    max_seconds=1e12,
    max_units=2**31 - 1,
    max_priority=2**31 - 1,
)
"""Only what a message can carry. A client reads with these, as a scheduler's may be raised."""

SIMULATION_LIMITS = Limits(max_operations=100_000)
"""A simulation takes a whole lot at once, which a running cell would get bit by bit."""

SHORTEST_LIVE_WINDOW = 0.01
"""Seconds that a ``within`` must leave in a running cell, unless ``shortest_window`` is set."""

MOST_WAYS = 1000
"""Of one operation."""
MOST_STOCK = 1_000_000_000
"""A stock's level or capacity, and what one operation takes or gives."""
MOST_RETRIES = 1000
MOST_ROUNDS = 1000
"""An operation's ``at_most``."""
MOST_PIECES = 1_000_000_000
"""Of one order."""
MOST_ORDERS = 1000
"""That are open at one time."""
