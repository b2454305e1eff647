"""The dispatcher's settings."""

from __future__ import annotations

import math
from dataclasses import dataclass, fields
from functools import cached_property

from rulega_ros.model.errors import InputError
from rulega_ros.model.limits import DEFAULT_LIMITS, Limits
from rulega_ros.model.times import to_ms

_ABOVE_ZERO = ("heartbeat_timeout", "command_expiry", "resend_interval", "search_threads")


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Each is a parameter of the scheduler node with the same name. Times are seconds."""

    heartbeat_timeout: float = 3.0
    """A robot not heard for this long is silent."""
    command_expiry: float = 5.0
    """A command that has not begun this long after its start never does."""
    resend_interval: float = 0.5
    """The first wait before a command is sent again. It doubles, up to four times this."""
    max_retries: int = 3
    """How often a failed operation is tried again before an operator is asked."""
    drift_tolerance: float = 1.0
    """Work this far from its planned time causes a re-plan."""
    steady_horizon: float = 5.0
    """Work that starts within this time is about to start..."""
    steady_gain: float = 0.02
    """...and is moved only to gain at least this fraction of the time that is left."""
    max_task_age: float = 600.0
    """A task released longer ago than this is not overtaken for ever. 0 turns that off."""
    overrun_factor: float = 3.0
    """A command that has run this many times its duration...  0 turns the alarm off."""
    overrun_grace: float = 30.0
    """...and this much longer, is overlong: an operator is told, and may resolve it."""
    shortest_window: float = 0.0
    """A ``within`` that leaves less than this is refused. A simulation needs no time to react."""
    window_margin: float = 1.0
    """A window is opened only if its second operation can start this long before it closes."""
    learn_durations: bool = False
    """Plan with the times that were seen, in place of the stated ones."""
    horizon: int = 300
    """Operations. It sets how much of a backlog is planned in detail; 0 is all of it."""
    algorithm: str = "auto"
    search_time: float = 1.0
    """The length of a round of search. 0 turns search off: plans are only repaired."""
    first_search_time: float = 0.2
    """The length of the first round after a change. An idle cell waits for it."""
    search_rounds: int = 3
    """Search goes idle after this many rounds in a row with no gain."""
    search_threads: int = 1
    max_schedules: int = 0
    """A budget for each round, which makes it repeatable. 0 is none."""
    seed: int = 0
    limits: Limits = DEFAULT_LIMITS

    @property
    def routed_horizon(self) -> int:
        """The horizon beside places, spans, windows or process keys, which take longer to plan."""
        return self.horizon and max(1, self.horizon // 4)

    @cached_property
    def timeout_ms(self) -> int:
        return to_ms(self.heartbeat_timeout)

    @cached_property
    def tolerance_ms(self) -> int:
        return max(1, to_ms(self.drift_tolerance))

    @cached_property
    def grace_ms(self) -> int:
        return to_ms(self.overrun_grace)

    def __post_init__(self) -> None:
        if self.algorithm not in ("auto", "ga1"):
            raise InputError(f"algorithm is {self.algorithm!r}; it must be 'auto' or 'ga1'")
        for owner in (self, self.limits):
            for field in fields(owner):
                value = getattr(owner, field.name)
                if not isinstance(value, int | float):
                    continue
                least = 0.001 if field.name in _ABOVE_ZERO else 0
                if not (math.isfinite(value) and value >= least):
                    rule = "above 0" if least else "0 or more"
                    raise InputError(f"{field.name} is {value}; it must be finite and {rule}")
