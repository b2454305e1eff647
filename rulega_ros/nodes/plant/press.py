"""A simulated press: an OPC UA server that does as examples/adapter/handshake.st does."""

from __future__ import annotations

import asyncio
import time
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from typing import Any

from asyncua import Server, ua

_SCAN_SECONDS = 0.01
_NUMBERS = ("Request", "Cancel", "Accepted", "Finished", "Result")
_INITIAL = {
    **{name: ua.Variant(0, ua.VariantType.Int16) for name in _NUMBERS},
    "Ready": ua.Variant(True),
    "Job": ua.Variant(""),
    "Force": ua.Variant(0.0, ua.VariantType.Float),
}


@asynccontextmanager
async def press(
    server: Server, seconds: float, on_done: Callable[[str, float, float], None]
) -> AsyncIterator[None]:
    """Runs an initialised server. ``on_done`` is given each job with its start and its end."""
    machine = await server.nodes.objects.add_object("ns=2;s=Press", "2:Press")
    variables = {}
    for name, value in _INITIAL.items():
        variables[name] = await machine.add_variable(f"ns=2;s=Press.{name}", f"2:{name}", value)
        await variables[name].set_writable()
    async with server:
        scanning = asyncio.create_task(_scan(variables, seconds, on_done))
        try:
            yield
        finally:
            scanning.cancel()


async def _scan(
    variables: dict[str, Any], seconds: float, on_done: Callable[[str, float, float], None]
) -> None:
    async def put(name: str, number: int) -> None:
        await variables[name].write_value(number, ua.VariantType.Int16)

    accepted = 0
    while True:
        await asyncio.sleep(_SCAN_SECONDS)
        if (request := await variables["Request"].read_value()) in (0, accepted):
            continue
        accepted, job, began = request, await variables["Job"].read_value(), time.time()
        await put("Accepted", accepted)
        is_cancelled = False
        while not is_cancelled and time.time() < began + seconds:
            await asyncio.sleep(_SCAN_SECONDS)
            is_cancelled = await variables["Cancel"].read_value() == accepted
        if not is_cancelled:
            on_done(job, began, time.time())
        await put("Result", 2 if is_cancelled else 0)
        await put("Finished", accepted)
