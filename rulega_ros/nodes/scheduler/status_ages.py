"""Tells how long ago each status was sent, so that a stall of ours cannot make one look fresh.

The middleware stamps a message with its sender's clock, which need not agree with ours. The
quickest delivery so far shows how far apart the two are, and a slower one was held up by the rest.
"""

from __future__ import annotations

import time
from collections import deque
from typing import NamedTuple

_DRIFT = 0.001
"""Two clocks drift apart by less than this share of the time that passes."""
_READINGS = 4096
_PROMPT_MS = 20
"""A shorter delay is taken as it is, since the readings of a simulated clock are further apart."""


class _Sender(NamedTuple):
    boot_id: str
    sent_ns: int
    heard_ns: int
    lead_ns: int
    """Our steady clock less its clock, for a message that takes no time."""


class StatusAges:
    """Ages are in the cell's time, which under ``use_sim_time`` runs at a pace of its own."""

    def __init__(self, *, simulated: bool) -> None:
        self._senders: dict[str, _Sender] = {}
        self._readings: deque[tuple[int, int]] = deque(maxlen=_READINGS if simulated else 0)
        """The steady clock, each time with the cell's."""

    def age_ms(self, robot: str, boot_id: str, sent_ns: int, now_ms: int) -> int | None:
        """None if the middleware stamps nothing, or there is nothing to compare with yet."""
        if not sent_ns:
            return None
        now_ns, last = time.monotonic_ns(), self._senders.get(robot)
        self._readings.append((now_ns, now_ms))
        lead_ns = now_ns - sent_ns
        # A stamp that goes backwards comes from a clock that was set.
        if last is None or last.boot_id != boot_id or sent_ns < last.sent_ns:
            self._senders[robot] = _Sender(boot_id, sent_ns, now_ns, lead_ns)
            return None
        lead_ns = min(lead_ns, last.lead_ns + round(_DRIFT * (now_ns - last.heard_ns)))
        self._senders[robot] = _Sender(boot_id, sent_ns, now_ns, lead_ns)
        age_ms = (now_ns - sent_ns - lead_ns) // 1_000_000
        if not self._readings or age_ms < _PROMPT_MS:
            return age_ms
        earlier = (ms for ns, ms in reversed(self._readings) if ns <= sent_ns + lead_ns)
        return max(0, now_ms - next(earlier, 0))
