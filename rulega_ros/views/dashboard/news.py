"""What is pushed to the open pages."""

from __future__ import annotations

import asyncio
import json
from collections.abc import Awaitable, Callable

from rulega_ros.model.snapshot import Snapshot
from rulega_ros.views.dashboard.document import Document, to_document
from rulega_ros.views.dashboard.link import CellLink

_TICK_SECONDS = 0.25


class News:
    """Encodes each plan once, however many pages are open."""

    def __init__(self, link: CellLink) -> None:
        self._link = link
        self._encoded: tuple[Snapshot | None, str] = (None, "null")

    async def push(self, send: Callable[[str], Awaitable[None]], session: Document) -> None:
        """Send the time at every tick, and the plan when it is new. ``session`` goes only once.

        Each message is made only when the last has gone, so a slow page skips plans and no queue
        grows for it.
        """
        sent: Snapshot | None = None
        once = {"session": session}
        while True:
            reading = self._link.read()
            replanned_ms = reading.replanned_ms
            facts = {
                **once,
                "namespace": self._link.namespace,
                "connected": reading.connected,
                "now": reading.now_ms / 1000,
                "clock": reading.clock,
                "replanned_at": None if replanned_ms is None else replanned_ms / 1000,
            }
            plan = "null" if reading.snapshot is sent else self._encode(reading.snapshot)
            sent, once = reading.snapshot, {}
            await send(f'{json.dumps(facts)[:-1]}, "plan": {plan}}}')
            await asyncio.sleep(_TICK_SECONDS)

    def _encode(self, snapshot: Snapshot | None) -> str:
        if snapshot is not self._encoded[0]:
            document = to_document(snapshot) if snapshot else None
            self._encoded = (snapshot, json.dumps(document, separators=(",", ":")))
        return self._encoded[1]
