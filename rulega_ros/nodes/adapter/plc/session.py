"""The one connection that the handshakes of a PLC share."""

from __future__ import annotations

import asyncio
import logging
from contextlib import suppress

from rulega_ros.formats.yaml.controllers.plcs import Plc
from rulega_ros.nodes.adapter.plc.connection import Connection

_ANSWER_SECONDS, _GOODBYE_SECONDS = 2.0, 0.5


class Session:
    """Hands out one connection, and another after that has broken. A PLC allows only a few."""

    def __init__(self, plc: Plc) -> None:
        self._plc = plc
        self._connection: Connection | None = None
        self._opening: asyncio.Task[None] | None = None

    @staticmethod
    def key_of(plc: Plc) -> object:
        """Handshakes with the same key can share a session."""
        return plc.kind, plc.address, plc.login

    def connection(self) -> Connection:
        """It may be used once ``opened`` has returned."""
        if self._connection is None:
            self._connection = _new_connection(self._plc)
            self._opening = asyncio.create_task(self._connection.open())
        return self._connection

    async def opened(self) -> None:
        """Raises whatever keeps the connection from opening."""
        assert self._opening
        await asyncio.shield(self._opening)

    async def drop(self, connection: Connection | None = None) -> None:
        """Close the connection, unless the one that is given has been replaced already."""
        if self._connection and self._opening and connection in (None, self._connection):
            old, opening, self._connection = self._connection, self._opening, None
            opening.cancel()
            await asyncio.gather(opening, return_exceptions=True)
            with suppress(Exception):
                await asyncio.wait_for(old.close(), _GOODBYE_SECONDS)


def _new_connection(plc: Plc) -> Connection:
    # Both would log each attempt to connect. A robot's status says what is wrong, once.
    for library in ("asyncua", "pymodbus"):
        logging.getLogger(library).setLevel(logging.CRITICAL)
    if plc.kind == "modbus":
        from rulega_ros.nodes.adapter.plc.modbus import ModbusConnection

        return ModbusConnection(plc.address, _ANSWER_SECONDS)
    from rulega_ros.nodes.adapter.plc.opcua import OpcUaConnection

    return OpcUaConnection(plc.address, plc.login, _ANSWER_SECONDS)
