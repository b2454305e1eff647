"""All that the demo does over HTTP: the order system, and the person's tablet."""

from __future__ import annotations

import asyncio
import json
import time
from collections.abc import Callable, Sequence
from contextlib import suppress

import aiohttp

_POLL_SECONDS = 0.1


class DemoFailure(Exception):
    pass


async def wait_for_robots(http: aiohttp.ClientSession) -> None:
    while True:
        with suppress(aiohttp.ClientConnectionError):
            async with http.get("/v1/status") as response:
                robots = (await response.json()).get("robots")
            if robots and all(each["state"] == "available" for each in robots):
                return
        await asyncio.sleep(_POLL_SECONDS)


async def order(
    http: aiohttp.ClientSession, text: str, ids: Sequence[str], tell: Callable[[str], None]
) -> None:
    """Hand in the orders, the first of them twice, and follow the events until all are made."""
    async with http.get("/v1/events") as events:
        for task_id in (*ids, ids[0]):
            async with http.put(f"/v1/tasks/{task_id}", data=text) as response:
                message = (await response.json())["message"]
            if not response.ok:
                raise DemoFailure(message)
            tell(f"PUT /v1/tasks/{task_id}: {response.status}, {message}")
        awaited = set(ids)
        async for line in events.content:
            event = json.loads(line[len("data:") :]) if line.startswith(b"data:") else {}
            if event.get("state") in ("needs_operator", "failed", "canceled"):
                raise DemoFailure(f"{event['task']} is {event['state']}: {event['reason']}")
            if event.get("state") == "succeeded":
                tell(f"event: {event['task']} is made")
                awaited.discard(event["task"])
                if not awaited:
                    return
    raise DemoFailure("the events have ended")


async def attend_station(
    http: aiohttp.ClientSession,
    station: str,
    seconds: float | None,
    on_done: Callable[[str, float, float], None],
) -> None:
    """Tap *Done* after ``seconds``. With None, a real person does, and this only looks on."""

    async def shown() -> dict[str, str]:
        async with http.get("/v1/stations") as response:
            return next((each for each in await response.json() if each["robot"] == station), {})

    while True:
        await asyncio.sleep(_POLL_SECONDS)
        if not (work := await shown()).get("instruction"):
            continue
        began = ended = time.time()
        if seconds is not None:
            await asyncio.sleep(seconds)
            on_done(f"{work['task']}/{work['operation']}", began, time.time())
            answer = {"answer": "done", "ticket": work["ticket"]}
            async with http.post(f"/v1/stations/{station}/answer", json=answer) as response:
                response.raise_for_status()
        asked_at = time.time()
        while (await shown())["ticket"] == work["ticket"]:
            ended = asked_at
            await asyncio.sleep(_POLL_SECONDS)
            asked_at = time.time()
        if seconds is None:
            on_done(f"{work['task']}/{work['operation']}", began, ended)
