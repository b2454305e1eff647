"""A simulated press: an OPC UA server that does as examples/adapter/handshake.st does."""

from __future__ import annotations

import asyncio
import itertools
import time
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from typing import Any

from asyncua import Server, ua

_SCAN_SECONDS = 0.01
_NUMBERS = ("Request", "Cancel", "Accepted", "Finished", "Result", "Heartbeat")
_INITIAL = {
    **{name: ua.Variant(0, ua.VariantType.Int16) for name in _NUMBERS},
    "Ready": ua.Variant(True),
    "Job": ua.Variant(""),
    "Force": ua.Variant(0.0, ua.VariantType.Float),
}


@asynccontextmanager
async def press(
    server: Server,
    seconds: float,
    on_done: Callable[[str, float, float], None],
    is_in_run: Callable[[], bool] = lambda: True,
) -> AsyncIterator[None]:
    """Runs an initialised server. ``on_done`` is given each job with its start and its end.

    While ``is_in_run`` is false the program stands still and the server goes on, as in STOP.
    """
    machine = await server.nodes.objects.add_object("ns=2;s=Press", "2:Press")
    variables = {}
    for name, value in _INITIAL.items():
        variables[name] = await machine.add_variable(f"ns=2;s=Press.{name}", f"2:{name}", value)
        await variables[name].set_writable()
    async with server:
        scanning = asyncio.create_task(_scan(variables, seconds, on_done, is_in_run))
        try:
            yield
        finally:
            scanning.cancel()


async def _scan(
    variables: dict[str, Any],
    seconds: float,
    on_done: Callable[[str, float, float], None],
    is_in_run: Callable[[], bool],
) -> None:
    async def put(name: str, number: int) -> None:
        await variables[name].write_value(number, ua.VariantType.Int16)

    async def finish(result: int) -> None:
        await put("Result", result)
        await put("Finished", accepted)

    accepted, job = 0, ""
    began: float | None = None
    for beat in itertools.cycle(range(1, 1000)):
        await asyncio.sleep(_SCAN_SECONDS)
        if not is_in_run():
            continue
        await put("Heartbeat", beat)
        request, cancel = [await variables[name].read_value() for name in ("Request", "Cancel")]
        if began is not None:
            if cancel == accepted:
                began = None
                await finish(2)
            elif time.time() >= began + seconds:
                on_done(job, began, time.time())
                began = None
                await finish(0)
        elif request not in (0, accepted):
            accepted, job = request, await variables["Job"].read_value()
            await put("Accepted", accepted)
            if cancel == accepted:
                await finish(1)
            else:
                began = time.time()
        await variables["Ready"].write_value(began is None)
