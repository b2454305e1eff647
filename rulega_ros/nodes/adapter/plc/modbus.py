"""A PLC's variables in holding registers, over Modbus TCP."""

from __future__ import annotations

import asyncio
from collections.abc import Awaitable, Collection, Iterator, Mapping
from typing import Any

from pymodbus.client import AsyncModbusTcpClient

from rulega_ros.formats.yaml.controllers.modbus_keys import MOST_REGISTERS
from rulega_ros.formats.yaml.controllers.plcs import Plc
from rulega_ros.formats.yaml.controllers.steps import Registers
from rulega_ros.nodes.adapter.plc.connection import Lacking, Rejection, Variables
from rulega_ros.nodes.adapter.plc.registers import decoded, encoded

_BAD_ADDRESS, _BAD_VALUE = 2, 3
_NOT_DONE = {1: "illegal function", _BAD_ADDRESS: "illegal address", _BAD_VALUE: "illegal value"}
"""The exception codes after which a request has certainly had no effect."""


class ModbusConnection:
    def __init__(self, address: str, answer_seconds: float) -> None:
        host, _, port = address.rpartition(":")
        self._lost: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        # A retry, or a quiet reconnection, could write Request a second time.
        self._client = AsyncModbusTcpClient(
            host.strip("[]"),
            port=int(port),
            timeout=answer_seconds,
            retries=0,
            reconnect_delay=0,
            trace_connect=self._hear_link,
        )

    async def open(self) -> None:
        if not await self._client.connect():
            raise ConnectionError("it does not accept a connection")

    async def close(self) -> None:
        self._client.close()
        self._hear_link(False)

    async def find(self, plc: Plc) -> Variables:
        variables = _HoldingRegisters(self, plc.registers())
        await variables.leave_out_absent()
        return variables

    async def read(self, first: Registers, count: int) -> Any:
        read = self._client.read_holding_registers
        return await self._answer(read(first.address, count=count, device_id=first.unit))

    async def write(self, at: Registers, words: list[int]) -> Any:
        return await self._answer(
            self._client.write_registers(at.address, words, device_id=at.unit)
        )

    async def _answer(self, request: Awaitable[Any]) -> Any:
        """pymodbus would wait out its timeout on a connection that has been closed."""
        asking = asyncio.ensure_future(request)
        try:
            await asyncio.wait([asking, self._lost], return_when=asyncio.FIRST_COMPLETED)
            if not asking.done():
                raise ConnectionError("the connection was closed")
            return asking.result()
        finally:
            asking.cancel()

    def _hear_link(self, is_connected: bool) -> None:
        if not (is_connected or self._lost.done()):
            self._lost.set_result(None)


class _HoldingRegisters:
    def __init__(self, connection: ModbusConnection, registers: Mapping[str, Registers]) -> None:
        self._connection, self._registers = connection, dict(registers)

    @property
    def places(self) -> Mapping[str, str]:
        return {name: f"register {at.address}, {at.type}" for name, at in self._registers.items()}

    async def leave_out_absent(self) -> None:
        """Each is read alone, since the PLC refuses a whole request for one absent register."""
        for name, at in list(self._registers.items()):
            answer = await self._connection.read(at, len(at.addresses))
            if answer.isError() and answer.exception_code == _BAD_ADDRESS:
                del self._registers[name]

    async def read(self, names: Collection[str]) -> dict[str, Any]:
        values: dict[str, Any] = {}
        for run in self._adjoining(names):
            first, last = self._registers[run[0]], self._registers[run[-1]]
            answer = await self._connection.read(first, last.addresses.stop - first.address)
            found = [] if answer.isError() else answer.registers
            for name in run:
                at = self._registers[name]
                words = found[at.address - first.address :][: len(at.addresses)]
                if len(words) < len(at.addresses):
                    values[name] = Lacking(f"{name} cannot be read: {_cause(answer)}")
                else:
                    values[name] = decoded(words, at)
        return values

    async def write(self, name: str, value: Any) -> Rejection | None:
        if (at := self._registers.get(name)) is None:
            return Rejection(f"the PLC has no register for {name}", of_value=True)
        try:
            words = encoded(name, value, at)
        except ValueError as error:
            return Rejection(str(error), of_value=True)
        answer = await self._connection.write(at, words)
        if not answer.isError():
            return None
        why = f"{name} cannot be written: {_cause(answer)}"
        if answer.exception_code not in _NOT_DONE:
            raise Lacking(why)  # A gateway's timeout, say: the PLC may have got it all the same.
        return Rejection(why, of_value=answer.exception_code == _BAD_VALUE)

    def _adjoining(self, names: Collection[str]) -> Iterator[list[str]]:
        """The names in runs, each of which one request can read."""
        run: list[str] = []
        for name in sorted(names, key=lambda each: self._registers[each].address):
            span = self._registers[name].addresses
            if run and (
                span.start != self._registers[run[-1]].addresses.stop
                or span.stop - self._registers[run[0]].address > MOST_REGISTERS
            ):
                yield run
                run = []
            run.append(name)
        if run:
            yield run


def _cause(answer: Any) -> str:
    if not answer.isError():
        return "the answer is too short"
    return _NOT_DONE.get(answer.exception_code, f"Modbus exception {answer.exception_code}")
