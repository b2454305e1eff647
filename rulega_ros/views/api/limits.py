"""How much the routes take on."""

from __future__ import annotations

import time

REQUESTS_A_SECOND, BURST = 500, 1000
OPEN_REQUESTS = 256
"""Being read, or waiting for the scheduler."""
HELD_BYTES = 64 * 2**20
"""Of all their bodies together."""
LISTENERS = 64
BODY_SECONDS = STALLED_SECONDS = 30.0


class Rate:
    """A token bucket, for all callers together: behind a proxy they cannot be told apart."""

    def __init__(self) -> None:
        self._left, self._at = float(BURST), time.monotonic()

    def admits(self) -> bool:
        now = time.monotonic()
        self._left = min(BURST, self._left + (now - self._at) * REQUESTS_A_SECOND)
        self._at = now
        if self._left < 1:
            return False
        self._left -= 1
        return True
