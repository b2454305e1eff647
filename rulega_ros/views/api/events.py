"""Server-sent events. Each listener reads the history at its own pace, so nothing is queued."""

from __future__ import annotations

import asyncio
import json
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

from aiohttp import web

from rulega_ros.history.store import Page
from rulega_ros.views.api import limits
from rulega_ros.views.api.link import PlantLink
from rulega_ros.views.dashboard.link import NoAnswer

_PAGE = 200
_POLL_SECONDS, _AFTER_TROUBLE_SECONDS, _KEEP_ALIVE_SECONDS = 0.1, 0.5, 5.0


class EventFeed:
    def __init__(self, link: PlantLink) -> None:
        self.listeners = 0
        self._link = link
        # Its own, so that listeners who are far behind hold up no order.
        self._threads = ThreadPoolExecutor(2, thread_name_prefix="events")
        self._reading: dict[int, asyncio.Task[Page | None]] = {}

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)

    async def stream(self, request: web.Request, after: int | None) -> web.StreamResponse:
        """With no ``after``, from now on, or NoAnswer. One who has a place waits for the cell."""
        self.listeners += 1
        try:
            opening = "retry: 1000\n\n"
            if after is None:
                after = (await self._read(0, 0)).newest
                # Or one who dropped out before the first event would have no place to return to.
                opening += _block(after, "position", '{"kind": "position"}')
            response = web.StreamResponse(headers={"X-Accel-Buffering": "no"})
            response.content_type = "text/event-stream"
            await response.prepare(request)
            with suppress(ConnectionError, asyncio.TimeoutError):
                await response.write(opening.encode())
                await self._follow(request, response, after)
            if request.transport:
                request.transport.abort()
            return response
        finally:
            self.listeners -= 1

    async def _follow(self, request: web.Request, response: web.StreamResponse, after: int) -> None:
        written_at = time.monotonic()
        while request.transport and not request.transport.is_closing():
            text = ""
            if page := await self._page(after):
                text, after = _blocks(page, after)
            if text or time.monotonic() - written_at > _KEEP_ALIVE_SECONDS:
                data = (text or ": still here\n\n").encode()
                await asyncio.wait_for(response.write(data), limits.STALLED_SECONDS)
                written_at = time.monotonic()

    async def _page(self, after: int) -> Page | None:
        """Listeners who are at the same place share one question."""
        if after not in self._reading:
            self._reading[after] = asyncio.create_task(self._poll(after))
        return await asyncio.shield(self._reading[after])

    async def _poll(self, after: int) -> Page | None:
        try:
            page = await self._read(after, _PAGE)
            if not page.events:
                await asyncio.sleep(_POLL_SECONDS)
            return page
        except NoAnswer:
            await asyncio.sleep(_AFTER_TROUBLE_SECONDS)
            return None
        finally:
            del self._reading[after]

    async def _read(self, after: int, limit: int) -> Page:
        loop = asyncio.get_running_loop()
        return await loop.run_in_executor(self._threads, self._link.events, after, limit)


def _blocks(page: Page, after: int) -> tuple[str, int]:
    """The text to send, and the listener's place after it."""
    text = ""
    if after and not page.oldest - 1 <= after <= page.newest:
        reason = f"the events after {after} are not in the history; read the status again"
        after = page.oldest - 1
        text = _block(after, "gap", json.dumps({"kind": "gap", "reason": reason}))
    text += "".join(_block(*event) for event in page.events)
    return text, page.events[-1].id if page.events else after


def _block(number: int, kind: str, data: str) -> str:
    return f"id: {number}\nevent: {kind}\ndata: {data}\n\n"
