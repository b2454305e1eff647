"""Polls a PLC's variables for its handshake, and writes what that asks for."""

from __future__ import annotations

import asyncio
from collections.abc import Awaitable, Callable, Collection
from functools import partial
from typing import Any

from rulega_ros.adapter.handshake import Handshake, Reading, Writes
from rulega_ros.formats.yaml.controllers.plcs import NEEDED, Plc
from rulega_ros.nodes.adapter.plc.connection import Lacking, Variables, in_words
from rulega_ros.nodes.adapter.plc.session import Session

_RECONNECT = 0.5

OnItsThread = Callable[[Callable[[], Any]], Awaitable[Any]]
"""Runs something on the thread that the handshake belongs to."""


class PlcLink:
    """Setting ``wake`` ends the pause between two turns."""

    def __init__(self, plc: Plc, session: Session) -> None:
        self.wake = asyncio.Event()
        self.is_wanted = True
        """A library may swallow a cancel, and a link that lived on would disturb its successor."""
        self._plc, self._session = plc, session

    async def run(self, handshake: Handshake, on_its_thread: OnItsThread) -> None:
        """Serve the handshake while wanted. No write is carried over to the next connection."""
        while self.is_wanted:
            connection = self._session.connection()
            try:
                await self._session.opened()
                variables = await connection.find(self._plc)
                if missing := [name for name in self._plc.needed if name not in variables.places]:
                    named = map(self._plc.whereabouts, missing)
                    raise Lacking(f"{self._plc.node} has no {', '.join(named)}")
                await self._poll(variables, handshake, on_its_thread)
            except Exception as error:
                await on_its_thread(partial(handshake.lose_link, in_words(error)))
                if not isinstance(error, Lacking):
                    await self._session.drop(connection)
            await asyncio.sleep(_RECONNECT)

    async def _poll(
        self, variables: Variables, handshake: Handshake, on_its_thread: OnItsThread
    ) -> None:
        def turn(reading: Reading) -> tuple[Writes, float, list[str]]:
            return handshake.turn(reading), handshake.pause, handshake.outputs_due

        outputs: list[str] = []
        while self.is_wanted:
            self.wake.clear()
            reading = await self._read(variables, outputs)
            writes, pause, outputs = await on_its_thread(partial(turn, reading))
            for name, value in writes.items():
                if rejection := await variables.write(name, value):
                    why, of_value = rejection
                    tell = partial(handshake.hear_rejection, name, why, of_value=of_value)
                    await on_its_thread(tell)
            timer = asyncio.get_running_loop().call_later(pause, self.wake.set)
            await self.wake.wait()
            timer.cancel()

    async def _read(self, variables: Variables, outputs: Collection[str]) -> Reading:
        pulse = [self._plc.heartbeat.variable] if self._plc.heartbeat else []
        # The outputs come first, so a PLC that restarts in between shows it in the numbers.
        found = await variables.read(outputs) if outputs else {}
        values = await variables.read([*NEEDED, *{"Cancel"} & variables.places.keys(), *pulse])
        for name, value in values.items():
            if isinstance(value, Lacking):
                raise value
            if not (isinstance(value, int | float) or name in pulse):
                raise Lacking(f"{name} is {value!r:.40}, and must be a whole number")
        return Reading(
            ready=bool(values["Ready"]),
            request=int(values["Request"]),
            accepted=int(values["Accepted"]),
            result=int(values["Result"]),
            finished=int(values["Finished"]),
            cancel=int(values["Cancel"]) if "Cancel" in values else None,
            heartbeat=values[pulse[0]] if pulse else None,
            has_job_name="Job" in variables.places,
            outputs={name: each for name, each in found.items() if not isinstance(each, Lacking)},
        )
